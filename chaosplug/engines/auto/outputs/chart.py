"""The coordinates in which outputs are modelled."""

from __future__ import annotations

import numpy as np

from chaosplug.box import Box
from chaosplug.saving.stateful import Stateful
from chaosplug.space import Array
from chaosplug.surrogates.archive import features

# The logarithm is of the parameter plus this share of its range, so small values are not all.
_OFFSET = 0.03
_OFFSET_FROM_ZERO = 0.15
_CBENT = 1


class Chart(Stateful):
    """`features`, with a range that spans orders of magnitude bent towards its logarithm.

    Attributes:
        ordered: The box's coordinates that are not choices. They are the first columns.
    """

    def __init__(self, box: Box, bent: bool) -> None:
        self.box = box
        self.ordered = np.flatnonzero(~box.categorical)
        lower, upper, width = (side[self.ordered] for side in (box.lower, box.upper, box.width))
        gap = np.maximum(lower, -upper) / width  # from zero to the nearer bound
        bend = 1 / (np.abs(gap) + np.where(gap > 0, _OFFSET, _OFFSET_FROM_ZERO))
        plain = (
            (gap < 0)
            | box.logarithmic[self.ordered]
            | (~((gap > 0) & (gap < 0.1) & bool(_CBENT)) & (not bent))
        )
        self._bend = np.where(plain, 1e-30, np.where(upper > 0, bend, -bend / (1 + bend)))

    def places(self, points: Array) -> Array:
        """Return a row for each point. Each ordered column runs from 0 to 1."""
        rows, count = features(self.box, points), len(self.ordered)
        rows[:, :count] = np.log1p(self._bend * rows[:, :count]) / np.log1p(self._bend)
        return rows

    def points(self, places: Array, like: Array) -> Array:
        """Return the snapped points at these places, with the choices of `like`."""
        box, ordered = self.box, self.ordered
        shares = np.clip(places[:, : len(ordered)], 0, 1)
        shares = np.expm1(shares * np.log1p(self._bend)) / self._bend
        points = np.array(np.broadcast_to(like, (len(places), box.dim)))
        points[:, ordered] = box.lower[ordered] + box.width[ordered] * shares
        return box.snap_rows(points)

    def slopes(self, place: Array) -> Array:
        """Return how fast each ordered coordinate, as a share of its side, moves with its column."""
        span = np.log1p(self._bend)
        slopes: Array = np.exp(place[: len(span)] * span) * span / self._bend
        return slopes
