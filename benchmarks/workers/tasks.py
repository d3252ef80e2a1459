"""The problems of the other benchmarks, each as a task that many workers can share."""

from functools import cache

import numpy as np

from benchmarks import bbob
from benchmarks.compare import real
from benchmarks.fits import suites as fits
from benchmarks.fits.problem import Counted, generator
from benchmarks.fronts import problems as fronts
from benchmarks.fronts.runs import box_of, hypervolume


def _fits(*suites):
    return [name for suite in suites for name in fits.SUITES[suite]]


def _fronts(split):
    suites = ("pairs", "catchments", "constraints")
    return [f"{split}/{s}/{case}" for s in suites for case in [*fronts.SUITES[s][split]][:4]]


SUITES = {
    "fits": _fits("catchments", "curves", "hard"),
    "constraints": _fits("constraints"),
    "real": [*real.REPORT],
    "fronts": _fronts("report"),
    "dev-fits": _fits("dev-catchments", "dev-curves", "dev-synthetic", "dev-spoiled", "dev-hard"),
    "dev-constraints": _fits("dev-constraints"),
    "dev-real": [*real.DEVELOPMENT],
    "dev-fronts": _fronts("development"),
    **{f"dev-bbob-{dim}": [f"{f}/{dim}" for f in bbob.FUNCTIONS] for dim in (5, 10, 20)},
}


class Task:
    """A problem, and the starts that every solver shares.

    `evaluate` returns what an engine is told and a merit, and `summary` sums up merits.
    """

    direction = "minimize"

    def __init__(self, name, seed, bounds):
        self.bounds, self.dim, self._rng = bounds, len(bounds), generator("starts", name, seed)
        self.lower, self.upper = np.array(bounds, dtype=float).T

    def start(self):
        """Return the next start, in the unit cube."""
        return self._rng.random(self.dim)

    def point(self, unit):
        return self.lower + np.clip(unit, 0, 1) * (self.upper - self.lower)

    def summary(self, merits):
        least = min(merits, default=np.inf)
        return float(f"{least:.7g}") if least < np.inf else None


class Fit(Task):
    def __init__(self, name, seed):
        self._fun = Counted(fits.problem(name, seed), np.inf)
        self.constrained = self._fun.problem.constrained
        super().__init__(name, seed, self._fun.problem.bounds)

    def evaluate(self, x):
        result, merit = self._fun(x), self._fun.values[-1]
        if self.constrained:
            return {"value": result[0], "constraints": result[1]}, merit
        return {"value": merit, "residuals": result}, merit


class OneNumber(Task):
    def __init__(self, name, seed, problem=None):
        self._fun, bounds = problem or real.problem(name)
        super().__init__(name, seed, bounds)

    def evaluate(self, x):
        value = self._fun(x)
        return {"value": value}, value if np.isfinite(value) else np.inf


def _bbob(name, seed):
    function, dim = map(int, name.split("/"))
    return OneNumber(name, seed, (bbob.error_function(function, 101 + seed, dim), [(-5, 5)] * dim))


class Front(Task):
    def __init__(self, name, seed):
        split, suite, case = name.split("/")
        problem, self._box = fronts.SUITES[suite][split][case](seed), _box(split, suite, case)
        self._problem, self.direction = problem, ["minimize"] * problem.objectives
        super().__init__(name, seed, problem.space)

    def evaluate(self, x):
        values, constraints = self._problem.fun(x)
        merit = values if max(constraints, default=0) <= 0 else [np.inf] * len(values)
        residuals = self._problem.residuals and self._problem.residuals(x)
        return {"value": values, "constraints": constraints, "residuals": residuals}, merit

    def summary(self, merits):
        return round(float(hypervolume(merits, *self._box)), 5)


_box = cache(box_of)
KINDS = {"fits": Fit, "constraints": Fit, "real": OneNumber, "fronts": Front, "bbob": _bbob}


def kind_of(suite):
    return suite.removeprefix("dev-").partition("-")[0]


def task(suite, name, seed):
    return KINDS[kind_of(suite)](name, seed)
