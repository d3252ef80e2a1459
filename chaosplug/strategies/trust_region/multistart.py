"""Descents on the models, and what takes over when they stop paying."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array, squared_distances
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Outcome
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy
from chaosplug.strategies.trust_region.run import TrustRegionRun, first_untried
from chaosplug.surrogates.output_model import OutputModel
from chaosplug.surrogates.region import InterpolationSet, TrustRegion

Phase: TypeAlias = Literal["overtaken", "incumbent", "steps", "seeding", "restart"]


@dataclass(frozen=True)
class MultistartSettings:
    radius: float = 0.28
    restart_radius: float = 0.17
    converged: float = 1e-5  # a radius
    tolerance: float = 1e-3  # of the cost, at first
    tighter: float = 0.03
    tightest: float = 1e-12
    steps: float = 0.7  # for each parameter, between descents
    closing: float = 1.5  # evaluations for each parameter, too few for a restart to catch up in
    others_share: float = 0.8  # of the turns, with choices and no residuals


class TrustRegionMultistart(Strategy):
    """Takes turns: a descent, screened DDS steps round the best, a descent from somewhere new.

    The restarts are those of Cartis et al. (2019), doi:10.1145/3338517, but start anywhere. The
    phases are:

    - "overtaken": no run holds the best result, so one is about to start from it.
    - "incumbent": that run descends until it slows. After each restart, and as the budget ends, it
      goes on to a tighter tolerance, so that neither the last digits nor the box are neglected.
    - "steps", then "seeding": DDS steps, then chaotic points until one has outputs.
    - "restart": a run from there, which becomes the incumbent if it finds a better result.

    Without residuals its model of the value is no better than other strategies'. So they have every
    turn while the constraints are not in the way, and most where there are choices.
    """

    settings, heeds_constraints = MultistartSettings(), True

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._reset()

    def _reset(self) -> None:
        self._shape, self._tolerance = self.archive.validator.shape, self.settings.tolerance
        self._phase: Phase = "overtaken"
        self._incumbent: TrustRegionRun | None = None
        self._restart: TrustRegionRun | None = None
        self._steps_due = self._proposed = 0
        self._best = self._revisited = FAILED

    def propose(self, context: SearchContext) -> Proposal | None:
        if not self.archive.is_modelled():
            return None
        results, settings = InterpolationSet(self.archive), self.settings
        if not results.has_residuals and self._others_turn(results):
            return None
        self._proposed += 1
        if (point := self._opening(results, context)) is not None:
            return self._offer(point, (None, "opening"))
        if self._phase == "overtaken":
            self._start_incumbent(results, context)
        if context.remaining <= settings.closing * self.box.dim + 4:
            self._resume(settings.tightest)
        while run := self._running():
            tolerance = self._tolerance if run is self._incumbent else settings.tolerance
            going = not run.stalled(results, tolerance, context.pending)
            if going and (found := run.propose(results, context, self.rng)):
                return self._offer(found[0], (run, found[1]))
            self._pause()
            if run is not self._incumbent:
                self._resume(settings.tighter * self._tolerance)
        return (self._step if self._phase == "steps" else self._seed)(results, context)

    def _running(self) -> TrustRegionRun | None:
        return {"incumbent": self._incumbent, "restart": self._restart}.get(self._phase)

    def _others_turn(self, results: InterpolationSet) -> bool:
        if self.box.categorical.any() and self.rng.random() < self.settings.others_share:
            return True
        if self._best[0] or results.outputs[:, 0].min() < results.outputs[results.best, 0]:
            return False
        return not (run := self._running()) or run.unconstrained > 2 + self.box.dim // 2

    def _opening(self, results: InterpolationSet, context: SearchContext) -> Array | None:
        """Return a point that may be a better start for a descent than any result."""
        box, best = self.box, context.best
        if best is not None and context.score < min(self._best, self._revisited):
            # The best result came without its outputs, so they are sought right beside it.
            self._revisited = context.score
            return box.snap(best + 1e-6 * (box.lower + 0.501 * box.width - best) * ~box.discrete)
        if self._proposed == len(results.points) == 1:
            # Not quite the middle, where parameters that have the same range would be twins.
            middle = self.rng.uniform(0.4, 0.6, (1, box.dim))
            return results.transform.points(middle, results.points[0]).ravel()
        return None

    def _start_incumbent(self, results: InterpolationSet, context: SearchContext) -> None:
        """Descend from the best result, on the scale of those round it if there are enough."""
        radius, dim, inherited = self.settings.radius, self.box.dim, self._incumbent is None
        if len(results.points) > dim + 1:
            distances = np.sort(TrustRegion(results, results.points[results.best], 1).lengths)
            radius = float(np.clip(distances[dim + 1], 1e-6, radius))
        probes = int(min(dim, context.remaining / 2))
        self._incumbent = TrustRegionRun(results, results.best, radius, probes)
        self._phase, self._tolerance = "incumbent", self.settings.tolerance
        if inherited and radius < self.settings.converged:
            self._pause()  # or engines that each live for one evaluation would polish one point

    def _resume(self, tolerance: float) -> None:
        going = self._incumbent and self._incumbent.phase != "finished"
        if going and self._tolerance > self.settings.tightest:
            self._phase, self._tolerance = "incumbent", tolerance

    def _pause(self) -> None:
        due = self.settings.steps * self.box.dim + 2 * self.box.discrete.sum()
        self._phase, self._steps_due = "steps", 1 + int(due)

    def _step(self, results: InterpolationSet, context: SearchContext) -> Proposal:
        self._steps_due -= 1
        self._phase = "steps" if self._steps_due else "seeding"
        parents = np.tile(results.points[results.best], (100, 1))
        points = self.mutation.mutate_rows(parents, 0.5 * self.rng.random(), 0.2 * self.box.width)
        return self._offer(self._screened(results, context, points, 0.2), (None, "step"))

    def _seed(self, results: InterpolationSet, context: SearchContext) -> Proposal:
        drawn, transform = self.chaos.sample(10), results.transform
        points = transform.points(self.box.to_unit(drawn)[:, transform.ordered], drawn)
        return self._offer(self._screened(results, context, points, 0.6), (None, "seed"))

    def _screened(
        self, results: InterpolationSet, context: SearchContext, points: Array, too_near: float
    ) -> Array:
        """Return the best predicted point, leaving out the share that is nearest to known ones."""
        assert self._incumbent is not None
        region = TrustRegion(results, results.points[results.best], 2.0, context.in_flight())
        steps, known = region.steps_to(points), region.offsets(results.everywhere)
        apart = squared_distances(steps, np.vstack([known, region.pending])).min(axis=1)
        far = np.argsort(apart, kind="stable")[int(too_near * len(apart)) :]
        predicted = OutputModel(region, results.outputs[results.best]).predict(steps[far])
        strict = self._phase == "steps" and not self._best[0]
        infeasible = strict & (predicted[:, 1:] > 0).any(axis=1)
        merits = self._incumbent.merit(predicted), infeasible, region.failures.risk(steps[far])
        point = first_untried(results, points[far], merits, context)
        return points[far[0]] if point is None else point

    def observe(self, result: Observation) -> None:
        if self._shape != self.archive.validator.shape:
            self._reset()
        run, detail = result.token if result.owner is self else (None, None)
        modelled = result.archived and self.archive.modelled[-1]
        if record := modelled and result.score < self._best:
            self._best = result.score
        elif result.owner is not self:
            return
        results = InterpolationSet(self.archive) if modelled else None
        if run is not None and run in (self._running(), self._incumbent):
            run.observe(results, detail)
            if record and run is not self._incumbent:
                self._phase, self._tolerance = "incumbent", self.settings.tolerance
                self._incumbent = run
        elif record and self._incumbent and self._phase == "incumbent":
            self._incumbent.observe(results, None)
        elif record:
            self._phase = "overtaken"
        elif results and run is None and detail == "seed" and self._phase == "seeding":
            self._restart = TrustRegionRun(results, -1, self.settings.restart_radius, self.box.dim)
            self._phase = "restart"

    def cancel(self, proposal: Proposal) -> None:
        if proposal.owner is self:
            self.archive.add(proposal.point, Outcome())
        super().cancel(proposal)
