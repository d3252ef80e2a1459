"""Where the model crashes, as one more constraint on a step."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.strategies.trust_region.quadratic_program import nonnegative_solution
from chaosplug.strategies.trust_region.region import Frame

_WITHIN = 8.0  # radii
_DARING = 0.3  # of the way from the last result to the first failure


def wall_of_failures(frame: Frame) -> tuple[Array, float] | None:
    """Return the plane between the nearby failures and results: `normal @ step <= distance`.

    There is none if they are mixed, as they soon are where crashes come by chance.
    """
    if len(frame.results.failures) < 2:
        return None
    failures = frame.failures()
    failures = failures[(failures**2).sum(axis=1) < _WITHIN**2]
    if len(failures) < 2:
        return None
    near = np.argsort(frame.lengths, kind="stable")[: frame.results.fitted]
    sound = np.vstack([0 * failures[0], frame.steps[near[frame.lengths[near] < _WITHIN]]])
    # The widest margin between the two sets, with the offset as one more, lightly weighted, column.
    rows = np.vstack([failures, -sound])
    sides = np.repeat([1.0, -1.0], [len(failures), len(sound)])
    system = rows @ rows.T + 100 * np.outer(sides, sides) + 1e-6 * np.eye(len(rows))
    normal = nonnegative_solution(system, np.ones(len(rows)), np.zeros(len(rows))) @ rows
    normal /= np.sqrt(normal @ normal) or 1.0
    last, first = (sound @ normal).max(), (failures @ normal).min()
    return (normal, float(last + _DARING * (first - last))) if last < first else None
