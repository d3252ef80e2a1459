"""The slopes of residuals, from fewer results than there are parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Mask

_JITTER = 1e-6
_MINOR = 0.1  # the weight of curvature that all directions share, and of third derivatives
_LEAST_RELEVANCE = 1e-3
_INERTIA = 0.02  # keeps the relevance of a parameter that the results say little of


class Roughness(NamedTuple):
    """How far the residuals are from linear.

    Attributes:
        bend: The change of slope over a unit of distance, as a share of a typical slope.
        noise: The distance over which a typical slope changes them as much as noise does.
    """

    bend: float = 0.3
    noise: float = 1e-3

    def varied(self, turn: int) -> Roughness:
        """Return one of four neighbours, each in its turn."""
        bend, noise = ((1.6, 1.0), (1.0, 1 / 3), (1 / 1.6, 1.0), (1.0, 3.0))[turn % 4]
        return Roughness(min(max(self.bend * bend, 1e-9), 1e3), min(self.noise * noise, 1.0))


class PartialJacobian:
    """A Gaussian process round a centre, whose gradient is known only in some directions.

    Each result gives a secant: the slope in its direction, and curvature in proportion to its
    distance. So near results count for more, and no other rule has to forget the far ones.

    Args:
        offsets, changes: Each result's step from the centre, and the change in its residuals.
        relevance: The variance of each parameter's slopes before any result; their mean is 1.
        guesses: The one that makes the results most likely becomes its `roughness`.

    Attributes:
        variance: Of a slope before any result, summed over the residuals.
    """

    def __init__(
        self, offsets: Array, changes: Array, relevance: Array, guesses: list[Roughness]
    ) -> None:
        self._relevance, self._scaled = relevance, offsets * relevance
        products = self._scaled @ offsets.T
        self._lengths = lengths = np.sqrt(products.diagonal())
        self._cosines = products / np.outer(lengths, lengths)
        self._scaled /= lengths[:, None]
        self._secants = changes / lengths[:, None]
        fits = [self._fit(guess) for guess in guesses]
        best = min(range(len(fits)), key=lambda place: fits[place][0])
        self.roughness = guesses[best]
        _, self.variance, self._inverse, self._weights = fits[best]

    def _fit(self, guess: Roughness) -> tuple[float, float, Array, Array]:
        """The first that it returns is the negative log likelihood."""
        count, reach = len(self._lengths), np.minimum(guess.bend * self._lengths, 1e3)
        kernel = self._cosines + np.outer(reach, reach) * (self._cosines**2 + _MINOR)
        noise = np.minimum(guess.noise / self._lengths, 1e3)
        kernel[np.diag_indices(count)] += _JITTER + _MINOR * reach**4 + noise**2
        inverse: Array = np.linalg.inv(kernel).astype(float, copy=False)
        weights = inverse @ self._secants
        variances = np.abs((weights * self._secants).sum(axis=0)) / count
        floor = _JITTER * variances.max() + 1e-300
        misfit = count * np.log(variances + floor).mean() + np.linalg.slogdet(kernel)[1]
        return misfit, float(variances.sum()), inverse, weights

    def slopes(self) -> Array:
        """Return the expected Jacobian, with a row for each parameter."""
        return self._scaled.T @ self._weights

    def relevance(self) -> Array:
        """Return a better guess: each squared slope, over the share of it that is determined."""
        explained = ((self._inverse @ self._scaled) * self._scaled).sum(axis=0) / self._relevance
        found = (self.slopes() ** 2).sum(axis=1) / (self.variance or 1.0)
        guess = (found + _INERTIA * self._relevance) / (explained + _INERTIA)
        guess = np.maximum(guess / guess.mean(), _LEAST_RELEVANCE)
        relevance: Array = guess / guess.mean()
        return relevance

    def doubt(self, step: Array) -> float:
        """Return the expected square of the error in `step @ slopes()`."""
        along = self._scaled @ step
        unknown = float(step**2 @ self._relevance - along @ self._inverse @ along)
        return self.variance * max(unknown, 0.0)

    def unknown_part(self, direction: Array) -> Array:
        """Return a direction less what the results already tell of."""
        along = self._inverse @ (self._scaled @ direction)
        return direction - (along @ self._scaled) / self._relevance

    def least(
        self, residuals: Array, pull: Array, damping: float, held: Mask, fixed: Array
    ) -> Array:
        """Return the step with the least expected sum of squares, plus `2 pull.s + damping s.s`.

        The doubt in the slopes is part of that expectation, so it keeps to the known directions.
        The coordinates that are `held` take their steps from `fixed`.
        """
        scaled, known = self._scaled, np.where(held, fixed, 0.0)
        core = self._weights @ self._weights.T - self.variance * self._inverse
        spread = ~held / (damping + self.variance * self._relevance)
        gradient = (self._weights @ residuals + core @ (scaled @ known)) @ scaled + pull
        first = spread * gradient
        system = np.eye(len(core)) + core @ ((scaled * spread) @ scaled.T)
        correction = np.linalg.solve(system, core @ (scaled @ first)) @ scaled
        step: Array = known + spread * correction - first
        return step
