"""Stores that are shared, on odd disks, damaged or of an earlier format."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.analysis import retention
from chaosplug.cli import main
from chaosplug.store import database

BOX = [(-5, 5)]


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def query(path, text):
    with closing(sqlite3.connect(path)) as connection:
        return [row[0] for row in connection.execute(text)]


@pytest.fixture
def path(tmp_path):
    cp.minimize(sum, BOX, 2, "dds", store=tmp_path / "s")
    return tmp_path / "s"


def test_a_deleted_lock_file_lets_no_second_driver_in(path):
    script = f"""
import chaosplug as cp
def fun(x):
    print("in", flush=True)
    input()
cp.minimize(fun, {BOX}, 3, store={str(path)!r})
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as first:
        assert first.stdout.readline() == "in\n"
        Path(f"{path}-lock").unlink()
        with pytest.raises(cp.StoreError, match="already running"):
            cp.minimize(sum, BOX, 3, store=path)
        copy = path.with_name("copy")
        copy.write_bytes(path.read_bytes())
        assert cp.minimize(sum, BOX, 3, store=copy).nfev == 3
        first.kill()
    assert cp.minimize(sum, BOX, 3, store=path).nfev == 3


def test_a_driver_gives_way_to_one_on_another_machine(path):
    def fun(x):
        execute(path, """UPDATE meta SET value = '{"host": "other"}' WHERE key = 'driver'""")
        return -9

    with pytest.raises(RuntimeError, match="taken over") as raised:
        cp.minimize(fun, BOX, 9, store=path)
    assert (raised.value.result.nfev, raised.value.result.fun) == (3, -9)


def test_a_disk_without_locks_is_named_at_once(path, monkeypatch):
    class NoLocks(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith("BEGIN"):  # SQLite reports ENOLCK like this
                error = sqlite3.OperationalError("database is locked")
                error.sqlite_errorname = "SQLITE_BUSY"
                raise error
            return super().execute(statement, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=NoLocks))
    monkeypatch.setattr(database, "_QUIET_SECONDS", 0)
    with pytest.raises(cp.StoreError, match="does not support file locks"):
        cp.DurableEngine(path)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.filterwarnings("error")
def test_a_long_wait_is_explained(path, monkeypatch):
    monkeypatch.setattr(database, "_QUIET_SECONDS", 0)
    with closing(database.locked(path, 0)), pytest.raises(UserWarning, match="waiting for"):
        cp.DurableEngine(path)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("ALTER TABLE meta RENAME TO m; CREATE VIEW meta AS SELECT * FROM m", "a view, 'meta'"),
        ("CREATE TRIGGER t AFTER INSERT ON totals BEGIN SELECT 1; END", "a trigger, 't'"),
        ("ALTER TABLE engine ADD COLUMN c AS (zeroblob(9))", "a computed column, 'c'"),
        ("UPDATE evaluations SET x = '[1,'", "damaged"),
        ("UPDATE meta SET value = '[]' WHERE key = 'definition'", "damaged"),
    ],
)
def test_a_store_with_programs_or_damage_is_refused_and_left_alone(path, script, message):
    execute(path, script)
    before = path.read_bytes()
    with pytest.raises(cp.StoreError, match=message), cp.DurableEngine(path) as engine:
        engine.history()
    assert path.read_bytes() == before


def test_macos_is_asked_to_flush_the_drive(path):
    with cp.DurableEngine(path) as engine:
        assert engine._run.store._db.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_format_1_is_read_as_it_is_and_migrated_by_the_first_change(tmp_path, capsys):
    path = tmp_path / "old"
    execute(path, (Path(__file__).parent / "store_format_1.sql").read_text())
    before, rows = path.read_bytes(), query(path, "SELECT x || ifnull(value, '') FROM evaluations")
    assert main(["status", str(path)]) == main(["export", str(path)]) == 0
    with cp.DurableEngine(path) as engine:
        assert engine.best.residuals is None
        with pytest.raises(ValueError, match="unknown"):
            engine.tell(99, 1)
        assert path.read_bytes() == before
        engine.tell(engine.ask(), 0.25, residuals=[0.5])
        assert engine.best.residuals.tolist() == [0.5]
    assert query(path, "SELECT value FROM meta WHERE key = 'format'") == ["3"]
    assert query(path, "SELECT x || ifnull(value, '') FROM evaluations")[:-1] == rows


def test_only_the_latest_residuals_and_those_nearest_the_best_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(retention, "_LATEST_BYTES", 2 * 8 * 10)
    monkeypatch.setattr(retention, "_NEAREST_BYTES", 3 * 8 * 10)
    with cp.DurableEngine(tmp_path / "fit.sqlite", [(-9, 9)], method="dds") as engine:
        for x in (5, 0.2, 0, 7, -0.1, 6, 8, 4, 3):
            engine.add([x], 10 * x * x, residuals=np.full(10, x))
    assert query(tmp_path / "fit.sqlite", "SELECT id FROM residuals") == [1, 2, 4, 7, 8]


def test_a_stores_text_cannot_command_the_terminal(tmp_path, capsys, monkeypatch):
    space = {"\x1b]0;a\x07": cp.Choice(["\x1b[2J\x9b\r"])}
    cp.minimize(lambda p: 1, space, 1, store=tmp_path / "s")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for command in ("status", "export"):
        assert main([command, str(tmp_path / "s")]) == 0
        out = capsys.readouterr().out
        assert r"\x1b[2J" in out
        assert out.replace("\n", "").isprintable()
