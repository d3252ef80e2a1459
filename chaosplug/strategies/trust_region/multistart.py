"""Descents on the models, as many side by side as the workers can serve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, squared_distances
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Outcome
from chaosplug.strategies.opening_round import OpeningRound
from chaosplug.strategies.strategy import Observation, Plan, Proposal, Resources, Strategy
from chaosplug.strategies.trust_region.exploration import Exploration
from chaosplug.strategies.trust_region.run import TrustRegionRun
from chaosplug.surrogates.region import InterpolationSet, TrustRegion, last_outputs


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
    lane: float = 0.75  # a descent's workers, as a share of a Jacobian and three steps
    lead: float = 1.7  # the incumbent's, beside another's
    narrowing: float = 4.0  # at most so many times as many descents, for each round that is left
    same_basin: float = 0.015  # the distance between two descents, for each parameter
    new_basin: float = 0.2  # and that of a seed from them all


class TrustRegionMultistart(Strategy):
    """Descends from the best result; when that slows, takes DDS steps and starts somewhere new.

    The restarts are those of Cartis et al. (2019), doi:10.1145/3338517, but start anywhere. Spare
    workers run more descents at once, from the best points that are apart, as in APOSMM: Larson and
    Wild (2018), doi:10.1007/s12532-017-0131-4. They narrow to one as the budget ends.

    The *incumbent* is the descent that holds the best result. After each other descent, and as the
    budget ends, it goes on to a tighter tolerance, so that neither the last digits nor the box are
    neglected. A *seed* is a result that a descent may start from.

    Without residuals its model of the value is no better than other strategies'. So they have every
    turn while the constraints are not in the way, and most where there are choices.
    """

    settings, heeds_constraints = MultistartSettings(), True

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._reset()

    def _reset(self) -> None:
        self._shape, self._tolerance = self.archive.validator.shape, self.settings.tolerance
        self._incumbent: TrustRegionRun | None = None
        self._running: list[TrustRegionRun] = []
        self._seeds: list[TrustRegionRun] = []
        self._plan = Plan()
        self._overtaken = True  # no descent holds the best result
        self._steps_due = self._plans = 0
        self._best = self._revisited = FAILED

    def propose(self, context: SearchContext) -> Proposal | None:
        if not self.archive.is_modelled():
            return None
        if (proposal := self._plan.next(context)) is None:
            results = InterpolationSet(self.archive)
            if not results.has_residuals and self._others_turn(results):
                return None
            self._plans += 1
            proposal = self._plan.begin(self._planned(results, context), context)
        if run := proposal.token[0]:
            run.out += 1
        return proposal

    def _others_turn(self, results: InterpolationSet) -> bool:
        if self.box.categorical.any() and self.rng.random() < self.settings.others_share:
            return True
        if self._best[0] or results.values[:, 0].min() < results.values[results.best, 0]:
            return False
        return all(run.unconstrained > 2 + self.box.dim // 2 for run in self._running)

    def _planned(self, results: InterpolationSet, context: SearchContext) -> list[Proposal]:
        settings = self.settings
        if (point := self._opening(results, context)) is not None:
            return [self._offer(point, (None, "opening"))]
        if self._overtaken:
            self._start_incumbent(results, context)
        if context.remaining <= settings.closing * self.box.dim + 2 + 2 * context.workers:
            self._resume(settings.tightest)
        while neediest := self._neediest(results, context):
            run, workers, count = neediest
            tolerance = self._tolerance if run is self._incumbent else settings.tolerance
            going = not run.stalled(results, tolerance, workers)
            if going and (planned := run.plan(results, context, self.rng, count, workers)):
                return [self._offer(point, (run, prediction)) for point, prediction in planned]
            self._pause(run)
            if run is not self._incumbent and self._incumbent not in self._running:
                self._resume(settings.tighter * self._tolerance)
        return self._explored(results, context)

    def _opening(self, results: InterpolationSet, context: SearchContext) -> Array | None:
        """Return a point that may be a better start for a descent than any result."""
        box, best = self.box, context.best
        if best is not None and context.score < min(self._best, self._revisited):
            # The best result came without its outputs, so they are sought right beside it.
            self._revisited = context.score
            return box.snap(best + 1e-6 * (box.lower + 0.501 * box.width - best) * ~box.discrete)
        if self._plans == len(results.points) == context.workers == 1:
            # Not quite the middle, where parameters that have the same range would be twins.
            middle = self.rng.uniform(0.4, 0.6, (1, box.dim))
            return results.transform.points(middle, results.points[0]).ravel()
        return None

    def _start_incumbent(self, results: InterpolationSet, context: SearchContext) -> None:
        """Descend from the best result, on the scale of those round it if there are enough."""
        radius, dim, inherited = self.settings.radius, self.box.dim, self._incumbent is None
        best = results.points[results.best]
        if len(results.points) > dim + 1:
            reach = np.sort(TrustRegion(results, best, 1).lengths)[dim + 1]
            radius = float(np.clip(min(context.workers, 2) * reach, 1e-6, radius))
        probes = int(min(dim, context.remaining / 2))
        run = TrustRegionRun(self.archive, best, results.outputs(results.best), radius, probes)
        self._lead(run)
        if inherited and radius < self.settings.converged:
            self._pause(run)  # or engines that each live for one evaluation would polish one point

    def _neediest(
        self, results: InterpolationSet, context: SearchContext
    ) -> tuple[TrustRegionRun, int, int] | None:
        """Return a descent, its share of the workers, and how many of them to plan for now."""
        settings, workers = self.settings, context.workers
        most = settings.narrowing ** min(context.remaining / workers - 1, 20)
        lanes = int(max(1, min(workers / (settings.lane * (self.box.dim + 3)), most)))
        if self._seeds or len(self._running) > 1:
            self._running, self._seeds = self._apart(results, lanes), []
        if not self._running:
            return None
        shares = np.where([run is self._incumbent for run in self._running], settings.lead, 1)
        shares *= workers / (shares.sum() + lanes - len(shares))
        wants = shares - [run.out for run in self._running]
        if wants.max() < 0.5 and len(self._running) < lanes:
            return None
        place, ahead = int(wants.argmax()), Plan.lifetime(context)
        share = max(round(shares[place]), 1)
        count = np.clip(round(wants[place]), 1, context.idle) + ahead
        return self._running[place], share, min(int(count), share)

    def _apart(self, results: InterpolationSet, count: int) -> list[TrustRegionRun]:
        """Return the best descents that are in different basins, and seeds to make up the count."""
        incumbent = self._incumbent
        assert incumbent is not None

        def rank(run: TrustRegionRun) -> tuple[bool, float]:
            return run is not incumbent, incumbent.merit(run.outputs)

        runs = [*sorted(self._running, key=rank), *sorted(self._seeds, key=rank)]
        inputs = results.transform.inputs(np.array([run.point for run in (*runs, incumbent)]))
        distances, kept = np.sqrt(squared_distances(inputs, inputs) / self.box.dim), list[int]()
        for place, run in enumerate(runs):
            is_seed = place >= len(self._running)
            least = self.settings.new_basin if is_seed else self.settings.same_basin
            if run is incumbent or count == 1 or distances[place, [*kept, -1]].min() > least:
                kept.append(place)
            if len(kept) == count:
                break
        return [runs[place] for place in kept]

    def _explored(self, results: InterpolationSet, context: SearchContext) -> list[Proposal]:
        assert self._incumbent is not None
        exploration = Exploration(results, context, self._incumbent.merit)
        if count := min(self._steps_due, context.idle):
            self._steps_due -= count
            steps = exploration.steps(self.mutation, self.rng, count)
            return [self._offer(point, (None, "step")) for point in steps]
        seeds = exploration.seeds(self.chaos, context.idle + Plan.lifetime(context))
        return [self._offer(point, (None, "seed")) for point in seeds]

    def _lead(self, run: TrustRegionRun) -> None:
        self._incumbent, self._tolerance, self._overtaken = run, self.settings.tolerance, False
        self._running += [run] * (run not in self._running)

    def _resume(self, tolerance: float) -> None:
        run = self._incumbent
        if run and not run.finished and self._tolerance > self.settings.tightest:
            self._lead(run)
            self._tolerance = tolerance

    def _pause(self, run: TrustRegionRun) -> None:
        self._running.remove(run)
        if run is self._incumbent or not self._running:
            due = self.settings.steps * self.box.dim + 2 * self.box.discrete.sum()
            self._steps_due = 1 + int(due)

    def observe(self, result: Observation) -> None:
        if self._shape != self.archive.validator.shape:
            self._reset()
        run, detail = result.token if result.owner is self else (None, None)
        modelled = result.archived and self.archive.modelled[-1]
        outputs = last_outputs(self.archive) if modelled else None
        if record := modelled and result.score < self._best:
            self._best = result.score
        is_seed = detail == "seed" or isinstance(result.owner, OpeningRound)
        if run is not None and run.shape == self._shape:
            run.out -= 1
            run.observe(result.point, outputs, detail)
            if record and (run is not self._incumbent or run not in self._running):
                self._lead(run)
        elif record and self._incumbent and self._incumbent in self._running and not is_seed:
            self._incumbent.observe(result.point, outputs, None)
        elif record:
            self._overtaken = True
        if is_seed and outputs is not None:
            radius, probes = self.settings.restart_radius, self.box.dim
            self._seeds.append(TrustRegionRun(self.archive, result.point, outputs, radius, probes))

    def cancel(self, proposal: Proposal) -> None:
        if proposal.owner is self:
            self.archive.add(proposal.point, Outcome())
        super().cancel(proposal)
