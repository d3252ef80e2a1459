"""Pickled studies. The samples were written by the releases that they are named for."""

import json
import lzma
import pickle
import pickletools
from pathlib import Path

import numpy as np
import optuna
import pytest

import chaosplug as cp
from chaosplug_optuna import AutoDDSSampler, EngineSampler, set_residuals

DATA = Path(__file__).parents[1] / "data"


def position(trial):
    return np.array([trial.suggest_float(name, -5, 5) for name in "xy"])


def bowl(trial):
    return float((np.cumsum(position(trial) - 1) ** 2).sum())


def mixed(trial):
    value, kind = bowl(trial), trial.suggest_categorical("kind", ["a", "b"])
    return value + (trial.suggest_int("n", 1, 9) if kind == "a" else 3)


def fit(trial):
    residuals = np.sinh(np.cumsum(position(trial) - 1) / 3)
    set_residuals(trial, residuals)
    return float(residuals @ residuals)


def pair(trial):
    x = position(trial)
    return float(x @ x), float((x - 1) @ (x - 1))


TRIALS = {"bowl AutoDDSSampler": 30, "bowl CDDSSampler": 20, "fit": 12, "pair": 10, "mixed": 7}


@pytest.mark.skipif(optuna.__version__ < "5", reason="the samples hold Optuna 5's own classes")
@pytest.mark.parametrize(("release", "count"), [("eea1eea", 20), ("ec21c07", 23)])
def test_a_study_of_an_earlier_release_has_its_trials_and_goes_on(release, count):
    studies = pickle.loads(lzma.decompress((DATA / f"studies-{release}.pickle.xz").read_bytes()))
    assert len(studies) == count
    for name, study in studies.items():
        kind = name.split()[0]
        before = study.trials
        assert len(before) == TRIALS.get(name, TRIALS.get(kind))
        assert {trial.state for trial in before} == {optuna.trial.TrialState.COMPLETE}
        study.optimize(globals()[kind], 4)
        assert study.trials[:-4] == before
        assert len({str(trial.params) for trial in study.trials}) == len(before) + 4


def studied(objective=mixed, sampler=None):
    study = optuna.create_study(sampler=sampler or AutoDDSSampler(seed=0))
    study.optimize(objective, 12)
    return study


def test_a_pickle_names_only_the_sampler_and_its_engines_class():
    calls = pickletools.genops(pickle.dumps(studied(), protocol=2))
    named = {argument for op, argument, _ in calls if op.name == "GLOBAL" and "chaosp" in argument}
    assert named == {"chaosplug_optuna._named AutoDDSSampler", "chaosplug.engines.auto AutoDDS"}


@pytest.mark.parametrize("objective", [mixed, fit])
def test_a_copy_goes_on_exactly_with_a_trial_running(objective):
    study = studied(objective)
    value = objective(study.ask())
    copy = pickle.loads(pickle.dumps(study))
    for each in study, copy:
        each.tell(12, value)
        each.optimize(objective, 6)
    assert [trial.params for trial in copy.trials] == [trial.params for trial in study.trials]


@pytest.mark.parametrize("change", [(cp.__version__, "0.0.1"), ("Archive", "Archiv_")])
def test_a_search_that_does_not_fit_is_rebuilt_from_the_trials(change):
    study = studied()
    assert json.loads(study.sampler.__getstate__()["_searches"])["release"] == cp.__version__
    old, new = (text.encode() for text in change)
    copy = pickle.loads(pickle.dumps(study).replace(old, new))
    assert not copy.sampler._searches
    copy.optimize(mixed, 3)
    assert copy.sampler._searches[copy.study_name].engine.evaluations == 14


class HoldsCode(cp.DDS):
    def __init__(self, space, **common):
        super().__init__(space, **common)
        self.measure = abs


def test_an_engine_that_json_cannot_hold_does_not_stop_the_pickle():
    copy = pickle.loads(pickle.dumps(studied(sampler=EngineSampler(HoldsCode, seed=0))))
    copy.optimize(mixed, 3)
    assert len({str(trial.params) for trial in copy.trials}) == 15
