"""The SQLite file that holds a run.

Every evaluation is a plain row, readable without the engine. The rollback journal is used
rather than a write-ahead log: an acknowledged result is then in the one file, and the file
can live on a cluster's network disk.
"""

from __future__ import annotations

import json
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from chaosplug.errors import StoreError

FORMAT_VERSION = 1
_PATIENCE_SECONDS = 600

_SCHEMA = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE engine (state TEXT NOT NULL)",
    # Running totals, so that nothing a command needs is counted from the history.
    """CREATE TABLE totals (revision INTEGER NOT NULL, budget INTEGER, evaluations INTEGER NOT NULL,
        failed INTEGER NOT NULL, added INTEGER NOT NULL, best INTEGER)""",
    """CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL, source TEXT NOT NULL,
        params TEXT NOT NULL, x TEXT NOT NULL, value REAL, violation REAL, constraints TEXT,
        reason TEXT, candidate INTEGER, position INTEGER, asked REAL, told REAL)""",
    "CREATE INDEX pending ON evaluations (id) WHERE status = 'pending'",
    "INSERT INTO engine VALUES ('')",
    "INSERT INTO totals VALUES (0, NULL, 0, 0, 0, NULL)",
)


class Record(NamedTuple):
    """One row of the evaluations table."""

    id: int
    status: str  # pending, ok, failed or discarded
    source: str  # ask, run (a loop of ours, which takes it up again after a crash) or added
    params: dict[str, Any]
    x: list[float]
    value: float | None = None
    violation: float | None = None
    constraints: list[float | None] | None = None
    reason: str | None = None
    candidate: int | None = None  # the engine's id for it, if the present engine handed it out
    position: int | None = None  # its place among the results, from 1
    asked: float | None = None
    told: float | None = None


class Totals(NamedTuple):
    revision: int
    budget: int | None
    evaluations: int
    failed: int
    added: int
    best: int | None

    @property
    def done(self) -> bool:
        return self.budget is not None and self.evaluations >= self.budget


_AS_JSON = ("params", "x", "constraints")


class Store:
    """Reads and writes rows. Every call belongs inside `transaction`."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
        if not create and not path.exists():
            raise StoreError(f"{path} does not exist")
        if not path.parent.is_dir():
            raise StoreError(f"cannot create {path}: the folder {path.parent} does not exist")
        with self._explained():
            self._db = sqlite3.connect(
                path.absolute(), timeout=0.5, isolation_level=None, check_same_thread=False
            )
        try:
            with self.transaction(write=False):
                self.started()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """All or nothing. Inside another transaction it is part of that one."""
        with self._lock, self._explained():
            if self._db.in_transaction:
                yield
                return
            try:
                self._begin(write)
                yield
                self._db.execute("COMMIT")
            finally:
                with suppress(sqlite3.Error):  # the next to open the file finishes the rollback
                    self._db.rollback()

    def _begin(self, write: bool) -> None:
        # Waiting here, not inside SQLite, lets Ctrl-C through.
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                self._db.execute("PRAGMA synchronous = EXTRA")
                self._db.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self._db.execute("PRAGMA schema_version").fetchall()
                return
            except sqlite3.OperationalError as error:
                self._db.rollback()
                if "BUSY" not in error.sqlite_errorname or time.monotonic() > deadline:
                    raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            cause = "it cannot be used"
            if name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC"):
                cause = (
                    "the disk is full, or a quota or size limit is reached; this change was not"
                    " saved, all earlier results are safe, and you can go on once there is room"
                )
            elif name == "SQLITE_NOTADB":
                cause = "it is not a chaosplug store"
            elif "CORRUPT" in name:
                cause = "it is damaged; sqlite3's .recover command can rescue its rows"
            elif "BUSY" in name:
                cause = f"another process has kept it locked for {_PATIENCE_SECONDS} s"
            elif "READONLY" in name or "CANTOPEN" in name:
                cause = "it or its folder cannot be written (permissions, or a full disk?)"
            raise StoreError(f"{self.path}: {cause} ({error})") from error

    def started(self) -> bool:
        """Whether the file holds a run. It is an error if it holds something else."""
        tables = {name for (name,) in self._db.execute("SELECT name FROM sqlite_master")}
        if not tables:
            return False
        version = self.get("format") if "meta" in tables else None
        if version is None:
            raise StoreError(f"{self.path}: it is a database, but not a chaosplug store")
        if version != FORMAT_VERSION:
            raise StoreError(
                f"{self.path} has format {version} and this release reads format"
                f" {FORMAT_VERSION}; upgrade chaosplug"
            )
        return True

    def start(self, definition: dict[str, Any]) -> None:
        for statement in _SCHEMA:
            self._db.execute(statement)
        self.put("format", FORMAT_VERSION)
        self.put("definition", definition)

    def get(self, key: str) -> Any:
        row = self._db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row and json.loads(row[0])

    def put(self, key: str, value: Any) -> None:
        self._db.execute("REPLACE INTO meta VALUES (?, ?)", (key, to_json(value)))

    def totals(self) -> Totals:
        return Totals(*self._db.execute("SELECT * FROM totals").fetchone())

    def set_totals(self, totals: Totals) -> None:
        self._db.execute(
            "REPLACE INTO totals (rowid, revision, budget, evaluations, failed, added,"
            " best) VALUES (1, ?, ?, ?, ?, ?, ?)",
            totals,
        )

    def engine_state(self) -> str:
        row = self._db.execute("SELECT state FROM engine").fetchone()
        return str(row[0]) if row else ""

    def set_engine_state(self, state: str) -> None:
        self._db.execute("REPLACE INTO engine (rowid, state) VALUES (1, ?)", (state,))

    def next_id(self) -> int:
        return (
            int(self._db.execute("SELECT ifnull(max(id), -1) FROM evaluations").fetchone()[0]) + 1
        )

    def save(self, record: Record) -> None:
        row = [
            to_json(value) if name in _AS_JSON and value is not None else value
            for name, value in zip(Record._fields, record, strict=True)
        ]
        self._db.execute(f"REPLACE INTO evaluations VALUES ({', '.join('?' * len(row))})", row)

    def record(self, id: int | None) -> Record | None:
        if id is None or abs(id) >= 2**63:
            return None
        return next(iter(self._select("id = ?", id)), None)

    def pending(self) -> list[Record]:
        return self._select("status = 'pending' ORDER BY id")

    def count_pending(self) -> int:
        query = "SELECT count(*) FROM evaluations WHERE status = 'pending'"
        return int(self._db.execute(query).fetchone()[0])

    def results(self) -> list[Record]:
        """Every result, in the order they arrived."""
        return self._select("position IS NOT NULL ORDER BY position")

    def _select(self, condition: str, *values: object) -> list[Record]:
        records = []
        for row in self._db.execute(f"SELECT * FROM evaluations WHERE {condition}", values):
            id, status, source, params, x, value, violation, constraints, *rest = row
            point = json.loads(params), json.loads(x)
            limits = constraints and json.loads(constraints)
            records.append(Record(id, status, source, *point, value, violation, limits, *rest))
        return records

    def status(self) -> dict[str, Any]:
        """Where the run stands, as `chaosplug status --json` prints it."""
        with self.transaction(write=False):
            totals = self.totals()
            best = self.record(totals.best)
            return {
                "evaluations": totals.evaluations,
                "failed": totals.failed,
                "pending": self.count_pending(),
                "best": best
                and {
                    "value": best.value,
                    "params": best.params,
                    "id": best.id,
                    "feasible": not best.violation,
                },
                "added": totals.added,
                "budget": totals.budget,
                "done": totals.done,
                "method": self.get("definition")["method"],
            }


def to_json(value: Any) -> str:
    """JSON for what users give us. Code is described by its name and never stored."""

    def describe(other: Any) -> Any:
        if hasattr(other, "tolist"):
            return other.tolist()
        return {"code": getattr(other, "__name__", type(other).__name__)}

    return json.dumps(value, default=describe, separators=(",", ":"))
