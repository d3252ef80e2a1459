"""A small Gaussian process that learns which parameters matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices, squared_distances
from chaosplug._base.codec import Stateful
from chaosplug.surrogates.transform import Transform

_CATCHING_UP = 20  # gradient steps, for a process that is handed a history


class Hyperprior(NamedTuple):
    """Log-normal priors. Variances are relative to the Matern kernel's."""

    length: float = 0.35  # for the square root of the number of coordinates
    choice: float = 1.0  # a choice's length, beside that
    length_spread: float = 1.0
    log_noise: float = -4.5
    log_effects: float = 0.0
    reach: float = 6.0  # how far a logarithm may fall below its prior
    cubic: bool = False  # main effects are cosines, or else cubics, which may slope at a bound


_FOR_TUNING = Hyperprior(0.3, 0.7, 1.4, -5.5, 1.0, reach=8.0, cubic=True)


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
    noise: float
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

    def believing(self, rows: Array) -> Posterior:
        """Return the posterior as it would be if these rows turned out as it predicts.

        That is the kriging believer of Ginsbourger, Le Riche and Carraro (2010),
        doi:10.1007/978-3-642-10701-6_6.
        """
        scaled, effects = self.describe(rows)
        points, effects = np.vstack([self.points, scaled]), np.vstack([self.effects, effects])
        return self._replace(
            points=points,
            effects=effects,
            inverse=_inverse(points, effects, self.noise)[0],
            weights=np.append(self.weights, np.zeros(len(rows))),
        )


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
            Any further columns of a row are covariates, which have a linear effect.
        additive: Add a kernel for each coordinate alone, which every point helps to learn however
            far away it lies. Their common size is fitted too.
        at_once: How many coordinates matter at a typical point, if not all do.
    """

    def __init__(
        self,
        owners: Indices,
        *,
        additive: bool = False,
        at_once: float | None = None,
        prior: Hyperprior | None = None,
    ) -> None:
        self._owners, self._additive, prior = owners, additive, prior or Hyperprior()
        self._reach, self._cubic = prior.reach, prior.cubic
        choices = np.bincount(owners) > 1
        lengths = prior.length * math.sqrt(at_once or len(choices)) * prior.choice**choices
        variances = prior.log_noise, prior.log_effects, 0.0  # the last is the covariates'
        self._prior = np.append(np.log(lengths), variances)
        self._spread = np.append(np.full(len(choices), prior.length_spread), [2.5, 1.5, 1.5])
        self._logs = self._prior.copy()
        self._squares, self._updates = np.ones(len(self._logs)), 0

    def start_from(self, others: Sequence[GaussianProcess]) -> None:
        """Take for the prior what processes on like problems have learned, and be surer of it."""
        learned = np.mean([other._logs[:-1] for other in others], axis=0)  # noqa: SLF001
        self._logs[:-1] = self._prior[:-1] = learned
        self._spread[:-3] /= 2

    def fit(self, given: Array, values: Array, odds: Array | None = None) -> Posterior:
        """Return the posterior, and take a step towards better lengthscales for the next fit.

        With `odds`, the values have a column for each of several `warps`. The likeliest is fitted.
        """
        while True:
            posterior, slope = self._condition(given, values, odds)
            self._update_hyperparameters(posterior, slope, given.shape[1] - len(self._owners))
            if self._updates >= min(len(values) - 4, _CATCHING_UP):
                return posterior

    def posterior(self, given: Array, values: Array, odds: Array | None = None) -> Posterior:
        """Return what `fit` would, and learn nothing."""
        return self._condition(given, values, odds)[0]

    def _condition(
        self, given: Array, values: Array, odds: Array | None
    ) -> tuple[Posterior, Array]:
        columns, noise = values.reshape(len(values), -1), math.exp(self._logs[-3])
        describe = partial(self._describe, given[columns[:, 0].argmin()], np.exp(self._logs))
        points, effects = describe(given)
        inverse, slope = _inverse(points, effects, noise)
        totals = inverse.sum(axis=0)
        means = totals @ columns / totals.sum()
        weights = inverse @ (columns - means)
        variances = np.maximum((weights * (columns - means)).mean(axis=0), 1e-12)
        k = 0 if odds is None else (odds - len(values) / 2 * np.log(variances)).argmax()
        fit = weights[:, k], means[k], variances[k], noise, columns[:, k] - noise * weights[:, k]
        return Posterior(describe, points, effects, inverse, *fit), slope

    def _describe(self, centre: Array, sizes: Array, rows: Array) -> tuple[Array, Array]:
        """Return rows in lengthscales; and the covariates, the main effects' basis and flags."""
        count, offsets = len(self._owners), rows - centre
        scaled, covariates = offsets[:, :count] / sizes[self._owners], offsets[:, count:]
        covariates *= math.sqrt(sizes[-1] / max(covariates.shape[1], 1))
        if not self._additive:
            return scaled, covariates
        ordered = np.count_nonzero(np.bincount(self._owners) == 1)  # their features come first
        # Chebyshev's polynomials of a cosine are the cosines of its multiples.
        first = 2 * rows[:, :ordered] - 1 if self._cubic else np.cos(np.pi * rows[:, :ordered])
        second = 2 * first**2 - 1
        third, flags = first * (2 * second - 1), rows[:, ordered:count]
        effects = np.hstack([1.1 * first, 0.45 * second, 0.25 * third, 2 * flags])
        return scaled, np.hstack([covariates, effects * math.sqrt(sizes[-2] / (len(sizes) - 3))])

    def _update_hyperparameters(self, posterior: Posterior, slope: Array, covariates: int) -> None:
        """Take one step up the marginal likelihood times the prior, scaled as in RMSProp."""
        points, effects, weights = posterior.points, posterior.effects, posterior.weights
        sensitivity = np.outer(weights, weights) / posterior.variance - posterior.inverse
        pull = sensitivity * slope
        by_feature = pull.sum(axis=0) @ points**2 - np.einsum("ij,ij->j", points, pull @ points)
        by_effect = np.einsum("ij,ij->j", effects, sensitivity @ effects) / 2
        by_noise = posterior.noise * np.trace(sensitivity) / 2
        by_variance = by_noise, by_effect[covariates:].sum(), by_effect[:covariates].sum()
        gradient = np.append(5 / 3 * np.bincount(self._owners, by_feature), by_variance)
        gradient -= (self._logs - self._prior) / self._spread**2
        self._squares = 0.8 * self._squares + 0.2 * gradient**2
        step = 0.25 * gradient / np.sqrt(self._squares + 0.1)
        self._logs = np.clip(self._logs + step, self._prior - self._reach, self._prior + 5)
        self._updates += 1


def tuning_process(transform: Transform, rng: np.random.Generator) -> GaussianProcess:
    """Return a process for a whole box of hyperparameters, of which few tend to matter much."""
    box, at_once = transform.box, None
    if box.conditional:
        points = box.snap_rows(box.sample(rng, 32))
        at_once = max(float(box.active(points).sum(axis=1).mean()), 1)
    return GaussianProcess(transform.owners, additive=True, at_once=at_once, prior=_FOR_TUNING)


def _inverse(points: Array, effects: Array, noise: float) -> tuple[Array, Array]:
    """Return the inverse of the noisy covariance, and the slope that `_matern` gives."""
    covariance, slope = _matern(squared_distances(points, points))
    if effects.size:
        covariance += effects @ effects.T
    covariance.flat[:: len(points) + 1] += noise
    return np.linalg.inv(covariance).astype(float, copy=False), slope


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
