"""One trust-region descent on the models of the outputs."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.strategies.trust_region.model import OutputModel
from chaosplug.strategies.trust_region.region import Frame
from chaosplug.strategies.trust_region.results import Results
from chaosplug.strategies.trust_region.sqp import best_step

Promise: TypeAlias = tuple[Array, Array, float, float]
"""The cost and constraints at a step's start, their prediction, its length and its radius."""

_SMALLEST, _LARGEST = 1e-10, 0.6  # radii
_POOR, _GOOD = 0.1, 0.5  # shares of the promised gain
_GROW, _SHRINK, _SHRINK_UNEXPLORED = 1.8, 0.6, 0.9
_RETRIES = 2  # a step that fails teaches the model a bend, so the next may succeed
_POWER, _UNEVEN = 0.6, 6.0  # how far the metric follows the sensitivities
_CATCHING_UP = 0.1  # of the gap to the best, in each window
_APART = 0.05  # of a step's length, from the candidates in flight
_OTHER_LENGTHS = 0.6  # the chance of trying one, before a probe


class ModelDescent(Stateful):
    """Probes each parameter, then steps to the model's best point within a radius that adapts.

    Steps that keep disappointing are followed by a probe of the least explored direction. Results
    are ranked by the cost plus a penalty that follows the multipliers, so the centre may be
    infeasible.

    Args:
        start: A point and its row of outputs.
        probes: The most to make before the first step.
        hold_discrete: Move only the real parameters.

    Attributes:
        point, outputs: The centre.
        finished: Whether it has nothing left to try.
        unconstrained: For how many steps in a row no constraint has been in the way.
    """

    def __init__(
        self,
        results: Results,
        rng: np.random.Generator,
        start: tuple[Array, Array],
        radius: float,
        probes: int,
        hold_discrete: bool = False,
    ) -> None:
        self._hold_discrete = hold_discrete
        self._results, self._rng = results, rng
        self.point, self.outputs = start
        self.finished = False
        self.unconstrained = 0
        self._radius = radius
        self._metric = np.ones(results.places.shape[1])
        self._penalties = np.zeros(results.constraints)
        self._doubt = np.zeros(results.constraints)  # each model's error for a step of length 1
        self._probes = probes
        self._stepped = self._repair = False
        self._retried = 0
        self._span = 0.0  # how much the cost changes across a tenth of the box
        self._gains: list[float] = []

    def merit(self, outputs: Array) -> Any:
        """Return the penalised cost of a row of outputs, or of each of several."""
        if not len(self._penalties):
            return outputs[..., 0]
        broken = np.maximum(outputs[..., 1 : 1 + len(self._penalties)], 0)
        return outputs[..., 0] + broken @ self._penalties

    def stalled(self, tolerance: float, pending: int) -> bool:
        """Return whether its latest gains are negligible, or too slow to catch up with the best."""
        window = int(1.5 * len(self.point)) + 6 + 3 * pending  # results arrive out of date
        if self._hold_discrete:
            window //= 3  # it has no probes to make, and many others like it wait
        del self._gains[:-window]
        if len(self._gains) < window:
            return False
        scale = self.outputs[0] if self._results.observations else self._span
        behind = self.merit(self.outputs) - self.merit(self._results.best_outputs)
        if self._results.best_score[0] > 0:  # nothing is feasible yet, which is the gap to close
            behind = 3 * (self.merit(self.outputs) - self.outputs[0])
        return bool(sum(self._gains) <= max(tolerance * scale, _CATCHING_UP * behind))

    def resume(self) -> None:
        """Give it a new window in which to gain."""
        self._gains.clear()

    def propose(self, now: SearchContext) -> tuple[Array, Promise | None] | None:
        """Return a step with its promise, a probe with none, or None once it has finished."""
        in_flight = now.in_flight() if now.pending else None
        for _ in range(8):
            frame = self._frame(in_flight)
            if not len(frame.free) or self._radius < _SMALLEST:
                break
            if self._probes > 0:
                self._probes -= 1
                points, steps = frame.probes(axial=True)
                inward = np.argsort(steps @ (frame.place - 0.5), kind="stable")
                if (point := self._first_untried(points[inward], now)) is not None:
                    return point, None
                self._probes = 0
            model = OutputModel(frame, self.outputs)
            if self._repair:
                self._repair = False
                if (point := self._probe(frame, model, now)) is not None:
                    return point, None
            if (found := self._step(frame, model, now)) is not None:
                return found
            if self._doubt.any():
                self._doubt = np.zeros(len(self._doubt))  # the margins may be what is in the way
            elif (point := self._probe(frame, model, now)) is not None:
                self._radius *= _SHRINK_UNEXPLORED
                return point, None
            else:
                self._radius *= 0.2
        self.finished = True
        return None

    def _frame(self, in_flight: Array | None = None) -> Frame:
        frame = Frame(self._results, self.point, self._metric / self._radius, in_flight)
        if self._hold_discrete:
            frame.free = frame.real()
        return frame

    def _step(
        self, frame: Frame, model: OutputModel, now: SearchContext
    ) -> tuple[Array, Promise | None] | None:
        """Return the model's step; if that is in flight, one of another length or a probe by it."""
        doubt = self._doubt * self._radius
        point, step, multipliers = best_step(frame, model, 1.0, doubt)
        self._weigh(frame, model, multipliers)
        if (promise := self._promise(model, step, 1.0)) is None:
            return None
        self._rescale(model.expansion(0 * step).jacobian)
        if self._is_new(point, step, frame, now):
            return point, promise
        if not now.pending:
            return None
        length = math.sqrt(step @ step)
        if self._rng.random() < _OTHER_LENGTHS:
            longer = length > 0.8 and self._rng.random() < 0.6
            reach = length * (self._rng.uniform(1.5, 3) if longer else self._rng.uniform(0.25, 0.7))
            other, step, _ = best_step(frame, model, reach, doubt)
            promise = self._promise(model, step, reach)
            if promise is not None and self._is_new(other, step, frame, now):
                return other, promise
        ahead = Frame(self._results, point, frame.stretch / max(length, 0.01), now.in_flight())
        ahead.free = frame.free
        spare = self._best_of(ahead.probes(False, self._rng)[0], frame, model, now)
        return None if spare is None else (spare, None)

    def _promise(self, model: OutputModel, step: Array, reach: float) -> Promise | None:
        """Return what the model expects of a step, or None if that is nothing."""
        predicted, length = model.predict(step[None])[0], math.sqrt(step @ step)
        gain = self.merit(self.outputs) - self.merit(predicted)
        if not (gain > 1e-14 * abs(self.outputs[0]) and length > 1e-6):
            return None
        origin = self.outputs[: len(predicted)].copy()
        return origin, predicted, length * self._radius, reach * self._radius

    def _is_new(self, point: Array, step: Array, frame: Frame, now: SearchContext) -> bool:
        apart = ((frame.pending - step) ** 2).sum(axis=1).min(initial=math.inf)
        snapped = self._results.chart.box.snap(point)
        return bool(apart > _APART**2 * (step @ step)) and now.untried(snapped)

    def _probe(self, frame: Frame, model: OutputModel, now: SearchContext) -> Array | None:
        return self._best_of(frame.probes(axial=False)[0], frame, model, now)

    def _best_of(
        self, points: Array, frame: Frame, model: OutputModel, now: SearchContext
    ) -> Array | None:
        if not len(points):
            return None
        merits = self.merit(model.predict(frame.steps_to(points)))
        return self._first_untried(points[np.argsort(merits, kind="stable")], now)

    def _first_untried(self, points: Array, now: SearchContext) -> Array | None:
        snap = self._results.chart.box.snap
        return next((point for point in points if now.untried(snap(point))), None)

    def _weigh(self, frame: Frame, model: OutputModel, multipliers: Array) -> None:
        """Keep each penalty above its multiplier, so that the penalised minimum is the true one."""
        if not len(multipliers):
            return
        slopes = model.expansion(np.zeros(len(frame.place))).slopes[:, frame.free]
        slopes = np.sqrt((slopes**2).sum(axis=1))
        self.unconstrained = 0 if multipliers.any() else self.unconstrained + 1
        self._span = self._span or 0.1 * slopes[0] / self._radius
        even = (slopes[0] or 1.0) / np.where(slopes[1:] > 1e-100, slopes[1:], math.inf)
        wanted = np.minimum(np.maximum(2 * multipliers, even / 2), 1e150)
        self._penalties = np.maximum(wanted, np.sqrt(wanted * self._penalties))

    def _rescale(self, jacobian: Array) -> None:
        """Count a sensitive parameter's change as longer, so that it is blamed for more."""
        effects = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) * self._metric
        if effects.max() > 0:
            logs = _POWER * np.log(np.maximum(effects / effects.max(), 1e-6))
            wanted = np.exp(logs - np.sort(logs)[len(logs) // 2]).clip(1 / _UNEVEN, _UNEVEN)
            self._metric = np.sqrt(self._metric * wanted)

    def learn(self, point: Array, outputs: Array | None, promise: Promise | None) -> None:
        """Take in a result, or a failure if there are no `outputs`."""
        self._stepped |= promise is not None
        gain = 0.0 if outputs is None else self._gain(outputs)
        if self._stepped:
            self._gains.append(max(gain, 0.0))
        if promise is None:
            self._probes += outputs is None and not self._stepped
        elif outputs is None:
            self._radius = min(self._radius, max(promise[2], 0.5 * self._radius))
        else:
            self._resize(outputs, *promise)
        if outputs is not None and gain > 0:
            self.point, self.outputs = point, outputs

    def _gain(self, outputs: Array) -> float:
        if len(self._penalties) and not self._penalties.any():  # no step has been planned yet
            limits = slice(1, 1 + len(self._penalties))
            before, after = (np.maximum(row[limits], 0).sum() for row in (self.outputs, outputs))
            if before != after:
                return float(before - after)
        return float(self.merit(self.outputs) - self.merit(outputs))

    def _resize(
        self, outputs: Array, origin: Array, predicted: Array, length: float, radius: float
    ) -> None:
        errors = np.abs(outputs[1 : len(predicted)] - predicted[1:]) / length
        self._doubt = np.maximum(errors, 0.4 * self._doubt)
        promised = self.merit(origin) - self.merit(predicted)
        gained = self.merit(origin) - self.merit(outputs)
        retried, self._retried = self._retried, 0
        if gained > _GOOD * promised > 0:
            largest = _LARGEST * math.sqrt(max(1, len(self.point) / 5))
            self._radius = min(max(_GROW * length, _SHRINK * self._radius), largest)
        elif gained > _POOR * promised > 0:
            self._radius = max(length, _SHRINK * self._radius)
        elif retried < _RETRIES:
            self._retried = retried + 1
            self._radius = min(self._radius, max(length, 0.5 * radius))
        else:
            # The radius is to blame only if the model had seen every direction.
            self._repair = not self._frame().explored()
            factor = _SHRINK_UNEXPLORED if self._repair else _SHRINK
            self._radius = min(self._radius, factor * max(length, 0.5 * radius))
