"""CMA-ES on a local model, at one real evaluation for a generation or several."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, quantile
from chaosplug.core.context import SearchContext
from chaosplug.strategies.contest import Move
from chaosplug.strategies.local.cma import CMA
from chaosplug.strategies.strategy import Observation, Proposal, Resources, feasible_value
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.rbf import CubicModel
from chaosplug.surrogates.transform import ContinuousSubspace


@dataclass(frozen=True)
class SurrogateCMASettings:
    sigma: float = 0.12
    most_coordinates: int = 100  # beyond, the model has far too few points to learn from
    most_fitted: int = 140
    rotated: float = 4.0  # the quadratic kernel's weight beside the cubic's
    aligned: float = 40.0  # and that of curvature along the user's own axes
    smoothing: float = 0.2  # which pays even without noise
    ceiling: float = 100.0  # times the usual value, so that a penalty cannot bend the model
    prior: float = 0.5  # the share of the last Hessian that a fit starts from
    most_updates: int = 6  # on one batch's results; more would shrink onto the model's minimum
    most_generations: int = 4  # for one evaluation of a young run, if the model were exact


class _LocalModel:
    """A model of the `count` values nearest to a distribution's mean, in its own metric.

    Attributes:
        floor, unit: It predicts so many units above the least value.
        hessian: Its quadratic's. With too few points that is the one nearest to the `prior`.
    """

    def __init__(self, cma: CMA, inputs: Array, values: Array, count: int, prior: Array) -> None:
        settings, self._centre, self._whitening = SurrogateCMA.settings, cma.mean, cma.whitening()
        white = (inputs - cma.mean) @ self._whitening
        reach = np.einsum("ij,ij->i", white, white)
        near = np.argsort(reach, kind="stable")[:count]
        self.floor, reach = float(values[near].min()), reach[near]
        inputs, values = inputs[near], values[near] - self.floor
        self.unit = min(max(quantile(values, 0.75) or float(values.max()) or 1.0, 1e-150), 1e150)
        self._prior = prior / self.unit
        if np.abs(self._bowl(inputs)).max() > 1e6:  # it is from a far larger scale
            self._prior = 0 * prior
        left = np.minimum(values, settings.ceiling * self.unit) / self.unit - self._bowl(inputs)
        smoothing = settings.smoothing * (1 + reach**3 / (1 + quantile(reach, 0.5)))
        axes = (cma.B * cma.D).T
        axes *= settings.aligned**0.25 / np.sqrt((axes**2).sum(axis=0))
        kernels = smoothing, settings.rotated, axes
        self._model = CubicModel(white[near], left[:, None], 0 * cma.mean, *kernels, scale=1.0)
        learned = self._whitening @ self._model.curvature(np.ones(1)) @ self._whitening.T
        self.hessian: Array = self.unit * (self._prior + learned)

    def _bowl(self, rows: Array) -> Array:
        return np.asarray(((rows - self._centre) @ self._prior * (rows - self._centre)).sum(1) / 2)

    def predict(self, rows: Array) -> Array:
        return self._model.predict((rows - self._centre) @ self._whitening)[:, 0] + self._bowl(rows)


class SurrogateCMA(Move):
    """Evaluates the sample that the model likes best, refits, and lets the model rank the rest.

    After lq-CMA-ES: Hansen (2019), doi:10.1145/3321707.3321842. Departures: the quadratic is a
    kernel in the distribution's own metric, so any number of points will do and each helps the
    other to learn a rotation. Only the smoothed model's ranks move the distribution, so noise and
    rounding do little harm. It follows other moves' gains, and restarts from chaotic points.

    Attributes:
        error: How far recent predictions were off: from 0, exact, to 1, no better than a guess.
    """

    settings = SurrogateCMASettings()

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._enter(self.box.snap(self.box.lower))

    def _enter(self, base: Array) -> None:
        self._subspace = ContinuousSubspace(self.archive.transform, base)
        self._fitted = min(10 * self._subspace.dim + 5, self.settings.most_fitted)
        self._start(None)

    def _start(self, cma: CMA | None, restarted_at: int = 0) -> None:
        dim = self._subspace.dim
        self._cma, self._restarted_at, self.error = cma, restarted_at, 0.6
        self._hessian, self._generation = np.zeros((dim, dim)), np.empty((0, dim))
        self._paid = self._results = 0
        self._recent: deque[float] = deque(maxlen=10 + 2 * dim)
        self._overtaken = False

    def weight(self, context: SearchContext, surplus: int) -> float:
        if context.best is not None and not (self._cma and self._subspace.holds(context.best)):
            self._enter(context.best)
        return not self.ends_turn(False)

    def ends_turn(self, due: bool) -> bool:
        return due or not 0 < self._subspace.dim <= self.settings.most_coordinates

    def propose(self, context: SearchContext) -> Proposal | None:
        if context.best is None or not self.weight(context, 0):
            return None
        archive, subspace, values = self.archive, self._subspace, self.archive.values()
        rows = np.flatnonzero(subspace.holds(archive.points) & (values < np.inf))
        if len(rows) <= subspace.dim + 1:
            return None
        cma = self._distribution(subspace.inputs(context.best), context.score[1])
        # A restart learns from its own results only, or the old basin would draw it back.
        rows = rows[rows >= len(archive) - archive.added + self._restarted_at][-2 * self._fitted :]
        if len(rows) <= subspace.dim:
            return self._offer(subspace.point(cma.points(self._normals(cma))[0]), (cma, None))
        inputs, prior = subspace.inputs(archive.points), self.settings.prior * self._hessian
        model = _LocalModel(cma, inputs[rows], values[rows], self._fitted, prior)
        failures = FailureModel(inputs, values == np.inf, cma.mean)
        if self._paid and len(self._generation):
            self._hessian, self._paid = model.hessian, self._paid - 1
            self._adapt(cma, model, failures)
        self._generation = self._normals(cma)
        samples = np.clip(cma.points(self._generation), 0, 1)
        predicted = model.predict(samples)
        pick = np.lexsort((predicted, failures.risk(samples)))[0]
        expected = context.score[1] + model.floor + model.unit * predicted.item(pick)
        prediction = expected, 2 * model.unit * float(predicted.std())
        return self._offer(subspace.point(samples[pick]), (cma, prediction))

    def _normals(self, cma: CMA) -> Array:
        return self.rng.standard_normal((cma.popsize, len(cma.mean)))

    def _distribution(self, best: Array, value: float) -> CMA:
        """Start a run, move it to another move's gain, or restart it once it is spent."""
        cma, popsize = self._cma, 2 * int(6 + 4.5 * math.log(len(best)))
        if cma is None:  # the more workers, the further the rounds before it have come
            sigma = self.settings.sigma / self.archive.workers**0.25
            self._start(cma := CMA(best, sigma, popsize))
        elif self._overtaken:
            cma.mean, self._generation, self._overtaken = best, self._generation[:0], False
            self._paid = self._restarted_at = 0
        elif cma.sigma * cma.D.max() < 1e-10 or self._is_converging_behind(value):
            cma = CMA(self._subspace.inputs(self.chaos.sample()), self.settings.sigma, popsize)
            self._start(cma, self.archive.added)
        return cma

    def _is_converging_behind(self, best: float) -> bool:
        if len(self._recent) != self._recent.maxlen:
            return False
        recent = np.array(self._recent) / 4  # so that differences are finite
        spread, lowest = quantile(recent, 0.5) - recent.min(), recent.min()
        return bool(spread <= 0.02 * (lowest - best / 4) + 1e-13 * abs(lowest))

    def _adapt(self, cma: CMA, model: _LocalModel, failures: FailureModel) -> None:
        """A young run goes far on a good model's word. Later that would cost a valley's shape."""
        young = self._results < 1.5 * self._fitted
        for turn in range(young * round(self.settings.most_generations * (1 - self.error)) or 1):
            generation = self._normals(cma) if turn else self._generation
            samples = cma.points(generation)
            predicted = model.predict(inside := np.clip(samples, 0, 1))
            overshoot = len(cma.mean) * (((samples - inside) @ cma.whitening()) ** 2).sum(axis=1)
            predicted += 0.1 * predicted.std() * overshoot
            cma.update(generation[np.lexsort((predicted, failures.risk(inside)))])

    def observe(self, result: Observation) -> None:
        if result.owner is not self:
            self._overtaken |= result.score < result.before
        elif result.token[0] is self._cma:
            self._results += 1
            self._paid = min(self._paid + 1, self.settings.most_updates)  # for the next update
            if (value := feasible_value(result.score)) < math.inf:
                self._recent.append(value)
            if value < math.inf and result.token[1] is not None:
                miss, scale = abs(value - result.token[1][0]), result.token[1][1]
                self.error += 0.15 * ((miss / scale if miss < scale else 1.0) - self.error)
