"""What a result may be, and that all of it reaches the engine and the store."""

import math

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.core.engine import record_of

BOX = [(-5, 5)] * 2
BOTH = ["minimize", "maximize"]


@pytest.fixture(params=["memory", "json", "store"])
def make(request, tmp_path):
    """Returns a new engine, and a function that gives it back as another process would see it."""

    def make(**options):
        if request.param == "store":
            engine = cp.DurableEngine(tmp_path / "s", BOX, 20, "cdds", **options)
            request.addfinalizer(engine.close)
            return engine, lambda: cp.DurableEngine(tmp_path / "s")
        engine = cp.CDDS(BOX, 20, **options)
        return engine, lambda: cp.from_json(engine.to_json()) if request.param == "json" else engine

    return make


def test_the_best_keeps_each_constraint_and_its_residuals(make):
    engine, again = make()
    residuals = np.array([[1.0], [2.0]])
    engine.tell(engine.ask(), 5, {"a": -1, "b": 0.5, "c": -math.inf}, residuals=residuals)
    residuals[:] = 0  # a model that reuses its buffer
    engine.tell_batch(engine.ask_batch(1), [9], [[2]], residuals=[[3, 0]])
    best = again().best
    assert (best.values, best.constraints, best.violation) == ((5,), (-1, 0.5, -math.inf), 0.5)
    assert best.residuals.tolist() == [1, 2]


def test_bad_residuals_never_cost_the_value(make):
    engine, again = make()
    candidate = engine.ask()
    for bad in (["1"], [1j], [[1], [1, 2]]):
        with pytest.raises(TypeError, match="residuals must be"):
            engine.tell(candidate, 3, residuals=bad)
    with pytest.warns(UserWarning, match="set aside"):
        engine.tell(candidate, 3, residuals=[1, math.nan])
    assert (again().best.value, again().best.residuals) == (3, None)
    engine.add([0, 0], 1, residuals=np.ma.masked_invalid([1, math.nan]))
    assert again().best.residuals.tolist() == [1]


def test_the_front_is_all_that_is_feasible_and_undominated(make):
    engine, again = make(direction=BOTH)
    told = [[3, 3], [1, 1], [2, 3], [2, 3], None, [0, math.nan], [5, 4], [6, 4]]
    engine.tell_batch(engine.ask_batch(8), told)
    engine.tell(engine.ask(), [0, 9], [0.1])
    engine = again()
    assert [(member.id, member.values) for member in engine.front] == [
        (1, (1, 1)),
        (2, (2, 3)),
        (3, (2, 3)),
        (6, (5, 4)),
    ]
    assert engine.failures == 2
    with pytest.raises(ValueError, match="see `front`"):
        engine.best  # noqa: B018
    for bad in (1.0, [1, 2, 3]):
        with pytest.raises(ValueError, match="must be 2 numbers"):
            engine.tell(engine.ask(), bad)


def test_other_engines_name_those_that_take_several_objectives():
    with pytest.raises(ValueError, match="AutoDDS, CDDS or PADDS"):
        cp.PSO(BOX, direction=BOTH)
    assert cp.PSO(BOX, direction=["maximize"]).direction == "maximize"


@pytest.mark.parametrize(
    ("returned", "values", "constraints"),
    [
        ((1, 2), (1, 2), ()),
        ((np.array([1]), np.array([2])), (1, 2), ()),
        (([1, 2], [-3]), (1, 2), (-3,)),
        ((None, [-3]), (), ()),
    ],
)
def test_minimize_tells_two_values_from_values_and_constraints(returned, values, constraints):
    (entry,) = cp.minimize(lambda x: returned, BOX, 1, direction=BOTH).history
    assert (entry.values, entry.constraints) == (values, constraints)


@pytest.mark.parametrize(
    ("returned", "fun", "constraints"),
    [
        ((3, 4), 25, ()),
        ((np.array([3, 4]), [-1]), 25, (-1,)),
        ([[1, 1], [1, 2]], 7, ()),
        ([3, math.nan], None, ()),
        ([1e200], None, ()),
        (None, None, ()),
    ],
)
def test_least_squares_reads_what_a_fit_returns(returned, fun, constraints):
    result = cp.least_squares(lambda x: returned, BOX, 1)
    assert (result.fun, result.history[0].constraints) == (fun, constraints)
    assert fun is None or result.residuals @ result.residuals == fun


def test_least_squares_takes_batches_and_a_store(tmp_path):
    result = cp.least_squares(lambda rows: rows - 1, BOX, 9, vectorized=True, store=tmp_path / "s")
    assert result.residuals.tolist() == (result.x - 1).tolist()
    with pytest.raises(ValueError, match="leave out direction"):
        cp.least_squares(abs, BOX, 9, direction="maximize")


@pytest.mark.parametrize("method", cp.ENGINES)
def test_a_failure_is_never_best_but_its_violation_guides_the_search(method):
    engine = cp.ENGINES[method]([(0, 1)] * 4, 400, seed=0)
    while not engine.done and engine.best is None:
        candidate = engine.ask()
        excess = candidate.x.sum() - 0.3  # one random point in 3,000 is feasible
        engine.tell(candidate, 1.0 if excess <= 0 else math.inf, [excess])
        assert engine.failures == engine.evaluations - (excess <= 0)
    assert engine.best_score[0] < 0.3 and (engine.best is None or engine.best.feasible)


def test_a_result_with_a_value_is_best_although_a_failure_was_less_infeasible():
    engine = cp.AutoDDS([(0, 1)], seed=0)
    for value, excess in (None, 0.1), (5.0, 0.7), (4.0, 0.9):
        engine.tell(engine.ask(), value, [excess])
    assert engine.best.value == cp.from_json(engine.to_json()).best.value == 5


def test_a_store_replays_the_violations_of_failures(tmp_path):
    memory = cp.AutoDDS([(0, 1)] * 3, 40, seed=0)
    for _ in range(25):
        with cp.DurableEngine(tmp_path / "run.db", [(0, 1)] * 3, 40, seed=0) as stored:
            for engine in memory, stored:
                x = (candidate := engine.ask()).x
                engine.tell(candidate, x[0] if x.sum() < 0.5 else None, [x.sum() - 0.5])
        assert x.tolist() == record_of(memory).latest[-1][1].tolist()
