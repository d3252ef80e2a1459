"""Every kind of development problem behind one call. A run gives figures where less is better."""

import warnings
from collections import deque
from itertools import cycle

import numpy as np

import chaosplug as cp
from benchmarks import bbob
from benchmarks.ablation.hardships import HARDSHIPS
from benchmarks.compare import real
from benchmarks.compare import suites as compare
from benchmarks.fits import suites as fits
from benchmarks.fits.problem import generator
from benchmarks.fronts import problems as fronts
from benchmarks.fronts import runs as front_runs
from benchmarks.tuning import studies

_SHARES = (0.3, 0.6, 1.0)  # of the budget


def _told(method, fun, space, budget, seed, in_flight=1, **options):
    """Return each result in the order told, with `in_flight` candidates out at all times."""
    engine, results = cp.ENGINES[method](space, budget, seed=seed, **options), []
    out = deque(engine.ask_batch(in_flight - 1))
    while not engine.done:
        out.append(engine.ask())
        candidate = out.popleft()
        results.append(fun(candidate.x))
        engine.tell(candidate, **results[-1])
    return results


def _usable(result):
    value = result["value"]
    feasible = max(result.get("constraints", ()), default=0) <= 1e-6
    return feasible and value is not None and np.max(value) < 1e20


def _single(method, fun, bounds, budget, name, seed, hardship, in_flight):
    fun, space = HARDSHIPS[hardship](fun, bounds, generator(name, hardship))
    rng, start = generator("start", name, seed), {}
    if seed % 2 and hardship != "discrete":  # half of the runs start where the engine likes
        start = {"x0": [rng.uniform(*side) for side in bounds]}
    results = _told(method, fun, space, budget, seed, in_flight, **start)
    values = [result["value"] if _usable(result) else np.inf for result in results]
    # Runs that agree to four digits have found the same answer.
    return [float(f"{min(values[: round(share * budget)]):.4g}") for share in _SHARES]


def one_number(name, seed, hardship="plain", in_flight=1, method="auto"):
    loss, bounds = real.problem(name)
    budget, bounds = real.DEVELOPMENT[name] * len(bounds), [tuple(side) for side in bounds]
    return _single(
        method, lambda x: {"value": loss(x)}, bounds, budget, name, seed, hardship, in_flight
    )


def outputs(name, seed, hardship="plain", in_flight=1, method="auto"):
    problem = fits.problem(name, seed)

    def fun(x):
        result = problem.fun(x)
        if problem.constrained:
            return {"value": result[0], "constraints": list(result[1])}
        return {"value": result @ result, "residuals": result}

    bounds = [tuple(side) for side in problem.bounds]
    return _single(method, fun, bounds, 25 * len(bounds), name, seed, hardship, in_flight)


def front(name, seed, suite, hardship="plain", in_flight=1, residuals=False):
    problem = fronts.SUITES[suite]["development"][name](seed)

    def fun(x):
        values, constraints = problem.fun(x)
        told = {"residuals": problem.residuals(x)} if residuals else {}
        return {"value": values, "constraints": constraints, **told}

    fun, space = HARDSHIPS[hardship](fun, problem.space, generator(name, hardship))
    direction = ["minimize"] * problem.objectives
    results = _told("auto", fun, space, problem.budget, seed, in_flight, direction=direction)
    nothing = [np.inf] * problem.objectives
    values = [result["value"] if _usable(result) else nothing for result in results]
    box = front_runs.box_of("development", suite, name)
    return [-front_runs.hypervolume(values[: round(s * len(values))], *box) for s in _SHARES]


def smooth(name, seed, cell, solver="auto"):
    errors = compare.run(cell, solver, f"{name}:{101 + seed}")
    return (-bbob.score([errors[4], errors[7], errors[9]])).tolist()


def study(name, seed, suite, sampler="AutoDDSSampler"):
    return studies.run(suite, sampler, name, seed)[:2]


def _each(kind, names, seeds, hardships=("plain",), **settings):
    """With several hardships, problems take turns at them."""
    cases = zip(names, cycle(hardships))
    return seeds, [
        (kind, name, settings | ({} if hardship == "plain" else {"hardship": hardship}))
        for name, hardship in cases
    ]


def _joined(*suites):
    return suites[0][0], [case for _, cases in suites for case in cases]


def _fronts(seeds, suite, **settings):
    return _each(front, fronts.SUITES[suite]["development"], seeds, suite=suite, **settings)


def _cells(seeds, *cells, **settings):
    functions = list(map(str, bbob.FUNCTIONS))
    return _joined(*(_each(smooth, functions, seeds, cell=cell, **settings) for cell in cells))


def _studies(seeds, suite, **settings):
    return _each(study, studies.tasks(suite, "development"), seeds, suite=suite, **settings)


_CRASHES = ("plane", "chance", "ball", "penalty")
_SMALL = [name for name in real.DEVELOPMENT if name not in ("9", "18", "reservoir/60")]
_FITS = [name for s in ("catchments", "curves", "synthetic") for name in fits.SUITES[f"dev-{s}"]]
_DESIGNS = list(fits.SUITES["dev-constraints"])

# The seeds for each case, and the cases.
SUITES = {
    "real": _each(one_number, real.DEVELOPMENT, 6),
    "real-8": _each(one_number, real.DEVELOPMENT, 4, in_flight=8),
    "real-crashes": _each(one_number, _SMALL, 6, _CRASHES),
    "real-discrete": _each(one_number, _SMALL, 2, ["discrete"]),
    "bbob-short": _cells(3, "5x100", "10x200", "20x400"),
    "bbob-long": _cells(1, "10x1000", "20x2000"),
    "bbob-flawed": _cells(2, "noise", "rounded"),
    "bbob-8": _cells(1, "5x100", "10x200", "20x400", "20x2000", solver="auto in_flight=8"),
    "tables": _studies(12, "tables"),
    "made-up": _studies(5, "made-up"),
    "fits": _each(outputs, [*_FITS, *fits.SUITES["dev-spoiled"]], 6),
    "fits-8": _each(outputs, _FITS, 4, in_flight=8),
    "fits-crashes": _each(outputs, _FITS, 6, _CRASHES[:3]),
    "fits-discrete": _each(outputs, _FITS, 6, ["discrete"]),
    "constraints": _each(outputs, _DESIGNS, 8),
    "constraints-8": _each(outputs, _DESIGNS, 4, in_flight=8),
    "constraints-discrete": _each(outputs, _DESIGNS, 4, ["discrete"]),
    "fronts": _joined(*(_fronts(2, s) for s in ("pairs", "catchments", "textbook"))),
    "fronts-8": _fronts(3, "catchments", in_flight=8),
    "fronts-tables": _fronts(8, "tuning"),
    "fronts-constraints": _fronts(10, "constraints"),
    "fronts-crashes": _fronts(4, "catchments", hardships=_CRASHES[:3]),
    "fronts-residuals": _fronts(3, "catchments", residuals=True),
    "cdds-real": _each(one_number, real.DEVELOPMENT, 8, method="cdds"),
    "cdds-8": _each(one_number, real.DEVELOPMENT, 8, in_flight=8, method="cdds"),
    "cdds-bbob": _cells(4, "5x100", "10x1000", "20x400", "noise", solver="cdds"),
    "cdds-constraints": _each(outputs, _DESIGNS, 10, method="cdds"),
    "cdds-made-up": _studies(4, "made-up", sampler="CDDSSampler"),
    "dycors": _each(one_number, _SMALL, 2, ["plain", *_CRASHES], method="dycors"),
}


def run(suite, case, seed):
    kind, name, settings = SUITES[suite][1][case]
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return kind(name, seed, **settings)
