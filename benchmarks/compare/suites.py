"""The problems, split into those to develop on and those to report on, and one run of each."""

import contextlib
import time
import warnings

import numpy as np

from benchmarks import bbob
from benchmarks.compare import real, solvers

CHECKPOINTS = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0])
BBOB = [f"{dim}x{budget}" for dim, budget in bbob.CELLS]
DISTORTED = ["noise", "rounded"]
REAL = ["real", "scattered"]  # from the centre, and from a uniform point that each seed has
SUITES = [*BBOB, *DISTORTED, *REAL]


class Spent(Exception):
    pass


class Counted:
    """An objective that counts its calls, keeps their true values and stops at the budget."""

    def __init__(self, fun, bounds, budget, distort=float):
        self.fun, self.budget, self.distort = fun, budget, distort
        self.lower, self.upper = np.array(bounds, dtype=float).T
        self.start = np.full(len(self.lower), 0.5)
        self.values = []

    @property
    def remaining(self):
        return self.budget - len(self.values)

    def __call__(self, unit):
        if not self.remaining:
            raise Spent
        value = self.fun(self.lower + np.clip(unit, 0, 1) * (self.upper - self.lower))
        self.values.append(value if np.isfinite(value) else 1e30)
        return self.distort(self.values[-1])


def cases(suite, split, runs=None, longest=None):
    """Return a suite's runs, each as "problem:seed"; on BBOB the seed is the instance."""
    if suite in REAL:
        names = real.REPORT if split == "report" else real.DEVELOPMENT
        names = [n for n in names if not longest or objective(suite, n, 0).budget <= longest]
        return [f"{name}:{seed}" for seed in range(runs or 7) for name in names]
    instances = np.arange(runs or 3) + (1 if split == "report" else 101)
    return [f"{function}:{instance}" for instance in instances for function in bbob.FUNCTIONS]


def bbob_size(suite):
    return (10, 500) if suite in DISTORTED else tuple(map(int, suite.split("x")))


def objective(suite, name, seed):
    if suite in REAL:
        loss, bounds = real.problem(name)
        fun = Counted(loss, bounds, len(bounds) * (real.DEVELOPMENT | real.REPORT)[name])
        if suite == "scattered":
            fun.start = np.random.default_rng([seed, *name.encode()]).random(len(bounds))
        return fun
    rng = np.random.default_rng([seed, int(name)])
    distort = {
        "noise": lambda error: error * float(np.exp(0.02 * rng.standard_normal())),
        "rounded": lambda error: float(f"{error:.3g}"),
    }.get(suite, float)
    dim, budget = bbob_size(suite)
    return Counted(bbob.error_function(int(name), seed, dim), [(-5, 5)] * dim, budget, distort)


def run(suite, solver, case):
    """Return the best true value at each checkpoint, then the CPU milliseconds an evaluation."""
    name, seed = case.split(":")
    warnings.simplefilter("ignore")
    fun = objective(suite, name, int(seed))
    stream = int(seed) * 100 + (int(name) if name.isdigit() else 0)
    started = time.process_time()
    with contextlib.suppress(Spent):
        solvers.solver(solver)(fun, len(fun.lower), fun.budget, stream)
    milliseconds = 1e3 * (time.process_time() - started) / len(fun.values)
    spent = np.minimum(np.rint(CHECKPOINTS * fun.budget).astype(int), len(fun.values))
    best = np.minimum.accumulate(fun.values)[spent - 1]
    digits = 7 if suite in REAL else 4
    return [float(f"{value:.{digits}g}") for value in best] + [round(milliseconds, 3)]
