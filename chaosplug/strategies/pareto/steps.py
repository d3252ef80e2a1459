"""Candidates for the models to choose among."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.operators.mutation import DDSMutation

_DESCENTS = 24


class FrontSteps(Stateful):
    """Ways to step from members of the front. `r` is DDS's step, as a share of each range."""

    def __init__(self, mutation: DDSMutation, r: float) -> None:
        self._mutation = mutation
        self._r = r

    def plain(self, parent: Array) -> Array:
        """One of DDS's late steps: at full width, in a coordinate or two."""
        box = self._mutation.box
        return self._mutation.mutate(parent, 1 / box.dim, self._r * box.width)

    def around(self, parents: Array) -> Array:
        """A DDS step from each row, of any size and in any number of coordinates."""
        box, rng = self._mutation.box, self._mutation.draws.rng
        probability = min(1, 20 / box.dim) * rng.random((len(parents), 1))
        return self._mutation.mutate_rows(
            parents, probability, self._sizes(len(parents)) * box.width
        )

    def between(self, starts: Array, ends: Array) -> Array:
        """Points on the lines through pairs of members, which fill gaps and follow the front."""
        box, rng = self._mutation.box, self._mutation.draws.rng
        blends = starts + rng.uniform(-0.3, 0.8, (len(starts), 1)) * (ends - starts)
        crossed = np.where(rng.random(starts.shape) < 0.5, starts, ends)
        return box.snap_rows(np.where(box.categorical, crossed, blends))

    def downhill(self, start: Array, costs: Callable[[Array], Array], end: int | None) -> Array:
        """Steps down blends of the slopes of the modelled `costs`; half favour `end`, if given."""
        box, rng = self._mutation.box, self._mutation.draws.rng
        real = np.flatnonzero(~box.discrete)
        probes = np.tile(start, (len(real) + 1, 1))
        probes[np.arange(len(real)), real] += 1e-4 * box.width[real]
        heights = costs(probes)
        count = heights.shape[1]
        shares = rng.dirichlet(np.ones(count), _DESCENTS)
        shares[::2] = 0.3 * shares[::2] + 0.7 / count if end is None else np.eye(count)[end]
        directions = _unit_rows(shares @ _unit_rows((heights[:-1] - heights[-1]).T))
        lengths = self._sizes(_DESCENTS) * math.sqrt(box.dim) / 2
        points = np.tile(start, (_DESCENTS, 1))
        points[:, real] -= lengths * directions * box.width[real]
        return box.snap_rows(points)

    def _sizes(self, count: int) -> Array:
        sizes: Array = 1.5 * self._r * 10 ** (-1.5 * self._mutation.draws.rng.random((count, 1)))
        return sizes


def _unit_rows(rows: Array) -> Array:
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-307)
    unit: Array = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    return unit
