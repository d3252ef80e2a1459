import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import chaosplug as cp
from chaosplug.simulator import DurableEngine, StoreError
from chaosplug.store import begin_or_resume
from chaosplug.store.status import status_of

SPACE = {"a": cp.Float(-5, 5), "n": cp.Int(1, 9), "kind": cp.Choice(["x", "y"])}


def cost(params):
    return (params["a"] - 1) ** 2 + params["n"] + (params["kind"] == "x")


def spend(engine, n):
    for _ in range(n):
        candidate = engine.ask()
        engine.tell(candidate, cost(candidate.params))


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.sqlite"


@pytest.mark.parametrize("method", cp.ENGINES)
def test_any_engine_continues_exactly_when_opened_again(path, method):
    plain = cp.ENGINES[method](SPACE, budget=20, seed=3)
    spend(plain, 20)
    with DurableEngine(path, SPACE, 20, method, seed=3) as engine, engine._run.transaction():
        spend(engine, 9)
        held = engine.ask()
    with DurableEngine(path) as engine, engine._run.transaction():
        assert [candidate.params for candidate in engine.pending] == [held.params]
        engine.tell(held.id, cost(held.params))
        spend(engine, 10)
        assert engine.done
        assert (engine.best.params, engine.ask().params) == (plain.best.params, plain.ask().params)


def test_failures_constraints_and_warm_starts(path):
    with DurableEngine(path, SPACE, 4, direction="maximize") as engine:
        one, two, three, four = engine.ask_batch(4)
        engine.tell(three, 9.0, [-1, 0.5])
        assert not engine.best.feasible
        engine.tell_batch([one, two], [1.0, float("nan")], [[0], None])
        engine.discard(four)
        assert engine.best.id == one.id
        engine.add({"a": 0, "n": 2, "kind": "y"}, 2.0)
        assert (engine.evaluations, engine.failures, engine.pending) == (3, 1, [])
        assert engine.best.params == {"a": 0, "n": 2, "kind": "y"}
        assert [entry.value for entry in engine.history()] == [9, 1, None, 2]


def test_a_bad_call_changes_nothing(path):
    with DurableEngine(path, SPACE, 9) as engine:
        one, two = engine.ask_batch(2)
        engine.tell(one, 1.5)
        before = path.read_bytes()
        for call, message in [
            (lambda: engine.tell(one, 2), "already told, as 1.5"),
            (lambda: engine.tell(10**30, 2), "unknown"),
            (lambda: engine.tell(two, "2"), "must be a number"),
            (lambda: engine.tell_batch([two, two], [1, 2]), "already told"),
            (lambda: engine.add({"a": 0}, 1), "lacks a value for n, kind"),
        ]:
            with pytest.raises((TypeError, ValueError), match=message):
                call()
        assert path.read_bytes() == before
        engine.tell(two, 0.5)
        assert engine.best.value == 0.5


def test_threads_share_one_object(path):
    with DurableEngine(path, SPACE) as engine, ThreadPoolExecutor(4) as pool:
        list(pool.map(spend, [engine] * 4, [3] * 4))
        assert sorted(entry.id for entry in engine.history()) == list(range(12))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"space": SPACE | {"a": (-5, 6)}}, "parameters.a.high was 5.0 and is now 6.0"),
        ({"space": SPACE | {"b": (0, 1)}}, "parameters.b was added"),
        ({"space": {"a": SPACE["a"]}}, "parameters.n was removed"),
        ({"space": SPACE | {"n": (1, 9)}}, 'parameters.n.type was "int" and is now "float"'),
        ({"space": SPACE | {"kind": cp.Choice(["x", "z"])}}, "parameters.kind.choices was"),
        ({"method": "pso"}, 'method was "dds" and is now "pso"'),
        ({"direction": "maximize"}, "direction was"),
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"r": 0.1}, "options.r was added"),
    ],
)
def test_another_problem_is_refused_with_the_difference_named(path, change, message):
    first = {"space": SPACE, "budget": 5, "method": "dds", "seed": 1}
    DurableEngine(path, **first).close()
    with pytest.raises(ValueError, match=message):
        DurableEngine(path, **first | change)


def test_the_order_of_parameters_and_a_new_default_method_do_not_matter(path, monkeypatch):
    monkeypatch.setattr(begin_or_resume, "DEFAULT_METHOD", "pso")
    with DurableEngine(path, SPACE, 5) as engine:
        asked = engine.ask()
    monkeypatch.setattr(begin_or_resume, "DEFAULT_METHOD", "dds")
    with DurableEngine(path, dict(reversed(SPACE.items())), 5) as engine:
        assert engine.pending[0].params == asked.params
        assert type(engine._run.engine()) is cp.PSO


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE engine SET state = 'not JSON'",
        """UPDATE engine SET state = replace(state, '"version":', '"version":99')""",
        """UPDATE engine SET state = replace(state, '"_duplicate_filter"', '"_renamed"')""",
        """UPDATE engine SET state = ''; UPDATE meta SET value = replace(value, '"dds"', '"x"')""",
    ],
)
def test_unusable_engine_state_becomes_a_warm_start(path, damage):
    with DurableEngine(path, SPACE, 30, "dds", seed=1) as engine, engine._run.transaction():
        spend(engine, 12)
        held, best = engine.ask(), engine.best
    execute(path, damage)
    with DurableEngine(path, SPACE, 30) as engine:
        with pytest.warns(UserWarning, match="all 12 stored results"):
            engine.tell(held, 100.0)
        assert engine.ask().id == 13
        rebuilt = engine._run.engine()
        assert (rebuilt.evaluations, rebuilt.best.params) == (13, best.params)
        assert len(engine.history()) == 13


@pytest.mark.filterwarnings("error:the engine saved")
def test_a_store_of_format_1_opens_whole(path):
    execute(path, (Path(__file__).parent / "store_format_1.sql").read_text())
    with DurableEngine(path, SPACE, 20, "dds", seed=1) as engine:
        history = [
            (entry.id, entry.value, entry.violation, entry.error) for entry in engine.history()
        ]
        assert history == [
            (1, 2.5, 0, None),
            (0, None, 0, "crashed"),
            (2, -1, 0.5, None),
            (5, 1.5, 0, None),
        ]
        assert engine.best.params == {"a": 0.5, "n": 2, "kind": "y"}
        assert [candidate.id for candidate in engine.pending] == [4]
        engine.tell(4, 1.0)
        spend(engine, 2)
        assert (engine.evaluations, engine.failures, engine.best.id) == (6, 1, 4)


def test_files_that_are_not_ours_are_left_alone(tmp_path, path):
    (tmp_path / "text").write_text("my thesis\n" * 50)
    execute(tmp_path / "other", "CREATE TABLE samples (x)")
    DurableEngine(path, SPACE).close()
    execute(path, "UPDATE meta SET value = 99 WHERE key = 'format'")
    for name, message in [
        ("text", "not a chaosplug"),
        ("other", "not a chaosplug"),
        (path, "upgrade"),
    ]:
        before = (tmp_path / name).read_bytes()
        with pytest.raises(StoreError, match=message):
            DurableEngine(tmp_path / name, SPACE)
        assert (tmp_path / name).read_bytes() == before


def test_a_full_database_is_reported_and_the_call_can_be_repeated(path):
    with DurableEngine(path, SPACE, 9, "dds") as engine:
        spend(engine, 2)
        engine._run.store._db.execute("PRAGMA max_page_count = 1")  # no larger than it is
        with pytest.raises(StoreError, match="disk is full"):
            engine.ask_batch(300)
        engine._run.store._db.execute("PRAGMA max_page_count = 9999")
        assert (engine.ask().id, engine.evaluations, len(engine._run.engine().pending)) == (2, 2, 1)


def test_asking_and_telling_never_scan_the_history(path):
    def steps(engine):
        count = []
        engine._run.store._db.set_progress_handler(lambda: count.append(1), 1)
        spend(engine, 1)
        json.dumps([status_of(engine._run.store), engine.pending])
        return len(count)

    with DurableEngine(path, SPACE, method="dds") as engine, engine._run.transaction():
        spend(engine, 10)
        early = steps(engine)
        engine._run.store._db.set_progress_handler(None, 1)
        spend(engine, 1000)
        assert steps(engine) < 1.2 * early
