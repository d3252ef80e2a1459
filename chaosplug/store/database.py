"""A connection to a store's file: transactions, locks, and what each error means.

The rollback journal is used rather than a write-ahead log: an acknowledged result is then in the
one file, and the file can live on a cluster's network disk.
"""

from __future__ import annotations

import sqlite3
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from chaosplug._base.errors import StoreError

_T = TypeVar("_T")
_PATIENCE_SECONDS = 600
_QUIET_SECONDS = 3
_NO_LOCKS = "its disk does not support file locks; put the store on a local disk"
_SETTINGS = (
    "synchronous = EXTRA",
    "fullfsync = ON",  # on macOS, fsync alone is not enough
    "secure_delete = OFF",  # some builds would write zeros over each snapshot that is replaced
)


class Database:
    """Every call belongs inside `transaction`.

    Attributes:
        lock: Held by the thread whose transaction is open.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self.lock = threading.RLock()
        self._remembered: dict[str, Any] = {}
        self._version = None  # changes when another connection writes
        self._schema = None
        if not create and not path.exists():
            raise StoreError(f"{path} does not exist")
        if not path.parent.is_dir():
            raise StoreError(f"cannot create {path}: the folder {path.parent} does not exist")
        try:
            self._db = sqlite3.connect(
                path.absolute(), timeout=0.5, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def close(self) -> None:
        with self.lock:
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def execute(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self._db.execute(statement, values)

    def remembered(self, name: str, read: Callable[[], _T]) -> _T:
        """Read something once, and again only after another's change or a rollback."""
        if name not in self._remembered or not self._db.in_transaction:
            self._remembered[name] = read()
        value: _T = self._remembered[name]
        return value

    def remember(self, name: str, value: object) -> None:
        """Whoever changes what is `remembered` has to say so."""
        self._remembered[name] = value

    def forget(self, name: str) -> None:
        self._remembered.pop(name, None)

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """All or nothing. Inside another transaction it is part of that one."""
        with self.lock:
            outermost = False
            try:
                if outermost := not self._db.in_transaction:
                    self._begin(write)
                    if write:
                        self._before_writing()
                yield
                if outermost:
                    self._db.execute("COMMIT")
            except BaseException as error:
                self._remembered.clear()
                if outermost:
                    with suppress(sqlite3.Error):  # the next to open the file finishes the rollback
                        self._db.rollback()
                if isinstance(error, sqlite3.Error):
                    raise self._explained(error) from error
                raise

    def _before_writing(self) -> None:
        """Take the first step of each transaction that may write."""

    def _begin(self, write: bool) -> None:
        # Waiting here, not inside SQLite, lets Ctrl-C through.
        began, explained = time.monotonic(), False
        while True:
            try:
                for setting in _SETTINGS if self._version is None else ():
                    self._db.execute(f"PRAGMA {setting}")
                self._db.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                version = self._db.execute("PRAGMA data_version").fetchone()
                break
            except sqlite3.OperationalError as error:
                self._db.rollback()
                waited = time.monotonic() - began
                if "BUSY" not in error.sqlite_errorname or waited > _PATIENCE_SECONDS:
                    raise
            if waited > _QUIET_SECONDS and not explained:
                explained = True
                self._explain_the_wait()
        if version != self._version:
            self._remembered.clear()
            if (schema := self._db.execute("PRAGMA schema_version").fetchone()) != self._schema:
                self._refuse_programs()
            self._version, self._schema = version, schema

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

    def _explained(self, error: sqlite3.Error) -> StoreError:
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
        return StoreError(f"{self.path}: {cause} ({error})")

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
