"""The rule that gives evaluations to whichever move is paying."""

from __future__ import annotations

from collections.abc import Mapping

from chaosplug._base.codec import Stateful

_LONGEST_WAIT = 16  # turns
_KEPT = 0.25  # of the rate that the leader had to its name, if its next turn is poorer


class Contest(Stateful):
    """The leader plays turn after turn. Any other move challenges it for one turn, and leads if it
    gains more for each evaluation. A move waits twice as long after each defeat.

    Gains shrink as a search goes on, so only neighbouring turns are compared. And moves learn over
    long runs, so sharing evaluations in proportion would starve them all.

    Attributes:
        leader, current: The move that leads, and the one whose turn it is.
        results: How many of its results have come in this turn.
        spent: How many results each move has had in all.
    """

    def __init__(self, leader: str) -> None:
        self.current = self.leader = leader
        self.results = self._turn = 0
        self.spent: dict[str, int] = {}
        self._gain = self._to_beat = 0.0
        self._waits: dict[str, int] = {}
        self._due: dict[str, int] = {}

    def credit(self, move: str, gain: float) -> None:
        """Hear by how much one result improved on the best."""
        self.spent[move] = self.spent.get(move, 0) + 1
        if move == self.current:
            self.results += 1
            self._gain += gain

    def next_turn(self, players: Mapping[str, float]) -> None:
        """End the turn. `players` are the moves that may play, and how many times gains count."""
        rate = self._gain / max(self.results, 1) * players.get(self.current, 1)
        self.results, self._gain = 0, 0.0
        if self.current == self.leader:
            self._to_beat = max(rate, _KEPT * self._to_beat)
            self._turn += 1
        else:
            loser = self.current
            if rate > self._to_beat:
                loser, self.leader, self._to_beat = self.leader, self.current, rate
            self._waits[loser] = min(2 * self._waits.get(loser, 1), _LONGEST_WAIT)
            self._due[loser] = self._turn + self._waits[loser]
        if self.leader not in players:
            self.leader, self._to_beat = next(iter(players)), 0.0
        due = (move for move in players if self._due.get(move, 1) <= self._turn)
        self.current = next((move for move in due if move != self.leader), self.leader)
