"""Who gets the next evaluation in AutoDDS: whichever move is paying."""

from __future__ import annotations

import math
from dataclasses import dataclass

from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Observation, Proposal, Strategy, improvement


class Move(Strategy):
    """A strategy that plays in a `Contest`. It need only supply `propose`."""

    def weight(self, context: SearchContext, surplus: int) -> float:
        """Return how many times its gains count, or 0 to sit out.

        Args:
            surplus: How many more results it has had than all the other moves together.
        """
        return 1.0

    def begin_turn(self, context: SearchContext) -> None:
        """Hear that it is about to be asked for a run of points."""

    def ends_turn(self, due: bool) -> bool:
        """Return whether to end its turn, which is `due` once it has had the usual results."""
        return due


@dataclass(frozen=True)
class ContestSettings:
    turn: float = 1.25  # results for each parameter: about one sweep
    shortest_turn: int = 8
    first_turn: int = 3  # rounds at least; any other is one at least
    longest_wait: int = 16  # turns
    kept: float = 0.25  # of the rate that the leader had to its name, if its next turn is poorer


class Contest(Strategy):
    """The leader plays turn after turn. Any other move challenges it for one turn, and leads if it
    gains more for each evaluation. A move waits twice as long after each defeat.

    This is adaptive operator selection: see Fialho et al. (2010), doi:10.1007/s10472-010-9213-y.
    Departures: gains shrink as a search goes on, so only neighbouring turns are compared; and moves
    learn over long runs, so sharing evaluations in proportion would starve them all.
    """

    settings = ContestSettings()

    def __init__(self, *moves: Move) -> None:
        self._moves = moves
        self._current = self._leader = 0
        self._turn = self._asked = self._results = 0
        self._gain = self._to_beat = 0.0
        self._spent, self._waits, self._due = [0] * len(moves), [1] * len(moves), [1] * len(moves)

    def propose(self, context: SearchContext) -> Proposal | None:
        moves, settings = self._moves, self.settings
        if not self._turn + self._asked:
            players = (place for place, move in enumerate(moves) if move.weight(context, 0))
            self._current = self._leader = next(players, 0)
        length = max(settings.shortest_turn, math.ceil(settings.turn * moves[0].box.dim))
        length = max(length, context.workers * (1 if self._turn else settings.first_turn))
        # A move that is asked far too often has lost its results, or has to wait for them.
        if self._asked > 8 * length or moves[self._current].ends_turn(self._results >= length):
            self._next_turn(context)
        self._asked += 1
        move = moves[self._current]
        if move.ends_turn(self._asked > length):
            move = moves[self._leader]  # until the challenger's results are in
        return next(filter(None, (each.propose(context) for each in (move, *moves))), None)

    def _next_turn(self, context: SearchContext) -> None:
        surpluses = [2 * spent - sum(self._spent) for spent in self._spent]
        weights = [m.weight(context, s) for m, s in zip(self._moves, surpluses, strict=True)]
        self._judge(self._gain / max(self._results, 1) * (weights[self._current] or 1))
        players = [move for move, weight in enumerate(weights) if weight] or [self._leader]
        if self._leader not in players:
            self._leader, self._to_beat = players[0], 0.0
        due = (move for move in players if move != self._leader and self._due[move] <= self._turn)
        self._current = next(due, self._leader)
        self._asked, self._results, self._gain = 0, 0, 0.0
        self._moves[self._current].begin_turn(context)

    def _judge(self, rate: float) -> None:
        if (loser := self._current) == self._leader:
            self._to_beat = max(rate, self.settings.kept * self._to_beat)
            self._turn += 1
            return
        if rate > self._to_beat:
            loser, self._leader, self._to_beat = self._leader, self._current, rate
        self._waits[loser] = min(2 * self._waits[loser], self.settings.longest_wait)
        self._due[loser] = self._turn + self._waits[loser]

    def observe(self, result: Observation) -> None:
        for index, move in enumerate(self._moves):
            move.observe(result)
            self._spent[index] += result.owner is move
        if result.owner is self._moves[self._current]:
            self._results += 1
            self._gain += improvement(result.before, result.score)
