"""What release ec21c07 saved, and the modules that programs imported from it."""

import json
import lzma
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import chaosplug as cp

TEXT = lzma.decompress((Path(__file__).parents[1] / "data/engines-ec21c07.jsonl.xz").read_bytes())
SAMPLES = [json.loads(line) for line in TEXT.splitlines()]
REWRITTEN = {"auto", "cdds", "dycors"}


def loss(p):
    return (p["x"] - 1) ** 2 + (p["rate"] - 0.1) ** 2 + (p["n"] if p["kind"] == "a" else 3)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda s: f"{s['method']}, {s['variant']}")
def test_an_engine_opens_whole_and_unless_rewritten_goes_on_exactly(sample):
    with warnings.catch_warnings(action="ignore" if sample["method"] in REWRITTEN else "error"):
        engine = cp.from_json(json.dumps(sample["saved"]))
    assert (type(engine), engine.variant) == (cp.ENGINES[sample["method"]], sample["variant"])
    assert (engine.evaluations, engine.best.params) == (25, sample["best"])
    (held,) = engine.pending
    engine.tell(held, loss(held.params))
    for expected in sample["next"]:
        candidate = engine.ask()
        engine.tell(candidate, loss(candidate.params))
        assert sample["method"] in REWRITTEN or candidate.x == pytest.approx(expected)


def test_what_is_saved_names_the_release(tmp_path):
    assert json.loads(cp.DDS([(0, 1)]).to_json())["release"] == cp.__version__
    with cp.DurableEngine(tmp_path / "run.sqlite", [(0, 1)]) as engine:
        assert engine._run.store.get("release") == cp.__version__


def test_modules_that_have_moved_still_import():
    program = """
import chaosplug.space, chaosplug.engines.auto.engine
from chaosplug.engine import Engine, EngineOptions
from chaosplug.box import Box
from chaosplug.errors import InputError, StoreError
from chaosplug.outcome import *
from chaosplug.minimize import minimize
from chaosplug.resume import from_json
from chaosplug.saving.stateful import Stateful
from chaosplug.space import Array, SpaceLike
from chaosplug.unbounded import Axis
import chaosplug as cp
assert (Engine, FAILED, minimize, from_json) == (cp.Engine, cp.FAILED, cp.minimize, cp.from_json)
assert (cp.space.Float, cp.engines.auto.engine.AutoDDS) == (cp.Float, cp.AutoDDS)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
