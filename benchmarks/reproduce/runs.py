"""Doing runs on every core, and remembering them."""

import json
import zlib
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from tqdm import tqdm

import chaosplug as cp
from benchmarks.reproduce import lockstep
from benchmarks.reproduce.guessed_wind import GuessedCFDBWDO
from benchmarks.reproduce.problems import CEC, Classical
from chaosplug.engines.population import Population

ENGINES = cp.ENGINES | {"guessed": GuessedCFDBWDO}
_BATCH = 300


@dataclass(frozen=True)
class Run:
    method: str
    problem: Classical | CEC
    budget: int
    seed: int
    shifted: bool = False
    variant: str = "paper"
    options: tuple = ()
    key: str = field(init=False, compare=False)

    def __post_init__(self):
        problem = [getattr(value, "__name__", value) for value in vars(self.problem).values()]
        behaviour = _behaviour(self.method, self.variant)
        key = json.dumps([*{**vars(self), "problem": problem}.values(), behaviour])
        object.__setattr__(self, "key", key)


def best_value(run):
    bounds, objective = run.problem.build(run.seed, run.shifted)
    engine = ENGINES[run.method](
        bounds, run.budget, seed=run.seed, variant=run.variant, **dict(run.options)
    )
    generational = isinstance(engine, Population)
    while not engine.done:
        candidate = engine.ask()
        # A generation is settled when it is bred, so it can be evaluated at once. That changes
        # only trials that coincide, which the engine moves apart while they are pending.
        rest = engine.trials_left() if generational else 0
        if rest:
            batch = [candidate, *engine.ask_batch(min(rest, run.budget - engine.evaluations - 1))]
            values = objective(np.array([each.x for each in batch]))
            for each, value in zip(batch, values.tolist(), strict=True):
                engine.tell(each, value)
        else:
            engine.tell(candidate, objective(candidate.x))
    return engine.best.value


@cache
def _behaviour(method, variant):
    """A checksum of a short run, so that remembered runs lapse when their engine changes."""
    engine, checksum = ENGINES[method]([(-3, 9)] * 4, 600, seed=0, variant=variant), 0
    while not engine.done:
        candidate = engine.ask()
        engine.tell(candidate, np.abs(candidate.x - [1, 2, 5, 7]).sum())
        checksum = zlib.crc32(candidate.x.tobytes(), checksum)
    return checksum


def _remembered(path):
    values = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            key, value = json.loads(line)
        except ValueError:  # cut short by an interruption
            continue
        values[key] = value
    return values


def _jobs(runs):
    """Divide runs into lists that one worker does at once."""
    alike = defaultdict(list)
    for run in runs:
        if lockstep.suits(run):
            # minionpy holds one function at a time.
            kind = run.problem if isinstance(run.problem, CEC) else run.problem.dim
            alike[kind, run.budget, lockstep.probes(run)].append(run)
        else:
            yield [run]
    for group in alike.values():
        yield from (group[at : at + _BATCH] for at in range(0, len(group), _BATCH))


def _do(job):
    return lockstep.best_values(job) if lockstep.suits(job[0]) else [best_value(job[0])]


def _results(runs, workers):
    if workers == 1:
        for job in _jobs(runs):
            yield from zip(job, _do(job), strict=True)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        futures = {pool.submit(_do, job): job for job in _jobs(runs)}
        for future in as_completed(futures):
            yield from zip(futures[future], future.result(), strict=True)
    finally:
        pool.shutdown(cancel_futures=True)


def complete(runs, folder: Path, workers, label):
    """Return the best value of each run, doing only those that `folder` does not remember."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "runs.jsonl"
    values = _remembered(path)
    missing = [run for run in dict.fromkeys(runs) if run.key not in values]
    total = sum(run.budget for run in missing)
    bar = tqdm(total=total, desc=label, unit=" evaluations", unit_scale=True, disable=not total)
    with bar, path.open("a") as file:
        for run, value in _results(missing, workers):
            values[run.key] = value
            file.write("\n" + json.dumps([run.key, value]))
            file.flush()
            bar.update(run.budget)
    return {run: values[run.key] for run in runs}
