"""The residuals that a store keeps, and what they say of the parameters."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import nearest
from chaosplug.analysis.uncertainty import Uncertainty, uncertainty_of
from chaosplug.core.box import Box
from chaosplug.core.outcome import signs_of
from chaosplug.core.space import Space
from chaosplug.store.run_identity import space_of
from chaosplug.store.sqlite_file import Store
from chaosplug.surrogates.archive import Archive, interpolation_points
from chaosplug.surrogates.transform import Transform

_LATEST, _LATEST_BYTES = 300, 64 * 2**20
_NEAREST_BYTES = 512 * 2**20


def prune_residuals(store: Store, space: Space, size: int) -> None:
    """Now and then drop residuals, of `size` bytes, but the latest and those nearest the best."""
    latest = max(1, min(_LATEST, _LATEST_BYTES // size))
    near = max(1, min(2 * interpolation_points(len(space)), _NEAREST_BYTES // size))
    ids, best = store.ids_with_residuals(), store.record(store.totals().best)
    if best is None or len(ids) <= 1.1 * latest + near:
        return
    box, older = Box(space), [*filter(None, map(store.record, ids[:-latest]))]
    points = np.array([box.from_x(np.array(record.x)) for record in [best, *older]])
    inputs = Transform(box, np.inf).inputs(points)
    kept = {best.id, *(older[row].id for row in nearest(inputs[1:], inputs[0], near))}
    store.drop_residuals([id for id in ids[:-latest] if id not in kept])


def stored_archive(store: Store) -> Archive:
    """Return the results that still have residuals."""
    with store.transaction(write=False):
        definition = store.definition()
        records = filter(None, map(store.record, store.ids_with_residuals()))
        archive = Archive(Box(space_of(definition)), signs_of(definition["direction"]))
        for record in sorted(records, key=lambda record: record.position or 0):
            archive.add(archive.box.from_x(np.array(record.x)), store.outcome(record))
    return archive


def stored_uncertainty(store: Store) -> Uncertainty | None:
    """Return None if the run has no residuals, several objectives or no real parameter."""
    with store.transaction(write=False):
        if store.get("front") is not None:
            return None
        archive, metric = stored_archive(store), (store.get("objective") or {}).get("metric")
    caveat = None
    if metric and not set(metric.split("+")) <= {"nse", "rmse"}:
        caveat = f"no standard errors: {metric.upper()} is not a sum of squared errors"
    return uncertainty_of(archive, caveat)
