"""Each solver, as a function that keeps a `Cluster` busy until its deadline."""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy import optimize

import chaosplug as cp
from benchmarks.fits.problem import Spent

_STEP = 1.5e-8  # scipy's own, for forward differences


def engine(method, cluster, seed):
    task = cluster.task
    options = {"seed": seed, "x0": task.point(task.start()), "direction": task.direction}
    search = cp.ENGINES[method](task.bounds, cluster.budget, **options)
    search.workers = cluster.workers
    cluster.drive(search)


class Descent:
    """One of several local solvers side by side, with its own workers and its own clock."""

    def __init__(self, cluster, workers):
        self._cluster, self._workers, self._now, self._known = cluster, workers, 0.0, {}

    def _rows(self, units):
        new = [unit for unit in units if unit.tobytes() not in self._known]
        points = map(self._cluster.task.point, new)
        results, self._now = self._cluster.in_batch(points, self._now, self._workers)
        for unit, told in zip(new, results, strict=True):
            row = told.get("residuals", np.append(told["value"], told.get("constraints", ())))
            self._known[unit.tobytes()] = np.nan_to_num(row, nan=1e3, posinf=1e3, neginf=-1e3)
        return np.array([self._known[unit.tobytes()] for unit in units])

    def outputs(self, unit):
        return self._rows([unit])[0]

    def jacobian(self, unit):
        steps = np.where(unit > 0.5, -_STEP, _STEP)
        return (self._rows([*unit + np.diag(steps)]) - self.outputs(unit)).T / steps


def least_squares(descent, start):
    optimize.least_squares(descent.outputs, start, descent.jacobian, bounds=(0, 1))


def slsqp(descent, start):
    limits = {
        "type": "ineq",
        "fun": lambda unit: -descent.outputs(unit)[1:],
        "jac": lambda unit: -descent.jacobian(unit)[1:],
    }
    optimize.minimize(
        lambda unit: descent.outputs(unit)[0],
        start,
        method="SLSQP",
        jac=lambda unit: descent.jacobian(unit)[0].copy(),
        bounds=[(0, 1)] * len(start),
        constraints=limits if len(descent.outputs(start)) > 1 else (),
    )


def side_by_side(local, cluster, seed):
    """Run as many descents as can each have a Jacobian in one round. They restart when they end."""
    count = max(1, cluster.workers // cluster.task.dim)
    for _ in range(count):
        descent = Descent(cluster, cluster.workers // count)
        with suppress(Spent):
            while True:
                local(descent, cluster.task.start())


def cma_es(cluster, seed):
    """A generation is one round, unless that would make it smaller than four."""
    import cma

    task, now = cluster.task, 0.0
    options = {"bounds": [0, 1], "popsize": max(cluster.workers, 4), "verbose": -9}
    while True:
        search = cma.CMAEvolutionStrategy(task.start(), 0.2, options | {"seed": seed + 1})
        while not search.stop():
            units = search.ask()
            results, now = cluster.in_batch(map(task.point, units), now, cluster.workers)
            search.tell(units, [np.nan_to_num(told["value"], nan=1e30) for told in results])


def pysot_dycors(cluster, seed):
    from poap.controller import SimTeamController
    from pySOT.experimental_design import LatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import RBFInterpolant

    def objective(unit):
        if controller.time > cluster.rounds:
            raise KeyboardInterrupt  # the controller takes any Exception for a failed run
        told = cluster.evaluate(task.point(unit), controller.time)
        return min(np.nan_to_num(told["value"], nan=1e30), 1e30)

    np.random.seed(seed)  # noqa: NPY002 (pySOT draws from the global generator)
    task, problem, dim = cluster.task, OptimizationProblem(), cluster.task.dim
    problem.dim, problem.lb, problem.ub = dim, np.zeros(dim), np.ones(dim)
    problem.int_var, problem.cont_var = np.array([]), np.arange(dim)
    controller = SimTeamController(objective, lambda _: cluster.duration(), cluster.workers)
    # An asynchronous run needs a fitted surrogate by the time that its design is all handed out.
    design = LatinHypercube(dim, max(2 * (dim + 1), dim + 1 + cluster.workers), iterations=1)
    controller.strategy = DYCORSStrategy(
        max_evals=max(cluster.budget, design.num_pts + 2),
        opt_prob=problem,
        exp_design=design,
        surrogate=RBFInterpolant(dim, problem.lb, problem.ub),
        extra_points=task.start()[None],
        extra_vals=np.array([[np.nan]]),
        num_cand=500,
    )
    with suppress(KeyboardInterrupt):
        controller.run()


RIVALS = {
    "least_squares": partial(side_by_side, least_squares),
    "SLSQP": partial(side_by_side, slsqp),
    "CMA-ES": cma_es,
    "pySOT DYCORS": pysot_dycors,
}


def solver(name):
    """Return a rival or an engine. Words after an engine's name only label its runs."""
    return RIVALS.get(name) or partial(engine, name.split()[0])
