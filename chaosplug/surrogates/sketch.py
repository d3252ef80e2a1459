"""Long vectors of residuals made short, with the distances between them nearly kept."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from chaosplug._base.arrays import Array


def sketch(vector: Array, size: int) -> Array:
    """Return `vector` folded onto `size` entries with scrambled signs; as it is, if it fits.

    The map is linear and always the same. Neighbours, such as the days of one flood, never share
    an entry.
    """
    if len(vector) <= size:
        return vector
    signed = np.zeros(-(-len(vector) // size) * size)
    np.multiply(vector, _signs(len(vector)), out=signed[: len(vector)])
    folded: Array = signed.reshape(-1, size).sum(axis=0)
    return folded


@lru_cache(maxsize=2)
def _signs(count: int) -> Array:
    # A bit generator's raw stream is fixed across numpy's releases, so saved sketches stay valid.
    return np.where(np.random.PCG64(0).random_raw(count) & np.uint64(1), 1.0, -1.0)
