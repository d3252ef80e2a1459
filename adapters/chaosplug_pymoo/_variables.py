"""A pymoo problem's variables as a flat list of axes, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core import variable

from chaosplug._base.arrays import Array
from chaosplug.core.space import Choice
from chaosplug.interop.unbounded import Axis


class Variables:
    """Converts between an individual's `X`, an array or a dict, and a flat array over `axes`."""

    def __init__(self, problem: Any, x0: Any) -> None:
        named = getattr(problem, "vars", None)
        self._names = None if named is None else list(named)
        self._choices: dict[int, Choice] = {}
        self._dtype: type = float
        self.axes = self._array_axes(problem) if named is None else self._named_axes(named)
        if x0 is not None:
            starts = zip(self.axes, self.read(x0, "x0").tolist(), strict=True)
            self.axes = [axis.starting_at(start, "x0") for axis, start in starts]

    def read(self, X: Any, argument: str = "X") -> Array:
        """Return `X` as a flat array, with NaN for a value that is not among a choice's options."""
        if self._names is not None:
            if not isinstance(X, Mapping) or any(name not in X for name in self._names):
                raise ValueError(f"{argument} must be a dict with the keys {self._names}: {X!r}")
            X = [self._number(j, X[name]) for j, name in enumerate(self._names)]
        x = np.array(X, dtype=float)
        if x.shape != (len(self.axes),):
            raise ValueError(f"{argument} must hold {len(self.axes)} values, not shape {x.shape}")
        return x

    def write(self, x: Array) -> Any:
        """Return the `X` that the flat array `x` stands for."""
        if self._names is None:
            return x.astype(self._dtype)
        return {name: self._value(j, x[j]) for j, name in enumerate(self._names)}

    def _array_axes(self, problem: Any) -> list[Axis]:
        if problem.n_var < 1:
            raise ValueError("the problem must set n_var, or vars for mixed variables")
        hint = np.dtype(problem.vtype or float).kind
        if hint == "b":
            self._dtype = bool
            return [Axis(f"x[{j}]", 0, 1, 0, "choice") for j in range(problem.n_var)]
        self._dtype = int if hint in "iu" else float
        xl, xu = (np.broadcast_to(bound, problem.n_var) for bound in (problem.xl, problem.xu))
        return [Axis.between(f"x[{j}]", xl[j], xu[j], hint in "iu") for j in range(problem.n_var)]

    def _named_axes(self, variables: Mapping[Any, Any]) -> list[Axis]:
        axes = []
        for j, (name, var) in enumerate(variables.items()):
            if isinstance(var, (variable.Real, variable.Integer)):
                whole = isinstance(var, variable.Integer)
                axes.append(Axis.between(repr(name), var.bounds[0], var.bounds[1], whole))
            elif isinstance(var, (variable.Binary, variable.Choice)):
                options = [False, True] if isinstance(var, variable.Binary) else var.options
                self._choices[j] = Choice(options)
                axes.append(Axis(repr(name), 0, self._choices[j].high, 0, "choice"))
            else:
                raise TypeError(f"variable {name!r} is not a Real, Integer, Binary or Choice")
        return axes

    def _number(self, j: int, value: Any) -> Any:
        try:
            return self._choices[j].number_of("", value) if j in self._choices else value
        except ValueError:
            return math.nan

    def _value(self, j: int, number: float) -> Any:
        if j in self._choices:
            return self._choices[j].options[int(number)]
        return int(number) if self.axes[j].kind == "integer" else float(number)
