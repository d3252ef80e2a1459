"""What earlier studies are worth: `python -m benchmarks.tuning.transfer`.

A source is a study of 100 trials by TPE. Related ones tune the same model on other data, or use
other tables of the family. A misleading one has sought the worst values of the task itself.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before numpy loads

from functools import cache

import numpy as np
import optuna

from benchmarks.tuning import studies
from benchmarks.win_rate import win_rate

_SHORT = 25


@cache
def source(suite, name, sign=1):
    objective, trials, _ = studies.task(suite, name, 1000)
    sampler = optuna.samplers.TPESampler(seed=1000)
    return studies.optimised(sampler, lambda trial: sign * objective(trial), trials)


def related(suite, name, split, seed):
    """Three others of its family, or as many as there are. Development sees no reported task."""
    splits = {split, "development"}
    others = sorted(other for each in splits for other in studies.tasks(suite, each))
    others = [other for other in others if other != name and family(other) == family(name)]
    rng = np.random.default_rng([seed, *name.encode()])
    return [source(suite, str(other)) for other in rng.permutation(others)[:3]]


def family(name):
    return name.split("/")[0]


def warm(suite, sampler, name, seed, sources, trials):
    objective = studies.task(suite, name, seed)[0]
    sampler = studies.sampler_named(sampler, seed, source_studies=sources)
    return studies.best_values(studies.optimised(sampler, objective, trials))[-1]


def enqueued(suite, sampler, name, seed, sources, trials):
    """What a user could do by hand: run each source's best point first."""
    study = studies.optimised(studies.sampler_named(sampler, seed), lambda _: 0, 0)
    for each in sources:
        study.enqueue_trial(each.best_params)
    study.optimize(studies.task(suite, name, seed)[0], n_trials=trials)
    return studies.best_values(study)[-1]


def rates(suite, split, sampler, seeds):
    """Return each task's win rates against the stored cold studies of 100 trials."""
    cold = studies.Stored(suite, split)
    cold.complete(sampler, seeds)
    for name in cold.tasks:
        rows = []
        for seed in range(100, 100 + seeds):
            helpful, case = related(suite, name, split, seed), (suite, sampler, name, seed)
            misled = warm(*case, [source(suite, name, -1)], 100)
            rows.append([warm(*case, helpful, _SHORT), enqueued(*case, helpful, _SHORT), misled])
        yield win_rate(rows, [[row[1]] for row in cold.rows[sampler][name]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "development"], default="report")
    args = parser.parse_args()
    print("| | tasks | related, 25 trials | enqueued, 25 trials | misleading, 100 trials |")
    for suite, seeds in ("emulated", 4), ("tables", 8):
        for sampler in "AutoDDSSampler", "CDDSSampler":
            means = np.mean([*rates(suite, args.split, sampler, seeds)], axis=0)
            cells = " | ".join(f"{rate:.2f}".removeprefix("0") for rate in means)
            print(f"| {sampler} | {suite} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
