"""What reaches an engine from a trial: several values, constraints, residuals and pruning."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import FixedTrial, TrialState, create_trial

import chaosplug as cp
from chaosplug_optuna import (
    AutoDDSSampler,
    CDDSSampler,
    DDSSampler,
    EngineSampler,
    PADDSSampler,
    set_residuals,
)

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
needs_set_constraint = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5"
)


class Listener(cp.CDDS):
    """Shows the outcomes that the latest engine has heard."""

    def __init__(self, space, heard, **common):
        super().__init__(space, **common)
        self.heard = heard
        heard.clear()

    def _learn_outcome(self, point, score, note, outcome):
        self.heard.append(outcome)
        super()._learn_outcome(point, score, note, outcome)


def heard_from(study):
    """Return what a new sampler makes of a study."""
    heard = []
    study.sampler = EngineSampler(Listener, heard=heard)
    study.ask().suggest_float("x", -5, 5)
    return heard


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 2) ** 2 for name in "xy")


@pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler, PADDSSampler])
def test_a_front_with_mixed_directions_a_branch_and_failures(sampler):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        flaw = 1.0
        if trial.suggest_categorical("kind", ["plain", "tuned"]) == "tuned":
            flaw = (trial.suggest_float("y", 0, 1) - 0.7) ** 2
        if trial.number % 10 == 3:
            raise optuna.TrialPruned
        return x + flaw, math.nan if trial.number % 10 == 7 else math.sqrt(x) - flaw

    study = optuna.create_study(sampler=sampler(seed=0), directions=["minimize", "maximize"])
    study.optimize(objective, n_trials=120)
    close = [t.params["x"] for t in study.best_trials if abs(t.params.get("y", 0) - 0.7) < 0.1]
    assert len(close) > 18  # random search: 10
    assert np.ptp(close) > 0.6


@pytest.mark.parametrize("sampler", [DDSSampler(), CDDSSampler(variant="paper")])
def test_other_engines_refuse_several_objectives_before_any_is_evaluated(sampler):
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="AutoDDSSampler, CDDSSampler or PADDSSampler"):
        bowl(study.ask())


@pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])
def test_constraints_func_steers_the_search_and_optuna_sees_it(sampler):
    study = optuna.create_study(
        sampler=sampler(seed=0, constraints_func=lambda trial: np.array([trial.params["x"], -1]))
    )
    study.optimize(bowl, n_trials=150)
    assert all(t.system_attrs["constraints"] == [t.params["x"], -1] for t in study.trials)
    assert 4 <= min(t.value for t in study.trials if t.params["x"] <= 0) < 4.5


def test_a_constraints_func_that_gives_nan_is_an_error_and_the_trial_no_best():
    def limit(trial):
        return [math.nan if trial.number else -1]

    study = optuna.create_study(sampler=CDDSSampler(constraints_func=limit))
    with pytest.raises(ValueError, match="constraints_func must return numbers"):
        study.optimize(bowl, n_trials=2)
    assert [bool(outcome.values) for outcome in heard_from(study)] == [True, False]


@needs_set_constraint
def test_each_constraint_keeps_its_place_however_it_was_set():
    limits = [{"b": 1}, {"b": 2, "a": -3}, {"a": 4, "b": -5}, {"a": 6}, {}]

    def objective(trial):
        for name, value in limits[trial.number].items():
            trial.set_constraint(name, value)
        return bowl(trial)

    heard = []
    study = optuna.create_study(sampler=EngineSampler(Listener, heard=heard))
    study.optimize(objective, n_trials=5)
    bowl(study.ask())
    assert [outcome.constraints for outcome in heard] == [(1, 0), (2, -3), (-5, 4), (0, 6), ()]


def test_residuals_are_stored_exactly_and_replayed(tmp_path):
    def objective(trial):
        residuals = np.array([trial.suggest_float(name, -5, 5) - 2 for name in "xy"])
        if trial.number:
            set_residuals(trial, residuals)
        return residuals @ residuals

    shared = {"storage": f"sqlite:///{tmp_path / 'study.db'}", "study_name": "s"}
    study = optuna.create_study(sampler=AutoDDSSampler(seed=0), **shared)
    study.optimize(objective, n_trials=3)
    first, *rest = heard_from(optuna.load_study(**shared))
    assert first.residuals is None
    assert [outcome.residuals.tolist() for outcome in rest] == [
        [value - 2 for value in trial.params.values()] for trial in study.trials[1:3]
    ]
    assert objective(study.trials[2]) == study.trials[2].value


def test_bad_residuals_are_refused_or_set_aside():
    with pytest.raises(TypeError, match="real numbers"):
        set_residuals(FixedTrial({}), "1, 2")
    with pytest.raises(TypeError, match="Optuna trial"):
        set_residuals([1.0], FixedTrial({}))
    study = optuna.create_study()
    study.optimize(lambda trial: set_residuals(trial, [1, math.nan]) or bowl(trial), n_trials=1)
    with pytest.warns(UserWarning, match="set aside"):
        assert heard_from(study)[0].value == study.best_value


def add_curve(study, curve, final=None):
    study.add_trial(
        create_trial(
            state=TrialState.PRUNED if final is None else TrialState.COMPLETE,
            value=final,
            params={"x": len(study.trials) / 10},
            distributions={"x": FloatDistribution(-5, 5)},
            intermediate_values=dict(enumerate(curve)),
        )
    )


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_a_pruned_trial_counts_as_where_it_was_heading(sign, direction):
    study = optuna.create_study(direction=direction)
    for early, final in (10, 1), (20, 2), (30, 3), (25, None), (50, None), (5, None):
        add_curve(study, [sign * early], final and sign * final)
    add_curve(study, [math.nan])
    add_curve(study, [])
    *values, diverged, unreported = (outcome.value for outcome in heard_from(study))
    assert [sign * value for value in values] == pytest.approx([1, 2, 3, 2.5, 5, 1])
    assert sign * values[5] > 1
    assert diverged is unreported is None


def test_until_a_trial_completes_the_one_that_got_further_is_better():
    study = optuna.create_study()
    add_curve(study, [1])
    add_curve(study, [9, 9])
    heard = heard_from(study)
    assert heard[1].score() < heard[0].score()
    add_curve(study, [0.5, 0.5, 0.5], 0.5)
    study.ask().suggest_float("x", -5, 5)
    assert [outcome.score() for outcome in heard] == [(0, 1), (0, 9), (0, 0.5)]


@pytest.mark.parametrize("sampler", [AutoDDSSampler, CDDSSampler])
@pytest.mark.parametrize(("ending", "objectives"), [("pruned", 1), ("inf", 1), ("pruned", 2)])
def test_the_violation_of_a_trial_that_was_not_trained_shows_the_way(sampler, ending, objectives):
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(6)])
        if x.sum() <= 1:
            return [np.sum((x - 0.2) ** 2), np.sum((x - 0.05) ** 2)][:objectives]
        if ending == "pruned":
            raise optuna.TrialPruned
        return np.inf

    def excess(trial):
        return [sum(trial.params.values()) - 1]

    study = optuna.create_study(
        sampler=sampler(seed=0, constraints_func=excess), directions=["minimize"] * objectives
    )
    study.optimize(objective, n_trials=50)
    assert sum(excess(trial)[0] <= 0 for trial in study.trials) > 15
