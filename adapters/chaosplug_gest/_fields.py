"""The fields of a VOCS as a flat list of axes, and a result's as an outcome."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from gest_api import vocs as standard

from chaosplug._base.arrays import Array
from chaosplug.core.outcome import Outcome, read_outcome
from chaosplug.interop.unbounded import Axis


class Variables:
    """Converts between a point's dict and an array. A discrete value goes by its index."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        if not variables:
            raise ValueError("vocs has no variables")
        self._values: dict[str, list[Any]] = {}
        self.axes = [self._axis(name, variable) for name, variable in variables.items()]
        self.has_defaults = any(each.default_value is not None for each in variables.values())

    def _axis(self, name: str, variable: Any) -> Axis:
        start = variable.default_value
        if isinstance(variable, standard.ContextualVariable):
            raise ValueError(f"{name} is contextual, and an engine has to choose every variable")
        if isinstance(variable, standard.DiscreteVariable):
            ordered = all(isinstance(value, Real) for value in variable.values)
            # A set's own order differs between processes.
            values = self._values[name] = sorted(variable.values, key=None if ordered else repr)
            if start is not None and start not in values:
                raise ValueError(f"the default of {name}, {start}, is not among its values")
            index = len(values) // 2 if start is None else values.index(start)
            return Axis(name, 0, len(values) - 1, index, "integer" if ordered else "choice")
        kind = np.dtype(variable.dtype or float)
        if kind.shape or kind.kind not in "fiu":
            raise ValueError(f"{name} must be one number, not {kind}; give each entry a name")
        axis = Axis.between(name, variable.domain[0], variable.domain[1], kind.kind != "f")
        if start is None and math.isfinite(middle := (axis.low + axis.high) / 2):
            start = middle if axis.kind == "real" else float(math.floor(middle))
        return axis if start is None else axis.starting_at(start, "default_value")

    def write(self, x: Array) -> dict[str, Any]:
        point: dict[str, Any] = {}
        for axis, number in zip(self.axes, x.tolist(), strict=True):
            value = number if axis.kind == "real" else int(number)
            point[axis.name] = (
                self._values[axis.name][value] if axis.name in self._values else value
            )
        return point

    def read(self, point: Mapping[str, Any]) -> Array:
        """Return the array. A discrete value that is not allowed is NaN, or between two indices."""
        return np.array([self._number(axis, _field(point, axis.name)) for axis in self.axes])

    def _number(self, axis: Axis, value: Any) -> float:
        if (values := self._values.get(axis.name)) is None:
            return float(value)
        if value in values:
            return values.index(value)
        if axis.kind == "choice":
            return math.nan
        return float(np.interp(value, values, range(len(values)), -0.5, len(values) - 0.5))


def check_outputs(vocs: standard.VOCS, residuals: str | None) -> None:
    if not vocs.objectives:
        raise ValueError("vocs has no objectives")
    for name, objective in vocs.objectives.items():
        if not isinstance(objective, (standard.MinimizeObjective, standard.MaximizeObjective)):
            raise ValueError(f"{name} has to be minimised or maximised; an engine does not explore")
    if residuals is not None and residuals not in vocs.observables:
        raise ValueError(f"residuals must name one of the observables, not {residuals!r}")


def outcome_of(result: Mapping[str, Any], vocs: standard.VOCS, residuals: str | None) -> Outcome:
    """Return a result's record, with each objective signed so that it is minimised."""
    if result.get("xopt_error") is True:  # such a row may have no outputs at all
        return Outcome()
    costs = [
        _number(result, name) * (-1 if isinstance(objective, standard.MaximizeObjective) else 1)
        for name, objective in vocs.objectives.items()
    ]
    limits = [
        excess
        for name, constraint in vocs.constraints.items()
        for excess in _excesses(constraint, _number(result, name))
    ]
    told = None if residuals is None else result.get(residuals)
    return read_outcome(costs, limits or None, told, objectives=len(costs))


def _excesses(constraint: Any, value: float) -> list[float]:
    """A range includes its ends, and the other two kinds are strict."""
    if isinstance(constraint, standard.BoundsConstraint):
        return [constraint.range[0] - value, value - constraint.range[1]]
    if isinstance(constraint, standard.LessThanConstraint):
        return [value - math.nextafter(constraint.value, -math.inf)]
    return [math.nextafter(constraint.value, math.inf) - value]


def _number(result: Mapping[str, Any], name: str) -> float:
    value = _field(result, name)
    try:
        return math.nan if value is None else float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be one number, not {value!r}") from None


def _field(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        raise ValueError(f"a result lacks {name}; it has {', '.join(map(str, result))}")
    return result[name]
