"""Double-chaos narrowing: Zheng et al. (2023), Algorithm 1, doi:10.3934/mbe.2023701."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug.chaos import ChaosStream, MapLike
from chaosplug.core.box import Box
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.working_box import WorkingBox

_PAPER_MAPS = ("logistic", "tent-0.4")


def map_pair(chaotic_map: MapLike | None) -> tuple[MapLike, MapLike]:
    """Return the paper's two maps or, if one is given, that one twice."""
    return _PAPER_MAPS if chaotic_map is None else (chaotic_map, chaotic_map)


class DoubleChaos(WorkingBox):
    """Two maps sample a box in turn; when their best points agree, it narrows round them.

    Args:
        maps: The two maps.
        gamma: They agree within this share of the working box's diagonal.
        xi: The margin left round them, in units of `gamma` times their distance.
        relative: Measure each coordinate as a share of its side, not in the user's units.
    """

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        maps: tuple[MapLike, MapLike] = _PAPER_MAPS,
        *,
        gamma: float = 0.15,
        xi: float = 1.5,
        relative: bool = True,
    ) -> None:
        super().__init__(box)
        self._streams = [ChaosStream(chaotic_map, box.dim, rng) for chaotic_map in maps]
        self._gamma = check_number("gamma", gamma, 0, 1, positive=True)
        self._xi = check_number("xi", xi, positive=True)
        self._relative = relative
        self._turn = 1
        self._bests = np.zeros((2, box.dim))
        self._scores = [FAILED, FAILED]

    def sample(self) -> tuple[Array, int]:
        """Return a point of the working box, and which map it came from."""
        self._turn = 1 - self._turn
        return self.place(self._streams[self._turn].next()), self._turn

    def learn(self, point: Array, score: Score, source: int) -> None:
        """Take the result of a point from map `source`."""
        if score < self._scores[source]:
            self._bests[source], self._scores[source] = point, score

    def agreed(self) -> bool:
        """Return whether the two best points are near enough to narrow round (Eq. 3.2)."""
        if FAILED in self._scores:
            return False
        diagonal = math.hypot(*((self.upper - self.lower) / self._unit()).tolist())
        return self._distance() < self._gamma * diagonal

    def narrow(self) -> None:
        """Keep the span of the two best points and a margin (Eqs. 3.3 and 3.4)."""
        if FAILED not in self._scores:
            margin = self._xi * self._gamma * self._distance() * self._unit()
            lower = np.clip(self._bests.min(axis=0) - margin, self.lower, self.upper)
            self.upper = np.clip(self._bests.max(axis=0) + margin, self.lower, self.upper)
            self.lower = lower

    def recentre(self, centre: Array, sides: Array) -> None:
        """Move the working box to lie round `centre`, cut off only by the whole box."""
        self.lower = np.maximum(centre - sides / 2, self.box.lower)
        self.upper = np.minimum(centre + sides / 2, self.box.upper)

    def forget(self) -> None:
        """Drop both best points, to begin a new round."""
        self._scores = [FAILED, FAILED]

    def _unit(self) -> Array:
        sides = self.upper - self.lower
        return np.where(sides > 0, sides, self.box.width) if self._relative else np.ones_like(sides)

    def _distance(self) -> float:
        return math.hypot(*((self._bests[0] - self._bests[1]) / self._unit()).tolist())
