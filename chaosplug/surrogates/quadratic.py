"""A local model: a quadratic, with cubic radial basis functions for what that misses."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, quantile, squared_distances
from chaosplug.surrogates.rbf import fit_with_linear_tail

_ROTATED, _ALIGNED = 4.0, 40.0  # the quadratic kernels' weights beside the cubic's
_SLACK = 0.2  # smoothing rather than interpolating pays even without noise
_CEILING = 100.0


class LocalModel:
    """Fits the points nearest to `centre`, with distances measured after `whiten`.

    The quadratic is a kernel, so any number of points will do: with too few it is the one nearest
    to `prior`, preferring curvature along the user's own axes.

    Attributes:
        hessian: The quadratic's Hessian in the points' coordinates, a prior for the next fit.
        ceiling: Higher values are fitted as if they were this one.
    """

    def __init__(
        self,
        points: Array,
        values: Array,
        count: int,
        centre: Array,
        whiten: Array,
        spread: Array,
        prior: Array,
    ) -> None:
        self._centre, self._whiten = centre, whiten
        white = (points - centre) @ whiten.T
        reach = np.einsum("ij,ij->i", white, white)
        near = np.argsort(reach, kind="stable")[:count]
        offsets, reach, values = points[near] - centre, reach[near], values[near]
        self.floor = float(values.min())
        values = values - self.floor
        # One huge penalty must not bend the whole model.
        usual = quantile(values, 0.75) or values.max() or 1.0
        self.unit = min(max(float(usual), 1e-150), 1e150)
        self.ceiling = self.floor + _CEILING * self.unit
        values = np.minimum(values, _CEILING * self.unit) / self.unit
        known = _quadratic(offsets, prior)
        if np.abs(known).max() > 1e6 * self.unit:  # the prior is from a far larger scale
            known, prior = 0 * known, 0 * prior
        self._white, squares = white[near], (offsets / spread) ** 2
        kernel = _kernel(self._white, reach, squares)
        # Far points are fitted ever more loosely.
        kernel.flat[:: len(near) + 1] += _SLACK * (1 + reach**3 / (1 + quantile(reach, 0.5)))
        self._weights, tail = fit_with_linear_tail(kernel, self._white, values - known / self.unit)
        self._level, self._slope = tail[0], whiten.T @ tail[1:]
        rotated = whiten.T @ ((self._white.T * self._weights) @ self._white) @ whiten
        aligned = np.diag(self._weights @ squares / spread**2)
        self.hessian: Array = prior + 2 * self.unit * (_ROTATED * rotated + _ALIGNED * aligned)

    def predict(self, points: Array) -> Array:
        """Return the model at each row, as a number of `unit`s above `floor`."""
        offsets = points - self._centre
        cubes = squared_distances(offsets @ self._whiten.T, self._white)
        cubes *= np.sqrt(cubes)
        smooth = self._level + offsets @ self._slope + _quadratic(offsets, self.hessian) / self.unit
        predicted: Array = cubes @ self._weights + smooth
        return predicted


def _quadratic(offsets: Array, hessian: Array) -> Array:
    rise: Array = np.einsum("ij,ij->i", offsets @ hessian, offsets) / 2
    return rise


def _kernel(white: Array, reach: Array, squares: Array) -> Array:
    """Return the three kernels' sum. It works in place, since this is much of a fit's cost."""
    products = white @ np.ascontiguousarray(white.T)
    kernel: Array = -2 * products
    kernel += reach
    kernel += reach[:, None]
    np.abs(kernel, out=kernel)
    spare = np.sqrt(kernel)
    kernel *= spare
    products *= products
    products *= _ROTATED
    kernel += products
    kernel += np.matmul(_ALIGNED * squares, squares.T, out=spare)
    return kernel
