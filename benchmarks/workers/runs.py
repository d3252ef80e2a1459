"""One run, its score, and the files that keep each run so that it is paid for once."""

import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import bbob
from benchmarks.fits import runs as fits
from benchmarks.fits.problem import Spent
from benchmarks.fits.suites import score
from benchmarks.win_rate import win_rate
from benchmarks.workers import solvers, tasks
from benchmarks.workers.clock import Cluster

ROUNDS = (3, 6, 12, 24)
HERE = Path(__file__).parent


class Case(NamedTuple):
    suite: str
    solver: str
    workers: int
    spread: float = 0.0


def run(case, name, seed, rounds=ROUNDS):
    """Return what was reached by each deadline, in one run whose budget is that of the last."""
    task = tasks.task(case.suite, name, seed)
    cluster = Cluster(task, case.workers, case.spread, rounds[-1], seed)
    with suppress(Spent), warnings.catch_warnings(action="ignore"):
        solvers.solver(case.solver)(cluster, seed)
    return [task.summary([m for time, m in cluster.history if time <= end]) for end in rounds]


def results(case, seeds, fresh=False):
    """Return each problem's runs, making those that are not on disk."""
    folder = HERE.parent / "cache/workers" if case.suite.startswith("dev-") else HERE / "results"
    file, key = folder / f"{case.suite}.json", f"{case.solver}: {case.workers} {case.spread:g}"
    found = {} if fresh else _read(file).get(key, {})
    found = {name: found.get(name, []) for name in tasks.SUITES[case.suite]}
    missing = [(case, n, seed) for n, runs in found.items() for seed in range(len(runs), seeds)]
    if missing:
        with ProcessPoolExecutor() as pool:
            futures = [pool.submit(run, *arguments) for arguments in missing]
            for (_, name, _), future in zip(missing, futures, strict=True):
                found[name].append(future.result())
        table = sorted((_read(file) | {key: found}).items())
        lines = (f'"{key}":{json.dumps(runs, separators=(",", ":"))}' for key, runs in table)
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        for name, runs in found.items() if case.suite.endswith(("fits", "constraints")) else ():
            fits.note_least(name, runs)
    return {name: runs[:seeds] for name, runs in found.items()}


def scores(suite, found, rival=None):
    """Return a row for each problem. On real problems it is the win rate against a rival's runs."""
    kind, least = tasks.kind_of(suite), _read(fits.LEAST)
    if kind == "real":
        return np.array([win_rate(_values(found[n]), _values(rival[n])) for n in found])
    measure = {
        "fronts": lambda name: np.maximum(found[name], 0),
        "bbob": lambda name: bbob.score(_values(found[name])),
    }.get(kind, lambda name: score(found[name], least[name], kind == "constraints"))
    return np.array([measure(name).mean(axis=0) for name in found])


def _values(runs):
    return np.nan_to_num(np.array(runs, dtype=float), nan=np.inf)


def _read(file):
    return json.loads(file.read_text()) if file.exists() else {}
