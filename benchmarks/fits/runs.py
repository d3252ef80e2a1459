"""Runs on disk, filled in as needed: the best value at each budget, for each problem and start."""

import json
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.fits import solvers, suites
from benchmarks.fits.problem import Counted, Spent, generator

HERE = Path(__file__).parent
LEAST = HERE / "least.json"


def run(name, solver, seed, budgets=suites.BUDGETS):
    """Return the best value within each budget, or None. Every solver gets the same starts."""
    if solvers.plans_ahead(solver) and len(budgets) > 1:
        return [run(name, solver, seed, (budget,))[0] for budget in budgets]
    problem, rng = suites.problem(name, seed), generator("starts", name, seed)
    fun = Counted(problem, budgets[-1] * len(problem.bounds))
    with suppress(Spent):
        solvers.solver(solver)(fun, (rng.random(fun.dim) for _ in count()), seed)
    best = [min(fun.values[: budget * fun.dim]) for budget in budgets]
    return [float(f"{value:.7g}") if value < np.inf else None for value in best]


def _read(file):
    return json.loads(file.read_text()) if file.exists() else {}


def _write(file, table):
    lines = (f'"{key}":{json.dumps(table[key], separators=(",", ":"))}' for key in sorted(table))
    file.parent.mkdir(exist_ok=True)
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def results(suite, solver, seeds, fresh=False):
    """Return each problem's runs, making those that are not on disk."""
    file = HERE.parent / "cache/fits.json" if suite.startswith("dev-") else HERE / "results.json"
    found = {}
    for name in suites.SUITES[suite]:
        key = f"{name}: {solver}"
        runs = [] if fresh else _read(file).get(key, [])
        if len(runs) < seeds:
            runs += [run(name, solver, seed) for seed in range(len(runs), seeds)]
            _write(file, _read(file) | {key: runs})
            note_least(name, runs)
        found[name] = runs[:seeds]
    return found


def note_least(name, runs):
    """Keep the least value that any run has ever found."""
    least = _read(LEAST)
    values = [value for run in runs for value in run if value is not None]
    if values and min(values) < least.get(name, np.inf):
        _write(LEAST, least | {name: min(values)})


def scores(found):
    """Return a row for each problem, with its mean score at each budget."""
    least = _read(LEAST)
    return np.array(
        [
            suites.score(runs, least.get(name, np.nan), suites.problem(name).constrained).mean(0)
            for name, runs in found.items()
        ]
    )
