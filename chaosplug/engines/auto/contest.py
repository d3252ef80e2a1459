"""Which of two searches gets the evaluations."""

from __future__ import annotations

from chaosplug.saving.stateful import Stateful

_FIRST_WAIT = 2
_LONGEST_WAIT = 16


class Contest(Stateful):
    """One side leads, and the other challenges it, ever less often while it loses.

    Gains shrink as a search goes on, so only neighbouring turns are compared. And both sides learn
    a shape over long runs, so sharing evaluations in proportion would starve them both.

    Attributes:
        current: The side, 0 or 1, whose turn it is.
        spent: Results so far in this turn.
        surplus: How many more results the second side has had than the first, in all.
    """

    def __init__(self) -> None:
        self.current = self._leader = 0
        self.spent = self.surplus = 0
        self._gain = 0.0
        self._to_beat = 0.0
        self._waits = [_FIRST_WAIT, _FIRST_WAIT]
        self._countdown = _FIRST_WAIT

    def credit(self, side: int, gain: float) -> None:
        """Hear of one result. Either side's runs the clock, so that a lost one stalls nothing."""
        self.spent += 1
        self.surplus += 1 if side else -1
        if side == self.current:
            self._gain += gain

    def next_turn(self, second_may_play: bool, handicap: float) -> None:
        """End the turn. The second side's gains count `handicap` times."""
        rate = self._gain / max(self.spent, 1) * (handicap if self.current else 1)
        self.spent, self._gain = 0, 0.0
        if self.current == self._leader:
            self._to_beat = max(rate, self._to_beat / 2)
            self._countdown -= 1
        else:
            if rate > self._to_beat:
                self._leader, self._to_beat = self.current, rate
            loser = 1 - self._leader
            self._countdown = self._waits[loser] = min(2 * self._waits[loser], _LONGEST_WAIT)
        if not second_may_play:
            if self._leader:
                self._to_beat, self._countdown = 0.0, _FIRST_WAIT
            self.current = self._leader = 0
        else:
            self.current = self._leader if self._countdown > 0 else 1 - self._leader
