"""Random numbers one at a time, at a fraction of the generator's cost per call."""

from __future__ import annotations

import numpy as np

from chaosplug._base.codec import Stateful

_BLOCK = 64


class Draws(Stateful):
    """Scalar draws, taken from the generator in blocks."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self._uniforms: list[float] = []
        self._normals: list[float] = []

    def uniform(self) -> float:
        if not self._uniforms:
            self._uniforms = self.rng.random(_BLOCK).tolist()
        return self._uniforms.pop()

    def normal(self) -> float:
        if not self._normals:
            self._normals = self.rng.standard_normal(_BLOCK).tolist()
        return self._normals.pop()

    def below(self, count: int) -> int:
        """Return one of 0 .. count - 1."""
        return int(self.uniform() * count)
