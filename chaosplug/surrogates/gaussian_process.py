"""A small Gaussian process that learns which parameters matter."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices, squared_distances
from chaosplug._base.codec import Stateful

_LENGTHSCALE, _LOG_NOISE = 0.35, -4.5


class Posterior(NamedTuple):
    """What one fit predicts. It is made for one proposal; do not keep it.

    Attributes:
        fitted: The values at the points that were fitted, without their noise.
    """

    describe: Callable[[Array], tuple[Array, Array]]  # rows in lengthscales, and their main effects
    points: Array
    effects: Array
    inverse: Array
    weights: Array
    constant_mean: float
    variance: float
    fitted: Array

    def mean(self, rows: Array) -> Array:
        """Return the mean alone, which is quicker."""
        scaled, effects = self.describe(rows)
        mean: Array = _matern(squared_distances(scaled, self.points))[0] @ self.weights
        return self.constant_mean + mean + effects @ (self.weights @ self.effects)

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each row."""
        scaled, effects = self.describe(rows)
        cross = _matern(squared_distances(scaled, self.points))[0]
        prior: Array | float = 1.0
        if effects.size:
            cross += effects @ self.effects.T
            prior += np.einsum("ij,ij->i", effects, effects)
        unexplained = prior - np.einsum("ij,ij->i", cross @ self.inverse, cross)
        deviation = np.sqrt(self.variance * np.maximum(unexplained, 1e-12))
        return self.constant_mean + cross @ self.weights, deviation

    def correlation(self, rows: Array, others: Array) -> Array:
        """Return how much of each row's value the nearest of `others` will reveal, from 0 to 1."""
        apart = squared_distances(self.describe(rows)[0], self.describe(others)[0]).min(axis=1)
        return _matern(apart)[0] ** 2


def expected_improvement(gain: Array, deviation: Array) -> Array:
    """Return the mean of the positive part of a normal `gain`."""
    z = gain / deviation
    # A softplus is close to the normal's z * cdf(z) + pdf(z), and is slow to underflow.
    scores: Array = deviation * np.logaddexp(0, 1.75 * z - 0.12 * np.minimum(z, 0) ** 2)
    return scores


class GaussianProcess(Stateful):
    """Matern 5/2, with a lengthscale for each coordinate and a noise level.

    Each fit takes one gradient step on those from where the last left them, so a fit costs one
    matrix inverse.

    Args:
        owners: The coordinate that each feature belongs to; those of one share a lengthscale.
        additive: Add a kernel for each coordinate alone, which every point helps to learn however
            far away it lies. Their common size is fitted too.
        at_once: How many coordinates matter at a typical point, if not all do.
    """

    def __init__(
        self, owners: Indices, *, additive: bool = False, at_once: float | None = None
    ) -> None:
        self._owners = owners
        self._additive = additive
        dim = int(owners.max()) + 1
        # The logarithms of the lengths, the noise and the effects' variance, with normal priors.
        length = math.log(_LENGTHSCALE * math.sqrt(at_once or dim))
        self._prior = np.append(np.full(dim, length), [_LOG_NOISE, 0])
        self._spread = np.append(np.ones(dim), [2.5, 1.5])
        self._logs = self._prior.copy()
        self._squares, self._steps = np.ones(dim + 2), 0

    def fit(self, given: Array, values: Array) -> Posterior:
        """Return the posterior, and take a step towards better lengthscales for the next fit."""
        describe = partial(self._describe, given[values.argmin()], np.exp(self._logs))
        points, effects = describe(given)
        covariance, slope = _matern(squared_distances(points, points))
        if self._additive:
            covariance += effects @ effects.T
        noisy: Array = covariance + math.exp(self._logs[-2]) * np.eye(len(points))
        inverse: Array = np.linalg.inv(noisy).astype(float, copy=False)
        totals = inverse.sum(axis=0)
        mean = totals @ values / totals.sum()
        weights = inverse @ (values - mean)
        variance = max(weights @ (values - mean) / len(values), 1e-12)
        sensitivity = np.outer(weights, weights) / variance - inverse
        self._update_hyperparameters(points, effects, sensitivity, slope)
        self._steps += 1
        if self._steps < min(len(values) - 4, 20):  # it has been handed a history
            return self.fit(given, values)
        fitted = mean + covariance @ weights
        return Posterior(describe, points, effects, inverse, weights, mean, variance, fitted)

    def _describe(self, centre: Array, sizes: Array, rows: Array) -> tuple[Array, Array]:
        """Return rows in lengthscales, and the additive kernel's basis: cosines, and flags."""
        scaled = (rows - centre) / sizes[self._owners]
        if not self._additive:
            return scaled, rows[:, :0]
        dim = len(sizes) - 2
        ordered = np.count_nonzero(np.bincount(self._owners) == 1)  # their features come first
        first = np.cos(np.pi * rows[:, :ordered])
        second = 2 * first**2 - 1
        third = first * (2 * second - 1)
        effects = np.hstack([1.1 * first, 0.45 * second, 0.25 * third, 2 * rows[:, ordered:]])
        return scaled, effects * math.sqrt(sizes[-1] / dim)

    def _update_hyperparameters(
        self, points: Array, effects: Array, sensitivity: Array, slope: Array
    ) -> None:
        """Take one step up the marginal likelihood times the prior, scaled as in RMSProp."""
        pull = sensitivity * slope
        by_feature = pull.sum(axis=0) @ points**2 - np.einsum("ij,ij->j", points, pull @ points)
        by_noise = math.exp(self._logs[-2]) * np.trace(sensitivity) / 2
        by_effects = np.vdot(effects, sensitivity @ effects) / 2
        gradient = np.append(5 / 3 * np.bincount(self._owners, by_feature), [by_noise, by_effects])
        gradient -= (self._logs - self._prior) / self._spread**2
        self._squares = 0.8 * self._squares + 0.2 * gradient**2
        step = 0.25 * gradient / np.sqrt(self._squares + 0.1)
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
