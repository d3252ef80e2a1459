"""Trials that disagree on a parameter's range or options, or lie outside them."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import create_trial

from chaosplug_optuna import AutoDDSSampler, CDDSSampler
from chaosplug_optuna._distributions import rescaled
from chaosplug_optuna._ranges import Range

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore:Fixed parameter")
both = pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])
RATES = {"sgd": (1e-2, 10, 0.5, 0.2), "adam": (1e-6, 1e-3, 1e-5, 0), "rms": (1e-5, 1e-1, 1e-3, 0.4)}


def rate_for_each_optimiser(trial):
    low, high, best, floor = RATES[trial.suggest_categorical("optimiser", list(RATES))]
    rate = trial.suggest_float("rate", low, high, log=True)
    return floor + math.log10(rate / best) ** 2 / 4 + (trial.suggest_float("x", 0, 1) - 0.3) ** 2


def width_for_each_depth(trial):
    depth = trial.suggest_int("depth", 1, 3)
    width = trial.suggest_int("width", 8 * depth, 160 * depth**2, step=4 * depth)
    return abs(depth - 2) / 4 + abs(width - 400) / 2000 + trial.suggest_float("x", 0, 1) ** 2


def range_of_one_value(trial):
    small = trial.suggest_categorical("model", ["small", "large"]) == "small"
    heads = trial.suggest_int("heads", 1, 1 if small else 16)
    return abs(heads - 11) / 30 + (trial.suggest_float("x", 0, 1) - 0.3) ** 2


@both
@pytest.mark.parametrize(
    "objective", [rate_for_each_optimiser, width_for_each_depth, range_of_one_value]
)
def test_one_name_may_have_a_range_for_each_model(sampler, objective):
    bests = []
    for seed in range(3):
        study = optuna.create_study(sampler=sampler(seed=seed))
        study.optimize(objective, n_trials=60)
        bests.append(study.best_value)
    assert np.median(bests) < 0.01


@pytest.mark.parametrize(
    ("runs", "varies"),
    [
        ("AABA", True),
        ("ABC", True),
        ("A" * 9 + "B" * 9 + "A" * 9, False),
        ("AAB" + "B" * 9, False),
        ("ABAB" + "B" * 40, False),
    ],
)
def test_a_range_that_varies_is_told_from_one_that_was_edited(runs, varies):
    ranges = {"A": FloatDistribution(0, 9), "B": FloatDistribution(2, 3)}
    ranges["C"], known = FloatDistribution(5, 6), Range(ranges[runs[0]])
    for letter in runs:
        known.see(ranges[letter], own=True)
    assert known.varies == varies
    assert varies or known.searched == ranges[runs[-1]]


@pytest.mark.parametrize("log", [False, True])
def test_every_value_of_a_narrow_range_has_a_position_in_a_wide_one(log):
    wide, narrow = IntDistribution(1, 200, log=log), IntDistribution(3, 9, log=log)
    assert {rescaled(value, wide, narrow) for value in range(1, 201)} == set(range(3, 10))


def choice_of_loss(trial):
    loss = trial.suggest_categorical("loss", ["l1", "l2", "huber"])
    x = trial.suggest_float("x", 1e-3, 1, log=True)
    return (loss != "huber") + (x - 0.2) ** 2 + (loss == "huber" and trial.suggest_int("k", 0, 2))


@both
@pytest.mark.parametrize("before", [0, 12])
@pytest.mark.parametrize(
    ("name", "value", "distribution"),
    [
        ("loss", "l2", CategoricalDistribution(["l1", "l2"])),
        ("loss", "hinge", CategoricalDistribution(["hinge", "huber", "l2", "l1"])),
        ("loss", 3, IntDistribution(0, 5)),
        ("x", 0.0, FloatDistribution(0, 1)),
        ("x", "auto", CategoricalDistribution(["auto", 0.5])),
    ],
)
def test_trials_added_from_a_study_with_another_space(sampler, before, name, value, distribution):
    study = optuna.create_study(sampler=sampler(seed=0))
    study.optimize(choice_of_loss, n_trials=before)
    usual = {"loss": CategoricalDistribution(["l1", "l2", "huber"])}
    usual["x"] = FloatDistribution(1e-3, 1, log=True)
    params = {"loss": "l1", "x": 0.5, name: value}
    added = create_trial(value=1.1, params=params, distributions=usual | {name: distribution})
    study.add_trials([added] * 3)
    study.optimize(choice_of_loss, n_trials=20)
    study.add_trial(added)
    study.sampler = sampler(seed=1)  # as in a new process, which has seen no suggestion
    study.optimize(choice_of_loss, n_trials=30)
    assert study.best_value < 1e-2


TARGET = np.random.default_rng(5).uniform(0.1, 0.9, 12)
GOOD = {f"x{i}": value + 0.03 for i, value in enumerate(TARGET)}


def many_parameters(trial):
    penalty = trial.suggest_float("penalty", 1e-8, 10, log=True)
    width = trial.suggest_int("width", 32, 512, step=32)
    x = np.array([trial.suggest_float(name, 0, 1) for name in GOOD])
    return np.sum((x - TARGET) ** 2) + penalty / 10 + abs(width - 100) / 5000


@both
@pytest.mark.parametrize("before", [0, 8])
@pytest.mark.parametrize("penalty, width", [(1e-9, 96), (1e-8, 100), (1e-30, 16)])
def test_a_start_off_its_range_or_step_is_followed(sampler, before, penalty, width):
    study = optuna.create_study(sampler=sampler(seed=0))
    study.optimize(many_parameters, n_trials=before)
    study.enqueue_trial(GOOD | {"penalty": penalty, "width": width})
    study.optimize(many_parameters, n_trials=20)
    assert min(trial.value for trial in study.trials[before + 1 :]) < 0.05


def test_the_nearest_point_is_run_once_however_often_the_study_is_resumed():
    study = optuna.create_study()
    study.enqueue_trial(GOOD | {"penalty": 1e-9, "width": 96})
    for _ in range(6):
        study.sampler = CDDSSampler(seed=0)
        study.optimize(many_parameters, n_trials=1)
    nearest = GOOD | {"penalty": 1e-8, "width": 96}
    assert sum(trial.params == pytest.approx(nearest, abs=0) for trial in study.trials) == 1
