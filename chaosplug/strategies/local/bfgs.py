"""BFGS with finite differences, one evaluation at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, quantile
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.strategies.contest import Move
from chaosplug.strategies.local.line_search import LineSearch
from chaosplug.strategies.strategy import Observation, Proposal, Resources, feasible_value
from chaosplug.surrogates.transform import ContinuousSubspace


@dataclass(frozen=True)
class BFGSSettings:
    fewest_coordinates: int = 16  # with fewer, CMA-ES's model holds a full quadratic
    fewest_gradients: int = 30  # that the budget must hold
    head_start: float = 30.0  # it needs some D iterations to pay, and is worth the wait
    first_curvature: float = 3e-3
    noisy: float = 1e-4  # of the values' spread: more than a smooth objective changes by


class FiniteDifferenceGradient(Stateful):
    """The probes that give the gradient at `x`. They can all run at once.

    Args:
        value: That at `x`. If it is NaN, a probe of no length fetches it.
        precision: The square root of the rise in value that curvature alone should give a probe.
    """

    def __init__(self, x: Array, value: float, hessian: Array | None, precision: float) -> None:
        self.x, self.values = x, np.append(np.full(len(x), math.nan), value)
        self.todo = np.flatnonzero(np.isnan(self.values)).tolist()
        self.axes, self.steps, self._bends = np.eye(len(x)), np.where(x > 0.5, -1e-8, 1e-8), 0 * x
        if hessian is not None:
            # Along the Hessian's own axes each probe can have the length that suits it.
            bends, axes = np.linalg.eigh(hessian)
            bends = np.maximum(bends, 1e-14 * bends.max())
            steps = np.clip(precision / np.sqrt(bends), 1e-11, 1e-4)
            if np.all(np.abs(x - 0.5) + np.abs(axes * steps).max(axis=1) <= 0.5):
                self.axes, self.steps, self._bends = axes, steps, bends

    def point(self, j: int) -> Array:
        return self.x + self.steps.item(j) * self.axes[:, j] if j < len(self.x) else self.x

    def rises(self) -> Array:
        rises: Array = self.values[:-1] - self.values[-1]
        return rises

    def gradient(self) -> Array:
        slopes: Array = self.rises() / self.steps - self.steps * self._bends / 2
        return self.axes @ slopes


class BFGS(Move):
    """Each iteration takes a gradient and searches one line.

    Nocedal and Wright (2006), doi:10.1007/978-0-387-40065-5: chapter 6, with the damping of
    Procedure 18.2. Departures: a gradient costs far more than a point on the line, so the line is
    searched accurately, with a fan of steps if workers are idle; and the Hessian starts far too
    flat, which BFGS corrects in one step.

    With neither probes nor a line it has converged, or found the objective too noisy or too flat.
    """

    settings = BFGSSettings()

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._enter(self.box.snap(self.box.lower))

    def _enter(self, base: Array) -> None:
        self._subspace = ContinuousSubspace(self.archive.transform, base)
        self._value, self._gain, self._spread, self._step = math.inf, 0.0, 0.0, 1.0
        self._hessian: Array | None = None
        self._before: tuple[Array, Array] | None = None  # the last point, and its gradient
        self._probes: FiniteDifferenceGradient | None = None
        self._line: LineSearch | None = None

    def weight(self, context: SearchContext, surplus: int) -> float:
        if context.best is not None and not (self._spread and self._subspace.holds(context.best)):
            self._enter(context.best)
        dim, settings = self._subspace.dim, self.settings
        suited = settings.fewest_coordinates <= dim <= context.planned / settings.fewest_gradients
        suited &= self._subspace.exact and not context.score[0] and context.remaining > dim + 2
        if not suited or surplus >= 5 * dim**2:
            return 0
        hopeful = bool(self._probes or self._line) or context.score[1] < self._value
        return hopeful * (settings.head_start if context.planned >= 2 * dim**2 else 1)

    def begin_turn(self, context: SearchContext) -> None:
        if context.best is not None and context.score[1] < self._value:
            values, self._value = self.archive.values(), context.score[1]
            self._spread = quantile(values[values < np.inf], 0.5)
            self._before = self._line = None
            self._probes = self._probes_at(self._subspace.inputs(context.best), self._value)

    def ends_turn(self, due: bool) -> bool:
        """It is put aside only between iterations, when little is wasted."""
        fresh = self._probes is None or (due and bool(np.isnan(self._probes.values[:-1]).all()))
        return self._line is None and fresh

    def _probes_at(self, x: Array, value: float) -> FiniteDifferenceGradient:
        precision = max(1e-5 * math.sqrt(self._gain), 3e-8 * math.sqrt(abs(self._value)))
        return FiniteDifferenceGradient(x, value, self._hessian, precision)

    def propose(self, context: SearchContext) -> Proposal | None:
        if (line := self._line) is not None and (t := line.next()) is not None:
            return self._offer(self._subspace.point(line.point(t)), (line, t))
        if (probes := self._probes) is None or not probes.todo:
            return None
        j = probes.todo.pop()
        point = self._subspace.point(probes.point(j))
        return self._offer(point, (probes, j), archived=j == len(probes.x))

    def observe(self, result: Observation) -> None:
        if result.owner is not self:
            return
        (part, place), value = result.token, feasible_value(result.score)
        if result.archived and part is not self._line:  # a step that came after its line ended
            self._value = min(self._value, value)
        if self._probes and part is self._probes:
            self._probes.values[place] = value
            with np.errstate(all="ignore"):
                self._read(self._probes)
        elif self._line and part is self._line:
            self._line.observe(place, value)
            if self._line.step is None:
                self._descend(self._line)

    def _descend(self, line: LineSearch) -> None:
        lowest, x = min(line.known.values()), line.point(line.end)
        self._gain, self._value, self._line = line.known[0.0] - lowest, lowest, None
        if self._gain > 1e-13 * abs(lowest) and np.abs(x - line.point(0)).max() >= 1e-11:
            self._step = line.end
            self._probes = self._probes_at(x, line.known.get(line.end, math.nan))

    def _read(self, probes: FiniteDifferenceGradient) -> None:
        rises = np.abs(probes.rises())
        rises = rises[~np.isnan(rises)]
        flat = self._hessian is None and len(rises) > 2 and not rises.any()
        noisy = (rises >= min(self.settings.noisy * self._spread, 1e100)).any()
        if flat or noisy or np.isinf(probes.values[-1]):
            self._probes = None
        elif len(rises) == len(probes.x):
            self._probes = None
            self._line = self._newton_line(probes.x, probes.values.item(-1), probes.gradient())

    def _newton_line(self, x: Array, value: float, gradient: Array) -> LineSearch | None:
        free = ~(((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0)))
        if not (size := float(np.linalg.norm(gradient[free]))) > 1e-100:
            return None
        if self._hessian is None:
            self._hessian = self.settings.first_curvature * size * np.eye(len(x))
        elif self._before is not None:
            self._hessian = _updated(self._hessian, x - self._before[0], gradient - self._before[1])
        self._before, reduced, direction = (x, gradient), self._hessian[np.ix_(free, free)], 0 * x
        reduced += 1e-15 * reduced.diagonal().max() * np.eye(len(reduced))
        try:
            direction[free] = -np.linalg.solve(reduced, gradient[free])
        except np.linalg.LinAlgError:
            return None
        slope = float(gradient @ direction)
        return LineSearch(x, value, direction, slope, self._step) if -math.inf < slope < 0 else None


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """Return the next Hessian, with Powell's damping to keep it positive definite."""
    expected = hessian @ step
    curvature = step @ expected
    if step @ change < 0.2 * curvature:
        share = 0.8 * curvature / (curvature - step @ change)
        change = share * change + (1 - share) * expected
    updated: Array = hessian + np.outer(change, change / (step @ change))
    updated -= np.outer(expected, expected / curvature)
    return updated if np.isfinite(updated).all() else hessian
