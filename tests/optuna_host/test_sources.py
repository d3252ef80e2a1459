"""Earlier studies give a study a head start, and cannot hold it back."""

import pickle

import numpy as np
import optuna
import pytest

from chaosplug_optuna import AutoDDSSampler, CDDSSampler, PSOSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
BEST = np.array([0.2, 0.7, 0.4, 0.85, 0.1, 0.6])
samplers = pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])


def valley(trial, best=BEST):
    x = np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(len(best))]) - best
    return np.log(0.05 + x @ x + 3 * (x[0] - x[1]) ** 2) - np.log(0.05)


def run(objective, trials, sampler, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, n_trials=trials)
    return study


def random_study(objective, trials=80, **options):
    return run(objective, trials, optuna.samplers.RandomSampler(0), **options)


def typical_best(sampler, trials, sources):
    studies = [run(valley, trials, sampler(seed=s, source_studies=sources)) for s in range(3)]
    return np.median([study.best_value for study in studies])


@samplers
def test_all_trials_teach_on_any_scale_and_in_either_direction(sampler):
    source = random_study(lambda t: 7e3 - 500 * valley(t, BEST + 0.02), direction="maximize")
    its_best = valley(optuna.trial.FixedTrial(source.best_params))
    found = typical_best(sampler, 14, [source])
    assert found < 0.5 * min(its_best, typical_best(sampler, 14, None))


@samplers
def test_a_misleading_study_fades(sampler):
    assert typical_best(sampler, 70, [random_study(lambda t: valley(t, 1 - BEST))]) < 0.02


@pytest.mark.parametrize("sampler", [CDDSSampler, PSOSampler])
def test_each_best_is_run_first_and_after_the_queue(sampler):
    old, new = (random_study(lambda t, b=b: valley(t, b), 9) for b in (BEST, 1 - BEST))
    study = optuna.create_study(sampler=sampler(seed=0, source_studies=[old, new]))
    study.enqueue_trial(queued := {f"x{j}": 0.5 for j in range(6)})
    study.optimize(valley, n_trials=3)
    assert [t.params for t in study.trials] == [queued, new.best_params, old.best_params]


@samplers
def test_spaces_may_differ(sampler):
    def before(trial):
        trial.suggest_float("gone", 0, 1)
        rate, depth = trial.suggest_float("rate", 1e-6, 1), trial.suggest_int("depth", 1, 30)
        kind = trial.suggest_categorical("kind", ["retired", "tree", "linear"])
        return rate + abs(depth - 25) / 30 + (kind != "tree") + trial.suggest_int("loss", 0, 3)

    def now(trial):
        rate = trial.suggest_float("rate", 1e-4, 0.5, log=True)
        depth, kind = trial.suggest_int("depth", 2, 12), ["linear", "net", "tree"]
        trial.suggest_categorical("loss", ["l1", "l2"])
        if trial.suggest_categorical("kind", kind) != "tree":
            return 2 + trial.suggest_float("alpha", 0, 1)
        return rate + (12 - depth) / 30

    study = run(now, 25, sampler(seed=0, source_studies=[random_study(before)]))
    assert (study.trials[0].params["kind"], study.trials[0].params["depth"]) == ("tree", 12)
    assert study.best_value < 0.02


def test_a_first_batch_has_no_two_trials_alike():
    study = optuna.create_study(sampler=CDDSSampler(source_studies=[random_study(valley)]))
    assert len({valley(study.ask()) for _ in range(12)}) == 12


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:Fixed parameter")
def test_a_source_may_hold_any_trial():
    source = random_study(valley, 12)
    for x0, value in (1.5, -1.7e308), (0.5, 1.7e308), (0.4, np.inf), (0.3, np.nan):
        source.enqueue_trial({"x0": x0})
        source.optimize(lambda trial, value=value: value + 0 * valley(trial), n_trials=1)
    source.ask()
    study = run(valley, 10, CDDSSampler(seed=0, source_studies=[source]))
    assert study.trials[0].params == source.trials[12].params | {"x0": 1}


def test_several_objectives_start_from_the_front():
    def both(trial):
        return valley(trial), valley(trial, BEST / 2)

    source = random_study(both, 20, directions=["minimize"] * 2)
    sampler = AutoDDSSampler(seed=0, source_studies=[source])
    study = run(both, 8, sampler, directions=["minimize"] * 2)
    assert study.trials[0].params in [trial.params for trial in source.best_trials]


def test_an_infeasible_trial_is_no_example():
    sampler = CDDSSampler(seed=0, constraints_func=lambda t: [t.params["x0"] < 0.8])
    source = run(valley, 20, sampler)
    assert min(source.trials, key=lambda trial: trial.value).params["x0"] < 0.8
    study = run(valley, 2, CDDSSampler(source_studies=[source]))
    assert min(trial.params["x0"] for trial in study.trials) >= 0.8


def test_a_pickle_continues_exactly_without_the_source_storage(tmp_path):
    source = random_study(valley, 12, storage=f"sqlite:///{tmp_path / 'old.db'}")
    study = run(valley, 8, CDDSSampler(seed=0, source_studies=[source]))
    saved = pickle.dumps(study)
    assert b"old.db" not in saved
    copy = pickle.loads(saved)
    for each in study, copy:
        each.optimize(valley, n_trials=4)
    assert [t.params for t in copy.trials] == [t.params for t in study.trials]


def test_a_study_of_other_parameters_is_named():
    source = random_study(lambda trial: trial.suggest_float("y", 0, 1), 9)
    with pytest.warns(UserWarning, match="none of source_studies has any of .*x0"):
        run(valley, 3, CDDSSampler(source_studies=[source]))


def test_bad_sources_fail_at_once():
    empty = optuna.create_study(study_name="new")
    for sources in empty, "last_month", ["last_month"]:
        with pytest.raises(TypeError, match=r"source_studies must be an? .*Optuna stud"):
            CDDSSampler(source_studies=sources)
    with pytest.raises(ValueError, match="'new' has no trial with a value"):
        CDDSSampler(source_studies=[empty])
