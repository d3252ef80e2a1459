"""Dynamically dimensioned search."""

from __future__ import annotations

from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.mutation import DDSMutation, moves_on, selection_probability


class DDS(Engine):
    """Greedy search that moves ever fewer coordinates of the best point as the budget runs out.

    Tolson and Shoemaker (2007), doi:10.1029/2005WR004723; discrete variables after Tolson et al.
    (2009), doi:10.1029/2008WR007673.

    Departures: at a bound a step is mirrored or clipped with equal chance, as in Wu, Liu and Li
    (2020). An integer whose step rounds to nothing moves one unit, and a choice is drawn again.
    Both variants run the same steps; only the default avoids points it has just tried.

    Args:
        r: The steps' standard deviation, as a share of each range.
        n_initial: Uniform points to start from, `x0` and added results included. By default
            0.5% of the budget and at least 5, or none if `x0` is given.
    """

    _draws_choices = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        r: float = 0.2,
        n_initial: int | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._deviation = check_number("r", r, positive=True) * self.box.width
        if n_initial is None:
            n_initial = 1 if self._starts else max(5, round(0.005 * (self.budget or 0)))
        self._n_initial = check_integer("n_initial", n_initial, 1)
        self._mutation = DDSMutation(self.box, self.rng)
        self._current: Array | None = None
        self._results = 0

    def _propose(self) -> tuple[Array, Any]:
        if self._current is None or self._results < self._n_initial:
            return self.box.sample(self.rng), None
        spent, planned = self._schedule(self._n_initial)
        probability = selection_probability(spent + 1, planned)
        return self._mutation.mutate(self._current, probability, self._deviation), None

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        self._results += 1
        if moves_on(score, self.best_score):
            self._current = point
