"""Chaotic wind driven optimisation with fitness-distance balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.chaos import MapLike
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.engines.coa import local_search
from chaosplug.engines.fdbwdo import FDBWDO, FDBWDOOptions
from chaosplug.operators.map_selection import MapSelection

TWELVE_MAPS = (
    "logistic",
    "pwlcm",
    "singer-1.073",
    "sine",
    "gauss",
    "tent-0.4",
    "bernoulli",
    "chebyshev-5",
    "circle-2.2",
    "cubic",
    "sinusoidal",
    "icmic",
)


class CFDBWDO(FDBWDO):
    """`FDBWDO` with chaotic probes of the best point, from a map chosen by its recent success.

    Tang (2023), Algorithm 5, whose tables it matches only in part. It names its twelve maps
    without their parameters; ours are the usual ones.

    Departures: those of `FDBWDO`, and each coordinate has its own orbit, since one number for all
    would probe only along the diagonal. The paper's window is fixed; the default's follows success.

    Args:
        chaotic_map: A map, or a list to choose among; by default the twelve.
        n_probes: Probes after each generation: 4, or 1 for "paper".
        radius: r, the window's side as a share of each range: at most 0.5, or 0.0001 for "paper".
        memory: L, how many outcomes the choice of map remembers.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike | Sequence[MapLike] = TWELVE_MAPS,
        n_probes: int | None = None,
        radius: float | None = None,
        memory: int = 50,
        **common: Unpack[FDBWDOOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        if n_probes is None:
            n_probes = 1 if self._paper else 4
        self._n_probes = check_integer("n_probes", n_probes, 0)
        if radius is None:
            radius = 1e-4 if self._paper else 0.5
        radius = check_number("radius", radius, positive=True)
        if isinstance(chaotic_map, str) or not isinstance(chaotic_map, Sequence):
            chaotic_map = [chaotic_map]
        if not chaotic_map:
            raise ValueError("chaotic_map must hold at least one map")
        self._selection = MapSelection(len(chaotic_map), self.rng, memory=memory)
        self._searches = [local_search(self, self.box.width, each, radius) for each in chaotic_map]
        for search in self._searches:
            search.step = self._searches[0].step  # the maps share one window

    @property
    def map_probabilities(self) -> list[float]:
        """Each map's chance of being chosen next, in the order of `chaotic_map`."""
        return self._selection.probabilities

    def _breed(self) -> Array:
        self._probes_left = self._n_probes
        return super()._breed()

    def _probe(self, best: Array) -> tuple[Array, Any]:
        index = self._selection.choose()
        point, size = self._searches[index].probe(best)  # Eq. 3.9
        return point, (index, size)

    def _learn_probe(self, point: Array, score: Score, data: Any) -> None:
        index, size = data
        self._selection.learn(index, point is self.best_point)
        self._searches[index].learn(score == self.best_score, size)
