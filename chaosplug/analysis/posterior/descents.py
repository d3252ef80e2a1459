"""Many descents of a sum of squares at once, in the unit cube.

They take Levenberg and Marquardt's steps (Marquardt 1963, doi:10.1137/0111030), with slopes from
finite differences, so they are for a model that costs next to nothing.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chaosplug._base.arrays import Array

_STEPS = 15
_NUDGE = 1e-4


def descended(residuals: Callable[[Array], Array], starts: Array) -> Array:
    """Return where each row ends. `residuals` gives a row for each row."""
    rows, found, axes = starts.copy(), residuals(starts), np.eye(starts.shape[1])
    damping = np.ones(len(rows))
    for _ in range(_STEPS):
        slopes = np.stack([residuals(rows + _NUDGE * axis) - found for axis in axes], 1) / _NUDGE
        pulls = -(slopes @ found[:, :, None])[:, :, 0]
        free = ~(((rows <= 0) & (pulls < 0)) | ((rows >= 1) & (pulls > 0)))
        slopes *= free[:, :, None]
        squares, curvatures = (found**2).sum(axis=1), slopes @ slopes.transpose(0, 2, 1)
        ridges = damping * squares + 1e-12 * np.trace(curvatures, axis1=1, axis2=2) + 1e-100
        curvatures += ridges[:, None, None] * axes
        steps = np.linalg.solve(curvatures, (pulls * free)[:, :, None])
        there = residuals(moved := np.clip(rows + steps[:, :, 0], 0, 1))
        better = (there**2).sum(axis=1) < squares
        rows[better], found[better] = moved[better], there[better]
        damping *= np.where(better, 0.4, 5)
    return rows
