"""The part of the box that a shrinking search is working in."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box


class WorkingBox(Stateful):
    """Starts as the whole box.

    Attributes:
        lower, upper: Its corners, in the box's coordinates.
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self.lower = box.lower.copy()
        self.upper = box.upper.copy()

    def place(self, unit: Array) -> Array:
        """Return the point that lies these shares of the way along each side."""
        return self.lower + (self.upper - self.lower) * unit

    def bounds(self) -> list[tuple[float, float]]:
        """Return (low, high) for each parameter in the user's units. Choices stay whole."""
        box = self.box
        low = box.to_x(box.snap(np.where(box.categorical, box.lower, self.lower)))
        high = box.to_x(box.snap(np.where(box.categorical, box.upper, self.upper)))
        return list(zip(low.tolist(), high.tolist(), strict=True))
