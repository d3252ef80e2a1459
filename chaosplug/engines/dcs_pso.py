"""Particle swarm optimisation with double-chaos search."""

from __future__ import annotations

from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug.chaos import ChaosStream, MapLike
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.engines.pso import PSO, PSOOptions
from chaosplug.operators.double_chaos import DoubleChaos, map_pair

_LONGEST_STAGE = 20_000


class DCSPSO(PSO):
    """Two chaotic maps narrow the box; a swarm starts there, with a chaotic probe a generation.

    Zheng et al. (2023), doi:10.3934/mbe.2023701.

    Departures: the paper's first stage has no end unless the maps agree, which in 30 dimensions
    they never do. Here it ends at `share` of the budget or 20,000 evaluations, keeping the whole
    box, and may narrow from 30% of that on (the paper's h = 3000). The narrowed box sets the
    starts, the speed limit and the probes, and particles may leave it. The probes run an orbit of
    their own instead of one started from the best point.

    The default measures distances as shares of each side and gives the first stage less. It keeps
    the whole box's speed limit, so that a wrong narrowing does not trap the swarm.

    Args:
        chaotic_map: One map for everything, in place of the logistic and tent maps.
        share: The most of the budget that the first stage may take: 0.05, or 0.5 for "paper".
        gamma, xi: When to narrow and what margin to leave; see `operators.DoubleChaos`.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike | None = None,
        share: float | None = None,
        gamma: float = 0.15,
        xi: float = 1.5,
        **common: Unpack[PSOOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        if share is None:
            share = 0.5 if self._paper else 0.05
        self._share = check_number("share", share, 0, 1)
        maps = map_pair(chaotic_map)
        self._scouts = DoubleChaos(
            self.box, self.rng, maps, gamma=gamma, xi=xi, relative=not self._paper
        )
        self._stream = ChaosStream(maps[0], self.box.dim, self.rng)
        self._scouted: int | None = 0  # None once the first stage is over

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The narrowed box, as (low, high) for each parameter."""
        return self._scouts.bounds()

    def _propose(self) -> tuple[Array, Any]:
        if self._scouted is not None and self._still_scouting(self._scouted):
            self._scouted += 1
            point, source = self._scouts.sample()
            return point, ("probe", source)
        return super()._propose()

    def _still_scouting(self, scouted: int) -> bool:
        longest = min(self._share * (self.budget or 1000), _LONGEST_STAGE)
        if self.evaluations >= 0.3 * longest and self._scouts.agreed():
            self._scouts.narrow()
            self._launch(self._scouts.upper - self._scouts.lower)
        elif max(scouted, self.evaluations) + 1 <= longest:
            return True
        self._scouted = None
        return False

    def _start(self) -> Array:
        return self._scouts.place(self.rng.random(self.box.dim))

    def _breed(self) -> Array:
        self._probes_left = 1
        return super()._breed()  # its guide is the best point of all, as in Eq. 3.5

    def _probe(self, best: Array) -> tuple[Array, Any]:
        return self._scouts.place(self._stream.next()), None

    def _learn_probe(self, point: Array, score: Score, data: Any) -> None:
        if data is not None:
            self._scouts.learn(point, score, data)
