"""Golden-section shrinking of bounds: Xu et al. (2019), section 3.4 and Algorithm 2."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.box import Box
from chaosplug.core.outcome import Score
from chaosplug.operators.working_box import WorkingBox

_RATIO = 0.618
_PATIENCE = 6  # on a smooth slope a golden section seldom misses this many times running
_REST = 0.5  # after that, the share of its turns that a coordinate gives up
_CLOSED = 16
_STRETCH = 3


class GoldenSection(WorkingBox):
    """Keeps an interval round the best point on each coordinate, and cuts one with each probe.

    Coordinates interact, so a cut may be wrong. An interval stretches when the best point keeps
    moving one way, follows it if it leaves, and reopens after several probes that gain nothing.
    """

    def __init__(self, box: Box, rng: np.random.Generator) -> None:
        super().__init__(box)
        self._rng = rng
        self._heading = [0] * box.dim  # the direction of the last gain
        self._misses = [0] * box.dim
        self._waiting = [0] * box.dim

    def probe(self, best: Array, j: int) -> Array | None:
        """Return `best` with coordinate `j` at a golden point; None if that would teach nothing."""
        box, centre = self.box, best.item(j)
        if box.categorical[j] or (box.conditional and not box.active(best)[j]):
            return None
        if self._misses[j] >= _CLOSED:
            self._reopen(j, centre)
        if self._misses[j] >= _PATIENCE and self._rng.random() < _REST:
            return None
        # There are two sides to try at once. Counting round means a lost probe blocks nothing.
        turn = self._waiting[j] % 8
        self._waiting[j] += 1
        if turn > 1:
            return None
        below, above = centre - self.lower.item(j), self.upper.item(j) - centre
        # The margin keeps rounding from deciding between equal sides.
        reach = above if (above > 1.001 * below) != (turn == 1) else -below
        value = centre + (1 - _RATIO) * reach
        if box.discrete[j]:
            value = box.at_level(j, box.level(j, value))
        if value == centre:
            (self.upper if reach > 0 else self.lower)[j] = centre
            self._waiting[j] = 0
            self._misses[j] += 1
            return None
        point = best.copy()
        point[j] = value
        return point

    def learn(self, j: int, start: float, value: float, success: bool) -> None:
        """Hear whether moving coordinate `j` from `start` to `value` improved the result."""
        self._waiting[j] = 0
        self._misses[j] = 0 if success else self._misses[j] + 1
        if value == start or not self.lower[j] <= start <= self.upper[j]:
            return
        heading = 1 if value > start else -1
        ahead, behind = (self.upper, self.lower)[::heading]
        if success:
            behind[j] = start
            if heading == self._heading[j]:
                stretched = ahead[j] + _STRETCH * (value - start)
                ahead[j] = min(max(stretched, self.box.lower[j]), self.box.upper[j])
            self._heading[j] = heading
        elif self.lower[j] < value < self.upper[j]:
            ahead[j] = value

    def follow(self, before: Array, best: Array) -> None:
        """Hear that the best point moved, and reopen each interval that it left."""
        stride = np.abs(best - before)
        left = (best < self.lower) | (best > self.upper)
        for j in np.flatnonzero(left).tolist():
            self._centre(j, best.item(j), stride.item(j))

    def open(self, j: int) -> None:
        """Give coordinate `j` its whole range again."""
        self._centre(j, self.box.lower.item(j), math.inf)

    def _reopen(self, j: int, centre: float) -> None:
        self._centre(j, centre, self.box.width.item(j) * 10 ** self._rng.uniform(-3, 0.3))

    def _centre(self, j: int, centre: float, reach: float) -> None:
        self.lower[j] = max(centre - reach, self.box.lower[j])
        self.upper[j] = min(centre + reach, self.box.upper[j])
        self._misses[j] = self._waiting[j] = 0


class DiagonalSection(WorkingBox):
    """Algorithm 2 as its tables show it ran: a golden-section search along the box's diagonal."""

    def __init__(self, box: Box) -> None:
        super().__init__(box)
        self._cuts = 0
        self._scores: dict[int, Score] = {}
        self._asked = [0, 0]

    def probe(self, side: int) -> tuple[Array, tuple[int, int]]:
        """Return the lower (0) or upper (1) golden point, and a note for `learn`."""
        # A point asked for again, its result being late or lost, must differ from the first.
        ratio = _RATIO + 1e-6 * (self._asked[side] % 10_000)
        self._asked[side] += 1
        return self._golden(side, ratio), (self._cuts, side)

    def learn(self, score: Score, note: tuple[int, int]) -> None:
        """Take a probe's score, and cut off the worse end once both are known."""
        cuts, side = note
        if cuts != self._cuts:
            return
        self._scores[side] = score
        if len(self._scores) == 2:
            if self._scores[1] > self._scores[0]:
                self.upper = self._golden(1, _RATIO)
            else:
                self.lower = self._golden(0, _RATIO)
            self._cuts += 1
            self._scores, self._asked = {}, [0, 0]

    def _golden(self, side: int, ratio: float) -> Array:
        reach = ratio * (self.upper - self.lower)
        return self.lower + reach if side else self.upper - reach
