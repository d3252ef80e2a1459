"""One trust-region descent on the models of the outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.strategies.trust_region.geometry import geometry_points, is_poised
from chaosplug.strategies.trust_region.sqp import best_step
from chaosplug.surrogates.output_model import OutputModel
from chaosplug.surrogates.region import InterpolationSet, TrustRegion

Prediction: TypeAlias = tuple[Array, Array, float, float]
"""The cost and constraints at a step's start, the model's at its end, its length and its radius."""


@dataclass(frozen=True)
class TrustRegionSettings:
    eta1: float = 0.1  # the share of the predicted reduction that makes a step acceptable
    eta2: float = 0.5  # and that which makes it good
    gamma_inc: float = 1.8
    gamma_dec: float = 0.6
    gamma_unpoised: float = 0.9  # while the model has not seen every direction
    smallest: float = 1e-10
    largest: float = 0.6
    retries: int = 2  # a step that fails teaches the model a bend, so the next may succeed
    scaling_power: float = 0.6  # how far the scaling follows the sensitivities
    most_uneven: float = 6.0
    catching_up: float = 0.1  # of the gap to the best, which a run must close in each window
    level: float = 1.2  # radii, at most, to the next level of an integer
    apart: float = 0.05  # of a step's length, from the candidates in flight


class TrustRegionRun(Stateful):
    """Probes each parameter, then steps to the model's best point within a radius that adapts.

    This is derivative-free Gauss-Newton, Cartis and Roberts (2019), doi:10.1007/s12532-019-00161-7,
    on radial basis models as in ORBIT: Wild, Regis and Shoemaker (2008), doi:10.1137/070691814.
    Departures: the models smooth, so points are never swapped out for geometry's sake; the region
    is scaled by sensitivity; and results are ranked by an l1 penalty, so the centre may be
    infeasible.

    Args:
        row: The result to start from.
        probes: The most to make before the first step.

    Attributes:
        point, outputs: The centre.
        unconstrained: For how many steps in a row no constraint has been in the way.
    """

    settings = TrustRegionSettings()

    def __init__(self, results: InterpolationSet, row: int, radius: float, probes: int) -> None:
        self.point, self.outputs = results.points[row], results.outputs[row].copy()
        self.phase: Literal["stepping", "improving geometry", "finished"] = "stepping"
        self._radius, self._probes = radius, probes
        self._scaling = np.ones(results.inputs.shape[1])
        self._penalties = np.zeros(results.constraints)
        self._errors = np.zeros(results.constraints)  # each model's, for a step of length 1
        self.unconstrained = self._steps = self._retried = 0
        self._span = 0.0  # how much the cost changes across a tenth of the box
        self._gains: list[float] = []

    def merit(self, outputs: Array) -> Any:
        """Return the penalised cost of a row of outputs, or of each of several."""
        broken = np.maximum(outputs[..., 1 : 1 + len(self._penalties)], 0)
        return outputs[..., 0] + broken @ self._penalties

    def stalled(self, results: InterpolationSet, tolerance: float, pending: int) -> bool:
        """Return whether a window's gains are negligible, or too slow to catch up with the best.

        If so the next window starts afresh, for when it is resumed.
        """
        window = int(1.5 * len(self.point)) + 6 + 3 * pending  # results arrive out of date
        del self._gains[:-window]
        scale = abs(self.outputs[0]) if results.has_residuals else self._span
        behind = self.merit(self.outputs) - self.merit(results.outputs[results.best])
        if results.violations[results.best]:  # feasibility is then the gap to close
            behind = 3 * (self.merit(self.outputs) - self.outputs[0])
        enough = max(tolerance * scale, self.settings.catching_up * behind)
        if stalled := len(self._gains) == window and bool(sum(self._gains) <= enough):
            self._gains.clear()
        return stalled

    def propose(
        self, results: InterpolationSet, context: SearchContext, rng: np.random.Generator
    ) -> tuple[Array, Prediction | None] | None:
        """Return a step with its prediction, a probe with none, or None once it has finished."""
        in_flight = context.in_flight() if context.pending else None
        for _ in range(8):
            region = self._region(results, in_flight)
            if not len(region.free) or self._radius < self.settings.smallest:
                break
            if self._probes > 0:
                points = geometry_points(region, axial=True)
                outward = region.steps_to(points) @ (region.origin - 0.5)
                probe = first_untried(results, points, (outward,), context)
                self._probes = 0 if probe is None else self._probes - 1
                if probe is not None:
                    return probe, None
            model = OutputModel(region, self.outputs)
            if self.phase == "improving geometry":
                self.phase = "stepping"
                if found := self._probe(geometry_points(region), region, model, context):
                    return found
            if found := self._step(region, model, context, rng):
                return found
            if self._errors.any():
                self._errors = 0 * self._errors  # the margins may be what is in the way
            elif found := self._probe(geometry_points(region), region, model, context):
                self._radius *= self.settings.gamma_unpoised
                return found
            else:
                self._radius *= 0.2
        self.phase = "finished"
        return None

    def _region(self, results: InterpolationSet, in_flight: Array | None = None) -> TrustRegion:
        """However small it is, it reaches the next level of an integer."""
        levels = np.where(results.box.categorical, np.inf, results.box.levels)
        most = self.settings.level * levels[results.transform.owners]
        scaling = np.minimum(self._scaling / self._radius, most)
        return TrustRegion(results, self.point, scaling, in_flight)

    def _step(
        self,
        region: TrustRegion,
        model: OutputModel,
        context: SearchContext,
        rng: np.random.Generator,
    ) -> tuple[Array, Prediction | None] | None:
        """Return the model's step; if that is in flight, a probe round its end."""
        settings, box = self.settings, region.results.box
        point, step, multipliers = best_step(region, model, 1.0, self._errors * self._radius)
        centre, ahead = model.expansion(0 * step), model.predict(step[None])[0]
        if len(multipliers):
            self._update_penalties(centre.slopes[:, region.free], multipliers)
        pred, length = self.merit(self.outputs) - self.merit(ahead), math.sqrt(step @ step)
        if not (pred > 1e-14 * abs(self.outputs[0]) and length > 1e-6):
            return None
        self._update_scaling(centre.jacobian)
        apart = np.sqrt(((region.pending - step) ** 2).sum(axis=1).min(initial=math.inf))
        if apart > settings.apart * length and context.untried(box.snap(point)):
            start = self.outputs[: len(ahead)].copy()
            return point, (start, ahead, length * self._radius, self._radius)
        if not context.pending:
            return None
        scaling = region.scaling / max(length, 0.01)
        beyond = TrustRegion(region.results, point, scaling, context.in_flight())
        return self._probe(geometry_points(beyond, rng=rng), region, model, context)

    def _probe(
        self, points: Array, region: TrustRegion, model: OutputModel, context: SearchContext
    ) -> tuple[Array, Prediction | None] | None:
        merits = self.merit(model.predict(region.steps_to(points)))
        point = first_untried(region.results, points, (merits,), context)
        return None if point is None else (point, None)

    def _update_penalties(self, slopes: Array, multipliers: Array) -> None:
        """Keep each above its multiplier, so that the penalised minimum is the true one."""
        slopes = np.sqrt((slopes**2).sum(axis=1))
        self.unconstrained = 0 if multipliers.any() else self.unconstrained + 1
        self._span = self._span or 0.1 * slopes[0] / self._radius
        even = (slopes[0] or 1.0) / np.where(slopes[1:] > 1e-100, slopes[1:], math.inf)
        wanted = np.minimum(np.maximum(2 * multipliers, even / 2), 1e150)
        self._penalties = np.maximum(wanted, np.sqrt(wanted * self._penalties))

    def _update_scaling(self, jacobian: Array) -> None:
        """Count a sensitive parameter's change as longer, so that it is blamed for more."""
        effects = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) * self._scaling
        if effects.max() > 0:
            logs = self.settings.scaling_power * np.log(np.maximum(effects / effects.max(), 1e-6))
            wanted, most = np.exp(logs - np.sort(logs)[len(logs) // 2]), self.settings.most_uneven
            self._scaling = np.sqrt(self._scaling * wanted.clip(1 / most, most))

    def observe(self, results: InterpolationSet | None, prediction: Prediction | None) -> None:
        """Take in the last of `results`; without them, a failure."""
        self._steps += prediction is not None
        gain = self.merit(self.outputs) - self.merit(results.outputs[-1]) if results else 0.0
        if self._steps:
            self._gains.append(max(gain, 0.0))
        if prediction is None:
            self._probes += results is None and not self._steps
        elif results is None:
            self._radius = min(self._radius, max(prediction[2], 0.5 * self._radius))
        else:
            self._update_radius(results, *prediction)
        if results is not None and gain > 0:
            self.point, self.outputs = results.points[-1].copy(), results.outputs[-1].copy()

    def _update_radius(
        self, results: InterpolationSet, start: Array, ahead: Array, length: float, radius: float
    ) -> None:
        settings, outputs = self.settings, results.outputs[-1]
        errors = np.abs(outputs[1 : len(ahead)] - ahead[1:]) / length
        self._errors = np.maximum(errors, 0.4 * self._errors)
        pred, ared = self.merit(start) - self.merit(ahead), self.merit(start) - self.merit(outputs)
        retried, self._retried = self._retried, 0
        if ared > settings.eta1 * pred > 0:
            length *= settings.gamma_inc if ared > settings.eta2 * pred else 1
            largest = settings.largest * math.sqrt(max(1, len(self.point) / 5))
            self._radius = min(max(length, settings.gamma_dec * self._radius), largest)
            return
        gamma = settings.gamma_dec
        if retried < settings.retries:
            gamma, self._retried = 1, retried + 1
        elif self.phase != "finished" and not is_poised(self._region(results)):
            gamma, self.phase = settings.gamma_unpoised, "improving geometry"
        self._radius = min(self._radius, gamma * max(length, 0.5 * radius))


def first_untried(
    results: InterpolationSet, points: Array, merits: tuple[Any, ...], context: SearchContext
) -> Array | None:
    """Return the best point that the engine has not tried; the last of `merits` counts first."""
    return next(filter(context.untried, map(results.box.snap, points[np.lexsort(merits)])), None)
