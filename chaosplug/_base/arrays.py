"""The array type, and small computations on arrays that several layers need."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]


def quantile(values: Array, share: float) -> float:
    """Return the value that `share` of the others are below; far quicker than numpy's own."""
    return float(np.sort(values)[int(share * len(values))])


def nearest(points: Array, centre: Array, count: int) -> Indices:
    """Return the rows nearest to `centre`, the nearest first."""
    return np.argsort(((points - centre) ** 2).sum(axis=1), kind="stable")[:count]


def squared_distances(a: Array, b: Array) -> Array:
    """Return the squared distance from each row of `a` to each row of `b`."""
    squares: Array = (-2 * a) @ b.T
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.maximum(squares, 0, out=squares)
