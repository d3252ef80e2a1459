"""scipy's three kinds of constraint, as numbers that are at most 0 where a point is feasible."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number


class _Rule(NamedTuple):
    fun: Callable[[Array], Any]
    lower: Any
    upper: Any
    keep_feasible: Any = False


class Constraints:
    """One constraint or a sequence of them. An equality holds within `tolerance`."""

    def __init__(self, given: Any, tolerance: float) -> None:
        alone = isinstance(given, Mapping) or hasattr(given, "lb")
        self._rules = [_rule(each) for each in ([given] if alone else given or ())]
        self._tolerance = check_number("catol", tolerance, 0)

    def at(self, x: Array) -> tuple[list[float] | None, bool]:
        """Return the numbers, and whether `keep_feasible` lets the objective be evaluated."""
        excesses: list[float] = []
        allowed = True
        for rule in self._rules:
            values = np.ravel(np.asarray(rule.fun(x.copy()), dtype=float))
            values, lower, upper, kept = np.broadcast_arrays(values, *rule[1:])
            # An equality is two inequalities, which unlike its size are smooth.
            slack = self._tolerance * (lower == upper)
            for sign, limit in (-1, lower), (1, upper):
                finite = np.isfinite(limit)
                beyond = sign * (values[finite] - limit[finite]) - slack[finite]
                excesses += beyond.tolist()
                allowed &= bool((beyond[(kept & (lower != upper))[finite]] <= 0).all())
        return excesses or None, allowed


def _rule(constraint: Any) -> _Rule:
    if hasattr(constraint, "lb"):
        fun = (lambda x: constraint.A @ x) if hasattr(constraint, "A") else constraint.fun
        return _Rule(fun, constraint.lb, constraint.ub, np.asarray(constraint.keep_feasible, bool))
    if not isinstance(constraint, Mapping) or not callable(constraint.get("fun")):
        raise TypeError(
            "a constraint must be a LinearConstraint, a NonlinearConstraint or a dict with a"
            f" function under 'fun', not {constraint!r}"
        )
    if (kind := str(constraint.get("type")).lower()) not in ("eq", "ineq"):
        raise ValueError(f"a constraint's type must be 'eq' or 'ineq', not {kind!r}")
    args = constraint.get("args", ())
    return _Rule(lambda x: constraint["fun"](x, *args), 0.0, 0.0 if kind == "eq" else np.inf)
