"""A round of steps from the best point, chosen together on one Gaussian process."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, nearest, quantile, squared_distances
from chaosplug.core.context import SearchContext, schedule
from chaosplug.operators.mutation import selection_probability
from chaosplug.strategies.contest import Move
from chaosplug.strategies.local.gains import ConcurrentGains
from chaosplug.strategies.local.surrogate_cma import SurrogateCMA
from chaosplug.strategies.strategy import Observation, Plan, Proposal, Resources, improvement
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.gaussian_process import GaussianProcess, Posterior
from chaosplug.surrogates.transform import ContinuousSubspace
from chaosplug.surrogates.warps import compressed

_FAN = (1, 0.4, 2.2, 0.15, 0.7, 1.5, 4, 0.05)  # radii


@dataclass(frozen=True)
class SurrogateStepsSettings:
    fitted: int = 100
    radius: float = 0.05  # at first, for each coordinate
    r: float = 0.17  # a DDS step's width
    fan: float = 0.75  # descents on the model, for the square root of the workers
    candidates: int = 20  # for each screened step
    far: float = 0.4  # the share of those, furthest from known points, that may be chosen
    dense: float = 0.15  # the share of screened steps that move every coordinate within the radius
    narrow: float = 0.2  # and of those that move a few
    grow: float = 1.3
    shrink: float = 0.75
    rounds: int = 4  # that it plays in, for each worker
    trusted: float = 0.58  # an error at which CMA-ES is learning a shape, and is left to it


class SurrogateSteps(Move):
    """Fills a round with steps of every kind that one model can propose or screen.

    Most are those of DYCORS, Regis and Shoemaker (2013), doi:10.1080/0305215X.2012.687731, in
    batches. Departures: the model is a local Gaussian process; and a round also holds a fan of
    descents on the model, the merge of the last round's gains, and the progress of two rounds
    repeated. So a round gains what several of its results showed, and not only the best one.

    Given many rounds the other moves learn a shape and go further, so it plays in the early ones
    only: the more workers, the longer, and with one not at all.
    """

    settings = SurrogateStepsSettings()

    def __init__(self, resources: Resources, yields_to: SurrogateCMA) -> None:
        super().__init__(resources)
        self._cma = yields_to
        self._enter(self.box.snap(self.box.lower))

    def _enter(self, base: Array) -> None:
        self._subspace = ContinuousSubspace(self.archive.transform, base)
        self._process = GaussianProcess(np.arange(max(self._subspace.dim, 1)), additive=True)
        self._radius, self._slot = self.settings.radius, 0
        self._plan = Plan()
        self._gains = ConcurrentGains()
        self._trail: deque[Array] = deque(maxlen=3)
        self._fan: list[tuple[float, float]] = []  # the gain and the length of each descent

    def weight(self, context: SearchContext, surplus: int) -> float:
        workers, settings = context.workers, self.settings
        if context.best is None or workers == 1 or context.results >= settings.rounds * workers**2:
            return 0
        if not self._subspace.holds(context.best):
            self._enter(context.best)
        needed = self._cma.error > settings.trusted or not self._cma.weight(context, 0)
        return needed and self._subspace.dim > 0

    def propose(self, context: SearchContext) -> Proposal | None:
        if not self.weight(context, 0):
            return None
        if (proposal := self._plan.next(context)) is not None:
            return proposal
        planned = self._planned(context)
        return self._plan.begin(planned, context) if planned else None

    def _planned(self, context: SearchContext) -> list[Proposal]:
        assert context.best is not None
        subspace, values, settings = self._subspace, self.archive.values(), self.settings
        held, centre = subspace.holds(self.archive.points), subspace.inputs(context.best)
        known, values = subspace.inputs(self.archive.points[held]), values[held]
        rows = np.flatnonzero(values < np.inf)
        if len(rows) < 2:
            return []
        rows = rows[nearest(known[rows], centre, settings.fitted)]
        excess = values[rows] - values[rows].min()
        model = self._process.fit(known[rows], compressed(excess, quantile(excess, 0.5)))
        failures = FailureModel(known, values == np.inf, centre)
        taken = np.vstack([known[rows], subspace.inputs(context.in_flight())])
        plan: list[Proposal] = []
        fan = min(round(settings.fan * math.sqrt(context.workers)), len(_FAN))
        while len(plan) < context.idle + Plan.lifetime(context):
            slot = self._slot % max(context.workers, fan + 4)
            self._slot = slot + 1
            if slot == 0:
                self._begin_round(centre)
                kind, inputs = "merge", self._gains.merged(centre)
            elif slot == 1:
                kind, inputs = "repeat", 2 * centre - self._trail[0]
            elif slot < 2 + fan:
                kind, inputs = "descent", self._descended(model, centre, slot - 2)
            else:
                kind, inputs = "step", self._screened(model, centre, taken, failures, context)
            inputs = np.clip(inputs, 0, 1)
            if kind == "step" or np.abs(taken - inputs).max(axis=1).min() > 1e-9:
                taken = np.vstack([taken, inputs])
                plan.append(self._offer(subspace.point(inputs), (kind, centre, context.score)))
        return plan

    def _begin_round(self, centre: Array) -> None:
        """The radius changes once a round, by the descent that did best."""
        self._trail.append(centre)
        if self._fan:
            (gain, length), settings, self._fan = max(self._fan), self.settings, []
            wanted = max(settings.grow * length, 0.6 * self._radius)
            self._radius = wanted if gain > 0 else settings.shrink * self._radius
            self._radius = min(max(self._radius, 1e-4), 0.3)

    def _descended(self, model: Posterior, centre: Array, place: int) -> Array:
        """Descend the model within a radius; but for the first, in half of the coordinates."""
        reach = _FAN[place] * self._radius * math.sqrt(len(centre))
        free = self.rng.random(len(centre)) < (0.5 if place else 1)
        inputs, least, lengths = centre, model.mean(centre[None])[0], np.geomspace(0.01, 1.5, 10)
        for _ in range(7):
            slope = model.mean(inputs + 1e-3 * reach * np.eye(len(centre))) - least
            slope *= free & np.where(slope > 0, inputs > 0, inputs < 1)
            if not (size := math.sqrt(slope @ slope)) > 0:
                break
            steps = inputs - centre - np.outer(reach * lengths, slope / size)
            steps /= np.maximum(np.linalg.norm(steps, axis=1) / reach, 1)[:, None]
            heights = model.mean(rows := np.clip(centre + steps, 0, 1))
            if heights.min() >= least:
                break
            inputs, least = rows[heights.argmin()], heights.min()
        return inputs

    def _screened(
        self,
        model: Posterior,
        centre: Array,
        taken: Array,
        failures: FailureModel,
        context: SearchContext,
    ) -> Array:
        settings, rng, kind = self.settings, self.rng, self.rng.random()
        steps = rng.standard_normal((settings.candidates, len(centre)))
        if kind < settings.dense:
            steps *= self._radius
        else:
            spent, planned = schedule(context.evaluations, context.budget)
            chance = selection_probability(spent + 1, planned) * min(1, 20 / len(centre))
            moved = rng.random(steps.shape) < chance
            moved[:, rng.integers(len(centre))] = True
            steps *= moved * (2 * self._radius if kind > 1 - settings.narrow else settings.r)
        rows = np.clip(centre + steps, 0, 1)
        apart = squared_distances(rows, taken).min(axis=1)
        rows = rows[np.argsort(-apart, kind="stable")[: int(settings.far * len(rows))]]
        best: Array = rows[np.lexsort((model.mean(rows), failures.risk(rows)))[0]]
        return best

    def observe(self, result: Observation) -> None:
        if result.owner is not self or not self._subspace.holds(result.point):
            return
        kind, parent, score = result.token
        inputs, gain = self._subspace.inputs(result.point), improvement(score, result.score)
        if len(parent) != len(inputs):
            return
        if kind == "descent":
            self._fan.append((gain, float(np.sqrt(np.mean((inputs - parent) ** 2)))))
        elif kind == "step" and gain:
            self._gains.add(gain, parent, inputs)
