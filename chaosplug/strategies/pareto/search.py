"""The search for a front, which AutoDDS and CDDS share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.chaos import MapLike
from chaosplug.core.box import Box
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import Outcome
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.pareto.acquisition import Aim
from chaosplug.strategies.pareto.archive import FrontArchive
from chaosplug.strategies.pareto.models import LocalModels
from chaosplug.strategies.pareto.steps import FrontSteps
from chaosplug.surrogates.archive import feature_owners
from chaosplug.surrogates.gaussian_process import GaussianProcess

_KEPT = 400
_BLIND = 0.15  # the share of steps that no model sees, for where the models are wrong
_SHARING = 150  # from this many results on, a fit serves one step for each objective
_STEPS, _BLENDS, _ANYWHERE = 80, 30, 10  # the first brood of candidates
_GENERATIONS = 2
_LAST = -1e40  # below any margin


class FrontSearch(Stateful):
    """PA-DDS's steps from the members of the front, with models to choose among many.

    Each step takes an `Aim`, fits `LocalModels` round the member that it starts from, draws
    candidates, and breeds more from the best of those. The budget plays no part.

    Args:
        signs: What each objective is multiplied by, to be a cost.
        r: DDS's step, as a share of each range.
        n_initial: Points to start from, the centre of the box and added results included.
    """

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        chaotic_map: MapLike,
        signs: Sequence[float],
        r: float = 0.2,
        n_initial: int | None = None,
    ) -> None:
        self._box, self._rng, self._signs = box, rng, np.array(signs)
        self._n_initial = min(n_initial or min(max(box.dim, 5), 10), _KEPT)
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._steps = FrontSteps(DDSMutation(box, rng), r)
        self._archive = FrontArchive(box.dim, len(signs), _KEPT)
        owners, additive = feature_owners(box), bool(box.discrete.any())
        self._processes = [GaussianProcess(owners, additive=additive) for _ in signs]
        self._chosen: list[Array] = []

    def propose(self, now: SearchContext) -> tuple[Array, Any]:
        box, archive = self._box, self._archive
        if not len(archive) and not now.pending:
            return box.lower + box.width / 2, None
        if len(archive) < self._n_initial or not archive.leading.any():
            return self._chaos.sample(), None
        if self._rng.random() < _BLIND:
            return self._steps.plain(self._rng.choice(archive.points[archive.leading])), None
        if not self._chosen:
            self._chosen = self._choose(now.in_flight())
        return self._chosen.pop(0), None

    def learn(self, point: Array, outcome: Outcome, note: Any) -> None:
        cost = self._signs * outcome.values if outcome.values else None
        self._archive.add(point, cost, outcome.constraints, outcome.violation)

    def forget(self, note: Any) -> None:
        """Hear that the proposal with this note was discarded."""

    def _choose(self, pending: Array) -> list[Array]:
        """Return the next steps. The dearer the models are to fit, the more one fit serves."""
        aim = Aim(self._archive, self._rng)
        models = LocalModels(self._box, self._archive, aim, self._processes, self._rng)
        if len(pending):
            aim.expect(models.costs(pending))
        points, costs, objections = self._candidates(aim, models)
        chosen = []
        for _ in range(1 + (len(self._signs) - 1) * min(len(self._archive), _SHARING) // _SHARING):
            if len(pending):
                objections += 1e3 * models.shadowed(points, pending)
            best = aim.best(costs, _merits(aim, costs, objections))
            chosen.append(points[best].copy())
            pending, aim.end = points[[best]], None
            aim.expect(costs[[best]])
        return chosen

    def _candidates(self, aim: Aim, models: LocalModels) -> tuple[Array, Array, Array]:
        """Return rows of points, their predicted costs and the objections to each."""
        points = self._first_brood(aim, models)
        costs, objections = models.costs(points), models.objections(points)
        for generation in range(_GENERATIONS):
            leaders = points[np.argsort(-_merits(aim, costs, objections), kind="stable")[:5]]
            brood = self._steps.around(np.repeat(leaders, 6, axis=0))
            if not self._box.discrete.all():
                start = leaders[0] if generation else self._archive.points[aim.centre]
                brood = np.vstack([brood, self._steps.downhill(start, models.costs, aim.end)])
            points, costs = np.vstack([points, brood]), np.vstack([costs, models.costs(brood)])
            objections = np.append(objections, models.objections(brood))
        return points, costs, objections

    def _first_brood(self, aim: Aim, models: LocalModels) -> Array:
        """Steps from the centre and from members that the models know, and points anywhere."""
        box, rng, steps = self._box, self._rng, self._steps
        chances = aim.isolation * np.isin(aim.members, models.fitted)
        rows = rng.choice(aim.members, _STEPS + 2 * _BLENDS, p=chances / chances.sum())
        rows[: _STEPS + _BLENDS : 1 if aim.end is not None else 3] = aim.centre
        parents, starts, ends = np.split(self._archive.points[rows], [_STEPS, _STEPS + _BLENDS])
        anywhere = box.snap_rows(box.sample(rng, _ANYWHERE))
        return np.vstack([steps.around(parents), steps.between(starts, ends), anywhere])


def _merits(aim: Aim, costs: Array, objections: Array) -> Array:
    return np.where(objections > 0, _LAST * (1 + objections), aim.margins(costs))
