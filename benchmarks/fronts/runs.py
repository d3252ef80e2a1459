"""Scoring one run, and the files that keep each run so that it is paid for once."""

import json
import time
from pathlib import Path

import moocore
import numpy as np

import chaosplug as cp
from benchmarks.fronts.problems import SUITES
from benchmarks.fronts.solvers import SOLVERS

REFERENCE = 1.1
HALF, FULL, LOGARITHMS, SECONDS = range(4)  # what is kept of a run

_FOLDERS = {
    "report": Path(__file__).parent / "results",
    "development": Path(__file__).parents[1] / "cache" / "fronts",
}


def hypervolume(values, ideal, nadir):
    """The share of the box from the ideal to 1.1 times the nadir that the values dominate.

    As in COCO, values that all miss the box score minus their distance to it.
    """
    unit = (np.reshape(values, (-1, len(ideal))) - ideal) / np.subtract(nadir, ideal) / REFERENCE
    unit = unit[np.isfinite(unit).all(axis=1)]
    if (unit < 1).all(axis=1).any():
        return moocore.hypervolume(moocore.filter_dominated(unit), ref=np.ones(len(ideal)))
    return -np.linalg.norm(np.maximum(unit - 1, 0), axis=1).min(initial=1e9)


def measured(problem, solver, seed):
    """Return the values in order, infinite where infeasible, and the solver's own seconds."""
    rows, clock = [], [0.0]

    def fun(x):
        started = time.process_time()
        values, constraints = problem.fun(x)
        rows.append(values if max(constraints, default=0) <= 0 else [np.inf] * len(values))
        clock[0] += time.process_time() - started
        return values, constraints

    started = time.process_time()
    solver(problem, fun, seed)
    return np.array(rows[: problem.budget]), time.process_time() - started - clock[0]


def long_run_box(problem):
    """The ideal and nadir from 3,000 evaluations of PA-DDS and 600 of DDS on each end."""
    rows = [measured(problem._replace(budget=3000), SOLVERS["pa-dds"], 1000)[0]]
    for k in range(problem.objectives):

        def end(problem, fun, seed, k=k):
            search = cp.DDS(problem.space, problem.budget, seed=seed)
            while not search.done:
                candidate = search.ask()
                values, constraints = fun(candidate.x)
                search.tell(candidate, values[k], constraints)

        rows.append(measured(problem._replace(budget=600), end, 1000)[0])
    values = np.vstack(rows)
    front = moocore.filter_dominated(values[np.isfinite(values).all(axis=1)])
    return [_brief(front.min(axis=0)), _brief(front.max(axis=0))]


def scored(problem, box, solver, seed, logarithms=False):
    values, seconds = measured(problem, solver, seed)
    scores = [hypervolume(part, *box) for part in (values[: len(values) // 2], values)]
    floor = np.array(box[1]) * 1e-3 * (np.array(box[0]) <= 0)
    logs = logarithms and hypervolume(np.log(values + floor), *np.log(box + floor))
    return _brief([*scores, logs, round(seconds, 2)])


def load(split, suite):
    """Return {case: {"box": ..., solver: a run for each seed}}."""
    file = _FOLDERS[split] / f"{suite}.json"
    return json.loads(file.read_text()) if file.exists() else {}


def box_of(split, suite, case):
    """Return the ideal and the nadir, which are worked out once and kept."""
    if not (box := load(split, suite).get(case, {}).get("box")):
        problem = SUITES[suite][split][case](0)
        box = [*map(_brief, problem.box or long_run_box(problem))]
        _save(split, suite, case, {"box": box})
    return box


def complete(split, suite, solver, seeds, fresh=False):
    """Run whichever of the first `seeds` runs of each case are not on disk."""
    for case, make in SUITES[suite][split].items():
        runs = [] if fresh else load(split, suite).get(case, {}).get(solver, [])
        if len(runs) < seeds:
            box = box_of(split, suite, case)
            for seed in range(len(runs), seeds):
                runs.append(scored(make(seed), box, SOLVERS[solver], seed, suite == "tuning"))
            _save(split, suite, case, {solver: runs})


def _save(split, suite, case, entries):
    cases = load(split, suite)
    cases.setdefault(case, {}).update(entries)
    lines = (f'"{key}":{json.dumps(cases[key], separators=(",", ":"))}' for key in cases)
    _FOLDERS[split].mkdir(parents=True, exist_ok=True)
    (_FOLDERS[split] / f"{suite}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _brief(numbers):
    return [float(f"{number:.9g}") for number in numbers]
