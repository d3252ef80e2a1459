"""The tables of `simple-hpo-bench`: real training runs from HPOLib, HPOBench and NAS-Bench-201.

Each family's tables go alternately, in the package's order, to development and to the report.
"""

import hpo_benchmarks
import numpy as np
import optuna

_FAMILIES = {
    "hpolib": hpo_benchmarks.HPOLib,
    "hpobench": hpo_benchmarks.HPOBench,
    "nasbench201": hpo_benchmarks.NASBench201,
}
_NAMES = [
    f"{family}/{name}"
    for family, kind in _FAMILIES.items()
    for name in kind.available_dataset_names
]
DEVELOPMENT, REPORT = _NAMES[1::2], _NAMES[::2]
_DRAWS = 60  # which meet each of a point's five runs or fewer


class Table:
    """One table as an Optuna objective. Numbers are ordered indices, and words are choices.

    A look-up gives one of the table's repeated training runs at random, as the package does.

    Args:
        metrics: What `measure` returns; by default `main`, the validation loss or accuracy.
    """

    _loaded = (None, None)  # only the latest, since a table takes 100 MB

    def __init__(self, name, seed, metrics=None):
        family, dataset = name.split("/")
        kind = _FAMILIES[family]
        if Table._loaded[0] != name:
            Table._loaded = name, kind(dataset, metric_names=kind.available_metric_names)
        self._bench = Table._loaded[1]
        self._seeds = np.random.default_rng(seed)
        self.space, self.types = kind.search_space, kind.param_types
        self.main = "val_loss" if family == "hpolib" else "val_acc"
        self._signs = {
            metric: 1 if self._bench.directions[metric] == "minimize" else -1
            for metric in metrics or [self.main]
        }

    def __call__(self, trial):
        return self.measure(trial)[0]

    def measure(self, trial):
        """Return the metrics, each signed so that it is minimised."""
        return self.look_up(
            {
                name: trial.suggest_categorical(name, options)
                if self.types[name] is str
                else options[trial.suggest_int(name, 0, len(options) - 1)]
                for name, options in self.space.items()
            }
        )

    def mean(self, params):
        """Return the mean of the training runs at a trial's parameters, where luck has no part."""
        trial = optuna.trial.FixedTrial(params)
        return np.mean(sorted({self(trial) for _ in range(_DRAWS)}))

    def look_up(self, params):
        self._bench.reseed(self._seeds)
        found = self._bench(params)
        return [sign * found[metric] for metric, sign in self._signs.items()]
