"""Merging the gains of steps that were out together."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful


class ConcurrentGains(Stateful):
    """Steps that each beat the point they started from. In different coordinates they may add."""

    def __init__(self) -> None:
        self.steps: list[tuple[float, Array, Array]] = []

    def add(self, gain: float, start: Array, end: Array) -> None:
        self.steps.append((gain, start, end))

    def merged(self, best: Array) -> Array:
        """Return `best` with each step whose coordinates are still free, and forget the steps."""
        merged = best.copy()
        for _, start, end in sorted(self.steps, key=lambda step: -step[0]):
            changed = ~np.isclose(end, start, rtol=1e-12, atol=0)
            if np.isclose(merged, start, rtol=1e-12, atol=0)[changed].all():
                merged[changed] = end[changed]
        self.steps.clear()
        return merged
