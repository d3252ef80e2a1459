"""`scipy.optimize.minimize(method=cp.scipy_method)`."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import chaosplug as cp

SHIFT = np.array([1.5, -2.0, 0.5])


def bowl(x, shift=SHIFT):
    return np.sum((x - shift) ** 2)


def solved(fun=bowl, x0=(0, 0, 0), options=(), **keywords):
    options = {"maxfev": 150, "seed": 0, **dict(options)}
    return optimize.minimize(fun, x0, method=cp.scipy_method, options=options, **keywords)


@pytest.mark.parametrize("engine", [*cp.ENGINES, cp.DDS])
def test_every_engine_starts_at_x0_spends_the_budget_and_returns_its_best(engine):
    seen = []
    options = {"engine": engine, "maxfev": 60}
    result = solved(lambda x: seen.append(x) or bowl(x), bounds=[(-5, 5)] * 3, options=options)
    assert seen[0].tolist() == [0, 0, 0] and result.nfev == result.nit == len(seen) == 60
    assert result.success and result.fun == bowl(result.x) == min(map(bowl, seen))


@pytest.mark.parametrize(
    ("bounds", "best"),
    [
        (None, 40 * SHIFT),
        ([(None, 1), (-np.inf, None), (0, 0)], [1, -80, 0]),
        (Bounds(-1, 1), [1, -1, 1]),
        (Bounds([0, -np.inf, 0], np.inf), 40 * SHIFT),
    ],
)
def test_bounds_of_every_form(bounds, best):
    result = solved(bounds=bounds, args=(40 * SHIFT,), options={"maxfev": 400})
    assert result.x == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (2.5,)},
        [{"type": "eq", "fun": lambda x: x[0] - 2.5}, {"type": "ineq", "fun": lambda x: 9 - x}],
        LinearConstraint([[1, 0, 0], [0, 1, 0]], [2.5, -np.inf], [np.inf, 0]),
        LinearConstraint(sparse.csr_array([[2.0, 0, 0]]), 5, 5),
        (NonlinearConstraint(lambda x: x[0] ** 3, 2.5**3, 100),),
    ],
)
def test_constraints_of_every_form(constraints):
    result = solved(bounds=[(-5, 5)] * 3, constraints=constraints)
    assert result.success and result.x == pytest.approx([2.5, -2, 0.5], abs=0.01)


def test_keep_feasible_spares_the_objective():
    def fragile(x):
        assert x[0] >= 2.5
        return bowl(x)

    rule = LinearConstraint([1, 0, 0], 2.5, keep_feasible=True)
    result = solved(fragile, bounds=[(-5, 5)] * 3, constraints=rule)
    assert result.nfev < result.nit and result.fun == pytest.approx(1, abs=0.05)


def test_no_success_without_a_feasible_finite_value():
    impossible = solved(bounds=[(-5, 5)] * 3, constraints=LinearConstraint([1, 0, 0], 6))
    assert (impossible.status, impossible.success) == (1, False)
    assert impossible.maxcv == pytest.approx(1)
    failed = solved(lambda x: np.nan, options={"maxfev": 9})
    assert (failed.status, failed.x.tolist()) == (2, [0, 0, 0])


def test_both_kinds_of_callback_and_a_stop():
    points = []
    result = solved(callback=points.append, options={"maxfev": 20})
    assert len(points) == 20 and points[-1].tolist() == result.x.tolist()

    def stop(intermediate_result):
        if intermediate_result.fun < 0.1:
            raise StopIteration

    result = solved(callback=stop)
    assert (result.status, result.success) == (99, False) and result.fun < 0.1 and result.nit < 150


def test_options_for_other_methods_do_no_harm():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: xatol$"):
        options = {"xatol": 1, "disp": True, "maxiter": 40, "engine": "dds", "r": 0.1}
        result = solved(lambda x: (bowl(x), 2 * (x - SHIFT)), jac=True, tol=1, options=options)
    assert result.nfev == 40


def test_a_start_outside_the_bounds_is_moved_in():
    with pytest.warns(UserWarning, match="outside the bounds"):
        assert solved(x0=[9], bounds=[(0, 1)], options={"maxfev": 1}).x.tolist() == [1]


@pytest.mark.parametrize("where", [{}, {"bounds": (0, 9)}, {"bracket": (5, 6)}])
def test_minimize_scalar(where):
    options = {"seed": 0, "maxfev": 60}
    result = optimize.minimize_scalar(
        lambda x: (x - 7) ** 2, method=cp.scipy_method, options=options, **where
    )
    assert result.x == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": [(0, 1)] * 2}, "3 pairs"),
        ({"bounds": [(1, 0)] * 3}, "no value from 1.0 to 0.0"),
        ({"x0": [np.nan]}, "x0"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": [sum]}, "a constraint must be"),
        ({"options": {"maxfev": 0}}, "maxfev"),
        ({"options": {"engine": "ddz"}}, "ddz"),
        ({"options": {"budget": 9}}, "use maxfev"),
    ],
)
@pytest.mark.filterwarnings("ignore:x0 is outside")
def test_bad_arguments_name_their_cause(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solved(**keywords)
