"""The hand-written solvers, against libraries that do the same job."""

import cmaes
import numpy as np
import pytest
from scipy.optimize import minimize, nnls

import chaosplug as cp
from chaosplug.core.box import Box
from chaosplug.strategies.local.cma import CMA
from chaosplug.surrogates.quadratic_program import solve_nonnegative_qp, trust_region_step
from chaosplug.surrogates.transform import Transform


@pytest.mark.parametrize("seed", range(20))
def test_the_nonnegative_program_is_scipys_least_squares(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.standard_normal((12, 8)), rng.standard_normal(12)
    guess = np.maximum(rng.standard_normal(8), 0) * (seed % 2)
    found = solve_nonnegative_qp(matrix.T @ matrix, matrix.T @ target, guess)
    np.testing.assert_allclose(found, nnls(matrix, target)[0], atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_trust_region_step_is_slsqps_for_a_ball_of_about_the_radius(seed):
    rng, count = np.random.default_rng(seed), seed % 5
    gradient, rows = rng.standard_normal(6), rng.standard_normal((count, 6))
    gradient /= np.linalg.norm(gradient)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    curvatures, limits = (
        10 ** rng.uniform(-2, 1, 6) * (1 + 9 * (seed % 2)),
        rng.uniform(0, 0.4, count),
    )
    step, multipliers = trust_region_step(
        gradient, curvatures, rows, limits, np.full(count, 1e-12), np.zeros(count)
    )
    length = np.linalg.norm(step)
    radius = length if length > 0.9 else 1.0  # a shorter step has to be the best in the whole ball
    expected = minimize(
        lambda s: gradient @ s + curvatures @ s**2 / 2,
        np.zeros(6),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda s: [radius**2 - s @ s, *(limits - rows @ s)]},
        options={"ftol": 1e-14},
    )
    assert length <= 1.05 + 1e-12
    np.testing.assert_allclose(step, expected.x, atol=2e-3)
    np.testing.assert_allclose(multipliers * (limits - rows @ step), 0, atol=1e-8)


def test_inequalities_that_conflict_are_broken_equally():
    rows = np.array([[1.0, 0], [-1, 0]])
    step, _ = trust_region_step(
        np.array([0.0, 1]),
        np.full(2, 4.0),
        rows,
        np.array([0.1, -0.3]),
        np.full(2, 1e-9),
        np.zeros(2),
    )
    np.testing.assert_allclose(step, [0.2, -0.25], atol=1e-4)


@pytest.mark.parametrize("dim", [4, 10])
def test_the_cma_update_is_that_of_cmaes(dim):
    rng, size = np.random.default_rng(0), 4 + 2 * int(1.5 * np.log(dim) + 1)
    ours = CMA(np.zeros(dim), 0.01, size)
    theirs = cmaes.CMA(np.zeros(dim), 0.01, population_size=size)
    half = size // 2
    np.testing.assert_allclose(ours._weights[:half], theirs._weights[:half])
    # It has an older edition's c_mu, and one more limit on the negative weights.
    theirs._cmu, theirs._weights = ours._c_mu, ours._weights
    for _ in range(25):
        z = rng.standard_normal((size, dim))
        values = np.sum((ours.points(z) * 3.0 ** np.arange(dim)) ** 2, axis=1)
        theirs.tell(list(zip(ours.points(z), values, strict=True)))
        ours.update(z[values.argsort()])
    covariance = (ours.B * ours.D**2) @ ours.B.T
    assert np.linalg.cond(covariance) > 5
    np.testing.assert_allclose(covariance, theirs._C, atol=0.01 * np.abs(theirs._C).max())
    np.testing.assert_allclose(ours.mean, theirs.mean, atol=1e-3 * ours.sigma)
    assert ours.sigma == pytest.approx(theirs._sigma, rel=0.02)


@pytest.mark.parametrize("warp_within", [0, 0.1, np.inf])
def test_the_transform_and_its_inverse_agree(warp_within):
    space = [(0, 5), (1e-3, 9), cp.Choice(list("abc")), (-8, -0.1), (-1, 1), cp.Int(1, 50)]
    box = Box(cp.Space(space))
    transform = Transform(box, warp_within)
    points = box.snap_rows(np.vstack([box.sample(np.random.default_rng(0), 20), box.upper]))
    inputs = transform.inputs(points)
    assert inputs.shape == (21, 8)
    np.testing.assert_allclose(transform.points(inputs, points), points, atol=1e-12)
    np.testing.assert_array_equal(inputs[:, 5:].argmax(axis=1), points[:, 2])
    assert np.allclose(inputs[:, 1], box.to_unit(points)[:, 1]) == (warp_within == 0)
