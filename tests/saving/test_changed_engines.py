"""Saved engines whose classes have changed since."""

import json
from pathlib import Path

import pytest

import chaosplug as cp

SPACE = cp.Space(
    {"kind": cp.Choice([("a", 1), None]), "x": (-5, 5), "rate": cp.Float(1e-3, 1, log=True)},
    when={"rate": ("kind", [("a", 1)])},
)
DATA = Path(__file__).parents[1] / "data"
CHANGED = "cannot be continued exactly"


def gain(p):
    return None if p["x"] < -3 else -((p["x"] - 1) ** 2) - p["rate"] * (p["kind"] is not None)


def spend(engine, count):
    for _ in range(count):
        candidate = engine.ask()
        engine.tell(candidate, gain(candidate.params), [candidate.params["x"] - 2])
    return engine


def facts(engine):
    pending = [(candidate.id, candidate.params) for candidate in engine.pending]
    best = engine.best.id, engine.best.params, engine.best.value, engine.best.constraints
    counts = engine.evaluations, engine.failures, engine.budget
    return type(engine).__name__, engine.space, engine.direction, counts, best, pending


@pytest.mark.parametrize("method", cp.ENGINES)
def test_any_engine_goes_on_from_the_documented_part(method):
    engine = spend(cp.ENGINES[method](SPACE, 40, seed=0, direction="maximize"), 15)
    held = engine.ask_batch(3)
    with pytest.warns(UserWarning, match=f"{CHANGED}.*_duplicate_filter"):
        copy = cp.from_json(engine.to_json().replace('"_duplicate_filter"', '"_duplicates"'))
    assert facts(copy) == facts(engine)
    copy.tell(held[1], 7.0)
    copy.discard(held[0].id)
    assert copy.ask().id == 18
    assert spend(copy, 24).done
    assert copy.best.id == held[1].id


def test_options_starts_and_a_long_forgotten_best_survive():
    starts = [{"x": 1, "kind": None}, {"x": 0.25}]
    engine = cp.DDS(SPACE, x0=starts, r=0.05, direction="maximize", variant="paper")
    engine.tell(engine.ask(), 0.0)
    for step in range(500):
        engine.add({"kind": None, "x": step / 100}, -1.0)
    document = json.loads(engine.to_json())
    assert len(document["run"]["results"]) < 500
    del document["search"]
    with pytest.warns(UserWarning, match=CHANGED):
        copy = cp.from_json(json.dumps(document, sort_keys=True))
    assert facts(copy) == facts(engine)
    assert (copy.variant, copy.ask().params["x"]) == ("paper", 0.25)
    assert copy._deviation.tolist() == engine._deviation.tolist()


def test_a_front_survives_whole():
    engine = cp.CDDS([(0, 1)], direction=["minimize", "maximize"])
    for step in range(260):
        engine.add([step / 260], [step, step])
    with pytest.warns(UserWarning, match=CHANGED):
        copy = cp.from_json(engine.to_json().replace('"_archived"', '"_older"'))
    assert [member.values for member in copy.front] == [(step, step) for step in range(260)]


def test_a_method_that_is_gone_gives_way_to_the_default():
    engine = spend(cp.DDS(SPACE, 30, seed=0), 9)
    with pytest.warns(UserWarning, match="a new AutoDDS"):
        copy = cp.from_json(engine.to_json().replace('"DDS"', '"Bygone"'))
    assert facts(copy)[1:] == facts(engine)[1:]


def walker(name):
    """A user's engine, whose helper keeps the step under this name."""

    def start(self, space, budget=None, step=0.1, **common):
        cp.Engine.__init__(self, space, budget, **common)
        self.step, self.helper, self.inner = step, helper(), cp.DDS(space, seed=1)
        setattr(self.helper, name, step)

    def propose(self):
        if self.best_point is None:
            return self.box.sample(self.rng), None
        size = getattr(self.helper, name) * (1 + abs(self.inner.best.value))
        return self.best_point + size * self.rng.standard_normal(self.box.dim), None

    def learn(self, point, score, note):
        self.inner.add(self.box.to_x(point), score[1])

    helper = type("Helper", (cp.Stateful,), {"__module__": "json"})
    members = {"__module__": "json", "__init__": start, "_propose": propose, "_learn": learn}
    return type("Walker", (cp.Engine,), members)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.filterwarnings("error")
def test_a_users_engine_continues_exactly_until_it_changes(version):
    engine = spend(walker("size")(SPACE, 30, 0.3, seed=0, direction="maximize"), 9)
    held = engine.ask()
    text = engine.to_json() if version == 2 else (DATA / "own-engine-1.json").read_text()
    copy = cp.from_json(text)
    assert facts(copy)[:4] == facts(engine)[:4]
    assert copy.ask().x == pytest.approx(cp.from_json(engine.to_json()).ask().x)

    walker("stride")
    with pytest.warns(UserWarning, match=f"{CHANGED}.*Helper.*stride"):
        copy = cp.from_json(text)
    assert (copy.helper.stride, copy.best.value) == (0.3, pytest.approx(engine.best.value))
    copy.tell(held.id, 5.0)
    assert spend(copy, 20).done


def test_a_users_label_on_an_engine_is_no_change(recwarn):
    engine = cp.DDS(SPACE)
    engine.label = "first try"
    assert cp.from_json(engine.to_json()).label == "first try"
    assert not recwarn


@pytest.mark.filterwarnings("ignore:the saved search", "ignore::RuntimeWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_damage_anywhere_raises_only_value_error(version):
    engine = spend(cp.DDS(SPACE, 9, seed=0), 2)
    engine.ask()
    sample = json.loads((DATA / "engines-1.jsonl").read_text().splitlines()[0])["saved"]
    document = json.loads(engine.to_json()) if version == 2 else sample

    def places(node):
        for key in node if isinstance(node, dict) else range(min(len(node), 2)):
            yield node, key
            if isinstance(node[key], (dict, list)):
                yield from places(node[key])

    refused = 0
    wrongs = [None, "x", [], {}, 10**400, {"deque": [[], 10**30]}, -1]
    for turn, (node, key) in enumerate(list(places(document))):
        sound = node[key]
        for node[key] in (wrongs[turn % 7], wrongs[(turn + 3) % 7]):
            try:
                cp.from_json(json.dumps(document))
            except ValueError:
                refused += 1
        node[key] = sound
    assert refused > 50
    with pytest.raises(ValueError, match="not valid JSON"):
        cp.from_json("[" * 100_000)
