"""The coordinates in which outputs are modelled."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.surrogates.archive import features

# The logarithm is of the parameter plus a share of its range, since a tiny bound may only mean
# "above zero". The more decades a range spans, the smaller the share.
_OFFSETS, _OFFSET_FROM_ZERO = (1e-3, 0.03), 0.1
_STRAIGHT = 1e-30


class Chart(Stateful):
    """`features`, with each range that stays on one side of zero bent towards its logarithm.

    Args:
        fitting: Whether there are residuals. Without them only ranges of over a decade are bent,
            since constraints are often linear.

    Attributes:
        ordered: The box's coordinates that are not choices. They are the first columns.
    """

    def __init__(self, box: Box, fitting: bool) -> None:
        self.box = box
        self.ordered = np.flatnonzero(~box.categorical)
        lower, upper, width = (side[self.ordered] for side in (box.lower, box.upper, box.width))
        gap = np.maximum(lower, -upper) / width  # from zero to the nearer bound
        bent = (gap >= 0 if fitting else (gap > 0) & (gap < 0.1)) & ~box.logarithmic[self.ordered]
        offset = np.where(gap > 0, np.clip(np.abs(gap) ** 0.7, *_OFFSETS), _OFFSET_FROM_ZERO)
        bend = 1 / (np.abs(gap) + offset)
        self._bend = np.where(bent, np.where(upper > 0, bend, -bend / (1 + bend)), _STRAIGHT)

    def places(self, points: Array) -> Array:
        """Return a row for each point. Each ordered column runs from 0 to 1."""
        rows, count = features(self.box, points), len(self.ordered)
        rows[:, :count] = np.log1p(self._bend * rows[:, :count]) / np.log1p(self._bend)
        return rows

    def points(self, places: Array, like: Array) -> Array:
        """Return the snapped points at these places, with the choices of `like`."""
        box, ordered = self.box, self.ordered
        columns = np.clip(places[:, : len(ordered)], 0, 1)
        shares = np.expm1(columns * np.log1p(self._bend)) / self._bend
        points = np.array(np.broadcast_to(like, (len(places), box.dim)))
        points[:, ordered] = box.lower[ordered] + box.width[ordered] * shares
        return box.snap_rows(points)

    def slopes(self, place: Array) -> Array:
        """Return how fast each ordered coordinate's share of its side moves with its column."""
        span = np.log1p(self._bend)
        slopes: Array = np.exp(place[: len(span)] * span) * span / self._bend
        return slopes
