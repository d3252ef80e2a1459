"""The residuals that a store keeps, and what they say of the parameters."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.analysis.retention import archived, are_too_many, worth_keeping
from chaosplug.analysis.uncertainty import Uncertainty, uncertainty_of
from chaosplug.core.box import Box
from chaosplug.core.outcome import Outcome, signs_of
from chaosplug.core.space import Space
from chaosplug.store.run_identity import space_of
from chaosplug.store.sqlite_file import Store


def prune_residuals(store: Store, space: Space, size: int) -> list[int]:
    """Now and then drop the residuals, of `size` bytes, not worth keeping. Return their ids."""
    too_many = are_too_many(store.count_with_residuals(), len(space), size)
    if not too_many or not (best := store.record(store.totals().best)):
        return []
    ids, xs = store.points_with_residuals()
    kept = {ids[place] for place in worth_keeping(Box(space), xs, np.array(best.x), size)}
    dropped = [id for id in store.ids_with_residuals() if id not in kept and id != best.id]
    store.drop_residuals(dropped)
    return dropped


def stored_fits(store: Store) -> list[tuple[Array, Outcome]]:
    """Return the `x` and the outcome of each result that still has its residuals, oldest first."""
    with store.transaction(write=False):
        records = filter(None, map(store.record, store.ids_with_residuals()))
        in_order = sorted(records, key=lambda record: record.position or 0)
        return [(np.array(record.x), store.outcome(record)) for record in in_order]


def stored_uncertainty(store: Store) -> Uncertainty | None:
    """Return None if the run has no residuals, several objectives or no real parameter."""
    with store.transaction(write=False):
        definition, metric = store.definition(), (store.get("objective") or {}).get("metric")
        signs = signs_of(definition["direction"])
        if len(signs) > 1 or not (fits := stored_fits(store)):
            return None
    caveat = None
    if metric and not set(metric.split("+")) <= {"nse", "rmse", "sse"}:
        caveat = f"no standard errors: {metric.upper()} is not a sum of squared errors"
    return uncertainty_of(archived(Box(space_of(definition)), signs, fits), caveat)
