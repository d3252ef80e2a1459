"""What a stored run's data determine, from the model that its engine has saved."""

from __future__ import annotations

from chaosplug.analysis.uncertainty import Uncertainty
from chaosplug.engines.auto import uncertainty_in
from chaosplug.saving.resume import CORRUPT_STATE_ERRORS, SavedEngine
from chaosplug.store.sqlite_file import Store


def stored_uncertainty(store: Store) -> Uncertainty | None:
    """Return None if the run has no model of its residuals, or its engine cannot be read."""
    with store.transaction(write=False):
        best = store.totals().best
        if best is None or store.residuals(best) is None:
            return None
        state, metric = store.engine_state(), (store.get("objective") or {}).get("metric")
    caveat = None
    if metric and not set(metric.split("+")) <= {"nse", "rmse"}:
        caveat = f"no standard errors: {metric.upper()} is not a sum of squared errors"
    try:
        return uncertainty_in(SavedEngine(state).exactly(), caveat)
    except CORRUPT_STATE_ERRORS:
        return None
