"""Who gets the next evaluation in CDDS: each move in proportion to what it earns."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

from chaosplug._base.codec import Stateful


class ProbabilityMatching(Stateful):
    """Thierens (2005), doi:10.1145/1068009.1068251, with each move's own floor.

    Args:
        floors: The share that each move gets whatever it earns. The rest is earned, or split like
            the floors while nothing pays.
        memory: About how many evaluations a gain is remembered for.
    """

    def __init__(self, floors: Sequence[float], memory: float) -> None:
        self._floors, self._decay = list(accumulate(floors)), 1 - 1 / memory
        self._gains, self._costs = [0.0] * len(floors), [1.0] * len(floors)
        self._rates, self._clock, self._credited = [0.0] * len(floors), 0, [0] * len(floors)

    def choose(self, uniform: float) -> int:
        """Return the move for a uniform draw."""
        floors, rates = self._floors, self._rates
        if uniform < floors[-1]:
            return bisect(floors, uniform)
        uniform = (uniform - floors[-1]) / (1 - floors[-1])
        if not (total := sum(rates)):
            return bisect(floors, uniform * floors[-1], 0, len(floors) - 1)
        move, left = len(rates) - 1, uniform * total
        while move and (left := left - rates[move]) >= 0:
            move -= 1
        return move

    def credit(self, move: int, gain: float, evaluations: int) -> None:
        """Hear what a few evaluations of `move` gained."""
        self._clock += evaluations
        kept = self._decay ** (self._clock - self._credited[move])
        self._credited[move] = self._clock
        gains = self._gains[move] = kept * self._gains[move] + gain
        costs = self._costs[move] = kept * self._costs[move] + evaluations
        self._rates[move] = gains / costs
