"""The snapshot, the journal of the calls since, and what a process remembers of the rows."""

import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.analysis import retention
from chaosplug.store import snapshot_schedule
from chaosplug.store.snapshot_schedule import SnapshotSchedule

BOX = [(-5, 5)] * 3
TWO = ["minimize", "maximize"]

pytestmark = pytest.mark.filterwarnings("error:the engine saved")


def sql(path, text):
    with closing(sqlite3.connect(path)) as database, database:
        return [row[0] for row in database.execute(text)]


def calls_in(path):
    return sql(path, "SELECT count(*) FROM journal")[0]


def as_if_killed(engine):
    """Return a copy of a store that was never closed."""
    return Path(shutil.copy(engine.path, engine.path.with_name("copy")))


def spend(engine, n):
    for _ in range(n):
        candidate = engine.ask()
        misfit = np.append(candidate.x - 1, candidate.x.prod())
        engine.tell(candidate, misfit @ misfit, residuals=misfit)


def next_points(engine):
    return [candidate.x.tolist() for candidate in engine.ask_batch(4)]


@pytest.fixture
def path(tmp_path, monkeypatch):
    """The clock has no say here: only a process's first change brings a snapshot."""
    monkeypatch.setattr(snapshot_schedule, "_REPLAY_IN_SNAPSHOTS", 1e12)
    monkeypatch.setattr(SnapshotSchedule, "replayed", SnapshotSchedule.called)
    return tmp_path / "run.sqlite"


def every_kind_of_call(engine):
    spend(engine, 12)
    engine.workers = 5
    moved, failed, dropped, _ = engine.ask_batch(4)
    engine.tell(moved, 3.0, evaluated=[0.5, 0.25, 0])
    engine.budget = 45
    engine.tell(failed, None, error="crashed")
    engine.discard(dropped)
    engine.add([1, 2, 3], 4.0)
    engine.add([1, 1, 0.5], 0.5, counted=True)
    spend(engine, 4)


@pytest.mark.parametrize("method", cp.ENGINES)
def test_any_engine_is_replayed_exactly(path, method):
    plain = cp.ENGINES[method](BOX, 30, seed=1)
    every_kind_of_call(plain)
    with cp.DurableEngine(path, BOX, 30, method, seed=1) as engine:
        engine.ask_batch(0)
        with engine._run.transaction():
            every_kind_of_call(engine)
        copy = as_if_killed(engine)
    assert (calls_in(copy), calls_in(path)) == (42, 0)
    with cp.DurableEngine(copy) as replayed, cp.DurableEngine(path) as loaded:
        assert next_points(replayed) == next_points(loaded) == next_points(plain)
        assert calls_in(copy) == 0


def test_constraints_and_each_objectives_residuals_are_replayed(path):
    def steps(engine):
        for _ in range(15):
            x = (candidate := engine.ask()).x
            values = [(x - 1) @ (x - 1), -x[:2] @ x[:2]]
            engine.tell(candidate, values, [x[2] - 2, -np.inf], residuals=[x - 1, x[:2]])

    steps(plain := cp.AutoDDS(BOX, 40, seed=1, direction=TWO))
    with cp.DurableEngine(path, BOX, 40, seed=1, direction=TWO) as engine:
        steps(engine)
        with cp.DurableEngine(as_if_killed(engine)) as replayed:
            assert next_points(replayed) == next_points(plain)


def test_processes_that_take_turns_make_one_search(path):
    script = """
import sys, chaosplug as cp
engine = cp.DurableEngine(sys.argv[1])
for line in sys.stdin:
    candidate = engine.ask()
    engine.tell(candidate, [candidate.x @ candidate.x, candidate.x.sum()])
    print(flush=True)
"""

    def step(engine):
        candidate = engine.ask()
        engine.tell(candidate, [candidate.x @ candidate.x, candidate.x.sum()])

    plain = cp.CDDS(BOX, 40, seed=1, direction=TWO)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with cp.DurableEngine(path, BOX, 40, "cdds", seed=1, direction=TWO) as engine:
        with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as other:
            for _ in range(12):
                step(engine)
                print(file=other.stdin, flush=True)
                assert other.stdout.readline() == "\n"
                step(plain), step(plain)
            other.kill()
        assert [member.id for member in engine.front] == [member.id for member in plain.front]
        assert next_points(engine) == next_points(plain)


class Unrepeatable(cp.Engine):
    refuses = False

    def __init__(self, space, budget=None, **common):
        super().__init__(space, budget, **common)
        self.heard = []

    def _propose(self):
        if Unrepeatable.refuses:
            raise RuntimeError("not here")
        return np.array([random.random() for _ in BOX]), "mine"

    def _learn(self, point, score, note):
        self.heard.append((point.tolist(), score[1], note))


def unrepeatable_store(path):
    with cp.DurableEngine(path, BOX, 30, Unrepeatable) as engine:
        spend(engine, 5)
        return engine.ask(), as_if_killed(engine)


def test_a_replay_that_diverges_keeps_the_search_and_tells_it_what_really_ran(path):
    held, copy = unrepeatable_store(path)
    warning = pytest.warns(UserWarning, match="does not repeat its latest candidates")
    with cp.DurableEngine(copy, method=Unrepeatable) as engine, warning:
        engine.tell(held, 0.0)
    with cp.DurableEngine(copy, method=Unrepeatable) as engine:
        history = [(entry.x.tolist(), entry.value, "mine") for entry in engine.history()]
        assert len(history) == 6
        assert engine._run.engine().heard == history


def test_a_replay_that_raises_becomes_a_warm_start(path, monkeypatch):
    held, copy = unrepeatable_store(path)
    monkeypatch.setattr(Unrepeatable, "refuses", True)
    with cp.DurableEngine(copy, method=Unrepeatable) as engine:
        with pytest.warns(UserWarning, match="not here.*all 5 stored results"):
            engine.tell(held, 0.0)
        assert len(engine._run.engine().heard) == engine.evaluations == 6


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM journal WHERE result = 3",
        "UPDATE journal SET call = '[' WHERE result = 3",
        "UPDATE journal SET call = json_set(call, '$.candidate', 99) WHERE result IS NULL",
        "DELETE FROM residuals WHERE id = 3",
    ],
)
def test_a_damaged_journal_becomes_a_warm_start(path, damage):
    with cp.DurableEngine(path, BOX, 30, "dds", seed=1) as engine:
        spend(engine, 5)
        held, copy = engine.ask(), as_if_killed(engine)
    sql(copy, damage)
    with cp.DurableEngine(copy) as engine:
        with pytest.warns(UserWarning, match="all 5 stored results"):
            engine.tell(held, 0.0)
        spend(engine, 1)
    with cp.DurableEngine(copy) as engine:
        search = engine._run.engine()
        assert (search.evaluations, search.best.params, search.pending) == (7, held.params, [])


def test_pruning_leaves_no_call_without_its_residuals(path, monkeypatch):
    monkeypatch.setattr(retention, "_LATEST_BYTES", 2 * 8 * 4)
    monkeypatch.setattr(retention, "_NEAREST_BYTES", 2 * 8 * 4)
    spend(plain := cp.AutoDDS(BOX, 30, seed=1), 13)
    with cp.DurableEngine(path, BOX, 30, seed=1) as engine:
        spend(engine, 13)
        with cp.DurableEngine(copy := as_if_killed(engine)) as replayed:
            assert len(sql(copy, "SELECT id FROM residuals")) < 7
            assert next_points(replayed) == next_points(plain)


def test_a_call_that_is_undone_leaves_no_trace_in_the_front_or_the_search(path):
    with cp.DurableEngine(path, BOX, 30, "cdds", seed=1, direction=TWO) as engine:
        one, two, three = engine.ask_batch(3)
        engine.tell(one, [2, 2])
        with pytest.raises(ValueError, match="already told"):
            engine.tell_batch([two, two], [[0, 9], [0, 9]])
        engine.tell_batch([two, three], [[1, 1], [2, 3]])
        assert [member.id for member in engine.front] == engine._run.front_ids() == [1, 2]
        assert [member.id for member in engine._run.engine().front] == [1, 2]
        assert engine._run.totals().best == 1


def test_a_result_takes_no_more_of_the_store_when_the_front_is_large(path):
    def add(first, last):
        for n in range(first, last):
            engine.add([n / 100, 0, 0], [n, n])

    def steps(first):
        count = []
        engine._run.store._db.set_progress_handler(lambda: count.append(1), 1)
        add(first, first + 1)
        assert len(engine._run.front_ids()) == first + 1
        engine._run.store._db.set_progress_handler(None, 1)
        return len(count)

    engine = cp.DurableEngine(path, BOX, method="cdds", direction=TWO)
    with engine, engine._run.transaction():
        add(0, 5)
        early = steps(5)
        add(6, 300)
        assert steps(300) <= early


@pytest.mark.filterwarnings("ignore:the engine saved")  # it may take another path by now
def test_the_sample_with_a_journal_opens_whole(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript((Path(__file__).parent / "store_format_3_journal.sql").read_text())
    assert calls_in(path) == 9
    with cp.DurableEngine(path) as engine:
        assert [(member.id, member.values) for member in engine.front] == [(1, (1, 1)), (4, (2, 3))]
        engine.tell(3, [1, 2])
        search = engine._run.engine()
        assert [member.values for member in search.front] == [(2, 3), (1, 2)]
        assert (search.evaluations, search.failures, search.pending) == (3, 1, [])


def test_snapshots_are_spaced_by_what_they_cost():
    schedule = SnapshotSchedule()
    assert schedule.is_due(calls=1)
    for snapshot, calls in [(1, 10), (50, 500)]:
        schedule.taken(snapshot)
        for call in range(calls):
            assert not schedule.is_due(call)
            schedule.called(1)
        assert schedule.is_due(calls)
    schedule.taken(50)
    schedule.replayed(40)
    assert not schedule.is_due(40)
    assert schedule.is_due(10_000)
    schedule.replayed(60)
    assert schedule.is_due(100)
