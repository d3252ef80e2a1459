"""A small Gaussian process that learns which parameters matter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug.saving.stateful import Stateful
from chaosplug.space import Array
from chaosplug.surrogates.archive import squared_distances

_LENGTH, _LENGTH_SPREAD, _LOG_NOISE = 0.3, 1.0, -5.0


class Posterior(NamedTuple):
    """What one fit predicts. It is made for one proposal; do not keep it.

    Attributes:
        fitted: The values at the points that were fitted, without their noise.
    """

    centre: Array
    lengths: Array
    points: Array
    inverse: Array
    weights: Array
    level: float
    variance: float
    fitted: Array

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each row."""
        cross = _matern(squared_distances(self._scaled(rows), self.points))[0]
        unexplained = 1 - np.einsum("ij,ij->i", cross @ self.inverse, cross)
        deviation = np.sqrt(self.variance * np.maximum(unexplained, 1e-12))
        return self.level + cross @ self.weights, deviation

    def expected_improvement(self, rows: Array, incumbent: float, pending: Array) -> Array:
        """Score each row, less so near a pending point."""
        mean, deviation = self.predict(rows)
        z = (incumbent - mean) / deviation
        # A softplus is close to the normal's z * cdf(z) + pdf(z), and never underflows to zero.
        scores: Array = deviation * np.logaddexp(0, 1.75 * z - 0.12 * np.minimum(z, 0) ** 2)
        if len(pending):
            apart = squared_distances(self._scaled(rows), self._scaled(pending)).min(axis=1)
            scores *= 1 - _matern(apart)[0] ** 2
        return scores

    def _scaled(self, rows: Array) -> Array:
        return (rows - self.centre) / self.lengths


class GaussianProcess(Stateful):
    """Matern 5/2, with a length for each coordinate and a noise level.

    Each fit takes one gradient step on those from where the last left them, so a fit costs one
    matrix inverse.

    Args:
        owners: The coordinate that each feature belongs to; those of one share a length.
    """

    def __init__(self, owners: NDArray[np.intp]) -> None:
        self._owners = owners
        dim = int(owners.max()) + 1
        # The logarithms of the lengths and then of the noise, with normal priors.
        self._prior = np.append(np.full(dim, math.log(_LENGTH * math.sqrt(dim))), _LOG_NOISE)
        self._spread = np.append(np.full(dim, _LENGTH_SPREAD), 2.5)
        self._logs = self._prior.copy()
        self._squares = np.ones(dim + 1)

    def fit(self, points: Array, values: Array) -> Posterior:
        """Return the posterior, and take a step towards better lengths for the next fit."""
        lengths = np.exp(self._logs[self._owners])
        centre = points[values.argmin()]
        points = (points - centre) / lengths
        correlation, slope = _matern(squared_distances(points, points))
        inverse = np.linalg.inv(correlation + self._noise() * np.eye(len(points)))
        totals = inverse.sum(axis=0)
        level = totals @ values / totals.sum()
        weights = inverse @ (values - level)
        variance = max(weights @ (values - level) / len(values), 1e-12)
        self._climb(points, np.outer(weights, weights) / variance - inverse, slope)
        fitted = level + correlation @ weights
        return Posterior(centre, lengths, points, inverse, weights, level, variance, fitted)

    def expected_improvement(
        self, points: Array, values: Array, candidates: Array, pending: Array
    ) -> Array:
        """Fit `values` at `points` and score each candidate, less so near a pending point."""
        posterior = self.fit(points, values)
        return posterior.expected_improvement(candidates, posterior.fitted.min(), pending)

    def _noise(self) -> float:
        return math.exp(self._logs[-1])

    def _climb(self, points: Array, sensitivity: Array, slope: Array) -> None:
        """Take one step up the marginal likelihood times the prior, scaled as in RMSProp."""
        pull = sensitivity * slope
        by_feature = pull.sum(axis=0) @ points**2 - np.einsum("ij,ij->j", points, pull @ points)
        gradient = np.append(
            5 / 3 * np.bincount(self._owners, by_feature), self._noise() * np.trace(sensitivity) / 2
        )
        gradient -= (self._logs - self._prior) / self._spread**2
        self._squares = 0.8 * self._squares + 0.2 * gradient**2
        step = 0.2 * gradient / np.sqrt(self._squares + 0.1)
        self._logs = np.clip(self._logs + step, self._prior - 6, self._prior + 5)


def _matern(squares: Array) -> tuple[Array, Array]:
    """Return the correlation, and 3/5 of its derivative in log length over the squared distance.

    It works in place on `squares`, since these arrays are the largest cost of a fit.
    """
    squares *= 5
    slope = np.sqrt(squares)
    decay = np.negative(slope)
    np.exp(decay, out=decay)
    slope += 1
    slope *= decay
    squares *= decay
    squares /= 3
    squares += slope
    return squares, slope
