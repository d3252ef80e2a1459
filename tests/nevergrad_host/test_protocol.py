"""Nevergrad's ask and tell, constraints, seeding and composition."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest

import chaosplug as cp
from chaosplug_nevergrad import CDDS, DDS, ConfiguredEngine, EngineOptimizer

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.LossTooLargeWarning")


def square():
    return ng.p.Array(shape=(2,), lower=-5, upper=5)


def bowl(x):
    return float(np.sum((x - [1.5, -2]) ** 2))


def at(optimizer, *value):
    return optimizer.parametrization.spawn_child(new_value=np.array(value, dtype=float))


# Construction


def test_nevergrads_own_pso_keeps_its_name():
    assert ng.optimizers.registry["PSO"] is ng.optimizers.PSO


def test_a_missing_host_names_the_extra():
    code = "import sys; sys.modules['nevergrad'] = None; import chaosplug_nevergrad"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[nevergrad]"' in run.stderr


def test_a_configuration_reaches_the_engine_and_the_registry(make):
    configured = CDDS.configured(variant="paper")
    assert repr(configured) == "CDDS(variant='paper')"
    assert ConfiguredEngine(**configured.config()) == configured != CDDS.configured()
    configured.set_name("PaperCDDS", register=True)
    try:
        optimizer = make(square(), 10, ng.optimizers.registry["PaperCDDS"])
    finally:
        ng.optimizers.registry.unregister("PaperCDDS")
    optimizer.minimize(bowl)
    assert optimizer.name == "PaperCDDS"
    assert (type(optimizer.engine), optimizer.engine.variant) == (cp.CDDS, "paper")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: DDS(2, radius=1), "radius"),
        (lambda: DDS.configured(r=-1), "r must be above 0"),
        (lambda: DDS(2, seed=1), "random_state"),
        (lambda: DDS(2, direction="maximize"), "negate"),
        (lambda: DDS(2, budget=0), "budget"),
        (lambda: EngineOptimizer(2), "engine must be"),
        (lambda: EngineOptimizer.configured(), "engine must be"),
        (lambda: EngineOptimizer(2, engine=cp.DDS([(0, 1)])), "engine must be"),
    ],
)
def test_bad_arguments_fail_at_construction(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_a_seed_set_after_construction_decides_the_run(make, drive):
    one, same, other = (drive(make(2, 30, seed=seed), bowl, 30) for seed in (1, 1, 2))
    assert np.array_equal(one, same) and not np.array_equal(one, other)


def test_numpys_global_seed_decides_the_run(drive):
    def run():
        optimizer = CDDS(2, 30)
        np.random.seed(4)  # noqa: NPY002
        return drive(optimizer, bowl, 30)

    assert np.array_equal(run(), run())


def test_a_bounded_run_is_the_engines_own(make, drive):
    seed = int(np.random.RandomState(0).randint(2**32, dtype=np.uint32))
    engine = cp.CDDS([(-5, 5)] * 2, 60, seed=seed, x0=[0, 0])
    for value in drive(make(square(), 60, CDDS), bowl, 60):
        candidate = engine.ask()
        assert candidate.x.tolist() == value.tolist()
        engine.tell(candidate, bowl(value))


# Ask and tell


def test_a_recommendation_is_there_before_any_result(make):
    assert make(ng.p.Scalar(init=3)).recommend().value == 3


@pytest.mark.parametrize("budget", [None, 10])
def test_the_search_goes_on_without_a_budget_and_past_one(budget, make, drive):
    optimizer = make(square(), budget)
    drive(optimizer, bowl, 200)
    assert optimizer.recommend().loss < 0.05


def test_a_raised_budget_reaches_the_engine(make):
    optimizer = make(square(), 20)
    optimizer.minimize(bowl)
    optimizer.budget = 50
    optimizer.minimize(bowl)
    assert (optimizer.engine.evaluations, optimizer.engine.budget) == (50, 50)


def test_scouts_and_restarts_are_paid_from_the_budget(make, drive):
    optimizer = make(2, 120)
    drive(optimizer, lambda x: bowl(x / 100), 120)
    assert optimizer.engine.evaluations == optimizer.engine.budget < 120


@pytest.mark.filterwarnings("ignore:Ignoring since timer")
@pytest.mark.parametrize("batch_mode", [False, True])
def test_workers_spend_exactly_the_budget(batch_mode, make):
    optimizer = make(square(), 150, num_workers=4)
    with ThreadPoolExecutor(4) as executor:
        best = optimizer.minimize(bowl, executor=executor, batch_mode=batch_mode)
    assert optimizer.engine.evaluations == optimizer.num_tell == 150
    assert best.loss < 0.3


def test_a_suggestion_is_learnt_from_and_spends_budget(make):
    optimizer = make(square(), 20)
    optimizer.suggest([1.5, -2])
    optimizer.minimize(bowl)
    assert optimizer.engine.best.x.tolist() == [1.5, -2]
    assert optimizer.engine.evaluations == 20


@pytest.mark.parametrize("build", [square, lambda: 2])
def test_results_not_asked_for_are_learnt_from_for_free(build, make):
    optimizer = make(build(), 20)
    optimizer.tell(at(optimizer, 4, -4), 1.0)
    candidate = optimizer.ask()
    optimizer.tell(candidate, 5.0)
    optimizer.tell(candidate, 6.0)
    assert optimizer.engine.best.x.tolist() == [4, -4]
    assert (optimizer.engine.evaluations, optimizer.num_tell_not_asked) == (1, 2)


@pytest.mark.parametrize("loss", [math.nan, math.inf, -math.inf, [math.nan], None])
def test_a_failure_is_counted_and_never_best(loss, make):
    optimizer = make(square())
    optimizer.tell(optimizer.ask(), 3.0)
    optimizer.tell(optimizer.ask(), loss)
    assert optimizer.engine.failures == 1
    assert optimizer.recommend().loss == optimizer.engine.best.value == 3


def test_a_failure_is_not_recommended_over_a_huge_loss(make):
    optimizer = make(square())
    huge = optimizer.ask()
    optimizer.tell(huge, 1e30)
    optimizer.tell(optimizer.ask(), math.nan)
    assert optimizer.recommend() is huge


@pytest.mark.parametrize("loss", [1e30, 7, [7], np.array([7.0]), np.float32(7)])
def test_a_loss_reaches_the_engine_unclipped(loss, make):
    optimizer = make(square())
    optimizer.tell(optimizer.ask(), loss)
    assert optimizer.engine.best.value == np.sum(loss)


@pytest.mark.parametrize(
    ("loss", "message"), [([1.0, 2.0], "single objective"), ("7", "must be a number")]
)
def test_a_refused_loss_leaves_the_candidate_pending(loss, message, make):
    optimizer = make(square())
    candidate = optimizer.ask()
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.tell(candidate, loss)
    optimizer.tell(candidate, 1.0)
    assert (optimizer.engine.evaluations, optimizer.num_tell_not_asked) == (1, 0)


def test_several_objectives_are_refused_when_declared(make):
    optimizer = make(square())
    with pytest.raises(ValueError, match="single objective"):
        optimizer.num_objectives = 2
    with pytest.raises(ValueError, match="single objective"):
        optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])
    assert optimizer.num_objectives == 0


def test_dump_and_load_resume_exactly(make, drive, tmp_path):
    optimizer = make(2, 60, CDDS.configured())
    drive(optimizer, bowl, 20)
    pending = optimizer.ask()
    optimizer.dump(tmp_path / "run.pkl")
    loaded = CDDS.configured().load(tmp_path / "run.pkl")
    for each in (optimizer, loaded):
        each.tell(pending, bowl(pending.value))
    assert np.array_equal(drive(loaded, bowl, 30), drive(optimizer, bowl, 30))


# Constraints


@pytest.mark.parametrize("budget", [None, 300])
def test_a_violation_counts_even_where_the_loss_is_negative(budget, make):
    optimizer = make(square(), budget)
    for _ in range(300):
        candidate = optimizer.ask()
        optimizer.tell(candidate, candidate.value[0] - 100, [2 - candidate.value[0], -1])
    assert 2 <= optimizer.recommend().value[0] < 2.1
    assert optimizer.engine.best.value == optimizer.recommend().loss


def test_violations_lead_to_a_distant_feasible_region(make):
    best = make(2, 300).minimize(bowl, constraint_violation=[lambda x: 200 - x[0]])
    assert 200 <= best.value[0] < 210


def test_a_repaired_candidate_is_learnt_where_it_was_evaluated(make):
    def far_out(x):
        return float(x[0] - 12)

    optimizer = make(2, 20)
    optimizer.parametrization.register_cheap_constraint(far_out)
    candidate = optimizer.ask()
    optimizer.tell(candidate, 1.0)
    assert far_out(candidate.value) >= 0
    assert optimizer.engine.best.x.tolist() == candidate.value.tolist()
    assert optimizer.engine.pending == []


def test_a_candidate_that_breaks_a_cheap_constraint_is_infeasible(make):
    def positive(x):
        return float(x)

    parametrization = ng.p.Dict(a=ng.p.Scalar(lower=-1, upper=1))
    parametrization["a"].register_cheap_constraint(positive)
    optimizer = make(parametrization, 20)
    optimizer.tell(parametrization.spawn_child(new_value={"a": -0.5}), -9.0)
    assert optimizer.engine.best.violation == 0.5


def test_a_constraint_layer_moves_the_point_that_is_learnt(make):
    def excess(x):
        return 1 - x[0]

    optimizer = make(ng.ops.constraints.Constraint(excess, optimizer="OnePlusOne")(square()), 5)
    best = optimizer.minimize(bowl)
    assert best.value[0] >= 1
    assert optimizer.engine.best.x == pytest.approx(best.value)


def test_a_constraint_that_raises_leaves_nothing_pending(make):
    def broken(x):
        raise KeyError("broken")

    optimizer = make(square())
    optimizer.parametrization.register_cheap_constraint(broken)
    with pytest.raises(KeyError, match="broken"):
        optimizer.ask()
    assert optimizer.engine.pending == []


# Among other optimizers


def test_a_chain_hands_its_best_point_on(make):
    chain = ng.optimizers.Chaining([ng.optimizers.RandomSearch, CDDS], [30])
    optimizer = make(square(), 130, chain)
    best = optimizer.minimize(bowl)
    engine = optimizer.optimizers[1].engine
    assert (engine.evaluations, engine.budget, engine.best.value) == (100, 100, best.loss)
    assert best.loss < 0.1


def test_a_portfolio_shares_results(make):
    members = [ng.optimizers.OnePlusOne, CDDS, DDS.configured(r=0.1)]
    optimizer = make(square(), 120, ng.optimizers.ConfPortfolio(optimizers=members))
    best = optimizer.minimize(bowl)
    assert [member.engine.best.value for member in optimizer.optims[1:]] == [best.loss] * 2


@pytest.mark.parametrize(
    ("keywords", "workers"), [({}, None), ({"num_workers": 4}, 4), ({"workers": 3}, 3)]
)
def test_the_engine_knows_the_number_of_workers(make, keywords, workers):
    optimizer = make(square(), 20, **keywords)
    optimizer.ask()
    assert optimizer.engine.workers == workers
