"""The suites, one study of each task, and the studies on disk."""

import json
import time
import warnings
from pathlib import Path

import numpy as np
import optuna

import chaosplug_optuna
from benchmarks.tuning import made_up, models, tables

SUITES = ["tables", "made-up", "models"]
SHARES = {"tables": 0.25, "made-up": 0.25, "models": 0.3}  # of the trials, for the early score
_TRIALS = 100


def tasks(suite, split):
    report = split == "report"
    if suite == "made-up":
        numbers = range(100, 104) if report else range(4)
        return [f"{kind}/{number}" for kind in made_up.KINDS for number in numbers]
    source = tables if suite == "tables" else models
    return list(source.REPORT if report else source.DEVELOPMENT)


def run(suite, sampler, name, seed):
    """Return the best value early on and at the end, and the CPU milliseconds of a trial.

    The time leaves out the fitting of models. No sampler is told the number of trials.
    """
    trials, pruner = _TRIALS, None
    if suite == "tables":
        objective = tables.Table(name, seed)
    elif suite == "made-up":
        objective, pruner = made_up.task(name, seed)
    else:
        objective, trials = (models.DEVELOPMENT | models.REPORT)[name]
    kind = getattr(chaosplug_optuna, sampler, None) or getattr(optuna.samplers, sampler)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    # The name decides Hyperband's brackets.
    study = optuna.create_study(sampler=kind(seed=seed), pruner=pruner, study_name="s")
    started = time.process_time() - models.seconds_fitting
    with warnings.catch_warnings(action="ignore"):
        study.optimize(objective, n_trials=trials)
    seconds = time.process_time() - models.seconds_fitting - started
    values = [
        trial.value if trial.state == optuna.trial.TrialState.COMPLETE else np.inf
        for trial in study.get_trials(deepcopy=False)
    ]
    early = min(values[: round(SHARES[suite] * trials)])
    return [rounded(early), rounded(min(values)), round(1e3 * seconds / trials, 1)]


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
