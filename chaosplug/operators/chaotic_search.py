"""Chaotic local search: the second carrier wave of Li and Jiang (1998)."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug._base.codec import Stateful
from chaosplug.chaos import ChaosStream, MapLike
from chaosplug.operators.step_size import StepSize


class ChaoticSearch(Stateful):
    """Probes round a point: centre + size * span * (z - 0.5), with z chaotic in [0, 1].

    Args:
        span: The window's side on each coordinate at size 1, such as `box.width`.
        size: The window's size, and the largest it gets.
        adaptive: Let the size follow success, and flip each offset's sign at random. Without the
            flips a map whose mean is not 0.5 drifts along the box's diagonal.
        lanes: Sets of orbits that take turns. A dozen make a probe several times cheaper.
    """

    def __init__(
        self,
        span: Array,
        chaotic_map: MapLike,
        rng: np.random.Generator,
        size: float = 0.5,
        *,
        adaptive: bool = True,
        lanes: int = 1,
    ) -> None:
        self.span = span
        self.stream = ChaosStream(chaotic_map, len(span) * check_integer("lanes", lanes, 1), rng)
        self.step = StepSize(size, growth=1.5 if adaptive else 1)
        self._rng = rng if adaptive else None
        self._offsets = np.zeros((lanes, len(span)))
        self._used = lanes

    def offset(self) -> Array:
        """Return the next z - 0.5."""
        if self._used == len(self._offsets):
            offsets = self.stream.next() - 0.5
            if self._rng is not None:
                offsets = np.copysign(offsets, offsets * (self._rng.random(len(offsets)) - 0.5))
            self._offsets, self._used = offsets.reshape(self._offsets.shape), 0
        self._used += 1
        offset: Array = self._offsets[self._used - 1]
        return offset

    def probe(self, centre: Array) -> tuple[Array, float]:
        """Return a point near `centre`, and the size to give back to `learn` with its outcome."""
        size = self.step.value
        return centre + size * self.span * self.offset(), size

    def learn(self, success: bool, size: float) -> None:
        """Hear whether a probe of that size did as well as its centre."""
        self.step.update(success, size)
