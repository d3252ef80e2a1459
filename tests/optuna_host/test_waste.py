"""No trial goes to a parameter that does not matter, and bad luck does not end a search."""

import numpy as np
import optuna
import pytest
from optuna.samplers import PartialFixedSampler

from chaosplug_optuna import AutoDDSSampler, CDDSSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = [
    pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning"),
    pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler]),
]


def repeats(trials):
    return len(trials) - len({tuple(sorted(trial.params.items())) for trial in trials})


def tree(trial):
    depth, leaves = trial.suggest_int("depth", 1, 12), trial.suggest_int("leaves", 2, 30)
    return (depth - 8) ** 2 + (leaves - 11) ** 2 / 9


def rates(trial, name="rate"):
    return sum((trial.suggest_float(f"{name}{i}", 0, 1) - 0.3) ** 2 for i in range(3))


def both(trial):
    return tree(trial) + rates(trial)


def run(sampler, objective, trials):
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=trials)
    return study


@pytest.mark.parametrize("before", [0, 30])
def test_fixed_parameters_are_not_searched(sampler, before):
    study = run(sampler(seed=0), both, before)
    study.sampler = PartialFixedSampler({f"rate{i}": 1.0 for i in range(3)}, study.sampler)
    study.optimize(both, n_trials=50)
    assert repeats(study.trials[before:]) <= 1
    assert min(trial.value for trial in study.trials[before:]) < 3 * 0.7**2 + 0.2


def test_parameters_are_searched_again_once_released(sampler):
    base = sampler(seed=0)
    study = run(PartialFixedSampler({"rate0": 1.0}, base), rates, 20)
    study.sampler = base
    study.optimize(rates, n_trials=40)
    assert study.best_value < 0.02


def test_a_fixed_switch_takes_its_other_branch_with_it(sampler):
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["tree", "rates"])
        return 1 + tree(trial) if kind == "tree" else rates(trial)

    study = run(sampler(seed=0), objective, 25)
    study.sampler = PartialFixedSampler({"kind": "tree"}, study.sampler)
    study.optimize(objective, n_trials=40)
    assert repeats(study.trials[25:]) <= 1
    assert min(trial.value for trial in study.trials if trial.params["kind"] == "tree") < 1.2


def test_parameters_fixed_by_the_queue_cause_no_repeats(sampler):
    study = run(sampler(seed=0), both, 10)
    for _ in range(30):
        study.enqueue_trial({f"rate{i}": 0.3 for i in range(3)})
    study.optimize(both, n_trials=30)
    assert repeats(study.trials) <= 3


def test_dropped_parameters_are_not_searched(sampler):
    study = run(sampler(seed=0), both, 15)
    study.optimize(lambda trial: 5 + tree(trial), n_trials=50)
    assert repeats(study.trials[15:]) <= 2
    assert min(trial.value for trial in study.trials[15:]) < 5.2


def test_the_best_under_an_old_name_does_not_hold_the_search(sampler):
    study = run(sampler(seed=0), lambda trial: rates(trial) - 10, 30)
    study.optimize(lambda trial: rates(trial, "speed"), n_trials=60)
    assert min(trial.value for trial in study.trials[30:]) < 0.003


@pytest.mark.parametrize("rule", [all, any, lambda flags: flags[0] != flags[1]])
def test_parameters_behind_several_switches(sampler, rule):
    def objective(trial, gain):
        flags = [trial.suggest_categorical(name, [False, True]) for name in "ab"]
        return tree(trial) + (rates(trial) - gain if rule(flags) else 0)

    assert repeats(run(sampler(seed=0), lambda trial: objective(trial, -3), 60).trials) <= 3
    assert run(sampler(seed=0), lambda trial: objective(trial, 3), 80).best_value < -2.5


def test_parameters_behind_a_threshold_are_not_taken_for_dropped(sampler):
    def objective(trial):
        share = trial.suggest_float("share", 0, 1)
        return rates(trial) - 2 if share > 0.6 else share

    bests = [run(sampler(seed=seed), objective, 60).best_value for seed in range(3)]
    assert np.median(bests) < -1.95


def test_the_model_that_is_best_once_tuned_is_found(sampler):
    def objective(trial):
        if trial.suggest_categorical("model", ["plain", "touchy"]) == "plain":
            return 0.2 + 0.01 * (trial.suggest_float("a", 0, 1) - 0.4) ** 2
        b, c = trial.suggest_float("b", 0, 1), trial.suggest_float("c", 0, 1)
        return min(0.6, 8 * ((b - 0.8) ** 2 + (c - 0.25) ** 2))

    assert sum(run(sampler(seed=seed), objective, 60).best_value < 0.1 for seed in range(6)) >= 5


def test_failures_by_chance_do_not_mark_good_ground_as_bad(sampler):
    def best(seed):
        luck = np.random.default_rng(seed)

        def objective(trial):
            value = rates(trial)
            return np.nan if luck.random() < 0.7 else value

        return run(sampler(seed=seed), objective, 80).best_value

    assert np.median([best(seed) for seed in range(5)]) < 0.005  # random search: 0.035


def test_ground_that_always_fails_is_left_alone(sampler):
    def objective(trial):
        value = rates(trial)
        return np.nan if trial.params["rate0"] > 0.5 else value

    late = [t for seed in range(3) for t in run(sampler(seed=seed), objective, 40).trials[15:]]
    assert sum(trial.value is None for trial in late) < 15  # random search: 37


def test_an_idle_parameter_varies_among_the_best_trials(sampler):
    def objective(trial):
        trial.suggest_float("idle", 0, 1)
        return rates(trial)

    study = run(sampler(seed=0), objective, 70)
    best = sorted(study.trials, key=lambda trial: trial.value)[:20]
    assert best[-1].value < 1e-3
    assert np.histogram([trial.params["idle"] for trial in best], 3, (0, 1))[0].min() >= 2


def test_trials_of_one_batch_are_not_spent_on_one_spot(sampler):
    study = run(sampler(seed=0), rates, 8)
    batch = [study.ask() for _ in range(6)]
    for trial in batch:
        rates(trial)
    points = np.array([list(trial.params.values()) for trial in batch])
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    assert np.median(apart[np.triu_indices(6, 1)]) > 0.08


def test_a_spot_that_fails_is_not_tried_again_and_again(sampler):
    def objective(trial):
        value = rates(trial)
        return np.nan if trial.number >= 8 else value

    points = np.array(
        [[*t.params.values()] for t in run(sampler(seed=0), objective, 14).trials[8:]]
    )
    assert np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) > 0.05
