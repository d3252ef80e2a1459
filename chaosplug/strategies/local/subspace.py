"""The continuous part of a space, with everything else held at the best point's values."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box

_FINE_GRID = 100


class Section(Stateful):
    """A unit cube of the coordinates that local moves can change, through the point `base`.

    Attributes:
        dim: How many there are: those that matter at `base` and are real or on a fine grid.
        exact: Whether none of them is on a grid.
        whole: Whether they are all of the box.
    """

    def __init__(self, box: Box, base: Array) -> None:
        self._box, self._base = box, base
        active = box.active(base)
        self._free = active & (box.levels > _FINE_GRID) & ~box.categorical
        self._held = active & ~self._free
        self.dim = int(self._free.sum())
        self.exact = not box.discrete[self._free].any()
        self.whole = self.dim == box.dim

    def holds(self, points: Array) -> NDArray[np.bool_]:
        """Return whether a point, or each row, lies in the section."""
        held: NDArray[np.bool_] = (points[..., self._held] == self._base[self._held]).all(axis=-1)
        return held

    def to_unit(self, points: Array) -> Array:
        return self._box.to_unit(points)[..., self._free]

    def to_box(self, unit: Array) -> Array:
        box, point = self._box, self._base.copy()
        inside = box.lower[self._free] + box.width[self._free] * unit
        point[self._free] = np.where(unit >= 1, box.upper[self._free], inside)
        return point
