"""Points beyond the descents, screened on a wide model of the outputs."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice

import numpy as np

from chaosplug._base.arrays import Array, squared_distances
from chaosplug.core.context import SearchContext
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.surrogates.output_model import OutputModel
from chaosplug.surrogates.region import InterpolationSet, TrustRegion


class Exploration:
    """It is made for one plan; do not keep it."""

    def __init__(
        self, results: InterpolationSet, context: SearchContext, merit: Callable[[Array], Array]
    ) -> None:
        self._results, self._context, self._merit = results, context, merit

    def steps(self, mutation: DDSMutation, rng: np.random.Generator, count: int) -> list[Array]:
        """Return DDS steps from the best result, feasible if it is."""
        results, size = self._results, 90 + 10 * count
        parents = np.tile(results.points[results.best], (size, 1))
        probability = 0.5 * np.resize(rng.random(count), (size, 1))
        points = mutation.mutate_rows(parents, probability, 0.2 * results.box.width)
        return self._screened(points, count, 0.2, strict=not results.violations[results.best])

    def seeds(self, chaos: ChaoticInitialisation, count: int) -> list[Array]:
        """Return points for new descents to start from."""
        drawn, transform = chaos.sample(10 * count), self._results.transform
        points = transform.points(self._results.box.to_unit(drawn)[:, transform.ordered], drawn)
        return self._screened(points, count, 0.6, strict=False)

    def _screened(self, points: Array, count: int, too_near: float, strict: bool) -> list[Array]:
        """Return the best predicted points, leaving out the share that is nearest to known ones."""
        results, context = self._results, self._context
        region = TrustRegion(results, results.points[results.best], 2.0, context.in_flight())
        steps, known = region.steps_to(points), region.offsets(results.everywhere)
        apart = squared_distances(steps, np.vstack([known, region.pending])).min(axis=1)
        far = np.argsort(apart, kind="stable")[int(too_near * len(apart)) :]
        predicted = OutputModel(region, results.outputs(results.best)).predict(steps[far])
        infeasible = strict & (predicted[:, 1:] > 0).any(axis=1)
        order = np.lexsort((self._merit(predicted), infeasible, region.failures.risk(steps[far])))
        untried = filter(context.untried, map(results.box.snap, points[far[order]]))
        return [*islice(untried, count)] or [points[far[0]]]
