"""The gravitational search algorithm."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.space import SpaceLike
from chaosplug.engines.population import Population, PopulationOptions
from chaosplug.operators.fitness import relative_fitness
from chaosplug.operators.gravity import Gravity
from chaosplug.operators.reflection import reflect


class GSA(Population):
    """Agents fall towards the fitter ones, under a gravity that fades as the budget runs out.

    Rashedi, Nezamabadi-pour and Saryazdi (2009), as described by Tang (2023), Eqs. 3.1-3.8.

    The paper's gravity is in the user's units and fades by e^-20 however short the run; agents that
    leave the box are drawn again. The default's is in shares of each range and fades less in a
    short run. It also weighs agents by rank, keeps the best point among them and reflects them at
    the bounds, since drawing again favours the middle of the box.

    Args:
        g0: The first gravitational constant: 0.6 of the diagonal, or 100 units for "paper".
        alpha: It fades to exp(-alpha) of that.
    """

    _paper_size = 100
    _wanders = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        g0: float | None = None,
        alpha: float | None = None,
        **common: Unpack[PopulationOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._gravity = scaled_gravity(self, self.population_size, g0, alpha)

    def _breed(self) -> Array:
        box, unit = self.box, self._unit()
        if not self._paper and self.best_score < min(self._scores):
            self._adopt(self._guide(), self.best_score)
        merits = relative_fitness(self._scores, by_rank=not self._paper)
        steps = self._gravity.steps(self._members / unit, merits, *self._schedule())
        moved = self._members + steps * unit
        if not self._paper:
            return reflect(moved, box.lower, box.upper)
        outside = (moved < box.lower) | (moved > box.upper)
        return np.where(outside, box.sample(self.rng, self.population_size), moved)


def scaled_gravity(
    engine: Population, count: int, g0: float | None, alpha: float | None
) -> Gravity:
    """Return the gravity for `count` of an engine's members, with its variant's defaults."""
    paper, dim = engine.variant == "paper", engine.box.dim
    if g0 is None:
        g0 = 100.0 if paper else 0.6 * dim**0.5
    if alpha is None and paper:
        alpha = 20.0
    return Gravity(count, dim, engine.rng, g0, alpha)
