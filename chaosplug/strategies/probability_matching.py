"""Giving evaluations to whichever move is paying."""

from __future__ import annotations

from collections.abc import Sequence

from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import FAILED, Score


def improvement(before: Score, after: Score) -> float:
    """Return how much better `after` is: in violation if that changed, else in value."""
    if not after < before or before == FAILED:
        return 0.0
    part = 0 if after[0] != before[0] else 1
    return min(before[part] - after[part], 1e290)


class Portfolio(Stateful):
    """Picks among moves in proportion to their recent improvement per evaluation.

    Args:
        floors: The share that each move gets whatever it earns. The rest is earned, or split like
            the floors while nothing pays.
        memory: About how many evaluations a gain is remembered for.
    """

    def __init__(self, floors: Sequence[float], memory: float) -> None:
        self._floors = list(floors)
        self._earned = 1 - sum(floors)
        self._growth = 1 / (1 - 1 / memory)
        self._weight = 1.0  # each result weighs more than the last, which is how the old ones fade
        self._gains = [0.0] * len(floors)
        self._costs = [1.0] * len(floors)
        self._rates = [0.0] * len(floors)

    def choose(self, uniform: float) -> int:
        """Return the move for a uniform draw."""
        rates = self._rates if any(self._rates) else self._floors
        total = sum(rates)
        for move, floor in enumerate(self._floors):
            uniform -= floor + self._earned * (rates[move] / total)
            if uniform < 0:
                return move
        return 0

    def credit(self, move: int, gain: float) -> None:
        """Hear what one evaluation of `move` gained."""
        weight = self._weight = self._weight * self._growth
        self._gains[move] += weight * gain
        self._costs[move] += weight
        self._rates[move] = self._gains[move] / self._costs[move]
        if weight > 1e6:
            self._gains = [value / weight for value in self._gains]
            self._costs = [value / weight for value in self._costs]
            self._weight = 1.0
