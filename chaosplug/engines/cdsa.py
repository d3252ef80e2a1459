"""The chaotic dolphin swarm algorithm."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.chaos import MapLike
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.engines.coa import local_search
from chaosplug.engines.dsa import DSA, DSAOptions
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.opposition import opposite


class CDSA(DSA):
    """`DSA` with a chaotic start, and chaotic probes round the best point after each iteration.

    Qiao and Yang (2019), doi:10.1109/ACCESS.2019.2931910. Its text does not say how the map enters
    or what its parameters k and u are, so **this is our reading**: k probes within u of the best
    point. Its tables are matched only in order of magnitude.

    The default changes what `DSA`'s does, and its probes' radius is a share of each range that
    follows success. It mirrors starts at random, since the Kent map leans towards one corner.

    Args:
        chaotic_map: The map.
        n_probes: k.
        radius: u: at most 0.25 of the range, or 2 units for "paper".
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike = "kent",
        n_probes: int = 20,
        radius: float | None = None,
        **common: Unpack[DSAOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._n_probes = check_integer("n_probes", n_probes, 0)
        if radius is None:
            radius = 2.0 if self._paper else 0.25
        side = 2 * check_number("radius", radius, positive=True)
        self._initialisation = ChaoticInitialisation(self.box, chaotic_map, self.rng)
        self._local = local_search(self, self._unit(), chaotic_map, side)

    def _start(self) -> Array:
        point, box = self._initialisation.sample(), self.box
        if self._paper:
            return point
        mirrored = self.rng.random(box.dim) < 0.5
        return np.where(mirrored, opposite(point, box.lower, box.upper), point)

    def _prey(self) -> Array:
        self._probes_left = self._n_probes
        return super()._prey()

    def _probe(self, best: Array) -> tuple[Array, Any]:
        return self._local.probe(best)

    def _learn_probe(self, point: Array, score: Score, data: Any) -> None:
        self._local.learn(score == self.best_score, data)
        if point is self.best_point:
            leader = self._scores.index(min(self._scores))
            self._members[leader], self._scores[leader] = point, score
