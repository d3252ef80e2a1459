"""Pareto archived dynamically dimensioned search."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any, Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number, check_option
from chaosplug.core.dominance import update_nondominated
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Outcome, Score, signs_of
from chaosplug.core.space import SpaceLike
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.operators.pareto_selection import SELECTIONS, weights


class PADDS(Engine):
    """DDS for several objectives: it steps from the results that nothing dominates.

    Asadzadeh and Tolson (2013), doi:10.1080/0305215X.2012.748046; the convex hull after Asadzadeh,
    Tolson and Burn (2014), doi:10.1002/2013WR014970.

    A step that joins the archive is the next parent; after any other, the parent is drawn by
    roulette. With one objective this is DDS. The archive has no limit, so the time for a step grows
    with the front.

    Departures: those of `DDS`. Until a point is feasible the archive holds those of least
    violation. A new member is the parent of one step only, so that a batch spreads along the front.

    Args:
        selection: The roulette's weights. "hypervolume" is what a member alone dominates, sampled
            above four objectives; "crowding" is the gap between its neighbours; "hull" is what it
            adds to the convex hull, which needs scipy and passes over concave stretches; "random"
            weighs all alike.
        r: The steps' standard deviation, as a share of each range.
        n_initial: Uniform points to start from, `x0` and added results included. By default
            0.5% of the budget and at least 5, or none if `x0` is given.
    """

    _draws_choices = _finds_fronts = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        selection: str = "hypervolume",
        r: float = 0.2,
        n_initial: int | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._selection = check_option("selection", selection, SELECTIONS)
        if selection == "hull" and find_spec("scipy") is None:
            raise ImportError('selection="hull" needs scipy: pip install scipy')
        self._deviation = check_number("r", r, positive=True) * self.box.width
        if n_initial is None:
            n_initial = 1 if self._starts else max(5, round(0.005 * (self.budget or 0)))
        self._n_initial = check_integer("n_initial", n_initial, 1)
        self._mutation = DDSMutation(self.box, self.rng)
        self._signs = np.array(signs_of(self.direction))
        self._points = np.empty((0, self.box.dim))
        self._costs = np.empty((0, len(self._signs)))
        self._violation = np.inf
        self._roulette: Array | None = None
        self._newcomer: Array | None = None
        self._results = 0

    def _propose(self) -> tuple[Array, Any]:
        if not len(self._points) or self._results < self._n_initial:
            return self.box.sample(self.rng), None
        spent, planned = self._schedule(self._n_initial)
        probability = selection_probability(spent + 1, planned)
        return self._mutation.mutate(self._select(), probability, self._deviation), None

    def _select(self) -> Array:
        newcomer, self._newcomer = self._newcomer, None
        if newcomer is not None:
            return newcomer
        parent: Array = self._points[0]
        if len(self._points) > 1:
            if self._roulette is None:
                self._roulette = weights(self._selection, self._costs, self.rng).cumsum()
            spin = self._mutation.draws.uniform()
            parent = self._points[self._roulette[:-1].searchsorted(spin, side="right")]
        return parent

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        self._results += 1
        cost = self._signs * (outcome.values or 0)
        if score != FAILED and self._archive(point, cost, outcome.violation):
            self._roulette = None
            self._newcomer = point if self._results > self._n_initial else None

    def _archive(self, point: Array, cost: Array, violation: float) -> bool:
        """Let a result in unless it is dominated, in place of those that it dominates or equals."""
        kept = np.zeros(len(self._costs), dtype=bool)
        if violation == self._violation:
            kept[:], joins = update_nondominated(self._costs, cost)
            if not joins:
                return False
        elif violation > self._violation:
            return False
        self._points = np.vstack([self._points[kept], point])
        self._costs = np.vstack([self._costs[kept], cost])
        self._violation = violation
        return True
