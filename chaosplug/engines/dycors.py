"""Dynamic coordinate search with a response surface."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.strategies.probability_matching import improvement
from chaosplug.strategies.screening.rbf import RBFScreening
from chaosplug.surrogates.archive import Archive

_FITTED = 200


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
        self._screening = RBFScreening(
            DDSMutation(self.box, self.rng),
            check_integer("n_candidates", n_candidates, 1),
            _FITTED,
            warp=self.variant == "default",
        )
        self._restart()

    def _restart(self) -> None:
        self._archive = Archive(self.box, 2 * _FITTED)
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
        return self._screening.propose(self._archive, probability, self._in_flight())

    def _learn(self, point: Array, score: Score, note: float | None) -> None:
        self._archive.add(point, score)
        paper = self.variant == "paper"
        if note is not None:
            enough = 1e-3 * abs(self._leader[1]) if paper else 0.0
            self._screening.learn(improvement(self._leader, score) > enough, note)
        self._leader = min(self._leader, score)
        if self._screening.exhausted:
            self._screening.widen()
            if paper:
                self._restart()
