"""Keeps discrete coordinates moving once steps are too small to change them."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.operators.mutation import DDSMutation

_CHANCE = 0.25


class DiscreteMutation(Stateful):
    """Now and then gives a point another choice, or a neighbouring value on one of its grids."""

    def __init__(self, box: Box, rng: np.random.Generator, enabled: bool = True) -> None:
        self._mutation = DDSMutation(box, rng)
        self._discrete: list[int] = np.flatnonzero(box.discrete).tolist() if enabled else []

    def stir(self, point: Array) -> Array:
        """Return `point`, or a copy that differs on one discrete coordinate."""
        box, draws = self._mutation.box, self._mutation.draws
        if not self._discrete or draws.uniform() > _CHANCE:
            return point
        j, stirred = self._discrete[draws.below(len(self._discrete))], box.snap(point)
        nudge = 1e-9 * box.width.item(j) * draws.normal()  # only its sign counts
        stirred[j] = self._mutation.move(j, stirred.item(j), nudge, box.lower[j], box.upper[j])
        return stirred
