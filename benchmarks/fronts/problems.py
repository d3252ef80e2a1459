"""Problems with several objectives, all minimised. Each suite is split in two halves."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

import chaosplug as cp
from benchmarks.tuning import tables


class Problem(NamedTuple):
    """`fun` takes `x` and returns (values, constraints). `box` is (ideal, nadir), where known.

    `residuals` takes `x` too, and returns an array for each objective.
    """

    fun: Callable
    space: list | dict
    objectives: int
    budget: int
    box: tuple | None = None
    residuals: Callable | None = None


def pair(first, second, dim, budget, seed):
    """Two BBOB functions, as in COCO's bbob-biobj. Their instances put the optima anywhere."""
    import ioh

    instance = 2 * (first + second)
    both = [
        ioh.get_problem(function, instance + k, dim, ioh.ProblemClass.BBOB)
        for k, function in enumerate((first, second))
    ]
    ideal = [function.optimum.y for function in both]
    nadir = [both[0](both[1].optimum.x), both[1](both[0].optimum.x)]
    return Problem(
        lambda x: ([function(x) for function in both], []),
        [(-5, 5)] * dim,
        2,
        budget,
        (ideal, nadir),
    )


def catchment(model, name, objectives, seed):
    """1 - NSE of the flows, the same of their logarithms, and the error in volume."""
    from benchmarks.compare import catchments

    simulate, bounds = catchments.MODELS[model]
    rain, pet, temperature, observed = catchments.catchment(name)
    observed = observed[catchments.WARM_UP :]
    floor = observed.mean() / 100
    logs = np.log(observed + floor)

    def residuals(x):
        water = rain if temperature is None else catchments.melt(rain, temperature, x[-2], x[-1])
        flow = simulate(np.array(x[: len(bounds)]), water, pet)[catchments.WARM_UP :]
        volume = np.array([flow.mean() / observed.mean() - 1])
        return [flow - observed, np.log(flow + floor) - logs, volume][:objectives]

    def metrics(x):
        high, low, *volume = residuals(x)
        errors = [np.mean(high**2) / observed.var(), np.mean(low**2) / logs.var()]
        return errors + [abs(error.item()) for error in volume], []

    space = bounds + ([] if temperature is None else [(-3, 3), (0.5, 8)])
    return Problem(metrics, space, objectives, 30 * len(space), residuals=residuals)


def table(name, seed):
    """Validation error against the time to train, or against size for NAS-Bench-201."""
    family = name.partition("/")[0]
    main = "val_loss" if family == "hpolib" else "val_acc"
    source = tables.Table(name, seed, [main, "model_size" if "nas" in family else "train_time"])
    perfect = {"hpolib": 0, "hpobench": 1, "nasbench201": 100}[family]
    space = {
        key: cp.Choice(options) if source.types[key] is str else cp.Int(0, len(options) - 1)
        for key, options in source.space.items()
    }

    def metrics(x):
        params = {key: source.space[key][int(index)] for key, index in zip(space, x, strict=True)}
        loss, cost = source.look_up(params)
        return [perfect + loss, cost], []

    return Problem(metrics, space, 2, 100)


def textbook(name, dim, objectives, seed):
    """One of pymoo's ZDT or DTLZ problems, with the optimum moved off the bounds and the centre."""
    from pymoo.problems import get_problem

    zdt = name.startswith("zdt")
    problem = get_problem(name, n_var=dim, **({} if zdt else {"n_obj": objectives}))
    shift = np.random.default_rng(dim).uniform(0.15, 0.85, dim - objectives + 1)

    def shifted(x):
        away = abs(x[objectives - 1 :] - shift) / np.maximum(shift, 1 - shift)
        moved = np.append(x[: objectives - 1], away if zdt else 0.5 + away / 2)
        return problem.evaluate(moved).tolist(), []

    box = ([0, -0.78], [0.86, 1]) if name == "zdt3" else ([0] * objectives, [1] * objectives)
    return Problem(shifted, [(0, 1)] * dim, objectives, 30 * dim, box)


def design(name, seed):
    """One of pymoo's problems with constraints."""
    from pymoo.problems import get_problem

    problem = get_problem(name)
    space = list(zip(problem.xl.tolist(), problem.xu.tolist(), strict=True))

    def evaluate(x):
        with np.errstate(all="ignore"):
            return [part.tolist() for part in problem.evaluate(x, return_values_of=["F", "G"])]

    return Problem(evaluate, space, problem.n_obj, 30 * len(space))


def _halves(make, cases):
    named = [(" ".join(map(str, case)), partial(make, *case)) for case in cases]
    return {"development": dict(named[::2]), "report": dict(named[1::2])}


# The ten functions of bbob-biobj, two from each group. About half of their pairs are used.
_PAIRS = list(combinations((1, 2, 6, 8, 13, 14, 15, 17, 20, 21), 2))
_SIZES = [(5, 150), (10, 200), (5, 250), (10, 300), (10, 200), (20, 400)]
_MODELS = product(
    ("hymod", "gr4j", "hbv", "tank"), [("small", 2), ("small", 3), ("fulda", 3), ("fulda", 2)]
)
SUITES = {
    "pairs": _halves(pair, [(*_PAIRS[k * 45 // 24], *_SIZES[k // 2 % 6]) for k in range(24)]),
    "catchments": _halves(catchment, [(model, *rest) for model, rest in _MODELS]),
    "tuning": {
        split: {name: partial(table, name) for name in names}
        for split, names in (("development", tables.DEVELOPMENT), ("report", tables.REPORT))
    },
    "textbook": _halves(
        textbook,
        [
            *[("zdt1", 10, 2), ("zdt3", 10, 2), ("dtlz2", 8, 3), ("zdt2", 8, 2)],
            *[("convex_dtlz2", 8, 4), ("dtlz2", 9, 4), ("dtlz2", 10, 6), ("convex_dtlz2", 9, 6)],
        ],
    ),
    "constraints": _halves(
        design, [("welded_beam",), ("carside",), ("osy",), ("truss2d",), ("bnh",), ("tnk",)]
    ),
}
