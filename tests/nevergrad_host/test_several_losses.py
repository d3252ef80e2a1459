"""Lists of losses, separate constraints and residuals."""

import logging
import pickle

import moocore
import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import test_optimizerlib as nevergrad_tests

import chaosplug as cp
from chaosplug_nevergrad import CDDS, DDS, PADDS, AutoDDS, ConfiguredEngine

several = pytest.mark.parametrize("cls", [AutoDDS, CDDS, PADDS])


def box():
    return ng.p.Array(shape=(3,), lower=-5, upper=5)


def two_bowls(x):
    return [float(np.sum((x - 1) ** 2)), float(np.sum((x + 2) ** 2))]


@several
def test_the_front_is_complete_and_feasible(cls, make):
    optimizer, feasible = make(box(), 80, cls), []
    optimizer.tell(ng.p.MultiobjectiveReference(), [8, 8])  # Nevergrad's own front ends here
    for step in range(80):
        candidate = optimizer.ask()
        x = candidate.value
        if step % 9 == 0:
            optimizer.tell(candidate, [np.nan, -100.0] if step % 2 else np.nan)
            continue
        optimizer.tell(candidate, two_bowls(x), [x[0] - 0.5, -4 - x[1]])
        if x[0] <= 0.5 and x[1] >= -4:
            feasible.append(two_bowls(x))
    expected = np.array(feasible)[moocore.is_nondominated(feasible, keep_weakly=True)]
    assert [list(member.losses) for member in optimizer.pareto_front()] == expected.tolist()
    assert expected.max() > 8
    assert (optimizer.engine.evaluations, optimizer.engine.failures) == (80, 9)


@several
def test_minimize_finds_the_trade_off_without_a_reference(cls, make):
    optimizer = make(box(), 150, cls)
    optimizer.minimize(two_bowls)
    losses = np.array([member.losses for member in optimizer.pareto_front()])
    # On the true front the distances to the two centres add up to the distance between them.
    assert np.median(np.sqrt(losses).sum(axis=1)) < 1.15 * np.sqrt(27)
    assert len(losses) > 10


def test_a_front_far_outside_the_first_window_is_found(make):
    optimizer = make(2, 200, CDDS)
    optimizer.minimize(lambda x: [np.sum((x - 40) ** 2), np.sum((x - 60) ** 2)])
    points = np.array([member.value for member in optimizer.pareto_front()])
    assert abs(np.median(points) - 50) < 10
    assert len(optimizer.engine.front) > 10


def test_failures_and_pending_candidates_before_the_first_list(make):
    optimizer = make(box(), 20, CDDS)
    first, second, third = (optimizer.ask() for _ in range(3))
    optimizer.tell(first, np.nan)
    assert optimizer.pareto_front()
    optimizer.tell(third, [2.0, 1.0])
    optimizer.tell(second, [1.0, 2.0])
    optimizer.tell(second, [1.0, 2.0])
    assert optimizer.pareto_front() == [third, second]
    with pytest.raises(ValueError, match="must be 2 numbers"):
        optimizer.tell(optimizer.ask(), 1.0)


def test_with_nothing_feasible_the_front_is_empty(make):
    optimizer = make(box(), 5, CDDS)
    optimizer.tell(optimizer.ask(), [1.0, 2.0], [3.0])
    assert optimizer.pareto_front() == []


def test_other_engines_name_those_that_can(make):
    optimizer = make(box(), 5, DDS)
    with pytest.raises(ValueError, match="AutoDDS, CDDS or PADDS"):
        optimizer.tell(optimizer.ask(), [1.0, 2.0])


@pytest.mark.parametrize("subset", ["loss-covering", "domain-covering", "EPS", "hypervolume"])
def test_a_subset_has_different_members_and_spreads_out(subset, make):
    optimizer = make(ng.p.Scalar(lower=0, upper=10), None, PADDS)
    for x in (0.0, 0.1, 0.2, 9.8, 9.9, 10.0):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=x), [x, 10 - x])
    low, high = sorted(member.value for member in optimizer.pareto_front(2, subset))
    assert low < 1 < 9 < high
    assert len({member.uid for member in optimizer.pareto_front(5)}) == 5


def test_the_logger_reports_the_least_losses(make, caplog):
    optimizer = make(box(), 5, CDDS)
    logger = ng.callbacks.OptimizationLogger(logger=logging.getLogger("front"))
    optimizer.register_callback("tell", logger)
    with caplog.at_level(logging.INFO):
        optimizer.tell(optimizer.ask(), [1.0, 4.0])
        optimizer.tell(optimizer.ask(), [3.0, 2.0])
    assert "[1. 2.]" in caplog.messages[-1]


@several
def test_a_pickled_optimizer_goes_on_exactly(cls, make, drive):
    optimizer = make(box(), 40, cls)
    drive(optimizer, two_bowls, 20)
    copy = pickle.loads(pickle.dumps(optimizer))
    assert np.array_equal(drive(copy, two_bowls, 10), drive(optimizer, two_bowls, 10))


@several
def test_nevergrads_own_cases(cls):
    nevergrad_tests.test_mo_constrained(cls.__name__)
    nevergrad_tests.test_mo_with_nan(cls.__name__)


def test_each_constraint_and_the_residuals_reach_the_engine(make):
    optimizer = make(box(), 5, ConfiguredEngine(cp.DDS))
    optimizer.tell(optimizer.ask(), 5.0, [-2.0, 0.5], residuals=[1.0, 2.0])
    best = optimizer.engine.best
    assert (best.constraints, best.residuals.tolist()) == ((-2.0, 0.5), [1.0, 2.0])
