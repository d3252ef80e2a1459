"""The rows that sampling adds to a store. Every call belongs inside the store's `transaction`."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import StoreError
from chaosplug.analysis.posterior.agreement import Agreement
from chaosplug.analysis.posterior.records import Belief, Sample
from chaosplug.core.outcome import Outcome
from chaosplug.store.rows import SAMPLING_TABLES, storable
from chaosplug.store.sqlite_file import Store, to_json

_MOST_SERIES, _SERIES_BYTES = 400, 256 * 2**20


class OutputRow(NamedTuple):
    """One row of the outputs table: what one value in each sample's `series` is."""

    series: str
    key: str
    time: str  # as it is shown
    position: float  # the time as a number, or else the row's place
    period: str  # calibration, validation or forecast
    observed: float | None = None
    sigma: float | None = None
    censored: int = 0


class Plan(NamedTuple):
    runs: int
    seed: int
    planned: list[Sample]


class SampleRows:
    def __init__(self, store: Store) -> None:
        self.store = store

    def exist(self) -> bool:
        return self.store.get("posterior") is not None

    def begin(self, runs: int, seed: int) -> None:
        for statement in SAMPLING_TABLES:
            self.store.execute(statement)
        self.save_round(Plan(runs, seed, []), Belief(), lambda x: {})

    # Real runs

    def samples(self) -> list[Sample]:
        query = (
            "SELECT id, round, purpose, x, predicted, status, value, violation, reason, residuals"
        )
        found = []
        for id, round, purpose, x, predicted, status, *rest in self._rows(f"{query} FROM samples"):
            value, violation, reason, residuals = rest
            values = () if value is None else (value,)
            outcome = Outcome(values, (), violation or 0.0, _array(residuals), reason)
            told = None if status == "pending" else outcome
            found.append(Sample(id, round, purpose, self._x(x), predicted or 0.0, told))
        return found

    def counts(self) -> tuple[int, int]:
        """Return how many have been told, and how many of those failed."""
        counts = dict(self._rows("SELECT status, count(*) FROM samples GROUP BY status"))
        return counts.get("ok", 0) + counts.get("failed", 0), counts.get("failed", 0)

    def failures(self) -> list[tuple[int, str | None]]:
        return list(self._rows("SELECT id, reason FROM samples WHERE status = 'failed'"))

    def save(self, sample: Sample) -> None:
        outcome = sample.outcome or Outcome()
        status = "pending" if sample.outcome is None else "ok" if outcome.values else "failed"
        self.store.execute(
            "REPLACE INTO samples VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)",
            *(sample.id, sample.round, sample.purpose, status, to_json(sample.x), sample.predicted),
            *(outcome.value, outcome.violation, storable(outcome.error), _blob(outcome.residuals)),
        )

    def drop_residuals(self, ids: Iterable[int]) -> None:
        for id in ids:
            self.store.execute("UPDATE samples SET residuals = NULL WHERE id = ?", id)

    def refund(self) -> int:
        """If no run has succeeded, make the failures pending again, and return how many."""
        told, failed = self.counts()
        if not 0 < told == failed:
            return 0
        self.store.execute("UPDATE samples SET status = 'pending', reason = NULL")
        return failed

    # Rounds

    def save_round(
        self, plan: Plan, belief: Belief, params_of: Callable[[Array], dict[str, Any]]
    ) -> None:
        state = belief._asdict() | plan._asdict()
        del state["members"]
        # Earlier releases read three figures of agreement.
        state |= {"agreement": belief.agreement[:3], "leads": belief.agreement.leads}
        self.store.put("posterior", state)
        self.store.execute("DELETE FROM members")
        for id, x in enumerate(belief.members):
            row = id, to_json(params_of(x)), to_json(x)
            self.store.execute("INSERT INTO members VALUES (?, ?, ?)", *row)

    def round(self) -> tuple[Plan, Belief]:
        state = self.store.get("posterior")
        try:
            planned = [Sample(*own) for own in state["planned"]]
            planned = [sample._replace(x=np.array(sample.x)) for sample in planned]
            belief = Belief(
                state["round"],
                state["results"],
                np.array([self._x(x) for (x,) in self._rows("SELECT x FROM members ORDER BY id")]),
                state["tuning"] and np.array(state["tuning"]),
                Agreement(*state["agreement"])._replace(leads=state.get("leads", 0)),
                tuple(map(tuple, state["weights"])),
                state["errors"],
                (state["basis"][0], tuple(state["basis"][1])),
            )
            return Plan(state["runs"], state["seed"], planned), belief
        except (LookupError, TypeError, ValueError) as error:
            raise self._damaged(error) from None

    def member_params(self) -> list[dict[str, Any]]:
        """Return each member's parameters, with those that are derived from them."""
        return [
            self._json(text) for (text,) in self._rows("SELECT params FROM members ORDER BY id")
        ]

    # Simulated series

    def outputs(self) -> list[OutputRow]:
        return [*map(OutputRow._make, self._rows("SELECT * FROM outputs ORDER BY rowid"))]

    def set_outputs(self, rows: Sequence[OutputRow]) -> None:
        """The series that were kept for other rows go."""
        self.store.execute("UPDATE samples SET series = NULL WHERE series IS NOT NULL")
        self.store.execute("DELETE FROM outputs")
        for row in rows:
            self.store.execute("INSERT INTO outputs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)

    def save_series(self, id: int, values: Array) -> None:
        """Keep a run's value for each output, in place of the oldest check's."""
        self.store.execute("UPDATE samples SET series = ? WHERE id = ?", _blob(values), id)
        self.store.execute(
            "UPDATE samples SET series = NULL WHERE id IN (SELECT id FROM samples WHERE"
            " purpose = 'check' AND length(series) ORDER BY id DESC LIMIT -1 OFFSET ?)",
            max(min(_MOST_SERIES, _SERIES_BYTES // values.nbytes), 20),
        )

    def series(self, id: int) -> Array | None:
        row = next(iter(self._rows("SELECT series FROM samples WHERE id = ?", id)), None)
        return None if row is None else _array(row[0])

    def best_series(self) -> Array | None:
        query = "SELECT max(id) FROM samples WHERE purpose = 'best' AND length(series)"
        return next((self.series(id) for (id,) in self._rows(query)), None)

    def _rows(self, query: str, *values: object) -> Iterable[Any]:
        return self.store.execute(query, *values) if self.exist() else ()

    def _json(self, text: str) -> Any:
        try:
            return json.loads(text)
        except (RecursionError, TypeError, ValueError) as error:
            raise self._damaged(error) from None

    def _x(self, text: str) -> Array:
        return np.array(self._json(text), dtype=float)

    def _damaged(self, error: Exception) -> StoreError:
        return StoreError(
            f"{self.store.path}: it is damaged; its posterior is unreadable ({error})"
        )


def _blob(values: Array | None) -> memoryview | None:
    return None if values is None else values.astype("<f8").data


def _array(blob: Any) -> Array | None:
    return np.frombuffer(blob, "<f8") if isinstance(blob, bytes) and len(blob) % 8 == 0 else None
