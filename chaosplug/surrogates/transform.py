"""From points in the box to the inputs of every surrogate, and back."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, Indices, Mask
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box

_MOST_COLUMNS = 32  # a choice with more options shares columns between them
# The logarithm is of the parameter plus a share of its range, since a tiny bound may only mean
# "above zero". The more decades a range spans, the smaller the share.
_OFFSETS, _OFFSET_FROM_ZERO = (1e-3, 0.03), 0.1
_STRAIGHT = 1e-30
_FINE_GRID = 100  # levels; a finer grid is searched as if it were real


class Transform(Stateful):
    """*Inputs* are rows in which distance means difference.

    Ordered coordinates come first and run from 0 to 1, choices are one-hot, and a coordinate that
    does not matter sits in the middle.

    Args:
        warp_within: A range on one side of zero is warped towards its logarithm if it comes
            within this many widths of zero. Infinity takes in the ranges that start at zero too.

    Attributes:
        ordered: The box's coordinates that are not choices.
        owners: The coordinate that each column comes from.
    """

    def __init__(self, box: Box, warp_within: float = 0.0) -> None:
        self.box = box
        self.ordered = ordered = np.flatnonzero(~box.categorical)
        counts = np.minimum(box.levels, _MOST_COLUMNS).astype(int) * box.categorical
        self.owners: Indices = np.append(ordered, np.repeat(np.arange(box.dim), counts))
        gap = (np.maximum(box.lower, -box.upper) / box.width)[ordered]
        warped = gap >= 0 if warp_within == np.inf else (gap > 0) & (gap < warp_within)
        offset = np.where(gap > 0, np.clip(np.abs(gap) ** 0.7, *_OFFSETS), _OFFSET_FROM_ZERO)
        strength = 1 / (np.abs(gap) + offset)
        strength = np.where(box.upper[ordered] > 0, strength, -strength / (1 + strength))
        self._strength = np.where(warped & ~box.logarithmic[ordered], strength, _STRAIGHT)

    def inputs(self, points: Array) -> Array:
        """Return the inputs for a point, or for each row."""
        box, strength = self.box, self._strength
        rows, count = box.to_unit(points), len(strength)
        rows = rows if count == box.dim else rows[..., self.owners]
        if (strength != _STRAIGHT).any():
            rows[..., :count] = np.log1p(strength * rows[..., :count]) / np.log1p(strength)
        if len(choices := self.owners[count:]):
            options = np.arange(len(choices)) - choices.searchsorted(choices)
            rows[..., count:] = 0.5 * (points[..., choices] % _MOST_COLUMNS == options)
        if box.conditional:
            idle = 0.5 * ~box.categorical[self.owners]
            return np.where(box.active(points)[..., self.owners], rows, idle)
        return rows

    def points(self, inputs: Array, like: Array) -> Array:
        """Return the snapped point for each row of inputs, with the choices of `like`."""
        box, ordered = self.box, self.ordered
        columns = np.minimum(np.maximum(inputs[:, : len(ordered)], 0), 1)
        shares = np.expm1(columns * np.log1p(self._strength)) / self._strength
        points = np.zeros((len(inputs), box.dim)) + like
        inside = box.lower[ordered] + box.width[ordered] * shares
        points[:, ordered] = np.where(columns < 1, inside, box.upper[ordered])
        return box.snap_rows(points)

    def slopes(self, inputs: Array) -> Array:
        """Return how fast each ordered coordinate's share of its side moves with its input."""
        span = np.log1p(self._strength)
        slopes: Array = np.exp(inputs[: len(span)] * span) * span / self._strength
        return slopes


class ContinuousSubspace(Stateful):
    """The inputs that local moves can change, with all else held as it is at the point `base`.

    Attributes:
        dim: How many there are: those that matter at `base`, and are real or on a fine grid.
        exact: Whether none of them is on a grid.
    """

    def __init__(self, transform: Transform, base: Array) -> None:
        box, active = transform.box, transform.box.active(base)
        self._transform, self._base = transform, base
        self._free = active & (box.levels > _FINE_GRID) & ~box.categorical
        self._held = active & ~self._free
        self._columns = np.flatnonzero(self._free[transform.ordered])
        self.dim, self.exact = len(self._columns), not box.discrete[self._free].any()

    def holds(self, points: Array) -> Mask:
        """Return whether a point, or each row, lies in the subspace."""
        held: Mask = (points[..., self._held] == self._base[self._held]).all(axis=-1)
        return held

    def inputs(self, points: Array) -> Array:
        return self._transform.inputs(points)[..., self._columns]

    def point(self, inputs: Array) -> Array:
        row = np.zeros((1, len(self._transform.ordered)))
        row[0, self._columns] = inputs
        return np.where(self._free, self._transform.points(row, self._base)[0], self._base)
