import numpy as np
from scipy.interpolate import RBFInterpolator

from chaosplug.surrogates.rbf import CubicModel

RNG = np.random.default_rng(0)
POINTS, ROWS = RNG.random((30, 4)), RNG.random((7, 4))
OUTPUTS = np.column_stack([np.sin(3 * POINTS).sum(axis=1), 1e9 * POINTS.prod(axis=1)])


def test_each_output_is_the_interpolant_that_scipy_finds():
    expected = RBFInterpolator(POINTS, OUTPUTS, kernel="cubic", degree=1)(ROWS)
    model = CubicModel(POINTS, OUTPUTS, smoothing=0.0)
    np.testing.assert_allclose(model.predict(ROWS), expected, rtol=1e-5)


def test_slopes_are_those_of_the_predictions():
    model = CubicModel(POINTS, OUTPUTS, POINTS[3])
    outputs, slopes = model.linearised(ROWS[0])
    steps = 1e-6 * np.eye(4)
    differences = (model.predict(ROWS[0] + steps) - model.predict(ROWS[0] - steps)) / 2e-6
    np.testing.assert_allclose(outputs, model.predict(ROWS[:1])[0])
    np.testing.assert_allclose(slopes, differences.T, rtol=1e-4)


def test_a_quadratic_kernel_finds_a_quadratics_curvature():
    hessian = np.diag([2.0, 4, 6, 8]) + 1
    heights = np.sum(POINTS @ hessian * POINTS, axis=1, keepdims=True) / 2
    model = CubicModel(POINTS, heights, quadratic=1e4, axes=10 * np.eye(4))
    np.testing.assert_allclose(model.curvature(np.ones(1)), hessian, atol=0.02)
