"""One driving loop to a store."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chaosplug.errors import StoreError


@contextmanager
def sole_driver(store: Path) -> Iterator[None]:
    """Make sure that no other loop is driving this run, since each would redo the other's work.

    SQLite's lock on an empty file serves: it is portable, and it dies with its process.
    """
    path = Path(f"{store.resolve()}-lock")
    try:
        lock = sqlite3.connect(path, timeout=1, isolation_level=None)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            lock.close()
            raise
    except sqlite3.Error as error:
        if "BUSY" not in error.sqlite_errorname:
            raise StoreError(f"cannot create {path}; is the disk full? ({error})") from error
        raise StoreError(
            f"another process is already running {store}; to go faster, give one run more workers"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        lock.close()
