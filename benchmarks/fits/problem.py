"""What a problem is, and the one place where its evaluations are counted."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-6  # a constraint up to this counts as met, for every solver


class Problem(NamedTuple):
    """`fun` returns residuals or, if `constrained`, a value and constraints that are at most 0."""

    fun: Callable
    bounds: list
    constrained: bool = False


class Spent(Exception):
    """The budget is gone."""


def generator(*names):
    return np.random.default_rng(zlib.crc32(repr(names).encode()))


class Counted:
    """A problem with a budget. `values` has infinity where a point failed or was infeasible."""

    def __init__(self, problem, budget):
        self.problem, self.budget, self.values = problem, budget, []
        self.lower, self.upper = np.array(problem.bounds, dtype=float).T
        self.dim = len(self.lower)
        self._seen = {}

    def at_unit(self, unit):
        """Evaluate in the unit cube. Asking again for a point is free: COBYQA often does."""
        key = unit.tobytes()
        if key not in self._seen:
            self._seen[key] = self(self.lower + np.clip(unit, 0, 1) * (self.upper - self.lower))
        return self._seen[key]

    def __call__(self, x):
        if len(self.values) >= self.budget:
            raise Spent
        with np.errstate(all="ignore"):
            result = self.problem.fun(x)
            if self.problem.constrained:
                result = float(result[0]), np.asarray(result[1], dtype=float)
                value = result[0] if result[1].max() <= TOLERANCE else np.inf
            else:
                value = float(result @ result)
        self.values.append(value if np.isfinite(value) else np.inf)
        return result
