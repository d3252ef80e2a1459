"""The solvers. Each takes a `Counted` problem, its starts in the unit cube, and a seed.

The local ones work in the unit cube and restart from the next start until the budget is spent.
"""

import warnings
from collections import deque
from functools import partial

import numpy as np
from scipy import optimize

import chaosplug as cp


def _finite(fun):
    """The rivals stop at a NaN, so they are told of a failure as residuals that are very large."""
    return lambda unit: np.nan_to_num(fun.at_unit(unit), nan=1e3, posinf=1e3, neginf=-1e3)


def trust_region_reflective(fun, start, step=None):
    optimize.least_squares(_finite(fun), start, bounds=(0, 1), diff_step=step, max_nfev=fun.budget)


def dfo_ls(fun, start):
    import dfols

    bounds = np.zeros(fun.dim), np.ones(fun.dim)
    dfols.solve(_finite(fun), start, bounds=bounds, rhobeg=0.1, maxfun=fun.budget, do_logging=False)


def constrained(method, options, fun, start):
    optimize.minimize(
        lambda unit: fun.at_unit(unit)[0],
        start,
        method=method,
        bounds=[(0, 1)] * fun.dim,
        constraints={"type": "ineq", "fun": lambda unit: -fun.at_unit(unit)[1]},
        options={"maxiter": fun.budget + 10, **options},
    )


LOCAL = {
    "DFO-LS": dfo_ls,
    "least_squares": trust_region_reflective,
    "least_squares, wide steps": partial(trust_region_reflective, step=0.01),
    "COBYLA": partial(constrained, "COBYLA", {"rhobeg": 0.1, "tol": 1e-7}),
    "COBYQA": partial(constrained, "COBYQA", {"initial_tr_radius": 0.1}),
    "SLSQP": partial(constrained, "SLSQP", {}),
}


def restarted(local, fun, starts, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for start in starts:
            local(fun, start)


def engine(method, fun, starts, seed, in_flight=1, outputs=True):
    """Results come back in the order asked, with `in_flight` of them out at all times."""
    x0 = fun.lower + next(starts) * (fun.upper - fun.lower)
    search, out = cp.ENGINES[method](fun.problem.bounds, fun.budget, seed=seed, x0=x0), deque()
    while not search.done:
        out.extend(search.ask_batch(min(in_flight, fun.budget - search.evaluations) - len(out)))
        candidate = out.popleft()
        result = fun(candidate.x)
        if fun.problem.constrained:
            search.tell(candidate, *result)
        else:
            search.tell(candidate, fun.values[-1], residuals=result if outputs else None)


def solver(name):
    """Return a rival, or an engine such as "auto", "auto, 8 in flight" or "cdds, sum only"."""
    if name in LOCAL:
        return partial(restarted, LOCAL[name])
    method, _, manner = name.partition(", ")
    options = {"": {}, "8 in flight": {"in_flight": 8}, "sum only": {"outputs": False}}
    return partial(engine, method, **options[manner])


def plans_ahead(name):
    """Return whether a solver's schedule depends on its budget, so that each needs a run.

    With residuals or constraints, AutoDDS uses its budget only to polish at the very end. It is
    read part of the way through one run, as the local solvers are, which can only count against it.
    """
    return name.endswith("sum only")
