"""Wind driven optimisation."""

from __future__ import annotations

from typing import ClassVar, Unpack

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug.core.space import SpaceLike
from chaosplug.engines.population import Population, PopulationOptions
from chaosplug.operators.fitness import best_first
from chaosplug.operators.step_size import StepSize


class WDOOptions(PopulationOptions, total=False):
    """The keywords of `WDO`."""

    alpha: float
    g: float
    rt: float
    c: float
    max_velocity: float | None


class WDO(Population):
    """Air parcels blow towards the best point, the harder the worse they rank.

    Bayraktar et al. (2013), as described by Tang (2023), section 2.2, whose tables it matches only
    in part.

    Departures: lengths are in half ranges, as in Bayraktar's sample program. The "other dimension"
    of Eq. 2.17 is a fresh shuffle of the parcel's own velocity.

    The paper's gravity pulls to the middle of the box, and keeps the parcels from settling anywhere
    else. The default's pulls to the best point, and its speed limit follows success.

    Args:
        alpha: Friction.
        g: Gravity.
        rt: The pull of the best point.
        c: The Coriolis force, which mixes the coordinates.
        max_velocity: The largest step, in half ranges: 0.5, or 0.1 for "paper".
    """

    _paper_size = 100
    _paper_limit: ClassVar[float] = 0.1
    _wanders = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        alpha: float = 0.4,
        g: float = 0.2,
        rt: float = 3.0,
        c: float = 0.4,
        max_velocity: float | None = None,
        **common: Unpack[PopulationOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._alpha, self._g = check_number("alpha", alpha, 0, 1), check_number("g", g, 0)
        self._rt, self._c = check_number("rt", rt, 0), check_number("c", c, 0)
        if max_velocity is None:
            max_velocity = self._paper_limit if self._paper else 0.5
        limit = check_number("max_velocity", max_velocity, positive=True)
        self._limit = StepSize(limit, growth=1 if self._paper else 1.2, target=0.6)
        self._velocities = min(limit, 0.3) * self.rng.uniform(-1, 1, self._members.shape)

    def _order(self) -> NDArray[np.intp]:
        """Return the parcels from rank 1 on."""
        return best_first(self._scores)

    def _breed(self) -> Array:
        x, u, half, best = self._members, self._velocities, self.box.width / 2, self._guide()
        rank = np.empty((self.population_size, 1))
        rank[self._order(), 0] = np.arange(1, self.population_size + 1)
        ground = self.box.lower + half if self._paper else best
        pull = (self._g * (ground - x) + self._rt * (1 - 1 / rank) * (best - x)) / half
        u = (1 - self._alpha) * u + pull + self._c * self.rng.permuted(u, axis=1) / rank  # Eq. 2.17
        limit = self._limit.value
        self._velocities = np.minimum(np.maximum(u, -limit), limit)
        moved: Array = x + self._velocities * half
        return moved

    def _review(self, gained: bool) -> None:
        self._limit.update(gained)
