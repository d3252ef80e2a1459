"""Particle swarm optimisation."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug.core.space import SpaceLike
from chaosplug.engines.population import Population, PopulationOptions
from chaosplug.operators.reflection import reflect


class PSOOptions(PopulationOptions, total=False):
    """The keywords of `PSO`."""

    inertia: float
    c1: float
    c2: float
    max_velocity: float


class PSO(Population):
    """Particles that fly towards their own best point and the swarm's.

    Kennedy and Eberhart (1995), doi:10.1109/ICNN.1995.488968, with the settings that Zheng et al.
    (2023), doi:10.3934/mbe.2023701, call PSO-w.

    Departures: particles are reflected at the bounds, where clipped ones would stick. Both
    variants run the same steps; the default also scatters a swarm that has collapsed.

    Args:
        inertia: The share of its velocity that a particle keeps.
        c1, c2: The pulls of its own best point and of the swarm's.
        max_velocity: The largest step, as a share of each range.
    """

    _paper_size = 40

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        inertia: float = 0.4,
        c1: float = 2.0,
        c2: float = 2.0,
        max_velocity: float = 0.2,
        **common: Unpack[PopulationOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._inertia = check_number("inertia", inertia, 0, 1)
        self._c1, self._c2 = check_number("c1", c1, 0), check_number("c2", c2, 0)
        self._max_velocity = check_number("max_velocity", max_velocity, positive=True)
        self._positions = self._members.copy()  # the members are the particles' best points
        self._launch(self.box.width)

    def _size(self, budget: int) -> float:
        return max(6.0, super()._size(budget))

    def _launch(self, sides: Array) -> None:
        """Draw first velocities for a swarm that starts in a box with these sides."""
        limit = self._max_velocity * sides
        self._velocities = limit * self.rng.uniform(-1, 1, self._members.shape)
        self._limit = limit if self._paper else self._max_velocity * self.box.width

    def _breed(self) -> Array:
        x = self._positions
        r1, r2 = self.rng.random((2, *x.shape))
        pull = self._c1 * r1 * (self._members - x) + self._c2 * r2 * (self._guide() - x)
        velocities = self._inertia * self._velocities + pull  # Eq. 3.6
        self._velocities = np.minimum(np.maximum(velocities, -self._limit), self._limit)
        self._positions = reflect(x + self._velocities, self.box.lower, self.box.upper)
        return self._positions.copy()

    def _adopted(self, slot: int) -> None:
        self._positions[slot] = self._members[slot]

    def _review(self, gained: bool) -> None:
        self._scatter_if_collapsed()
