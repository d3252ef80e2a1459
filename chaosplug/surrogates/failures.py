"""Where evaluations fail: the hidden constraint, as every strategy sees it."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, Mask, nearest, quantile, squared_distances
from chaosplug.surrogates.quadratic_program import solve_nonnegative_qp

_LOCAL = 1e-4  # the local kernel's weight beside the linear one's
_DARING = 0.3  # of the way from the last result to the first failure


class FailureModel:
    """A support vector machine that parts the failures near `centre` from the other results.

    Its kernel is linear, plus a faint local one. So failures that lie beyond a plane rule out all
    that is beyond it, and those that come by chance rule out little more than themselves.
    """

    def __init__(self, inputs: Array, failed: Mask, centre: Array) -> None:
        near = nearest(inputs, centre, min(4 * len(centre) + 10, 200) * bool(failed.any()))
        self._centre, self._offsets, self._failed = centre, inputs[near] - centre, failed[near]
        self._weights: Array | None = None
        if 1 < self._failed.sum() < len(near):
            self._scale = quantile((self._offsets**2).sum(axis=1), 0.5) or 1.0
            sides = 2.0 * self._failed - 1
            system = self._kernel(self._offsets) * np.outer(sides, sides) + 1e-7 * np.eye(len(near))
            self._weights = sides * solve_nonnegative_qp(system, sides**2, 0 * sides)

    def _kernel(self, offsets: Array) -> Array:
        distances = np.sqrt(squared_distances(offsets, self._offsets) / self._scale)
        return 100 + offsets @ self._offsets.T / self._scale + _LOCAL * np.exp(-distances)

    def risk(self, rows: Array) -> Array:
        """Return 0 for each row that is worth a try, and more the likelier it is to fail."""
        if self._weights is None:
            return np.zeros(len(rows))
        side = self._kernel(rows - self._centre) @ self._weights / 2
        return np.maximum(side - max(quantile(side, 0.2), 0), 0)

    def cut(self) -> tuple[Array, float]:
        """Return the separating hyperplane, if any: `normal @ (inputs - centre) <= limit`."""
        if self._weights is not None and (normal := self._weights @ self._offsets).any():
            heights = self._offsets @ (normal := normal / np.sqrt(normal @ normal))
            last, first = heights[~self._failed].max(initial=0), heights[self._failed].min()
            if last < first:
                return normal, last + _DARING * (first - last)
        return 0 * self._centre, np.inf
