"""Memory-based choice among chaotic maps: Tang (2023), Eqs. 3.11-3.14."""

from __future__ import annotations

from bisect import bisect
from collections import deque
from itertools import accumulate

import numpy as np

from chaosplug._base.checks import check_integer, check_number
from chaosplug._base.codec import Stateful
from chaosplug._base.draws import Draws


class MapSelection(Stateful):
    """A roulette wheel over `count` maps, weighted by their success in the last `memory` outcomes.

    Until the memory is full every map is equally likely. `floor` is added to each success rate,
    so that no map is dropped for good.
    """

    def __init__(
        self, count: int, rng: np.random.Generator, *, memory: int = 50, floor: float = 0.01
    ) -> None:
        self._count = check_integer("count", count, 1)
        self._memory = check_integer("memory", memory, 1)
        self._floor = check_number("floor", floor, positive=True)
        self._draws = Draws(rng)
        self._outcomes: deque[tuple[int, bool]] = deque()
        self._tries, self._successes = [0] * self._count, [0] * self._count
        self._rates = [self._floor] * self._count

    @property
    def probabilities(self) -> list[float]:
        """Each map's chance of being chosen next."""
        learning = len(self._outcomes) < self._memory
        return [1 / self._count if learning else rate / sum(self._rates) for rate in self._rates]

    def choose(self) -> int:
        """Return the index of a map."""
        if self._count == 1:
            return 0
        if len(self._outcomes) < self._memory:
            return self._draws.below(self._count)
        *edges, total = accumulate(self._rates)
        return bisect(edges, total * self._draws.uniform())

    def learn(self, index: int, success: bool) -> None:
        """Remember whether a probe from that map succeeded."""
        if self._count > 1:
            self._tally(index, bool(success), 1)
            self._outcomes.append((index, bool(success)))
            if len(self._outcomes) > self._memory:
                self._tally(*self._outcomes.popleft(), -1)

    def _tally(self, index: int, success: bool, change: int) -> None:
        self._tries[index] += change
        self._successes[index] += change * success
        self._rates[index] = self._successes[index] / max(self._tries[index], 1) + self._floor
