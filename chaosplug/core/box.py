"""The box of floats that engines search, and its mapping to the user's parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.space import Choice, Float, Parameter, Space


def _levels(parameter: Parameter) -> float:
    """How many values the parameter can take."""
    if parameter.step is None:
        return 1 if parameter.low == parameter.high else math.inf
    steps = (parameter.high - parameter.low) / parameter.step
    slack = 0 if isinstance(parameter.step, int) else 1e-9 + 2 * math.ulp(steps)
    return math.floor(steps + slack) + 1


def _decimals(number: float) -> int:
    digits, _, exponent = repr(float(number)).partition("e")
    return max(0, len(digits.partition(".")[2].rstrip("0")) - int(exponent or 0))


class Box(Stateful):
    """A space's free parameters as a box; a *point* is an array in it.

    A plain float keeps the user's own coordinate. A log parameter is its logarithm and a choice is
    its index. Grids reach half a step past their end values, which so get a full share. Fixed
    parameters are left out; if all are fixed, one coordinate that changes nothing stands in.

    Attributes:
        dim: The number of coordinates.
        names: Each coordinate's parameter; none if all are fixed.
        lower, upper, width: The box.
        levels: How many values each coordinate can take; infinite for a real number.
        discrete, categorical: Masks of the coordinates on a grid, and of those that are choices.
        logarithmic: A mask of the coordinates that are logarithms.
        conditional: Whether some coordinates matter only at some points; see `active`.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self._free = [i for i, parameter in enumerate(space.parameters) if _levels(parameter) > 1]
        free = [space.parameters[i] for i in self._free] or [Float(0, 1)]
        self.dim = len(free)
        self.names = [space.names[i] for i in self._free]
        self.levels = np.array([_levels(parameter) for parameter in free], dtype=float)
        self.discrete = np.isfinite(self.levels)
        self.categorical = np.array([isinstance(parameter, Choice) for parameter in free])
        self._template = np.array([parameter.low for parameter in space.parameters], dtype=float)
        self._low = np.array([parameter.low for parameter in free], dtype=float)
        self._high = np.array([parameter.high for parameter in free], dtype=float)
        self.logarithmic = np.array([parameter.log for parameter in free])
        self._any_log = bool(self.logarithmic.any())
        self._grids = {
            j: (p.low, p.step, int(self.levels[j]), p.log, max(_decimals(p.low), _decimals(p.step)))
            for j, p in enumerate(free)
            if p.step is not None
        }
        self._plain = len(self._free) == len(space) and not self._grids and not self._any_log
        lower, upper = self._low.copy(), self._high.copy()
        for j, (low, step, levels, _, _) in self._grids.items():
            lower[j], upper[j] = low - step / 2, low + step * (levels - 0.5)
        self.lower, self.upper = self._scaled(lower), self._scaled(upper)
        self.upper = np.maximum(self.upper, np.nextafter(self.lower, math.inf))
        self.width = self.upper - self.lower
        self._conditions, self._never = self._free_conditions()
        self.conditional = bool(self._conditions or self._never)

    def _saved(self) -> dict[str, Any]:
        return {"space": self.space}

    def _restore(self, saved: dict[str, Any]) -> None:
        Box.__init__(self, saved["space"])

    def _free_conditions(self) -> tuple[list[tuple[int, int, list[float]]], list[int]]:
        """The space's conditions between coordinates, and the coordinates that never matter."""
        position = {index: j for j, index in enumerate(self._free)}
        rules: dict[int, tuple[int, list[float]]] = {}
        never: set[int] = set()
        for child, parent, values in self.space.conditions:
            if parent in never or (parent not in position and self._template[parent] not in values):
                never.add(child)
            elif parent in position:
                j = position[parent]
                scaled = np.log(values).tolist() if self.logarithmic[j] else values
                rules[child] = j, [self.at_level(j, self.level(j, value)) for value in scaled]
            elif parent in rules:  # a fixed parent passes its own condition on
                rules[child] = rules[parent]
        return (
            [(position[child], *rule) for child, rule in rules.items() if child in position],
            [position[child] for child in sorted(never) if child in position],
        )

    def _scaled(self, values: Array) -> Array:
        values[self.logarithmic] = np.log(values[self.logarithmic])
        return values

    def level(self, j: int, value: float) -> int:
        """Return the index of the grid value nearest to `value` on discrete coordinate `j`."""
        low, step, levels, log, _ = self._grids[j]
        return min(max(round(((math.exp(value) if log else value) - low) / step), 0), levels - 1)

    def at_level(self, j: int, level: int) -> float:
        """Return the position of grid value number `level` on discrete coordinate `j`."""
        low, step, _, log, decimals = self._grids[j]
        value = round(low + level * step, decimals)  # 0.3, not 0.30000000000000004
        return math.log(value) if log else value + 0.0

    def snap(self, point: Array) -> Array:
        """Return the nearest point that is inside the box and on its grids."""
        snapped: Array = np.fmin(np.fmax(point, self.lower), self.upper)  # these drop NaN
        for j in self._grids:
            snapped[j] = self.at_level(j, self.level(j, snapped.item(j)))
        return snapped

    def snap_one(self, j: int, value: float) -> float:
        """Return `snap` for coordinate `j` alone."""
        low, high = self.lower.item(j), self.upper.item(j)
        value = high if value > high else value if value > low else low
        return self.at_level(j, self.level(j, value)) if j in self._grids else value

    def snap_rows(self, points: Array) -> Array:
        """Return `snap` of each row, up to rounding errors."""
        snapped: Array = np.minimum(np.maximum(points, self.lower), self.upper)
        for j, (low, step, levels, log, decimals) in self._grids.items():
            values = np.exp(snapped[:, j]) if log else snapped[:, j]
            values = low + step * np.clip(np.rint((values - low) / step), 0, levels - 1)
            snapped[:, j] = np.log(values) if log else values.round(min(decimals, 15))
        return snapped

    def to_unit(self, points: Array) -> Array:
        """Return points as shares of each side, from 0 to 1."""
        return (points - self.lower) / self.width

    def sample(self, rng: np.random.Generator, count: int | None = None) -> Array:
        """Return one uniform point, or `count` of them as rows."""
        return self.lower + self.width * rng.random(
            self.dim if count is None else (count, self.dim)
        )

    def active(self, points: Array) -> NDArray[np.bool_]:
        """Return which coordinates matter at a snapped point, or at each row of `points`."""
        active = np.ones(points.shape, dtype=bool)
        if self._never:
            active[..., self._never] = False
        for child, parent, values in self._conditions:
            if points.ndim == 1:
                active[child] = active[parent] and points[parent] in values
            else:
                active[:, child] = active[:, parent] & np.isin(points[:, parent], values)
        return active

    def to_x(self, point: Array) -> Array:
        """Return the user's array `x` for a snapped point; in a plain box, the point itself."""
        if self._plain:
            return point
        values = point.copy()
        if self._any_log:
            values[self.logarithmic] = np.exp(values[self.logarithmic])
            np.rint(values, out=values, where=self.logarithmic & self.discrete)
            # exp(log(bound)) can miss the bound by a rounding error either way.
            np.copyto(values, self._low, where=point <= self.lower)
            np.copyto(values, self._high, where=point >= self.upper)
        x = self._template.copy()
        if self._free:
            x[self._free] = np.minimum(np.maximum(values, self._low), self._high)
        return x

    def from_x(self, x: Array) -> Array:
        """Return the point for the user's array `x`, with the middle wherever `x` is NaN."""
        point = self._scaled(x[self._free]) if self._free else np.array([math.nan])
        return self.snap(np.where(np.isnan(point), self.lower + self.width / 2, point))

    def locate(
        self, argument: str, given: Any, *, partial: bool = False, fallback: Array | None = None
    ) -> tuple[Array, Array]:
        """Check a user's point and return it as (point, x).

        Names left out take `fallback`. Without one they take the middle, if they do not matter at
        the point or it may be `partial`.
        """
        x = self.space.read_point(argument, given)
        if fallback is not None:
            x = np.where(np.isnan(x), fallback, x)
        point = self.from_x(x)
        if math.isnan(x.sum()):
            if not partial and (missing := self.missing(x, point)):
                raise ValueError(f"{argument} lacks a value for {', '.join(missing)}")
            x = np.where(np.isnan(x), self.to_x(point), x)
        return point, x

    def missing(self, x: Array, point: Array) -> list[str]:
        """Return the names of parameters that matter at `point` and are NaN in `x`."""
        active = self.active(point)
        return [self.space.names[i] for j, i in enumerate(self._free) if active[j] and x[i] != x[i]]
