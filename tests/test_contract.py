"""The contract that every engine keeps."""

import copy
import itertools
import json
import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest

import chaosplug as cp

BOX = [(100.0, 110.0), (-3e-3, -1e-3), (-50.0, 2000.0)]
OPTIMUM = np.array([102.0, -1.4e-3, 300.0])
LOW, WIDTH = np.min(BOX, axis=1), np.ptp(BOX, axis=1)
MIXED = {
    "rate": cp.Float(1e-5, 1, log=True),
    "share": cp.Float(0.1, 0.75, step=0.1),
    "depth": cp.Int(1, 12),
    "units": cp.Int(2, 512, log=True),
    "loss": cp.Choice(["l1", None, 3, (1, 2)]),
    "pinned": cp.Float(2.5, 2.5),
    "label": "fixed",
}


def bowl(x):
    return float((((x - OPTIMUM) / WIDTH) ** 2).sum()) - 5


def mixed_loss(p):
    return (math.log10(p["rate"]) + 2) ** 2 + abs(p["depth"] - 9) + p["share"] + (p["loss"] != 3)


def drive(engine, count, fun=bowl):
    points = []
    for _ in range(count):
        candidate = engine.ask()
        engine.tell(candidate, fun(candidate.params if engine.space.named else candidate.x))
        points.append(tuple(candidate.x))
    return points


@pytest.fixture(params=cp.ENGINES)
def cls(request):
    return cp.ENGINES[request.param]


@pytest.fixture(params=["default", "paper"])
def make(request, cls):
    return lambda *args, **options: cls(*args, **{"seed": 1, "variant": request.param, **options})


@pytest.mark.parametrize("budget", [1, 2, 20])
def test_budget_counts_every_evaluation(make, budget):
    engine, calls = make(BOX, budget=budget), 0
    while not engine.done:
        candidate = engine.ask()
        engine.tell(candidate, None if calls % 3 == 1 else bowl(candidate.x))
        calls += 1
    assert calls == engine.evaluations == budget
    assert engine.failures == (budget + 1) // 3


@pytest.mark.parametrize("budget", [None, 20, 300])
def test_search_beats_random_with_without_and_past_a_budget(cls, budget):
    errors = []
    for seed in range(3):
        engine = cls(BOX, budget=budget, seed=seed)
        drive(engine, 300)
        errors.append(engine.best.value + 5)
    assert np.median(errors) < 4e-3  # random search: 7e-3


def test_maximising_mirrors_minimising(make):
    low, high = make(BOX, budget=60), make(BOX, budget=60, direction="maximize")
    assert drive(low, 60) == drive(high, 60, lambda x: -bowl(x))
    assert high.best.value == -low.best.value


def test_pending_candidates_differ_and_may_be_late_or_lost(make):
    engine, shuffler, values = make(BOX, budget=200), random.Random(0), []
    for _ in range(4):
        batch = engine.ask_batch(70)
        pending = engine.pending
        assert len({tuple(candidate.x) for candidate in pending}) == len(pending)
        shuffler.shuffle(batch)
        for candidate in batch[:55]:
            values.append(bowl(candidate.x))
            engine.tell(candidate.id, values[-1])
    assert engine.best.value == min(values)
    assert min(values) < min(values[:55]) or engine.variant == "paper"
    assert len(engine.pending) == 60


def test_discarding_spends_nothing_and_stalls_nothing(cls):
    engine = cls(BOX, budget=300, seed=0)
    while not engine.done:
        engine.discard(engine.ask())
        drive(engine, 1)
    assert engine.evaluations == 300
    assert not engine.pending
    assert engine.best.value + 5 < 2e-2


def test_a_grid_is_covered_before_any_point_is_repeated(cls):
    space = {"a": cp.Int(0, 4), "b": cp.Choice(list("wxyz")), "c": cp.Int(1, 3)}
    points = drive(cls(space, budget=70, seed=0), 70, lambda p: p["a"] + p["c"])
    assert len(set(points[:60])) == 60


def test_pending_candidates_fill_a_small_grid(make):
    batch = make({"a": cp.Int(0, 3), "b": cp.Choice([0, 1, 2])}, budget=20).ask_batch(15)
    assert len({tuple(candidate.x) for candidate in batch[:12]}) == 12


def test_parameters_that_do_not_matter_cost_nothing(cls):
    space = cp.Space(
        {"kind": cp.Choice(["flat", "deep"]), "depth": cp.Int(1, 9)},
        when={"depth": ("kind", ["deep"])},
    )
    points = drive(cls(space, seed=0), 10, lambda p: p["depth"] if p["kind"] == "deep" else 0)
    assert len({(kind, depth * kind) for kind, depth in points}) == 10


def test_points_are_inside_and_on_their_grids(make):
    engine = make(MIXED, budget=100)
    for _ in range(120):
        candidate = engine.ask()
        p = candidate.params
        assert type(p["rate"]) is float and 1e-5 <= p["rate"] <= 1
        assert p["share"] in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
        assert type(p["depth"]) is int and 1 <= p["depth"] <= 12
        assert type(p["units"]) is int and 2 <= p["units"] <= 512
        assert p["loss"] in ("l1", None, 3, (1, 2))
        assert (p["pinned"], p["label"]) == (2.5, "fixed")
        engine.tell(candidate, mixed_loss(p))


def test_fixed_parameters_cost_no_search(make):
    padded = drive(make([(7, 7), *BOX], budget=40), 40, lambda x: bowl(x[1:]))
    assert [point[1:] for point in padded] == drive(make(BOX, budget=40), 40)
    assert set(drive(make([(7, 7)], budget=30), 30, sum)) == {(7.0,)}


def test_integer_end_values_get_a_full_share(cls):
    space = {f"n{i}": cp.Int(0, 3) for i in range(30)}
    firsts = [cls(space, budget=100, seed=seed).ask_batch(3)[2].x for seed in range(20)]
    counts = Counter(np.concatenate(firsts))
    assert min(counts[0], counts[3]) > 0.19 * 600  # rounding alone would give them 1/6


def test_choices_have_no_order(cls):
    tried = Counter()
    for seed in range(4):
        space = {"c": cp.Choice(range(9)), "x": (0, 1)}
        engine = cls(space, budget=80, seed=seed, x0={"c": 4})
        points = drive(engine, 80, lambda p: (p["c"] != 4) + (p["x"] - 0.3) ** 2)
        tried.update(abs(c - 4) for c, _ in points if c != 4)
    assert tried[1] < 0.45 * tried.total()


def test_failures_are_counted_and_never_best(make):
    engine = make(BOX, budget=100)
    for failure in itertools.islice(itertools.cycle([None, math.nan, math.inf, -math.inf]), 60):
        engine.tell(engine.ask(), failure)
    assert (engine.best, engine.failures) == (None, 60)
    drive(engine, 60, lambda x: bowl(x) if x[0] < 106 else math.nan)
    assert engine.best.x[0] < 106


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [0.0, 1e-300, 1e300])
def test_flat_tiny_and_huge_values_are_harmless(make, scale):
    points = drive(make(BOX, budget=120), 120, lambda x: scale * (bowl(x) + 4.7))
    assert np.all((np.array(BOX)[:, 0] <= points) & (points <= np.array(BOX)[:, 1]))


def test_feasible_beats_infeasible_and_less_violation_beats_more(make):
    engine = make(BOX, budget=50)
    steps = [(-9.0, [2.0, 1.0], -9.0), (3.0, [-7.0, 2.5], 3.0), (8.0, [0.0], 8.0), (-99, [1e-9], 8)]
    for value, constraints, best in steps:
        engine.tell(engine.ask(), value, constraints=constraints)
        assert engine.best.value == best
    assert engine.best.feasible


def test_search_follows_constraints(cls):
    engine = cls(BOX, budget=300, seed=0)
    while not engine.done:
        candidate = engine.ask()
        engine.tell(candidate, bowl(candidate.x), constraints=[108 - candidate.x[0]])
    assert engine.best.feasible
    assert engine.best.value + 5 < 0.36 + 0.1


def test_x0_is_first_and_an_added_result_guides_the_search(cls):
    start = {"rate": 0.03, "share": 0.3, "depth": 2, "units": 7, "loss": None}
    assert cls(MIXED, x0=start).ask().params == {**start, "pinned": 2.5, "label": "fixed"}

    def distance(warm):
        engine = cls([(0, 1)] * 8, budget=100, seed=0)
        if warm:
            engine.add([0.9] * 8, -1.0)
            assert (engine.evaluations, engine.best.value) == (0, -1.0)
        points = drive(engine, 100, lambda x: np.abs(x - 0.1).mean())
        return np.abs(np.array(points) - 0.9).mean(axis=1).min()

    assert distance(warm=True) < distance(warm=False)


def test_a_bad_call_names_its_argument_and_changes_nothing(cls):
    engine = cls(BOX, budget=50, seed=0)
    told, waiting = engine.ask_batch(2)
    engine.tell(told, 1.0)
    before = engine.to_json()
    stranger = cls(BOX, seed=9).ask_batch(2)[1]
    for message, call in [
        ("already told", lambda: engine.tell(told, 0.0)),
        ("id 99 is unknown", lambda: engine.tell(99, 0.0)),
        ("another engine", lambda: engine.tell(stranger, 0.0)),
        ("value", lambda: engine.tell(waiting, "0.5")),
        ("single objective", lambda: engine.tell(waiting, [1.0, 2.0])),
        ("constraints", lambda: engine.tell(waiting, 0.0, constraints=["a"])),
        ("evaluated", lambda: engine.tell(waiting, 0.0, evaluated=[1.0])),
        ("already told", lambda: engine.tell_batch([waiting, told], [0.0, 0.0])),
        ("twice", lambda: engine.tell_batch([waiting, waiting], [0.0, 0.0])),
        ("values", lambda: engine.tell_batch([waiting], [])),
        ("point: x0", lambda: engine.add([0.0, -2e-3, 0.0], 0.0)),
        ("lacks a value for x1", lambda: engine.add({"x0": 101, "x2": 0}, 0.0)),
        ("n must", lambda: engine.ask_batch(-1)),
        ("budget", lambda: setattr(engine, "budget", 0)),
        ("reversed", lambda: cls([(1, 0)])),
        ("colour", lambda: cls(BOX, colour=1)),
        ("direction", lambda: cls(BOX, direction="up")),
        ("variant", lambda: cls(BOX, variant="best")),
        ("seed", lambda: cls(BOX, seed=-1)),
        ("x0", lambda: cls(BOX, x0=[0, 0, 0])),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert engine.to_json() == before


def test_changing_a_returned_array_changes_nothing(make):
    def vandal(x):
        value = bowl(x)
        x[:] = 0
        if engine.best:
            engine.best.x[:] = 0
        return value

    engine = make(BOX, budget=40)
    assert drive(engine, 40, vandal) == drive(make(BOX, budget=40), 40)


def test_one_seed_gives_one_run_and_leaves_global_state_alone(make):
    before = pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
    runs = [drive(make(BOX, budget=30, seed=seed), 30) for seed in (3, 3, 4)]
    assert runs[0] == runs[1] != runs[2]
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before  # noqa: NPY002


@pytest.mark.parametrize(("space", "fun"), [(BOX, bowl), (MIXED, mixed_loss)], ids=["box", "mixed"])
def test_saved_state_continues_exactly(make, space, fun):
    def run(copiers):
        engine, waiting, points = make(space, budget=110), [], []
        for step in range(130):
            if step % 7 == 0:
                engine = next(copiers)(engine)
            waiting.append(engine.ask())
            points.append(tuple(waiting[-1].x))
            if len(waiting) > 2:
                told = waiting.pop(step % 3)
                value = fun(told.params if engine.space.named else told.x)
                engine.tell(told, None if step % 11 == 0 else value)
        return points, engine.best.value

    copiers = [
        lambda engine: cp.from_json(engine.to_json()),
        lambda engine: pickle.loads(pickle.dumps(engine)),
        copy.deepcopy,
    ]
    assert run(itertools.cycle(copiers)) == run(itertools.repeat(lambda engine: engine))


def test_saved_state_is_strict_json_of_bounded_size(cls):
    engine, sizes = cls(BOX, seed=0), []
    for count in (1200, 800):
        drive(engine, count, lambda x: bowl(x) + math.sin(1e4 * x[0]))
        sizes.append(len(engine.to_json()))
    document = json.loads(engine.to_json(), parse_constant=pytest.fail)
    assert document["version"] == 2
    assert sizes[1] < 1.15 * sizes[0]


def test_the_default_search_moves_with_the_box(cls):
    moved = drive(cls(BOX, budget=30, seed=2), 30)
    unit = drive(cls([(0, 1)] * 3, budget=30, seed=2), 30, lambda u: bowl(u * WIDTH + LOW))
    np.testing.assert_allclose((np.array(moved) - LOW)[:12] / WIDTH, unit[:12], atol=1e-5)
