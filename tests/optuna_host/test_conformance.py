"""Optuna's own sampler suites, on every engine."""

import optuna
import pytest

import chaosplug as cp
import chaosplug_optuna

pytest_samplers = pytest.importorskip("optuna.testing.pytest_samplers")  # not in older versions
FRONT_FINDERS = ["auto", "cdds", "pa-dds"]


def sampler_of(method):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return getattr(chaosplug_optuna, f"{cp.ENGINES[method].__name__}Sampler")


class EveryEngine:
    @pytest.fixture(params=cp.ENGINES)
    def sampler(self, request):
        return sampler_of(request.param)


class TestBasic(EveryEngine, pytest_samplers.BasicSamplerTestCase):
    pass


class TestRelative(EveryEngine, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestSingleOnly(pytest_samplers.SingleOnlySamplerTestCase):
    @pytest.fixture(params=[method for method in cp.ENGINES if method not in FRONT_FINDERS])
    def sampler(self, request):
        return sampler_of(request.param)


class TestSeveralObjectives(pytest_samplers.MultiObjectiveSamplerTestCase):
    @pytest.fixture(params=FRONT_FINDERS)
    def sampler(self, request):
        return sampler_of(request.param)


class TestSearch(EveryEngine):
    def test_a_conditional_study_closes_in(self, sampler):
        def objective(trial):
            x = trial.suggest_float("x", 100, 110)
            if trial.suggest_categorical("kind", ["plain", "tuned"]) == "plain":
                return -1 - (x - 102) ** 2
            return -((x - 102) ** 2) - (trial.suggest_int("n", 0, 20) - 15) ** 2 / 200

        study = optuna.create_study(sampler=sampler(seed=0), direction="maximize")
        study.optimize(objective, n_trials=200)
        assert study.best_params["kind"] == "tuned"
        near = [abs(trial.params["x"] - 102) < 0.5 for trial in study.trials[140:]]
        assert sum(near) > 15  # random search: 6
