"""Every solver as a function of (objective, dimension, budget, seed) on the unit cube.

All begin at the objective's `start`. The objective ends a run by raising when it is spent.
"""

import contextlib
import io
from collections import deque
from functools import partial

import numpy as np

import chaosplug as cp


def starts(fun, seed):
    """The shared start, then uniform points for restarts."""
    rng = np.random.default_rng(seed)
    yield fun.start.copy()
    while True:
        yield rng.random(len(fun.start))


def engine(method, fun, dim, budget, seed, in_flight=1, batch=1, **options):
    search = cp.ENGINES[method]([(0, 1)] * dim, budget, seed=seed, x0=fun.start.copy(), **options)
    flying = deque(search.ask_batch(in_flight - 1))
    while True:
        flying.extend(search.ask_batch(batch))
        for _ in range(batch):
            oldest = flying.popleft()
            search.tell(oldest, fun(oldest.x))


def random_search(fun, dim, budget, seed):
    for x in starts(fun, seed):
        fun(x)


def slsqp(fun, dim, budget, seed):
    from scipy.optimize import minimize

    # In [-5, 5], where BBOB is defined: its first step depends on the units.
    for x in starts(fun, seed):
        minimize(
            lambda z: fun(z / 10 + 0.5),
            10 * x - 5,
            method="SLSQP",
            bounds=[(-5, 5)] * dim,
            options={"maxiter": budget, "ftol": 1e-11},
        )


def bobyqa(fun, dim, budget, seed):
    import nlopt

    for x in starts(fun, seed):
        local = nlopt.opt(nlopt.LN_BOBYQA, dim)
        local.set_lower_bounds(0.0)
        local.set_upper_bounds(1.0)
        local.set_xtol_abs(1e-9)
        local.set_maxeval(fun.remaining)
        local.set_min_objective(lambda x, _: fun(x))
        with contextlib.suppress(nlopt.RoundoffLimited):
            local.optimize(x)
        if not fun.remaining:
            return


def pycma(quadratic, fun, dim, budget, seed):
    import cma

    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
    fun(fun.start.copy())
    run = cma.fmin_lq_surr2 if quadratic else cma.fmin2
    run(fun, partial(next, starts(fun, seed)), 0.2, options, restarts=9)


def ngopt(fun, dim, budget, seed):
    import nevergrad as ng

    parametrization = ng.p.Array(init=fun.start.copy(), lower=0, upper=1)
    parametrization.random_state = np.random.RandomState(seed)
    optimizer = ng.optimizers.NGOpt(parametrization, budget=budget)
    for _ in range(budget):
        candidate = optimizer.ask()
        optimizer.tell(candidate, fun(candidate.value))


def spotpy_dds(fun, dim, budget, seed):
    import spotpy

    class Setup:
        def __init__(self):
            self.params = [
                spotpy.parameter.Uniform(f"x{j}", 0, 1, minbound=0, maxbound=1) for j in range(dim)
            ]

        def parameters(self):
            return spotpy.parameter.generate(self.params)

        def simulation(self, x):
            return [fun(np.array(list(x), dtype=float))]

        def evaluation(self):
            return [0.0]

        def objectivefunction(self, simulation, evaluation):
            return -simulation[0]

    with contextlib.redirect_stdout(io.StringIO()):
        sampler = spotpy.algorithms.dds(Setup(), dbformat="ram", save_sim=False, random_state=seed)
        sampler.sample(budget, x_initial=np.array(getattr(fun, "start", [0.5] * dim)))


def pysot_dycors(fun, dim, budget, seed):
    from poap.controller import SerialController
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import RBFInterpolant

    np.random.seed(seed)  # noqa: NPY002 (pySOT draws from the global generator)
    problem = OptimizationProblem()
    problem.dim, problem.lb, problem.ub = dim, np.zeros(dim), np.ones(dim)
    problem.int_var, problem.cont_var = np.array([]), np.arange(dim)
    controller = SerialController(fun)
    controller.strategy = DYCORSStrategy(
        max_evals=budget,
        opt_prob=problem,
        exp_design=SymmetricLatinHypercube(dim, 2 * (dim + 1)),
        surrogate=RBFInterpolant(dim, problem.lb, problem.ub),
        extra_points=fun.start.copy()[None],
        extra_vals=np.array([[np.nan]]),
        num_cand=500,
    )
    controller.run()


RIVALS = {
    "random": random_search,
    "SPOTPY DDS": spotpy_dds,
    "SLSQP": slsqp,
    "BOBYQA": bobyqa,
    "pycma": partial(pycma, False),
    "pySOT DYCORS": pysot_dycors,
    "lq-CMA-ES": partial(pycma, True),
    "NGOpt": ngopt,
}


def solver(name):
    """A rival, a method such as "auto", or one with changes: "auto in_flight=8 at=eea1eea"."""
    if name in RIVALS:
        return RIVALS[name]
    method, *changes = name.split()
    pairs = (change.split("=") for change in changes)
    options = {key: int(value) if value.isdigit() else value for key, value in pairs}
    return partial(engine, method, **options)
