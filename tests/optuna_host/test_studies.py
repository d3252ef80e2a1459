"""The sampler in real studies: unusual trials, storages, threads and processes."""

import math
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

import chaosplug as cp
from chaosplug_optuna import AutoDDSSampler, CDDSSampler, DDSSampler, EngineSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
RANGE = FloatDistribution(-5, 5)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 2) ** 2 for name in "xy")


def run(objective, trials, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or CDDSSampler(seed=0), **options)
    study.optimize(objective, n_trials=trials, catch=ZeroDivisionError)
    return study


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def finished(value, x, y):
    return create_trial(
        value=value, params={"x": x, "y": y}, distributions={"x": RANGE, "y": RANGE}
    )


class Spy(cp.DDS):
    """A user's engine that shows what it was taught."""

    def __init__(self, space, lessons, **common):
        super().__init__(space, **common)
        self.lessons = lessons

    def _learn(self, point, score, note):
        self.lessons.append((*point.tolist(), score[1]))
        super()._learn(point, score, note)


@pytest.fixture(params=["sqlite", "journal"])
def storage_code(request, tmp_path):
    if request.param == "sqlite":
        return repr(f"sqlite:///{tmp_path / 'study.db'}")
    backend = "JournalFileStorage" if optuna.__version__ < "4" else "journal.JournalFileBackend"
    log = str(tmp_path / "study.log")
    return f"optuna.storages.JournalStorage(optuna.storages.{backend}({log!r}))"


def test_maximising_mirrors_minimising():
    low, high = run(bowl, 60), run(lambda trial: -bowl(trial), 60, direction="maximize")
    assert points(low) == points(high)
    assert low.best_value < 1e-3


def test_no_value_is_silently_replaced():
    class Strict(CDDSSampler):
        def sample_independent(self, study, trial, name, distribution):
            assert trial.number == 0
            return super().sample_independent(study, trial, name, distribution)

    def cornered(trial):
        return (
            trial.suggest_float("a", 0.1, 0.7, step=0.1) * -1
            - math.log(trial.suggest_float("b", 3e-7, 0.3, log=True))
            + trial.suggest_int("c", 3, 999, log=True)
            + trial.suggest_int("d", -7, 8, step=3)
        )

    best = run(cornered, 150, Strict(seed=0)).best_params
    assert best == {"a": pytest.approx(0.7), "b": 0.3, "c": 3, "d": -7}


def test_conditional_parameters_are_optimised():
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", "svm"]) == "tree":
            return 30 + trial.suggest_int("depth", 1, 9)
        if trial.suggest_categorical("kernel", ["linear", "rbf"]) == "linear":
            return 29
        return (trial.suggest_float("gamma", 0, 8) - 3) ** 2

    study = run(objective, 100)
    assert study.best_value < 1e-4
    assert points(study).count(("svm", "linear")) <= 2


def test_a_range_that_follows_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 1, 9)
        return (x - 6) ** 2 + (trial.suggest_float("y", 0, x) - 4) ** 2

    assert run(objective, 150).best_value < 1e-2


def test_a_range_narrowed_mid_study_is_searched():
    study = run(lambda trial: (trial.suggest_float("x", -5, 5) + 4) ** 2, 40)
    study.optimize(lambda trial: 9 + (trial.suggest_float("x", 1, 5) - 3) ** 2, n_trials=40)
    assert min(trial.value for trial in study.trials[40:]) < 9.001


def test_a_range_too_wide_for_floats_is_drawn_at_random():
    study = run(lambda trial: bowl(trial) + 0 * trial.suggest_int("seed", 0, 2**62), 60)
    assert study.best_value < 1e-2


def test_it_learns_what_was_really_evaluated():
    lessons = []
    study = run(bowl, 3, EngineSampler(Spy, seed=0, lessons=lessons))
    study.enqueue_trial({"x": 1.0})
    study.enqueue_trial({"x": -1.0, "y": 3.0})
    study.add_trial(finished(0.25, 2.5, 2.0))
    study.optimize(bowl, n_trials=4)
    told = [(*trial.params.values(), trial.value) for trial in study.trials[:-1]]
    assert sorted(lessons) == sorted(told)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_failed_infinite_and_out_of_range_trials_do_no_harm():
    def objective(trial):
        if trial.number % 7 == 3:
            return trial.suggest_float("x", -5, 5) / 0  # fails with half its parameters
        return {1: math.nan, 5: math.inf}.get(trial.number % 14, bowl(trial))

    study = run(objective, 5)
    study.enqueue_trial({"x": 99.0, "y": 0.0})
    study.optimize(objective, n_trials=120, catch=ZeroDivisionError)
    assert study.best_value < 1e-2


@pytest.mark.parametrize("pruner", ["MedianPruner", "HyperbandPruner"])
def test_pruned_trials_never_pass_for_the_best(pruner):
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value - 100 + 10 * step, step)  # early values look far better
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    lessons = []
    sampler = EngineSampler(Spy, seed=0, lessons=lessons)
    study = run(objective, 150, sampler, pruner=getattr(optuna.pruners, pruner)(), study_name="s")
    assert len(study.get_trials(states=[TrialState.PRUNED])) > 20
    assert len(lessons) == 149  # all of Hyperband's brackets
    assert study.best_value < 0.3


def test_threads_share_one_search():
    study = optuna.create_study(sampler=CDDSSampler(seed=0))
    study.optimize(bowl, n_trials=150, n_jobs=4)
    assert len(set(points(study))) == 150
    assert study.best_value < 1e-2


def test_trials_may_finish_late_or_never():
    study = optuna.create_study(sampler=CDDSSampler(seed=0))
    for _ in range(20):
        batch = [study.ask() for _ in range(8)]
        values = [bowl(trial) for trial in batch]
        for trial, value in list(zip(batch, values, strict=True))[:0:-1]:
            study.tell(trial, value)
    assert len(set(points(study))) == 160
    assert study.best_value < 1e-2


def test_processes_with_one_seed_share_a_storage(storage_code):
    script = f"""
import optuna
from chaosplug_optuna import CDDSSampler
study = optuna.load_study(study_name="s", storage={storage_code}, sampler=CDDSSampler(seed=0))
study.optimize(lambda t: sum(abs(t.suggest_float(n, -5, 5) - 2) ** 2.3 for n in "xy"), 25)
"""
    storage = eval(storage_code, {"optuna": optuna})
    run(bowl, 2, storage=storage, study_name="another")  # so that ids are not trial numbers
    study = optuna.create_study(storage=storage, study_name="s")
    workers = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(3)]
    assert [worker.wait() for worker in workers] == [0, 0, 0]
    assert len(set(points(study))) == 75
    assert study.best_value < 0.1


@pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])
@pytest.mark.parametrize("step", [None, 0.5])
def test_samplers_that_choose_at_one_moment_choose_different_points(sampler, step):
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="s")
    studies = [
        optuna.load_study(study_name="s", storage=storage, sampler=sampler(seed=0)) for _ in "abc"
    ]
    for _ in range(25):
        trials = [study.ask() for study in studies]
        for trial in trials:
            assert trial.relative_params or trial.number < 3  # chosen, but not yet in the storage
        for trial in trials:
            errors = [trial.suggest_float(name, -5, 5, step=step) - 2 for name in "xy"]
            trial.study.tell(trial, sum(abs(error) ** 2.3 for error in errors))
    assert len(set(points(studies[0]))) == 75
    assert studies[0].best_value < 0.01


def test_resuming_neither_repeats_nor_forgets():
    def valley(trial):
        return sum(abs(trial.suggest_float(name, -5, 5) - 2) ** 1.5 for name in "xyz")

    storage = optuna.storages.InMemoryStorage()
    before = run(valley, 90, storage=storage, study_name="s").best_value
    study = run(valley, 40, storage=storage, study_name="s", load_if_exists=True)
    assert len(set(points(study))) == 130
    assert study.best_value < before / 2


@pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])
def test_a_new_sampler_for_every_trial_still_converges(sampler):
    shared = {"storage": optuna.storages.InMemoryStorage(), "study_name": "s"}
    for _ in range(60):
        study = run(bowl, 1, sampler(seed=0), load_if_exists=True, **shared)
    assert study.best_value < 0.01


def test_a_retried_trial_and_a_stale_one_are_each_heard_once():
    lessons = []
    study = run(bowl, 4, EngineSampler(Spy, seed=0, lessons=lessons))
    stale = study.ask()
    bowl(stale)
    # As a heartbeat does it: failed in storage with no hook, then queued again.
    study._storage.set_trial_state_values(stale._trial_id, TrialState.FAIL)
    retry = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None)
    (retry or optuna.storages.RetryFailedTrialCallback)()(study, study.trials[-1])
    study.optimize(bowl, n_trials=2)
    assert [lesson[-1] for lesson in lessons[4:]] == [math.inf, study.trials[5].value]


def test_a_trial_added_straight_after_loading(tmp_path):
    # Optuna 4's cache then lists only the added trial and later ones.
    shared = {"storage": f"sqlite:///{tmp_path / 'study.db'}", "study_name": "s"}
    run(bowl, 4, **shared)
    lessons = []
    study = optuna.load_study(sampler=EngineSampler(Spy, seed=0, lessons=lessons), **shared)
    study.add_trial(finished(0.25, 2.5, 2.0))
    study.optimize(bowl, n_trials=5)
    assert lessons[-5:] == [(*t.params.values(), t.value) for t in study.trials[-6:-1]]
    assert len(set(lessons)) == len(lessons)


def test_one_sampler_on_a_second_study_of_the_same_name():
    sampler = CDDSSampler(seed=0)
    run(lambda trial: -bowl(trial), 30, sampler, study_name="s")
    assert points(run(bowl, 40, sampler, study_name="s")) == points(run(bowl, 40))


def test_a_pickled_study_continues_exactly():
    study = pickle.loads(pickle.dumps(run(bowl, 25)))
    study.optimize(bowl, n_trials=25)
    assert points(study) == points(run(bowl, 50))


def test_copies_of_one_sampler_do_not_propose_the_same_points():
    storage = optuna.storages.InMemoryStorage()
    study = run(bowl, 20, storage=storage, study_name="s")
    for copy in [pickle.loads(pickle.dumps(study.sampler)) for _ in range(3)]:
        bowl(optuna.load_study(study_name="s", storage=storage, sampler=copy).ask())
    assert len(set(points(study))) == 23


def test_a_partial_fixed_sampler_may_take_over():
    study = run(lambda trial: bowl(trial) + 50, 10)
    study.sampler = optuna.samplers.PartialFixedSampler({"x": 1.0}, study.sampler)
    study.optimize(bowl, n_trials=80)
    assert study.best_params == {"x": 1.0, "y": pytest.approx(2, abs=0.05)}


def test_n_trials_sets_the_schedule_and_stops_nothing():
    def moved_at_the_end(n_trials):
        study = run(
            lambda trial: sum(trial.suggest_float(f"x{j}", 0, 1) for j in range(20)) * 0,
            40,
            DDSSampler(seed=0, n_trials=n_trials),
        )
        return (np.diff(points(study), axis=0)[-5:] != 0).sum()

    assert moved_at_the_end(40) < moved_at_the_end(10_000) / 3
    assert len(run(bowl, 30, CDDSSampler(n_trials=10)).trials) == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colour": 1}, "colour"),
        ({"n_trials": 0}, "n_trials"),
        ({"budget": 9}, "use n_trials"),
        ({"constraints_func": 3}, "must be a function"),
        ({"chaotic_map": "tnet"}, "chaotic_map"),
    ],
)
def test_bad_options_fail_at_once(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        CDDSSampler(**options)
