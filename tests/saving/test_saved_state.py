import json
from pathlib import Path

import numpy as np
import pytest

import chaosplug as cp

SAMPLES = [
    json.loads(line)
    for line in (Path(__file__).parents[1] / "data/engines-1.jsonl").read_text().splitlines()
]


def loss(p):
    rest = np.array([value for name, value in p.items() if name.startswith("y")])
    coupled = np.sum(np.cumsum(rest - 0.3) ** 2)
    return (p["x"] - 1) ** 2 + (p["x"] * p["rate"] - 0.1) ** 2 + p.get("n", 0) + coupled


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["method"])
def test_format_1_opens_whole_and_goes_on(sample):
    engine = cp.from_json(json.dumps(sample["saved"]))
    assert type(engine) is cp.ENGINES[sample["method"]]
    assert (engine.evaluations, engine.best.params) == (sample["evaluations"], sample["best"])
    assert [candidate.params for candidate in engine.pending] == sample["pending"]
    for candidate in engine.pending:
        engine.tell(candidate, loss(candidate.params))
    while not engine.done:
        candidate = engine.ask()
        engine.tell(candidate, loss(candidate.params))
    assert engine.best.value <= loss(sample["best"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_still_opens(encoding):
    text = json.dumps(SAMPLES[0]["saved"], indent=2).replace("\n", "\r\n")
    assert cp.from_json(text.encode(encoding)).best.params == SAMPLES[0]["best"]


def test_keys_sorted_by_a_database_or_formatter_change_nothing():
    for sample in SAMPLES:
        plain, resorted = (json.dumps(sample["saved"], sort_keys=flag) for flag in (False, True))
        assert cp.from_json(resorted).ask().params == cp.from_json(plain).ask().params


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "not valid JSON"),
        (lambda text: "[1, 2]", "not an engine"),
        (lambda text: text.replace('"version":2', '"version":99'), "version 99.*upgrade"),
        (lambda text: text.replace('"DDS"', '"os.system"'), "import the module"),
        (lambda text: text.replace('"high":1.0', '"high":NaN'), "high must be finite"),
        (lambda text: text.replace('"pending"', '"p"'), "cannot be loaded: it lacks 'pending'"),
    ],
)
def test_text_that_is_not_an_engine_is_refused(damage, message):
    with pytest.raises(ValueError, match=message):
        cp.from_json(damage(cp.DDS([(0, 1)]).to_json()))


def test_a_choice_that_is_not_data_is_named():
    with pytest.raises(TypeError, match="cannot save <built-in function abs>"):
        cp.DDS({"f": cp.Choice([abs, round])}).to_json()


def test_no_two_saved_classes_share_a_name():
    found, waiting = set(), [cp.Stateful]
    while waiting:
        kinds = waiting.pop().__subclasses__()
        waiting += kinds
        found.update(kind for kind in kinds if kind.__module__.startswith("chaosplug."))
    names = sorted(kind.__qualname__ for kind in found)
    assert names == sorted(set(names))
