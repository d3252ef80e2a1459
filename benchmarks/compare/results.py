"""Runs on disk: a JSON file for each split and suite, with a line for each solver."""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tqdm import tqdm

from benchmarks.compare import suites

ROOT = Path(__file__).parents[1]


def path(split, suite):
    # Reported runs are committed, since the rivals take about an hour.
    return ROOT / ("results" if split == "report" else "cache") / f"{suite}.json"


def load(split, suite):
    """Return each solver's runs, by case."""
    file = path(split, suite)
    return json.loads(file.read_text()) if file.exists() else {}


def save(split, suite, stored):
    lines = (f'"{name}":{json.dumps(runs, separators=(",", ":"))}' for name, runs in stored.items())
    path(split, suite).parent.mkdir(exist_ok=True)
    path(split, suite).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def complete(split, suite, solver, cases, jobs, fresh=False):
    """Run whichever of these cases are not on disk."""
    stored = load(split, suite)
    runs = stored[solver] = {} if fresh else stored.get(solver, {})
    missing = [case for case in cases if case not in runs]
    if not missing:
        return
    with ProcessPoolExecutor(jobs) as pool:
        results = pool.map(partial(suites.run, suite, solver), missing)
        bar = tqdm(results, f"{suite} {solver}", len(missing), mininterval=10)
        try:
            for case, result in zip(missing, bar, strict=True):
                runs[case] = result
        finally:
            save(split, suite, stored)
