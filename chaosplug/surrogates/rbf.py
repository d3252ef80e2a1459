"""Cubic radial basis functions with a linear tail."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, squared_distances


class CubicModel:
    """Models of any number of outputs at the same points, for the price of one factorisation.

    Args:
        points: Rows in which distance means difference.
        outputs: A finite row for each point, with a column for each output, on any scales.
        centre: Where the model should be best conditioned; by default the points' mean.
        smoothing: How loosely the points are fitted, or each one is: 1 all but ignores a point's
            departure from the linear trend.
        quadratic: The weight of a second kernel, which makes the model lean towards a quadratic.
        axes: Columns along which a third kernel favours curvature, the more the longer they are.
        scale: The unit of length for the kernels; by default the points' scatter.
    """

    def __init__(
        self,
        points: Array,
        outputs: Array,
        centre: Array | None = None,
        smoothing: float | Array = 1e-6,
        quadratic: float = 0.0,
        axes: Array | None = None,
        scale: float | None = None,
    ) -> None:
        # Centred and scaled, so that a search which has closed in stays well conditioned.
        self._centre = points.mean(axis=0) if centre is None else centre
        offsets = points - self._centre
        self._scale = scale or float(np.sqrt((offsets**2).sum(axis=1).mean())) or 1.0
        self._points, self._quadratic, self._axes = offsets / self._scale, quadratic, axes
        count, size = len(points), len(points) + points.shape[1] + 1
        system = np.zeros((size, size))
        system[:count] = self._basis(self._points)
        system[count:, :count] = system[:count, count:].T
        # The tail is slightly damped, so that fewer points than coordinates still give an answer.
        system.flat[: count * size : size + 1] += smoothing
        system.flat[(count + 1) * (size + 1) :: size + 1] = -1e-9
        right = np.zeros((size, *outputs.shape[1:]))
        right[:count] = outputs
        try:
            if right.size > 2 * system.size:  # a product is much quicker than many substitutions
                self._solution = np.linalg.inv(system)[:, :count] @ outputs
            else:
                self._solution = np.linalg.solve(system, right)
        except np.linalg.LinAlgError:
            self._solution = np.zeros_like(right)
        self._weights, self._tail = self._solution[:count], self._solution[count:]

    def _basis(self, rows: Array) -> Array:
        """Return the kernels' sum at scaled rows, then the tail's terms. It is most of the cost."""
        kernel = squared_distances(rows, self._points)
        spare = np.sqrt(kernel)
        kernel *= spare
        if self._quadratic:
            np.matmul(self._quadratic**0.5 * rows, self._points.T, out=spare)
            kernel += np.square(spare, out=spare)
        if self._axes is not None:
            along = (self._points @ self._axes) ** 2
            kernel += np.matmul((rows @ self._axes) ** 2, along.T, out=spare)
        return np.concatenate([kernel, np.ones((len(rows), 1)), rows], axis=1)

    def predict(self, rows: Array) -> Array:
        """Return the outputs at each row."""
        outputs: Array = self._basis((rows - self._centre) / self._scale) @ self._solution
        return outputs

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """Return the outputs at one point, and their slopes with a row for each. No `axes`."""
        point = (point - self._centre) / self._scale
        offsets, products = point - self._points, self._points @ point
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        kernel = distances**3 + self._quadratic * products**2
        rates = offsets.T * (3 * distances) + self._points.T * (2 * self._quadratic * products)
        outputs = kernel @ self._weights + point @ self._tail[1:] + self._tail[0]
        return outputs, (rates @ self._weights + self._tail[1:]).T / self._scale

    def curvature(self, shares: Array, point: Array | None = None) -> Array:
        """Return the Hessian of the outputs summed with these shares.

        It is that of the quadratic kernels alone unless a point is given.
        """
        weights = self._weights @ shares
        hessian: Array = (self._points.T * (2 * self._quadratic * weights)) @ self._points
        if self._axes is not None:
            hessian += 2 * self._axes * (weights @ (self._points @ self._axes) ** 2) @ self._axes.T
        if point is not None:
            offsets = (point - self._centre) / self._scale - self._points
            distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) + 1e-150
            hessian += (offsets.T * (3 * weights / distances)) @ offsets
            hessian.flat[:: len(point) + 1] += 3 * weights @ distances
        return hessian / self._scale**2
