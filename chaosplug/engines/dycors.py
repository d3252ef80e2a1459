"""Dynamic coordinate search with a response surface."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from chaosplug._base.arrays import Array, nearest, quantile, squared_distances
from chaosplug._base.checks import check_integer
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Outcome, Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.fitness import normalised
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.strategies.strategy import improvement
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.rbf import CubicModel
from chaosplug.surrogates.warps import compressed

_FITTED = 200
_WIDEST = 0.2
_WEIGHTS = (0.3, 0.5, 0.8, 0.95)


class DYCORS(Engine):
    """DDS whose steps are screened by a cubic radial basis function.

    Regis and Shoemaker (2013), doi:10.1080/0305215X.2012.687731.

    Departures in both variants: the surrogate is fitted to the 200 results nearest the best, so
    that its cost is capped; steps are mirrored or clipped at a bound as in DDS; and the design
    takes at most a quarter of the budget. The default also fits compressed values, widens a spent
    step where `variant="paper"` restarts, and counts any gain as a success: the paper asks for 0.1%
    of the best value, which depends on where the objective's zero is.

    Args:
        n_initial: The size of the first design, `x0` and added results included: 2 (D + 1).
        n_candidates: How many steps are screened for each evaluation: 100 D, and at most 500.
    """

    _draws_choices = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        n_initial: int | None = None,
        n_candidates: int | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        dim = self.box.dim
        if n_initial is None:
            n_initial = min(2 * (dim + 1), max(2, (self.budget or 4 * _FITTED) // 4))
        if n_candidates is None:
            n_candidates = min(100 * dim, 500)
        self._n_initial = check_integer("n_initial", n_initial, 1)
        self._n_candidates = check_integer("n_candidates", n_candidates, 1)
        self._mutation = DDSMutation(self.box, self.rng)
        self._deviation, self._streak, self._turn = _WIDEST, 0, 0  # successes, or minus failures
        self._restart()

    def _restart(self) -> None:
        self._archive = Archive(self.box, capacity=2 * _FITTED)
        self._design: list[Array] = []
        self._leader = FAILED

    def _symmetric_latin_hypercube(self) -> list[Array]:
        half = (min(self._n_initial, 2 * _FITTED) + 1) // 2
        shape = (half, self.box.dim)
        strata = self.rng.random(shape).argsort(axis=0) + self.rng.random(shape)
        unit = 0.5 + self.rng.choice([-0.5, 0.5], shape) * strata / half
        return list(self.box.lower + self.box.width * np.vstack([unit, 1 - unit]))

    def _propose(self) -> tuple[Array, Any]:
        if self._leader == FAILED or len(self._archive) < min(self._n_initial, 2 * _FITTED):
            self._design = self._design or self._symmetric_latin_hypercube()
            return self._design.pop(), None
        spent, planned = self._schedule(self._n_initial)
        probability = selection_probability(spent + 1, planned)
        return self._screened(probability), self._deviation

    def _screened(self, probability: float) -> Array:
        """Return the step with the best blend of a low prediction and distance from the others."""
        box, archive, values = self.box, self._archive, self._archive.values()
        best, inputs = archive.leading.argmax(), archive.inputs
        parents = np.tile(archive.points[best], (self._n_candidates, 1))
        probability = max(1 / box.dim, min(1, 20 / box.dim) * probability)
        candidates = self._mutation.mutate_rows(parents, probability, self._deviation * box.width)
        rows, known = archive.transform.inputs(candidates), values < np.inf
        near = np.flatnonzero(known)[nearest(inputs[known], inputs[best], _FITTED)]
        targets = values[near]
        if self.variant != "paper":
            targets = compressed(targets, quantile(targets, 0.5))
        model = CubicModel(inputs[near], targets / (targets.max() or 1.0), inputs[best])
        others = np.vstack([inputs, archive.transform.inputs(self._in_flight())]) - inputs[best]
        distance = np.sqrt(squared_distances(rows - inputs[best], others).min(axis=1))
        weight, self._turn = _WEIGHTS[self._turn % len(_WEIGHTS)], self._turn + 1
        merit = weight * normalised(model.predict(rows)) + (1 - weight) * (1 - normalised(distance))
        risks = FailureModel(inputs, ~known, inputs[best]).risk(rows)
        point: Array = candidates[np.lexsort((merit, risks, distance < self._deviation / 200))[0]]
        return point

    def _learn(self, point: Array, score: Score, note: float | None) -> None:
        """Double the step after three successes in a row; halve it after max(D, 4) failures."""
        self._archive.add(point, Outcome() if score == FAILED else Outcome(score[1:], (), score[0]))
        paper = self.variant == "paper"
        if note and improvement(self._leader, score) > paper * 1e-3 * abs(self._leader[1]):
            self._streak = max(self._streak, 0) + 1
        elif note == self._deviation:  # a late failure says nothing of the present step
            self._streak = min(self._streak, 0) - 1
        self._leader = min(self._leader, score)
        if self._streak in (3, -max(self.box.dim, 4)):
            factor, self._streak = 2 if self._streak > 0 else 0.5, 0
            self._deviation = min(factor * self._deviation, _WIDEST)
        if self._deviation < _WIDEST / 64:
            self._deviation = _WIDEST
            if paper:
                self._restart()
