"""BFGS with finite differences, one evaluation at a time."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.strategies.local.line_search import parabola

_FIRST_CURVATURE = 3e-3


class Differences(Stateful):
    """The probes that give the gradient at `x`. They can all run at once.

    Args:
        precision: The square root of the rise in value that curvature alone should give a probe.
    """

    def __init__(self, x: Array, hessian: Array | None, precision: float) -> None:
        dim = len(x)
        self.x = x
        self.todo = list(range(dim))
        self.values = np.full(dim, math.nan)
        self._axes: Array | None = None
        self._steps, self._bends = np.where(x > 0.5, -1e-8, 1e-8), np.zeros(dim)
        if hessian is not None:
            # Along the Hessian's own axes each probe can have the length that suits it.
            bends, axes = np.linalg.eigh(hessian)
            bends = np.maximum(bends, 1e-14 * bends.max())
            steps = np.clip(precision / np.sqrt(bends), 1e-11, 1e-4)
            if np.all(np.abs(x - 0.5) + np.abs(axes * steps).max(axis=1) <= 0.5):
                self._axes, self._steps, self._bends = axes, steps, bends

    def point(self, j: int) -> Array:
        axis = np.eye(1, len(self.x), j)[0] if self._axes is None else self._axes[:, j]
        point: Array = self.x + self._steps[j] * axis
        return point

    def gradient(self, value: float) -> Array:
        slopes = (self.values - value) / self._steps - self._steps * self._bends / 2
        gradient: Array = slopes if self._axes is None else self._axes @ slopes
        return gradient


class Descent(Stateful):
    """A search down one line, by parabolas.

    Attributes:
        wanted: The step to try next; None while it is out, or when the search is over.
        flying: The step that is out.
        best, lowest: The best step so far, and its value.
    """

    def __init__(self, x: Array, value: float, direction: Array, slope: float) -> None:
        self._x, self._direction, self._slope = x, direction, slope
        self.known = [(0.0, value)]
        self.best, self.lowest = 0.0, value
        self.wanted: float | None = min(1.0, 0.5 / float(np.abs(direction).max()))
        self.flying: float | None = None

    def point(self, t: float) -> Array:
        point: Array = np.clip(self._x + t * self._direction, 0, 1)
        return point

    def learn(self, t: float, value: float) -> None:
        self.flying = None
        known = self.known = sorted([*self.known, (t, value)])
        if value < self.lowest:
            self.best, self.lowest = t, value
        best, place = self.best, known.index((self.best, self.lowest))
        if place == 0 or len(known) == 2:
            a, at_a = known[1]
            bend = (at_a - known[0][1] - self._slope * a) / a / a
            vertex = -self._slope / (2 * bend) if bend > 0 else math.inf
        else:
            middle = min(place, len(known) - 2)
            vertex, _ = parabola(*known[middle - 1 : middle + 2])
        if place == 0:
            if len(known) <= 8:
                self.wanted = max(vertex, 0.02 * a) if vertex < a else a / 2
            return
        vertex = min(vertex, 8 * best)
        worthwhile = len(known) <= 4 and abs(vertex - best) > 0.1 * best and vertex > 0
        if worthwhile and (self.point(vertex) != self.point(best)).any():
            self.wanted = vertex


Probe: TypeAlias = tuple[Differences | Descent, float]


class QuasiNewton(Stateful):
    """Each iteration takes a gradient and searches one line.

    A gradient costs far more than a point on the line, so the line is searched accurately. The
    Hessian starts far too flat: BFGS corrects that in one step, and too much curvature only slowly.

    Attributes:
        stuck: Whether it has converged, or found the objective too noisy or too flat to difference.
    """

    name = "newton"

    def __init__(self) -> None:
        self.stuck = False
        self._hessian: Array | None = None
        self._value = math.inf
        self._gain = self._spread = 0.0
        self._before: tuple[Array, Array] | None = None  # the last point, and its gradient
        self._differences: Differences | None = None
        self._descent: Descent | None = None

    @property
    def between_iterations(self) -> bool:
        """Whether it can be put aside with little wasted."""
        fresh = self._differences
        return fresh is not None and self._descent is None and bool(np.isnan(fresh.values).all())

    def can_improve(self, value: float) -> bool:
        """Whether it has anything to try when the best value is `value`."""
        return not self.stuck or value < self._value

    def start_from(self, x: Array, value: float, spread: float) -> None:
        """Go on from `x` if it is better; `spread` is a typical difference between values."""
        if value < self._value:
            self.stuck, self._value, self._spread = False, value, spread
            self._before, self._descent = None, None
            self._differences = self._differences_at(x)

    def _differences_at(self, x: Array) -> Differences:
        precision = max(1e-5 * math.sqrt(self._gain), 3e-8 * math.sqrt(abs(self._value)))
        return Differences(x, self._hessian, precision)

    def propose(self) -> tuple[Array, Probe] | None:
        """Return the next probe, or None while it must wait for results."""
        descent = self._descent
        if self.stuck:
            return None
        if descent is not None and descent.wanted is not None:
            t = descent.flying = descent.wanted
            descent.wanted = None
            return descent.point(t), (descent, t)
        if descent and descent.flying and len(descent.known) > 1 and not self._differences:
            # A worker is idle, and a parabola's vertex is usually kept: start on its gradient.
            self._differences = self._differences_at(descent.point(descent.flying))
        if self._differences is not None and self._differences.todo:
            j = self._differences.todo.pop()
            return self._differences.point(j), (self._differences, j)
        return None

    def learn(self, probe: Probe, value: float) -> None:
        part, detail = probe
        if isinstance(part, Differences):
            part.values[int(detail)] = value
        elif part is self._descent:
            self._descend(part, detail, value)
        if self._differences is not None and self._descent is None and not self.stuck:
            with np.errstate(all="ignore"):
                self._read(self._differences)

    def _descend(self, descent: Descent, t: float, value: float) -> None:
        descent.learn(t, value)
        if descent.best != t:
            self._differences = None
        if descent.wanted is None or self._differences is not None:
            x = descent.point(descent.best)
            self._gain, self._value = self._value - descent.lowest, descent.lowest
            self._descent = None
            self._differences = self._differences or self._differences_at(x)
            stride = np.abs(x - descent.point(0)).max()
            self.stuck = self._gain <= 1e-13 * abs(self._value) or bool(stride < 1e-11)

    def _read(self, differences: Differences) -> None:
        rises = np.abs(differences.values[~np.isnan(differences.values)] - self._value)
        # Steps this small cannot change a smooth objective by so much; on a plateau, by nothing.
        noisy = (rises >= min(1e-4 * self._spread, 1e100)).any()
        self.stuck = bool(noisy or (self._hessian is None and len(rises) > 2 and not rises.any()))
        if len(rises) == len(differences.x) and not self.stuck:
            self._differences = None
            self._descent = self._newton_line(differences.x, differences.gradient(self._value))
            self.stuck = self._descent is None

    def _newton_line(self, x: Array, gradient: Array) -> Descent | None:
        free = ~(((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0)))
        size = float(np.linalg.norm(gradient[free]))
        if not size > 1e-100:
            return None
        if self._hessian is None:
            self._hessian = _FIRST_CURVATURE * size * np.eye(len(x))
        elif self._before is not None:
            self._hessian = _bfgs(self._hessian, x - self._before[0], gradient - self._before[1])
        self._before = x, gradient
        reduced = self._hessian[np.ix_(free, free)]
        reduced += 1e-15 * reduced.diagonal().max() * np.eye(len(reduced))
        direction = np.zeros(len(x))
        try:
            direction[free] = -np.linalg.solve(reduced, gradient[free])
        except np.linalg.LinAlgError:
            return None
        slope = float(gradient @ direction)
        return Descent(x, self._value, direction, slope) if -math.inf < slope < 0 else None


def _bfgs(hessian: Array, step: Array, change: Array) -> Array:
    """Return the updated Hessian, with Powell's damping to keep it positive definite."""
    expected = hessian @ step
    curvature = step @ expected
    if step @ change < 0.2 * curvature:
        share = 0.8 * curvature / (curvature - step @ change)
        change = share * change + (1 - share) * expected
    updated: Array = hessian + np.outer(change, change / (step @ change))
    updated -= np.outer(expected, expected / curvature)
    return updated if np.isfinite(updated).all() else hessian
