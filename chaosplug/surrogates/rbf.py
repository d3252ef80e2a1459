"""Cubic radial basis functions with a linear tail."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, squared_distances


def fit_with_linear_tail(kernel: Array, points: Array, values: Array) -> tuple[Array, Array]:
    """Return the kernel's weights and the tail's coefficients, the constant first.

    `values` may have a column for each of several outputs. The tail is slightly damped, so that
    fewer points than coordinates still give an answer.
    """
    count, size = len(points), len(points) + points.shape[1] + 1
    system = np.zeros((size, size))
    system[:count, :count] = kernel
    system[:count, count] = system[count, :count] = 1
    system[:count, count + 1 :] = points
    system[count + 1 :, :count] = points.T
    tail = np.arange(count + 1, size)
    system[tail, tail] = -1e-9
    right = np.zeros((size, *values.shape[1:]))
    right[:count] = values
    try:
        if right.size > 2 * system.size:  # a product is much quicker than many substitutions
            solution = np.linalg.inv(system)[:, :count] @ values
        else:
            solution = np.linalg.solve(system, right)
    except np.linalg.LinAlgError:
        solution = np.zeros_like(right)
    return solution[:count], solution[count:]


class CubicModel:
    """Models of any number of outputs at the same points, for the price of one factorisation.

    Args:
        points: Rows in which distance means difference, such as `features`.
        outputs: A finite row for each point, with a column for each output, on any scales.
        centre: Where the model should be best conditioned; by default the points' mean.
        slack: How loosely the points are fitted, or each one is: 1 all but ignores a point's
            departure from the linear trend.
        quadratic: The weight of a second kernel, which makes the model lean towards a quadratic.
    """

    def __init__(
        self,
        points: Array,
        outputs: Array,
        centre: Array | None = None,
        slack: float | Array = 1e-6,
        quadratic: float = 0.0,
    ) -> None:
        # Centred and scaled, so that a search which has closed in stays well conditioned.
        self._centre = points.mean(axis=0) if centre is None else centre
        offsets = points - self._centre
        self._scale = float(np.sqrt((offsets**2).sum(axis=1).mean())) or 1.0
        self._points = offsets / self._scale
        squares = squared_distances(self._points, self._points)
        kernel = squares * np.sqrt(squares)
        np.fill_diagonal(kernel, slack)
        self._quadratic = quadratic
        if quadratic:
            kernel += quadratic * (self._points @ self._points.T) ** 2
        self._weights, self._tail = fit_with_linear_tail(kernel, self._points, outputs)

    def predict(self, rows: Array) -> Array:
        """Return the outputs at each row."""
        return self.predict_with_distance(rows)[0]

    def predict_with_distance(self, rows: Array) -> tuple[Array, Array]:
        """Return the outputs at each row, and its distance to the nearest fitted point."""
        rows = (rows - self._centre) / self._scale
        squares = squared_distances(rows, self._points)
        distances = np.sqrt(squares)
        kernel = squares * distances
        if self._quadratic:
            kernel += self._quadratic * (rows @ self._points.T) ** 2
        outputs = kernel @ self._weights + rows @ self._tail[1:] + self._tail[0]
        return outputs, self._scale * distances.min(axis=1)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """Return the outputs at one point, and their slopes with a row for each output."""
        point = (point - self._centre) / self._scale
        offsets = point - self._points
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        kernel, rates = distances**3, offsets.T * (3 * distances)
        if self._quadratic:
            products = self._points @ point
            kernel += self._quadratic * products**2
            rates += self._points.T * (2 * self._quadratic * products)
        outputs = kernel @ self._weights + point @ self._tail[1:] + self._tail[0]
        return outputs, (rates @ self._weights + self._tail[1:]).T / self._scale

    def curvature(self, point: Array, shares: Array) -> Array:
        """Return the Hessian, at one point, of the outputs summed with these shares."""
        offsets = (point - self._centre) / self._scale - self._points
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) + 1e-150
        weights = self._weights @ shares
        hessian: Array = (offsets.T * (3 * weights / distances)) @ offsets
        hessian.flat[:: len(point) + 1] += 3 * weights @ distances
        if self._quadratic:
            hessian += (self._points.T * (2 * self._quadratic * weights)) @ self._points
        return hessian / self._scale**2


def cubic_prediction(points: Array, values: Array, candidates: Array) -> tuple[Array, Array]:
    """Return the interpolant at each candidate, and the distance to the nearest of `points`."""
    model = CubicModel(points, values / (values.max() or 1.0), points[values.argmin()])
    return model.predict_with_distance(candidates)
