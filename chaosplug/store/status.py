"""Where a stored run stands, as plain data. It needs no engine, and never scans the history."""

from __future__ import annotations

from typing import Any

from chaosplug.store.sqlite_file import Store


def status_of(store: Store) -> dict[str, Any]:
    """Return what `chaosplug status --json` prints."""
    with store.transaction(write=False):
        totals, names = store.totals(), objective_names(store)
        best = store.record(totals.best) if len(names) == 1 else None
        facts = {
            "evaluations": totals.evaluations,
            "failed": totals.failed,
            "pending": store.count_pending(),
            "best": best
            and {
                "value": best.value,
                "params": best.params,
                "id": best.id,
                "feasible": not best.violation,
                **(best.scores or {}),
            },
            "added": totals.added,
            "budget": totals.budget,
            "done": totals.done,
            "method": store.definition()["method"],
        }
        if len(names) > 1:
            members = sorted(store.winners(), key=lambda record: record.values)
            facts["objectives"] = names
            facts["front"] = [
                {"id": r.id, "values": r.values, "params": r.params, **(r.scores or {})}
                for r in members
            ]
        if refunded := store.get("refunded"):
            facts["refunded"] = refunded
    return facts


def objective_names(store: Store) -> list[str]:
    direction = store.definition()["direction"]
    return store.get("names") or default_names(1 if isinstance(direction, str) else len(direction))


def default_names(count: int) -> list[str]:
    return ["value"] if count == 1 else [f"value_{number + 1}" for number in range(count)]
