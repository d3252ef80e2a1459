"""Gauss-Newton steps towards the front, where objectives have residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy
from chaosplug.strategies.trust_region.run import TrustRegionRun
from chaosplug.surrogates.region import InterpolationSet, cost_terms


@dataclass(frozen=True)
class DescentSettings:
    share: float = 0.35  # of the evaluations, after the first run
    radius: float = 0.28
    later_radius: float = 0.1
    later_steps: int = 8
    gain: float = 0.03  # of the cost, below which a run has stalled


class WeightedDescents(Strategy):
    """Trust-region runs on weighted sums of the objectives: first even, then drawn at random.

    Like the first phase of Tanabe et al. (2022), doi:10.48550/arXiv.2203.15292. Departures: the
    runs share their results, so only the first has to probe; they are short; and the front between
    them is left to other strategies, which take turns with them.
    """

    settings, heeds_constraints = DescentSettings(), True

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._shape, self._weights = self.archive.validator.shape, np.empty(0)
        self._run: TrustRegionRun | None = None
        self._finished_runs = self._steps_left = 0

    def propose(self, context: SearchContext) -> Proposal | None:
        if not self.archive.sketch_sizes or not self.archive.is_modelled():
            return None
        if self._finished_runs and self.rng.random() >= self.settings.share:
            return None
        run = self._run = self._run or self._start(first=not self._finished_runs)
        results = InterpolationSet(self.archive, self._weights)
        spent = not self._steps_left or run.stalled(results, self.settings.gain, context.pending)
        if not spent and (found := run.propose(results, context, self.rng)):
            self._steps_left -= 1
            return self._offer(found[0], (run, found[1]))
        self._run, self._finished_runs = None, self._finished_runs + 1
        return None

    def _start(self, first: bool) -> TrustRegionRun:
        """Each term is measured by its extent on the front or, lacking one, among the results."""
        archive, settings, terms = self.archive, self.settings, cost_terms(self.archive)
        leading = terms[archive.leading[archive.modelled]]
        extent = np.ptp(leading, axis=0) if len(leading) > 2 and not first else 0 * terms[0]
        extent = np.where(extent > 0, extent, np.median(terms, axis=0) - terms.min(axis=0))
        shares = np.ones(len(extent)) if first else self.rng.dirichlet(np.full(len(extent), 0.5))
        weights = (shares + 1e-3) / np.where(extent > 1e-100, extent, np.inf)
        self._weights = weights / weights.max() if weights.any() else shares
        self._steps_left = 4 * self.box.dim + 10 if first else settings.later_steps
        results = InterpolationSet(archive, self._weights)
        radius = settings.radius if first else settings.later_radius
        return TrustRegionRun(results, results.best, radius, self.box.dim * first)

    def observe(self, result: Observation) -> None:
        if self._shape != self.archive.validator.shape:
            self._shape, self._run, self._finished_runs = self.archive.validator.shape, None, 0
        if result.owner is self and result.token[0] is self._run and self._run is not None:
            modelled = result.archived and self.archive.modelled[-1]
            results = InterpolationSet(self.archive, self._weights) if modelled else None
            self._run.observe(results, result.token[1])
