"""Tuning tasks that take no time: emulators of a model's loss, each fitted once to real trainings.

Half of the trainings are random, and Optuna's TPE chooses the rest so that good ground is known
well. An emulator is a network, which is smooth. For every other data set it is the mean of that and
of randomised trees, which have steps. Neither is a Gaussian process, which would favour the
samplers that use one.
"""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.neural_network import MLPRegressor

from benchmarks.tuning import trainings

DEVELOPMENT, REPORT = (
    [f"{kind}/{name}" for kind in trainings.KINDS for name in names]
    for names in (trainings.DEVELOPMENT, trainings.REPORT)
)
_TRAININGS = 400
_FOLDER = Path(__file__).parent.parent / "cache" / "emulators"
_STEPPED = [*trainings.DEVELOPMENT, *trainings.REPORT][1::2]
_WITH_CHANCES = "boosting", "network", "forest", "linear"


def features(trial):
    """Return each number's position in its range, and a flag for each option chosen."""
    found = {}
    for name, value in trial.params.items():
        known = trial.distributions[name]
        if isinstance(known, CategoricalDistribution):
            found[f"{name}={value}"] = 1.0
        else:
            low, value, high = (np.log if known.log else np.array)([known.low, value, known.high])
            found[name] = 4 * (value - low) / (high - low) - 2
    return found


def train(name):
    """Return what an emulator is made of, as arrays."""
    kind, data = name.split("/")

    def objective(trial):
        model = trainings.KINDS[kind](trial)(trainings.folds(data)[1])
        return trainings.loss(model, data, proper=kind in _WITH_CHANCES)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=_TRAININGS // 2)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=_TRAININGS)
    rows = [features(trial) for trial in study.trials]
    columns = sorted({column for row in rows for column in row})
    x = np.array([[row.get(column, 0.0) for column in columns] for row in rows])
    losses = np.array([trial.value for trial in study.trials])
    # In logarithms above a floor, so that differences among good models are fitted too.
    floor = losses.min() - max(np.quantile(losses, 0.4) - losses.min(), 0.002)
    y = np.log(losses - floor)
    network = MLPRegressor(
        hidden_layer_sizes=(48, 48), activation="tanh", solver="lbfgs", alpha=0.5, random_state=0
    )
    with warnings.catch_warnings(action="ignore"):
        network.fit(x, y)
    layers = [np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_, strict=True)]
    return {"columns": columns, "x": x, "y": y, "floor": floor} | dict(
        zip("abc", layers, strict=True)
    )


class Emulator:
    """An Optuna objective for a name such as "boosting/concrete"."""

    def __init__(self, name):
        if not (file := _FOLDER / f"{name}.npz").exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            np.savez(file, **train(name))
        with np.load(file) as saved:
            self._columns, self._floor = saved["columns"].tolist(), saved["floor"].item()
            self._layers, x, y = [saved[layer] for layer in "abc"], saved["x"], saved["y"]
        kind, data = name.split("/")
        self._suggest, self._trees = trainings.KINDS[kind], []
        if data in _STEPPED:
            forest = ExtraTreesRegressor(20, min_samples_leaf=2, random_state=0).fit(x, y)
            self._trees = [each.tree_ for each in forest.estimators_]

    def __call__(self, trial):
        self._suggest(trial)
        found = features(trial)
        signal = row = np.array([found.get(column, 0.0) for column in self._columns])
        for layer in self._layers:
            smooth = np.append(signal, 1) @ layer
            signal = np.tanh(smooth)
        row = row[None].astype(np.float32)
        stepped = np.mean([each.predict(row) for each in self._trees] or smooth)
        return self._floor + float(np.exp((smooth.item() + stepped) / 2))


emulator = cache(Emulator)
