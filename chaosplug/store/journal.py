"""The engine as a store holds it: a snapshot, and a journal of the calls that it has had since.

Each snapshot and each call takes the next revision. That of the snapshot is among the totals.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import Any
from zlib import crc32

from chaosplug.core.candidate import Candidate
from chaosplug.core.engine import Engine, record_of
from chaosplug.core.outcome import Outcome
from chaosplug.store.calls import Call
from chaosplug.store.sqlite_file import Store, to_json


class Journal:
    """Every call belongs inside one of the store's transactions."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def revision(self) -> int:
        """Return that of the last call, or of the snapshot if none has followed it."""
        return self._store.remembered("revision", self._last_revision)

    def snapshot(self) -> str:
        row = self._store.execute("SELECT state FROM engine").fetchone()
        return str(row[0]) if row else ""

    def set_snapshot(self, state: str) -> None:
        store, revision = self._store, self.revision() + 1
        store.execute("DELETE FROM journal")
        store.execute("REPLACE INTO engine (rowid, state) VALUES (1, ?)", state)
        store.set_totals(store.totals()._replace(revision=revision))
        store.remember("revision", revision)

    def append(self, call: Call, engine: Engine, asked: Candidate | None) -> None:
        """Note a call that has been made. A result's `x` and residuals are left to its rows."""
        fields: dict[str, Any] = {
            "kind": call.kind,
            "budget": engine.budget,
            "workers": record_of(engine).workers,
            "candidate": asked.id if asked else call.candidate,
        }
        if asked:
            fields["checksum"] = _checksum(asked)
        elif call.kind == "expect":
            fields["asks"] = call.asks
        elif call.row is not None:
            residuals = call.outcome.residuals
            fields["outcome"] = call.outcome._replace(residuals=None)
            fields["residuals"] = 0 if residuals is None else len(residuals)
        revision = self.revision() + 1
        row = revision, call.row, to_json(fields)
        self._store.execute("INSERT INTO journal VALUES (?, ?, ?)", *row)
        self._store.remember("revision", revision)

    def replay(self, engine: Engine, revision: int) -> bool:
        """Make the calls after `revision`, and return whether each ask gave what it gave at first.

        If one does not, the engine is still told of the point that really ran.
        """
        if revision == self.revision():
            return True
        query = "SELECT result, call FROM journal WHERE revision > ? ORDER BY revision"
        rows = self._store.execute(query, revision).fetchall()
        if len(rows) != self.revision() - revision:
            raise ValueError("its journal has a gap")
        faithful = True
        for row, text in rows:
            fields = json.loads(text)
            engine.budget, record_of(engine).workers = fields["budget"], fields["workers"]
            call = self._call(row, fields)
            try:
                asked = call.make(engine)
            except Exception as error:  # a user's engine may raise anything, and at every opening
                raise ValueError(f"a repeated {call.kind} raised {error!r}") from error
            if asked:
                if asked.id != fields["candidate"]:
                    raise ValueError("it numbers its candidates differently")
                faithful &= _checksum(asked) == fields["checksum"]
        return faithful

    def mentions(self, ids: Collection[int]) -> bool:
        """Return whether a replay would read any of these results."""
        return any(id in ids for (id,) in self._store.execute("SELECT result FROM journal"))

    def _last_revision(self) -> int:
        store = self._store
        query = "SELECT max(revision) FROM journal"
        last = store.execute(query).fetchone()[0] if store.format > 2 else None
        return max(int(last or 0), store.totals().revision)

    def _call(self, row: int | None, fields: dict[str, Any]) -> Call:
        if fields["kind"] in ("ask", "expect", "discard"):
            return Call(fields["kind"], fields["candidate"], fields.get("asks", 0))
        record = self._store.record(row)
        residuals = self._store.residuals(record.id) if record and fields["residuals"] else None
        if record is None or fields["residuals"] != (0 if residuals is None else len(residuals)):
            raise ValueError(f"its journal needs more of result {row} than the store has")
        values, limits, violation, _, error, groups = fields["outcome"]
        outcome = Outcome(tuple(values), tuple(limits), violation, residuals, error, tuple(groups))
        return Call(fields["kind"], fields["candidate"], row=row, x=record.x, outcome=outcome)


def _checksum(candidate: Candidate) -> int:
    return crc32(candidate.x.astype("<f8", copy=False).tobytes())
