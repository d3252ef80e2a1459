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
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import StoreError
from chaosplug._base.version import __version__
from chaosplug.core.outcome import Outcome
from chaosplug.store.rows import FORMAT_VERSION, MIGRATIONS, ObservationRow, Record, Totals

_PATIENCE_SECONDS = 600
_QUIET_SECONDS = 3
_RECENT_ROWS = 1024
_NO_LOCKS = "its disk does not support file locks; put the store on a local disk"
_AS_JSON = ("params", "x", "constraints", "objectives", "scores")
_DEFINED = {"method", "direction", "seed", "start", "options", "named", "parameters", "when"}


class Store:
    """Reads and writes rows. Every call belongs inside `transaction`."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
        self._format = 0
        self._schema = None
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
                if write and self.started():
                    self._migrate(self._format)
                yield
                self._db.execute("COMMIT")
            finally:
                with suppress(sqlite3.Error):  # the next to open the file finishes the rollback
                    self._db.rollback()

    def _begin(self, write: bool) -> None:
        # Waiting here, not inside SQLite, lets Ctrl-C through.
        began, explained = time.monotonic(), False
        while True:
            try:
                self._db.execute("PRAGMA synchronous = EXTRA")
                self._db.execute("PRAGMA fullfsync = ON")  # on macOS, fsync alone is not enough
                self._db.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                schema = self._db.execute("PRAGMA schema_version").fetchone()
                break
            except sqlite3.OperationalError as error:
                self._db.rollback()
                waited = time.monotonic() - began
                if "BUSY" not in error.sqlite_errorname or waited > _PATIENCE_SECONDS:
                    raise
            if waited > _QUIET_SECONDS and not explained:
                explained = True
                self._explain_the_wait()
        if schema != self._schema:
            self._refuse_programs()
            self._schema = schema

    def _explain_the_wait(self) -> None:
        """SQLite reports a disk without locks as busy. A file that nobody else knows tells."""
        probe = Path(f"{self.path}-probe-{time.time_ns()}")
        try:
            locked(probe, seconds=0).close()
        except sqlite3.Error as error:
            if "BUSY" in error.sqlite_errorname:
                raise StoreError(f"{self.path}: {_NO_LOCKS}") from None
        finally:
            with suppress(OSError):
                probe.unlink()
        warnings.warn(f"waiting for another process to let go of {self.path}", stacklevel=1)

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
            elif name in ("SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK"):
                cause = _NO_LOCKS
            elif "BUSY" in name:
                cause = f"another process has kept it locked for {_PATIENCE_SECONDS} s"
            elif "READONLY" in name or "CANTOPEN" in name:
                cause = "it or its folder cannot be written (permissions, or a full disk?)"
            raise StoreError(f"{self.path}: {cause} ({error})") from error

    def _refuse_programs(self) -> None:
        """Views, triggers and computed columns are code, which would run as the file is used."""
        self._db.execute("PRAGMA trusted_schema = OFF")
        for kind, name, page in self._db.execute("SELECT type, name, rootpage FROM sqlite_master"):
            if kind == "table" and page:
                query = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden"
                kind, name = (
                    "computed column",
                    (self._db.execute(query, (name,)).fetchone() or [""])[0],
                )
            if name and kind != "index":
                raise StoreError(
                    f"{self.path} holds a {'virtual table' if kind == 'table' else kind}, {name!r},"
                    " which chaosplug never writes; if it is yours, drop it to use the store"
                )

    def started(self) -> bool:
        """Whether the file holds a run. It is an error if it holds something else."""
        tables = {name for (name,) in self._db.execute("SELECT name FROM sqlite_master")}
        if not tables:
            return False
        version = self.get("format") if "meta" in tables else None
        if version is None:
            raise StoreError(f"{self.path}: it is a database, but not a chaosplug store")
        if version not in range(1, FORMAT_VERSION + 1):
            raise StoreError(
                f"{self.path} has format {version!r} and this release reads up to format"
                f" {FORMAT_VERSION}; upgrade chaosplug"
            )
        self._format = int(version)
        return True

    def start(self, definition: dict[str, Any]) -> None:
        self._migrate(0)
        self.put("definition", definition)
        self.put("release", __version__)

    def _migrate(self, version: int) -> None:
        """An older file is read as it is, and brought up to date with the first change."""
        for statements in MIGRATIONS[version:]:
            for statement in statements:
                self._db.execute(statement)
        if version < FORMAT_VERSION:
            self.put("format", FORMAT_VERSION)

    def definition(self) -> dict[str, Any]:
        definition = self.get("definition")
        if not isinstance(definition, dict) or not definition.keys() >= _DEFINED:
            raise StoreError(f"{self.path}: it is damaged; its definition is incomplete")
        return definition

    def get(self, key: str) -> Any:
        row = self._db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row and self._from_json(row[0])

    def _from_json(self, text: Any) -> Any:
        try:
            return None if text is None else json.loads(text)
        except (RecursionError, TypeError, ValueError) as error:
            raise StoreError(f"{self.path}: it is damaged; a cell is not JSON ({error})") from None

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
        columns, marks = ", ".join(Record._fields), ", ".join("?" * len(row))
        self._db.execute(f"REPLACE INTO evaluations ({columns}) VALUES ({marks})", row)

    def record(self, id: int | None) -> Record | None:
        if id is None or abs(id) >= 2**63:
            return None
        return next(iter(self._select("id = ?", id)), None)

    def pending(self) -> list[Record]:
        return self._select("status = 'pending' ORDER BY id")

    def has(self, x: list[float]) -> bool:
        """Whether this point is among the latest that are pending or told."""
        query = "SELECT 1 FROM evaluations WHERE id >= ? AND x = ? AND status NOT IN (?, ?)"
        values = self.next_id() - _RECENT_ROWS, to_json(x), "discarded", "refunded"
        return self._db.execute(query, values).fetchone() is not None

    def count_pending(self) -> int:
        query = "SELECT count(*) FROM evaluations WHERE status = 'pending'"
        return int(self._db.execute(query).fetchone()[0])

    def results(self, *, refunded: bool = False) -> list[Record]:
        """Every result, in the order they arrived."""
        counted = "" if refunded else "AND status != 'refunded'"
        return self._select(f"position IS NOT NULL {counted} ORDER BY position")

    def winners(self) -> list[Record]:
        """The front; with one objective, the best result if it is feasible."""
        ids = self.get("front")
        records = map(self.record, [self.totals().best] if ids is None else ids)
        return [record for record in records if record and not record.violation]

    def residuals(self, id: int) -> Array | None:
        if not self.started() or self._format < 2:
            return None
        row = self._db.execute("SELECT data FROM residuals WHERE id = ?", (id,)).fetchone()
        usable = row and isinstance(row[0], bytes) and len(row[0]) % 8 == 0
        return np.frombuffer(row[0], "<f8") if usable else None

    def outcome(self, record: Record) -> Outcome:
        """A row's result, with its residuals if they are still kept."""
        outcome = record.outcome(residuals := self.residuals(record.id))
        if residuals is None or record.objectives is None:
            return outcome
        groups = tuple(self.get("groups") or ())
        return outcome._replace(groups=groups) if sum(groups) == len(residuals) else outcome

    def keep_residuals(self, id: int, residuals: Array, groups: tuple[int, ...]) -> None:
        if groups:
            self.put("groups", groups)
        self._db.execute("REPLACE INTO residuals VALUES (?, ?)", (id, residuals.astype("<f8").data))

    def ids_with_residuals(self) -> list[int]:
        if not self.started() or self._format < 2:
            return []
        return [id for (id,) in self._db.execute("SELECT id FROM residuals ORDER BY id")]

    def drop_residuals(self, ids: list[int]) -> None:
        self._db.executemany("DELETE FROM residuals WHERE id = ?", zip(ids))

    def residual_counts(self) -> list[int]:
        """The different numbers of residuals among the results that still have theirs."""
        query = "SELECT DISTINCT length(data) / 8 FROM residuals ORDER BY 1"
        return [count for (count,) in self._db.execute(query)] if self.ids_with_residuals() else []

    def observations(self) -> list[tuple[int, str, float]]:
        """The series, key and time of each."""
        query = "SELECT series, key, time FROM observations ORDER BY rowid"
        return self._db.execute(query).fetchall() if self.started() and self._format > 2 else []

    def set_observations(self, rows: Iterable[ObservationRow]) -> None:
        self._db.execute("DELETE FROM observations")
        self._db.executemany("INSERT INTO observations VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def _select(self, condition: str, *values: object) -> list[Record]:
        rows = self._db.execute(f"SELECT * FROM evaluations WHERE {condition}", values)
        return [
            Record(
                *(
                    self._from_json(cell) if name in _AS_JSON else cell
                    for name, cell in zip(Record._fields, row, strict=False)
                )
            )
            for row in rows
        ]


def locked(path: Path, seconds: float) -> sqlite3.Connection:
    """Lock a file until the connection is closed. SQLite's way is portable, and dies with us."""
    lock = sqlite3.connect(path, timeout=seconds, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock


def to_json(value: Any) -> str:
    """JSON for what users give us. Code is described by its name and never stored."""

    def describe(other: Any) -> Any:
        if hasattr(other, "tolist"):
            return other.tolist()
        return {"code": getattr(other, "__name__", type(other).__name__)}

    return json.dumps(value, default=describe, separators=(",", ":"))
