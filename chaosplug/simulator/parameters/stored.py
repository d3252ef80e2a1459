"""Make a stored run keep to a problem file's derived parameters and constraints."""

from __future__ import annotations

from typing import Any

from chaosplug._base.errors import InputError
from chaosplug.simulator.parameters.admission import FeasibilityProjection
from chaosplug.simulator.parameters.region import Region
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.store.run_identity import differences
from chaosplug.store.stored_run import StoredRun

_MOST_MODELLED = 50  # constraints; the engine fits a model to each


def impose(relations: DerivedParameters, run: StoredRun, source: str) -> None:
    """Set the run's hooks. Refuse a change that would leave it with a wrong best result."""
    run.complete = relations.complete
    if relations.conditions:
        run.admit = FeasibilityProjection(
            Region(relations, run.space, relations.conditions, {}), source
        )
    if 0 < len(relations.conditions) <= _MOST_MODELLED:
        run.margins = relations.margins
    now = {
        "derived": {name: _spelling(e.text) for name, e in relations.derived.items()},
        "conditions": [f"{c.low} {c.expression.text} {c.high}" for c in relations.conditions],
    }
    with run.store.transaction(write=False):
        if (was := run.store.get("relations")) == now:
            return
    with run.transaction():
        _check_results(relations, run, (was or {}).get("derived", {}), now["derived"])
        for candidate in run.interrupted():
            if relations.objection(candidate.params):
                run.discard(candidate)
        run.store.put("relations", now)


def _spelling(text: str) -> str:
    return text.replace(" ", "")


def _check_results(relations: DerivedParameters, run: StoredRun, was: Any, now: Any) -> None:
    best = run.best()
    if best is None:
        return
    both = {name: was[name] for name in now if name in was}
    causes = list(differences(both, {name: now[name] for name in both}, "parameters."))
    for result in run.front() or [best]:
        if not causes and (objection := relations.objection(result.params)):
            causes.append(f"its best result, {result.id}, is no longer allowed: {objection}")
    if causes:
        raise InputError(
            f"{run.store.path} holds a different run:\n  " + "\n  ".join(causes[:20]) + "\n"
            "Undo the change to resume it. To begin afresh, rename or delete that file;"
            " `chaosplug export` and `chaosplug add --skip-outside` carry its results over."
        )
