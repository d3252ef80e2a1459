"""Engines and stores as format 2 first wrote them. Never write these samples again."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import chaosplug as cp

TESTS = Path(__file__).parents[1]
SAMPLES = [json.loads(line) for line in (TESTS / "data/engines-2.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda s: f"{s['method']}, {s['told']}")
def test_an_engine_opens_whole_and_goes_on(sample):
    engine = cp.from_json(json.dumps(sample["saved"]))
    assert type(engine) is cp.ENGINES[sample["method"]]
    assert (engine.evaluations, engine.failures, engine.budget) == (14, 1, 30)
    front = [[m.id, m.params, list(m.values), list(m.constraints)] for m in engine.front]
    assert front == sample["front"]
    assert [[candidate.id, candidate.params] for candidate in engine.pending] == sample["pending"]
    poor = [1e3, -1e3] if sample["told"] == "two values" else 1e3
    for id, _ in sample["pending"]:
        engine.tell(id, poor)
    while not engine.done:
        engine.tell(engine.ask(), poor)
    assert [member.id for member in engine.front] == [member[0] for member in front]


def opened(name, folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript((TESTS / "store" / name).read_text())
    return cp.DurableEngine(folder / "run.sqlite")


def test_a_store_with_constraints_and_residuals(tmp_path):
    with opened("store_format_2.sql", tmp_path) as engine:
        history = [(entry.id, entry.value, entry.constraints) for entry in engine.history()]
        assert history == [(1, 5, (-1, -2)), (0, None, ()), (2, 0.25, (0.5, -2)), (3, 7, (-1, -1))]
        assert engine.best.residuals.tolist() == [1, 2]
        engine.tell(4, 1.0, [0, 0], residuals=[1, 0])
        assert (engine.evaluations, engine.best.id, engine.ask().id) == (5, 4, 5)


def test_a_store_with_a_front(tmp_path):
    with opened("store_format_2_front.sql", tmp_path) as engine:
        assert [(member.id, member.values) for member in engine.front] == [(1, (1, 1)), (2, (2, 3))]
        engine.tell(4, [1, 2])
        assert ([member.id for member in engine.front], engine.ask().id) == ([2, 4], 5)
