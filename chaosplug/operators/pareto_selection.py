"""PA-DDS's four ways to weigh the members of a front as parents.

Asadzadeh and Tolson (2013), doi:10.1080/0305215X.2012.748046; the convex hull after Asadzadeh,
Tolson and Burn (2014), doi:10.1002/2013WR014970.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, squared_distances

SELECTIONS = ("hypervolume", "crowding", "hull", "random")

_SAMPLES = 10_000


def weights(selection: str, costs: Array, rng: np.random.Generator) -> Array:
    """Return the chance of each row of `costs`, which differ and do not dominate each other."""
    varying = costs[:, costs.min(axis=0) < costs.max(axis=0)] / 2  # so that differences are finite
    merits = np.zeros(len(costs))
    if selection != "random" and len(costs) > costs.shape[1] + 1:
        unit = (varying - varying.min(axis=0)) / np.ptp(varying, axis=0)
        if selection == "hypervolume":
            merits = _hypervolume_contributions(unit, rng)
        else:
            merits = _crowding_distances(unit) if selection == "crowding" else _hull_losses(unit)
    return merits / merits.sum() if merits.any() else np.full(len(costs), 1 / len(costs))


def _crowding_distances(unit: Array) -> Array:
    order = np.argsort(unit, axis=0, kind="stable")
    gaps = np.empty_like(unit)
    # The gap between both neighbours; at an end, twice the gap to the only one.
    np.put_along_axis(gaps, order, 2 * np.gradient(np.sort(unit, axis=0), axis=0), axis=0)
    return _lend_to_extremes(unit, gaps.sum(axis=1), _extremes(unit))


def _hypervolume_contributions(unit: Array, rng: np.random.Generator) -> Array:
    if unit.shape[1] <= 4:
        import moocore

        alone = moocore.hv_contributions(unit, ref=np.ones(unit.shape[1]))
    else:
        samples, covers = rng.random((unit.shape[1], _SAMPLES)), np.ones((len(unit), 1), dtype=bool)
        for column, drawn in zip(unit.T, samples, strict=True):
            covers = covers & (column[:, None] <= drawn)
        alone = covers[:, covers.sum(axis=0) == 1].sum(axis=1) / _SAMPLES
    return _lend_to_extremes(unit, alone, _extremes(unit))


def _hull_losses(unit: Array) -> Array:
    """The volume that the hull loses without each vertex that is on its lower facets alone."""
    from scipy.spatial import ConvexHull, QhullError

    losses = np.zeros(len(unit))
    try:
        hull = ConvexHull(unit)
        upper = (hull.equations[:, :-1] >= 0).all(axis=1)
        lower = np.setdiff1d(hull.vertices, hull.simplices[upper])
        for j in lower:
            losses[j] = hull.volume - ConvexHull(np.delete(unit, j, axis=0)).volume
    except QhullError:  # a flat front has no volume
        return np.zeros(len(unit))
    rim = np.isin(
        np.arange(len(unit)), np.intersect1d(hull.simplices[upper], hull.simplices[~upper])
    )
    return _lend_to_extremes(unit, np.maximum(losses, 0), rim)


def _extremes(unit: Array) -> NDArray[np.bool_]:
    ends: NDArray[np.bool_] = np.logical_or.reduce((unit == 0) | (unit == 1), axis=1)
    return ends


def _lend_to_extremes(unit: Array, merits: Array, extreme: NDArray[np.bool_]) -> Array:
    """The measures slight the front's ends, so each weighs as much as its nearest inner member."""
    inner = ~extreme & (merits > 0)
    if inner.any():
        nearest = squared_distances(unit[extreme], unit[inner]).argmin(axis=1)
        merits[extreme] = np.maximum(merits[extreme], merits[inner][nearest])
    return merits
