"""The suites, one study of each task, and the studies on disk."""

import json
import time
import warnings
from pathlib import Path

import numpy as np
import optuna

import chaosplug_optuna
from benchmarks.tuning import emulated, made_up, models, tables

SUITES = ["tables", "emulated", "batches", "made-up", "models"]
_TRIALS = 100
_BATCH, _ROUNDS = 8, 8


def tasks(suite, split):
    report = split == "report"
    if suite == "made-up":
        numbers = range(100, 104) if report else range(4)
        return [f"{kind}/{number}" for kind in made_up.KINDS for number in numbers]
    source = {"tables": tables, "models": models}.get(suite, emulated)
    return list(source.REPORT if report else source.DEVELOPMENT)


def task(suite, name, seed):
    """Return the objective, the number of trials and the pruner."""
    if suite == "tables":
        return tables.Table(name, seed), _TRIALS, None
    if suite == "made-up":
        objective, pruner = made_up.task(name, seed)
        return objective, _TRIALS, pruner
    if suite == "models":
        return *(models.DEVELOPMENT | models.REPORT)[name], None
    return emulated.emulator(name), _BATCH * _ROUNDS if suite == "batches" else _TRIALS, None


def optimised(sampler, objective, trials, pruner=None, batch=1):
    """Return a finished study. No sampler is told the number of trials."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    # The name decides Hyperband's brackets.
    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name="s")
    with warnings.catch_warnings(action="ignore"):
        if batch == 1:
            study.optimize(objective, n_trials=trials)
        while len(study.get_trials(deepcopy=False)) < trials:
            running = [(trial := study.ask(), objective(trial)) for _ in range(batch)]
            for trial, value in running:
                study.tell(trial, value)
    return study


def sampler_named(name, seed, **options):
    kind = getattr(chaosplug_optuna, name, None) or getattr(optuna.samplers, name)
    return kind(seed=seed, **options)


def best_values(study):
    """Return the best value after each trial."""
    values = [
        trial.value if trial.state == optuna.trial.TrialState.COMPLETE else np.inf
        for trial in study.get_trials(deepcopy=False)
    ]
    return [rounded(value) for value in np.minimum.accumulate(values)]


def run(suite, sampler, name, seed):
    """Return the best value early on and at the end, and the CPU milliseconds of a trial.

    On a table, the mean of the best point's training runs comes before the time. The time leaves
    out the fitting of models.
    """
    objective, trials, pruner = task(suite, name, seed)
    batch = _BATCH if suite == "batches" else 1
    started = time.process_time() - models.seconds_fitting
    study = optimised(sampler_named(sampler, seed), objective, trials, pruner, batch)
    seconds = time.process_time() - models.seconds_fitting - started
    best, share = best_values(study), 0.3 if suite == "models" else 0.25
    mean = [rounded(objective.mean(study.best_params))] if suite == "tables" else []
    return [best[round(share * trials) - 1], best[-1], *mean, round(1e3 * seconds / trials, 1)]


def rounded(value):
    return float(f"{value:.7g}")


class Stored:
    """A suite's studies, as {sampler: {task: a row for each seed}}. The report's are committed."""

    def __init__(self, suite, split):
        self.suite, self.tasks = suite, tasks(suite, split)
        here = Path(__file__).parent
        folder = here / "results" if split == "report" else here.parent / "cache" / "tuning"
        self._path = folder / f"{suite}.json"
        self.rows = json.loads(self._path.read_text()) if self._path.exists() else {}

    def complete(self, sampler, seeds):
        """Run those of the first `seeds` studies of each task that are not on disk."""
        for name in self.tasks:
            rows = self.rows.setdefault(sampler, {}).setdefault(name, [])
            while len(rows) < seeds:
                rows.append(run(self.suite, sampler, name, len(rows)))
                self.save()

    def save(self):
        text = json.dumps(self.rows, separators=(",", ":"))
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(text.replace("]],", "]],\n").replace("]]},", "]]},\n") + "\n")
