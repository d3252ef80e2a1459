"""First points from a chaotic map."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.chaos import ChaosStream, MapLike
from chaosplug.core.box import Box


class ChaoticInitialisation(Stateful):
    """Samples the box along one chaotic orbit for each coordinate.

    Points inherit the map's density: "tent" covers the box evenly, "logistic" favours its faces
    and "neuron" its centre.
    """

    def __init__(self, box: Box, chaotic_map: MapLike, rng: np.random.Generator) -> None:
        self.box = box
        self.stream = ChaosStream(chaotic_map, box.dim, rng)

    def sample(self, count: int | None = None) -> Array:
        """Return the next point, or the next `count` as rows."""
        unit = self.stream.next() if count is None else self.stream.take(count)
        return self.box.lower + self.box.width * unit
