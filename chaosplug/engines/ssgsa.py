"""Spherical search hybridised with gravitational search."""

from __future__ import annotations

from typing import Unpack

from chaosplug._base.arrays import Array
from chaosplug.core.space import SpaceLike
from chaosplug.engines.gsa import scaled_gravity
from chaosplug.engines.ss import SS, SSOptions
from chaosplug.operators.fitness import relative_fitness


class SSGSA(SS):
    """`SS` until half the budget is spent; then the population's second half takes `GSA` moves.

    Tang (2023), Algorithm 3. Gravity fades from the start of the run, not from the switch, and a
    move is kept only if it is no worse. Departures and variants are those of `SS` and `GSA`.

    Args:
        g0, alpha: As in `GSA`.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        g0: float | None = None,
        alpha: float | None = None,
        **common: Unpack[SSOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._gravity = scaled_gravity(self, (self.population_size + 1) // 2, g0, alpha)

    def _breed(self) -> Array:
        trials, (spent, planned) = super()._breed(), self._schedule()
        if 2 * spent > planned:
            half, unit = self.population_size // 2, self._unit()
            merits = relative_fitness(self._scores, by_rank=not self._paper)
            steps = self._gravity.steps(self._members / unit, merits, spent, planned)
            trials[half:] = self._members[half:] + steps * unit
            trials = self._inside(trials)
        return trials
