"""Geometry-improving steps, which keep every direction of a trust region explored."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chaosplug._base.arrays import Array, squared_distances
from chaosplug.surrogates.region import TrustRegion

_POISED = 0.1  # one result within reach, straight along a direction, gives it about 1
_REACH, _LENGTH = 2.0, 0.5  # radii


def poisedness(region: TrustRegion) -> tuple[Array, Array]:
    """Return how well the slope is known along each principal direction, and those as columns."""
    steps = np.vstack([region.steps, region.pending])
    squares = np.einsum("ij,ij->i", steps, steps)
    # A short step tells a slope as well as a longer one, and a far one tells little.
    weights = 1 / ((squares + 0.01) * (1 + (squares / _REACH**2) ** 2))
    steps = steps[:, region.free]
    return np.linalg.eigh((steps.T * weights) @ steps)


def is_poised(region: TrustRegion) -> bool:
    return bool(poisedness(region)[0][0] > _POISED)


def geometry_points(region: TrustRegion, axial: bool = False) -> Array:
    """Return the points that would tell the most; none if the region is poised.

    Args:
        axial: Each changes one parameter, and may go further in order to change an integer.
    """
    (amounts, axes), free, results = poisedness(region), region.free, region.results
    if amounts[0] > _POISED:
        return results.points[:0]
    directions = np.eye(len(free)) if axial else np.vstack([axes.T[:2], np.eye(len(free))])
    level = region.scaling[free] / results.box.levels[results.transform.ordered[free]]
    steps = np.zeros((2 * len(directions), len(region.origin)))
    steps[:, free] = (_LENGTH + axial * 0.6 * level) * np.vstack([directions, -directions])
    steps = region.steps_to(points := region.points_at(steps))
    squares = (steps**2).sum(axis=1)
    news = (steps[:, free] @ axes) ** 2 @ (1 / (amounts + 0.01)) / np.maximum(squares, _LENGTH**2)
    failures = region.offsets(results.everywhere[results.failed])
    news *= squared_distances(steps, failures).min(axis=1, initial=np.inf) > 0.1 * squares
    worthwhile: Array = points[news > max(0.7 * news.max(), 0.5 / (_POISED + 0.01))]
    return worthwhile


def axial_probes(region: TrustRegion, count: int, untried: Callable[[Array], bool]) -> list[Array]:
    """Return steps in up to `count` parameters whose slopes are unknown, the most inward first."""
    steps = region.steps_to(points := geometry_points(region, axial=True))
    chosen: dict[int, Array] = {}
    for row in np.argsort(steps @ (region.origin - 0.5), kind="stable"):
        if len(chosen) < count and untried(region.results.box.snap(points[row])):
            chosen.setdefault(int(np.abs(steps[row]).argmax()), steps[row])
    return list(chosen.values())


def unknown_directions(region: TrustRegion, count: int, rng: np.random.Generator) -> Array:
    """Return unit steps where the slope is least known; then longer ones, which show curvature."""
    (amounts, axes), size = poisedness(region), len(region.free)
    unknown = axes[:, : max(1, min(count, np.count_nonzero(amounts < 1.5 * _POISED)))]
    directions = [_rotation(unknown.shape[1], rng) @ unknown.T]
    while sum(map(len, directions)) < count:
        directions.append(_rotation(size, rng) * 1.5 ** len(directions[:3]))
    steps = np.zeros((count, len(region.origin)))
    steps[:, region.free] = np.vstack(directions)[:count]
    return steps


def _rotation(size: int, rng: np.random.Generator) -> Array:
    return np.linalg.qr(rng.standard_normal((size, size)))[0]
