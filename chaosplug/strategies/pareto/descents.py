"""Gauss-Newton steps towards the front, where objectives have residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Observation, Plan, Proposal, Resources, Strategy
from chaosplug.strategies.trust_region.run import TrustRegionRun
from chaosplug.surrogates.region import InterpolationSet, cost_terms, last_outputs


@dataclass(frozen=True)
class DescentSettings:
    share: float = 0.35  # of the evaluations, after the first run
    radius: float = 0.28
    first_rounds: int = 2  # at least
    later_radius: float = 0.1
    later_steps: int = 8
    gain: float = 0.03  # of the cost, below which a run has stalled


@dataclass(eq=False)
class WeightedRun(Stateful):
    run: TrustRegionRun
    weights: Array
    left: int  # evaluations


class WeightedDescents(Strategy):
    """Trust-region runs on weighted sums of the objectives: first even, then drawn at random.

    Like the first phase of Tanabe et al. (2022), doi:10.48550/arXiv.2203.15292. Departures: the
    runs share their results, so only the first has to probe; they are short; and the front between
    them is left to other strategies, which take turns with them.
    """

    settings, heeds_constraints = DescentSettings(), True

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._reset()

    def _reset(self) -> None:
        self._shape, self._plan = self.archive.validator.shape, Plan()
        self._descents: list[WeightedRun] = []
        self._first = True

    def propose(self, context: SearchContext) -> Proposal | None:
        if not self.archive.sketch_sizes or not self.archive.is_modelled():
            return None
        if not self._first and self.rng.random() >= self.settings.share:
            return None
        proposal = self._plan.next(context) or self._planned(context)
        if proposal is not None:
            proposal.token[0].run.out += 1
            proposal.token[0].left -= 1
        return proposal

    def _planned(self, context: SearchContext) -> Proposal | None:
        """The first run has every worker. Each later one has a single one, beside many others."""
        workers, descents = context.workers if self._first else 1, self._descents
        descent = next((each for each in descents if self._first or each.run.out <= 0), None)
        if descent is None:
            descents.append(descent := self._start(workers))
            del descents[: -context.workers]
        run, results = descent.run, InterpolationSet(self.archive, descent.weights)
        spent = descent.left <= 0 or run.stalled(results, self.settings.gain, workers)
        count = min(context.idle, workers)
        if not spent and (planned := run.plan(results, context, self.rng, count, workers)):
            proposals = [self._offer(point, (descent, step)) for point, step in planned]
            return self._plan.begin(proposals, context)
        descents.remove(descent)
        self._first = False
        return None

    def _start(self, workers: int) -> WeightedRun:
        """Each term is measured by its extent on the front or, lacking one, among the results."""
        archive, settings, first = self.archive, self.settings, self._first
        terms = cost_terms(archive)[archive.modelled]
        leading = terms[archive.leading[archive.modelled]]
        extent = np.ptp(leading, axis=0) if len(leading) > 2 and not first else 0 * terms[0]
        extent = np.where(extent > 0, extent, np.median(terms, axis=0) - terms.min(axis=0))
        shares = np.ones(len(extent)) if first else self.rng.dirichlet(np.full(len(extent), 0.5))
        weights = (shares + 1e-3) / np.where(extent > 1e-100, extent, np.inf)
        weights = weights / weights.max() if weights.any() else shares
        results, dim = InterpolationSet(archive, weights), self.box.dim
        start = results.points[results.best], results.outputs(results.best)
        if first:
            run = TrustRegionRun(archive, *start, settings.radius, dim)
            return WeightedRun(run, weights, max(4 * dim + 10, settings.first_rounds * workers))
        run = TrustRegionRun(archive, *start, settings.later_radius, 0)
        return WeightedRun(run, weights, settings.later_steps)

    def observe(self, result: Observation) -> None:
        if self._shape != self.archive.validator.shape:
            self._reset()
        if result.owner is self and (descent := result.token[0]) in self._descents:
            modelled = result.archived and self.archive.modelled[-1]
            outputs = last_outputs(self.archive, descent.weights) if modelled else None
            descent.run.out -= 1
            descent.run.observe(result.point, outputs, result.token[1])
