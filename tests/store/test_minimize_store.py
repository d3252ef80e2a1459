import subprocess
import sys

import pytest

import chaosplug as cp
from chaosplug.simulator import DurableEngine, StoreError

BOX = [(-5, 5)] * 2


def bowl(x):
    return ((x - 1.5) ** 2).sum(axis=-1)


def trace(result):
    return [(entry.id, entry.x.tolist(), entry.value) for entry in result.history]


def test_a_killed_run_resumes_as_the_unbroken_one(tmp_path):
    script = """
import os, sys, chaosplug as cp
calls = []
def bowl(x):
    calls.append(x)
    if len(calls) == 8:
        os.kill(os.getpid(), 9)
    return ((x - 1.5) ** 2).sum()
cp.minimize(bowl, [(-5, 5)] * 2, 15, seed=1, store=sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "s"]).returncode == -9
    calls = []
    result = cp.minimize(
        lambda x: calls.append(x) or bowl(x), BOX, 15, seed=1, store=tmp_path / "s"
    )
    assert len(calls) == 8
    assert trace(result) == trace(cp.minimize(bowl, BOX, 15, seed=1))
    assert [path.name for path in tmp_path.iterdir()] == ["s"]


def test_a_finished_run_costs_nothing_and_a_larger_budget_continues_it(tmp_path):
    first = cp.minimize(bowl, BOX, 4, store=tmp_path / "s")
    assert cp.minimize(lambda x: 1 / 0, BOX, 4, store=tmp_path / "s").fun == first.fun
    more = cp.minimize(lambda x: 1 / 0, BOX, 6, store=tmp_path / "s", on_error="fail")
    assert (more.nfev, trace(more)[:4]) == (6, trace(first))
    with DurableEngine(tmp_path / "s") as engine:
        assert engine.history()[-1].error == "ZeroDivisionError: division by zero"


def test_a_batch_that_raised_is_run_again(tmp_path):
    options = {"seed": 1, "vectorized": True, "batch_size": 3}
    with pytest.raises(ZeroDivisionError):
        cp.minimize(lambda x: 1 / 0, BOX, 6, store=tmp_path / "s", **options)
    resumed = cp.minimize(bowl, BOX, 6, store=tmp_path / "s", **options)
    assert trace(resumed) == trace(cp.minimize(bowl, BOX, 6, **options))


def test_workers_constraints_and_a_map_of_ones_own(tmp_path):
    def own_map(z):
        return 4 * z * (1 - z)

    for budget in (4, 8):
        result = cp.minimize(
            lambda x: (bowl(x), [1.0]),
            *(BOX, budget, "cdds"),
            workers=3,
            store=tmp_path / "s",
            chaotic_map=own_map,
        )
    assert (result.nfev, result.success) == (8, False)
    with pytest.raises(ValueError, match="your own chaotic_map"):
        DurableEngine(tmp_path / "s")


def test_two_loops_cannot_drive_one_store(tmp_path):
    with pytest.raises(StoreError, match="already running"):
        cp.minimize(
            lambda x: cp.minimize(bowl, BOX, 2, store=tmp_path / "s"), BOX, 2, store=tmp_path / "s"
        )
