"""Keeps a store's Pareto front up to date, without reading its members again for each result."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import StoreError
from chaosplug.core.dominance import update_nondominated
from chaosplug.core.outcome import Outcome
from chaosplug.store.sqlite_file import Store


class StoredFront:
    """Every call belongs inside one of the store's transactions."""

    def __init__(self, store: Store, signs: Sequence[float]) -> None:
        self._store, self._signs = store, np.array(signs)

    def ids(self) -> list[int]:
        if self._store.format < 3:
            return [record.id for record in self._store.winners()]
        return list(self._members()[0])

    def offer(self, id: int, outcome: Outcome) -> None:
        """Let a result in if it belongs, and drop the members that it dominates."""
        if not outcome.values or outcome.violation:
            return
        (ids, costs), cost = self._members(), self._signs * outcome.values
        stay, joins = update_nondominated(costs.T, cost, keep_equal=True)
        if not joins:
            return
        for index in np.flatnonzero(~stay)[::-1]:
            self._store.execute("DELETE FROM front WHERE id = ?", ids.pop(index))
        self._store.execute("INSERT INTO front VALUES (?)", id)
        ids.append(id)
        self._store.remember("front", (ids, np.hstack([costs.compress(stay, 1), cost[:, None]])))

    def clear(self) -> None:
        self._store.execute("DELETE FROM front")
        self._store.forget("front")

    def _members(self) -> tuple[list[int], Array]:
        """Return the ids, and a row of costs for each objective: long rows compare far faster."""
        return self._store.remembered("front", self._read)

    def _read(self) -> tuple[list[int], Array]:
        query = "SELECT id, objectives FROM front CROSS JOIN evaluations USING (id)"
        rows = self._store.execute(query).fetchall()
        try:
            values = json.loads(f"[{','.join(text for _, text in rows)}]")
            costs = np.reshape(values, (len(rows), len(self._signs))) * self._signs
        except (RecursionError, TypeError, ValueError) as error:
            cause = f"it is damaged; the front's values cannot be read ({error})"
            raise StoreError(f"{self._store.path}: {cause}") from None
        return [id for id, _ in rows], costs.T.copy()
