"""A local model: a quadratic, with cubic radial basis functions for what that misses."""

from __future__ import annotations

import numpy as np

from chaosplug.space import Array
from chaosplug.surrogates.archive import quantile, squared_distances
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
        self._centre, self._whiten, self._spread = centre, whiten, spread
        reach = (((points - centre) @ whiten.T) ** 2).sum(axis=1)
        near = np.argsort(reach, kind="stable")[:count]
        offsets, reach, values = points[near] - centre, reach[near], values[near]
        self.floor = float(values.min())
        values = values - self.floor
        # One huge penalty must not bend the whole model.
        usual = quantile(values, 0.75) or values.max() or 1.0
        self.unit = min(max(float(usual), 1e-150), 1e150)
        values = np.minimum(values, _CEILING * self.unit) / self.unit
        self._prior = prior
        stale = np.abs(self._from_prior(offsets)).max() > 1e6 * self.unit
        self._prior = np.zeros_like(prior) if stale else prior / self.unit
        self._white, self._squares = offsets @ whiten.T, (offsets / spread) ** 2
        kernel = self._kernel(offsets)
        # Far points are fitted ever more loosely.
        kernel.flat[:: len(near) + 1] += _SLACK * (1 + reach**3 / (1 + quantile(reach, 0.5)))
        self._weights, self._tail = fit_with_linear_tail(
            kernel, self._white, values - self._from_prior(offsets)
        )
        rotated = whiten.T @ (self._white.T * self._weights) @ self._white @ whiten
        aligned = np.diag(self._weights @ self._squares / spread**2)
        self.hessian: Array = self.unit * (
            self._prior + 2 * (_ROTATED * rotated + _ALIGNED * aligned)
        )

    def predict(self, points: Array) -> Array:
        """Return the model at each row, as a number of `unit`s above `floor`."""
        offsets = points - self._centre
        linear = self._tail[0] + offsets @ (self._whiten.T @ self._tail[1:])
        predicted: Array = (
            self._kernel(offsets) @ self._weights + linear + self._from_prior(offsets)
        )
        return predicted

    def _from_prior(self, offsets: Array) -> Array:
        quadratic: Array = np.einsum("ij,ij->i", offsets @ self._prior, offsets) / 2
        return quadratic

    def _kernel(self, offsets: Array) -> Array:
        white = offsets @ self._whiten.T
        squares = squared_distances(white, self._white)
        kernel: Array = squares * np.sqrt(squares)
        kernel += _ROTATED * (white @ self._white.T) ** 2
        kernel += (_ALIGNED * (offsets / self._spread) ** 2) @ self._squares.T
        return kernel
