"""Points that meet the constraints are found, however few they are."""

import math

import numpy as np
import pytest

import chaosplug as cp
from chaosplug._base.errors import InputError
from chaosplug.core.box import Box
from chaosplug.simulator.parameters.admission import FeasibilityProjection
from chaosplug.simulator.parameters.expression import Expression
from chaosplug.simulator.parameters.region import Region
from chaosplug.simulator.parameters.relations import Condition, DerivedParameters

UNIT, ANY = cp.Float(0, 1), math.inf


def admission(parameters, conditions, digits=None):
    space = cp.Space({f"x{i}": parameter for i, parameter in enumerate(parameters)})
    stated = [Condition("c", Expression(text, space.names), *ends) for text, *ends in conditions]
    rounding = dict.fromkeys(space.names if digits else (), lambda value: round(value, digits))
    return Box(space), FeasibilityProjection(
        Region(DerivedParameters(space), space, stated, rounding), "p.toml"
    )


def total(count, term="x{}"):
    return " + ".join(term.format(i) for i in range(count))


def ordered(count, gap):
    return [(f"x{i + 1} - x{i}", gap, ANY) for i in range(count - 1)]


CASES = {
    "simplex": ([UNIT] * 20, [(total(20), -ANY, 1)], None, lambda x: x.sum() <= 1 + 1e-14),
    "ordering": ([UNIT] * 10, ordered(10, 0.05), None, lambda x: np.diff(x).min() >= 0.05 - 1e-14),
    "ball": (
        *([UNIT] * 8, [(total(8, "(x{} - 0.3)^2"), -ANY, 1e-6)], None),
        lambda x: np.linalg.norm(x - 0.3) <= 1e-3 + 1e-14,
    ),
    "equality": ([UNIT] * 4, [(total(4, "x{}^2"), 1, 1)], None, lambda x: abs(x @ x - 1) < 1e-11),
    "rounded": (
        *([UNIT] * 5, [(total(5), 1, 1)], 2),
        lambda x: (x == x.round(2)).all() and np.rint(100 * x).sum() == 100,
    ),
    "integers": ([cp.Int(1, 12)] * 10, ordered(10, 1), None, lambda x: np.diff(x).min() >= 1),
    "factors": ([cp.Int(1, 1000)] * 2, [("x0 * x1", 3600, 3600)], None, lambda x: x.prod() == 3600),
    "mixed": (
        [cp.Int(1, 50), cp.Float(1e-6, 10, log=True), cp.Choice([1, 2.5, 7])],
        *([("x0 * x1 * x2", 100, 100.001)], None),
        lambda x: 100 <= x[0] * x[1] * [1, 2.5, 7][int(x[2])] <= 100.001,
    ),
    "root": (
        [UNIT] * 2,
        [("sqrt(x0-x1-0.98)", -ANY, ANY)],
        None,
        lambda x: x[0] - x[1] >= 0.98,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_tiny_share_is_found_from_anywhere(name):
    *problem, holds = CASES[name]
    box, admit = admission(*problem)
    starts = box.sample(np.random.default_rng(0), 8)
    points = [next(admit(box.to_x(box.snap(start)), seed)) for seed, start in enumerate(starts)]
    for x in points:
        assert holds(box.space.read_point("x", x))
    assert len({x.tobytes() for x in points}) > 2


def test_it_moves_no_more_than_it_must():
    _, admit = admission([UNIT, UNIT, cp.Float(1, 9, log=True)], [("x0 + x1", -ANY, 1)])
    assert next(admit(np.array([0.1, 0.2, 3.3]), 0)).tolist() == [0.1, 0.2, 3.3]
    moved = next(admit(np.array([0.9, 0.5, 3.3]), 0))
    assert (moved[:2].tolist(), moved[2]) == (pytest.approx([0.7, 0.3]), 3.3)


def test_a_sum_that_is_exact_in_decimals_is_allowed():
    _, admit = admission([cp.Float(0, 1, step=0.1)] * 2, [("x0 + x1 - 0.3", -ANY, 0)])
    assert next(admit(np.array([0.1, 0.2]), 0)).tolist() == [0.1, 0.2]


def test_a_needle_needs_a_point_that_is_known():
    _, admit = admission([cp.Int(0, 10**9)], [("min(1, abs(x0 - 12345))", 0, 0)])
    with pytest.raises(InputError, match=r"min\(1, abs\(x0 - 12345\)\) is 1, and must be"):
        next(admit(np.array([5e8]), 0))
    assert next(admit(np.array([5e8]), 0, lambda: np.array([12345.0]))).tolist() == [12345]
