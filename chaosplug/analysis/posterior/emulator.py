"""A Gaussian process for many outputs at once, with a linear trend.

Its generalised covariance is the multiquadric `(1 + d^2)^(3/2)`. Over short distances that is as
smooth as a polynomial, and over long ones it is the cubic spline. So fitting each input's scale
also finds how rough the model is. The outputs share the kernel (Gu and Berger 2016,
doi:10.1214/16-AOAS934), and here its amplitude too, since they are in one unit.
"""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, Indices, squared_distances

_SCALES, _NUGGETS = (0.03, 1e10), (1e-12, 1e6)


class Emulator:
    """It takes inputs round 0.

    Args:
        looseness: For each run, how little it matters to fit it closely; 0 for the most.
        tuning: The logarithms of each input's scale, of the nugget, and of that for looseness.
    """

    def __init__(self, inputs: Array, outputs: Array, looseness: Array, tuning: Array) -> None:
        self._scales = np.exp(tuning[:-2])
        self._points = inputs * self._scales
        self._units, nuggets = _units(inputs, looseness), _nuggets(looseness, tuning).sum(axis=0)
        self._system = _system(self._points, _trend(inputs / self._units), nuggets)[0]
        right = np.zeros((len(self._system), outputs.shape[1]))
        right[: len(outputs)] = outputs
        self._solution = np.linalg.solve(self._system, right)
        self._misfits: Array = np.abs((self._solution * right).sum(axis=0))

    def predict(self, inputs: Array) -> Array:
        count = len(self._points)
        outputs: Array = _kernel(inputs * self._scales, self._points) @ self._solution[:count]
        return outputs + _trend(inputs / self._units) @ self._solution[count:]

    @property
    def amplitudes(self) -> Array:
        """Each output's variance, where the kernel's is 1."""
        return self._misfits / max(len(self._points) - len(self._scales) - 1, 1)

    def most_in_doubt(
        self, inputs: Array, weights: Array, count: int, given: int, least: float = 0.0
    ) -> Indices:
        """Return the rows with the greatest weighted variance, each given those before it.

        The first `given` rows count as chosen already, and are not returned. Fewer than `count`
        come back if the weighted variance falls below `least`.
        """
        points = inputs * self._scales
        basis = np.hstack([_kernel(points, self._points), _trend(inputs / self._units)])
        covariance = _kernel(points, points) - basis @ np.linalg.solve(self._system, basis.T)
        variances, chosen = np.abs(covariance.diagonal()), np.zeros(given + count, np.intp)
        noise = 1e-4 * variances.mean() + self._system[0, 0] - 1
        factors, weights = np.zeros((given + count, len(points))), weights + 1e-100
        for k in range(given + count):
            row = chosen[k] = k if k < given else np.argmax(weights * (variances + 1e-100))
            if k >= given and weights[row] * variances[row] < least:
                return chosen[given:k]
            column = covariance[row] - factors[:k, row] @ factors[:k]
            limit = np.sqrt(variances * variances[row])  # which rounding errors may break
            factors[k] = np.clip(column, -limit, limit) / np.sqrt(variances[row] + noise)
            variances, weights[row] = np.maximum(variances - factors[k] ** 2, 0), 0
        return chosen[given:]


def tuned(inputs: Array, outputs: Array, looseness: Array, start: Array | None) -> Array:
    """Return the `tuning` of greatest restricted likelihood, by steps that follow its signs."""
    low, high = np.log([_SCALES] * inputs.shape[1] + [_NUGGETS] * 2).T
    units = _units(inputs, looseness)
    tuning = np.log(np.append(0.3 / units.clip(1e-3 * units.max()), [1e-6, 1e-6]))
    tuning = np.clip(tuning if start is None else start, low, high)
    steps, before = np.append(np.full(inputs.shape[1], 0.2), [0.8, 0.8]), 0 * tuning
    best = np.inf, tuning
    for _ in range(40 if start is None else 16):
        loss, slopes = _loss(inputs, outputs, looseness, tuning)
        best = min(best, (loss, tuning), key=lambda pair: pair[0])
        steps = np.minimum(steps * np.where(slopes * before < 0, 0.5, 1.2), 1.5)
        tuning, before = np.clip(tuning - steps * np.sign(slopes), low, high), slopes
    return best[1]


def _loss(inputs: Array, outputs: Array, looseness: Array, tuning: Array) -> tuple[float, Array]:
    """Return minus twice the restricted log likelihood of a typical output, and its slopes."""
    points, nuggets = inputs * np.exp(tuning[:-2]), _nuggets(looseness, tuning)
    system, roots = _system(points, _trend(inputs / _units(inputs, looseness)), nuggets.sum(axis=0))
    count, freedom = len(points), max(len(points) - points.shape[1] - 1, 1)
    precision = np.linalg.inv(system)[:count, :count]
    weights = precision @ outputs
    misfit = abs(float((weights * outputs).sum())) + 1e-100
    rates = precision - freedom / misfit * (weights @ weights.T)
    pulls = 3 * roots * (rates + rates.T) / 2
    of_scales = 2 * (pulls.sum(axis=1) @ points**2 - (points * (pulls @ points)).sum(axis=0))
    loss = np.linalg.slogdet(system)[1] + freedom * np.log(misfit)
    # A faint prior keeps the scales together while runs are few.
    apart = tuning[:-2] - tuning[:-2].mean()
    slopes = np.append(of_scales + apart, nuggets @ rates.diagonal())
    return float(loss + apart @ apart / 2), slopes


def _units(inputs: Array, looseness: Array) -> Array:
    """Return each input's spread among the runs that matter."""
    weights = 1 / (1 + looseness)
    units: Array = np.sqrt(weights @ inputs**2 / weights.sum()) + 1e-12
    return units


def _nuggets(looseness: Array, tuning: Array) -> Array:
    return np.array([np.exp(tuning[-2]) + 0 * looseness, np.exp(tuning[-1]) * looseness])


def _system(points: Array, trend: Array, nuggets: Array) -> tuple[Array, Array]:
    """Return the kriging system, and the cube roots of its kernel."""
    roots = np.sqrt(1 + squared_distances(points, points))
    system = np.block([[roots * roots * roots, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
    rounding = 1e-13 * (1 + (points**2).sum(axis=1)) ** 1.5
    system[np.diag_indices(len(system))] += np.append(nuggets + rounding, [-1e-14] * trend.shape[1])
    return system, roots


def _kernel(a: Array, b: Array) -> Array:
    left = np.column_stack([-2 * a, 1 + (a**2).sum(axis=1), np.ones(len(a))])
    squares: Array = left @ np.column_stack([b, np.ones(len(b)), (b**2).sum(axis=1)]).T
    squares *= np.sqrt(np.maximum(squares, 1, out=squares))
    return squares


def _trend(points: Array) -> Array:
    return np.column_stack([np.ones(len(points)), points])
