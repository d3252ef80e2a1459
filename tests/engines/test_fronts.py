"""With several objectives, the engines keep the contract and find the whole front."""

import math

import moocore
import numpy as np
import pytest

import chaosplug as cp
from chaosplug.core.outcome import Outcome
from chaosplug.surrogates.archive import Archive

BOTH = ["minimize", "minimize"]
BOX = [(0, 1)] * 4
ENDS = np.array([[0.2, 0.3, 0.8, 0.25], [0.7, 0.9, 0.6, 0.25]])
APART = ((ENDS[0] - ENDS[1]) ** 2).sum()
MIXED = cp.Space(
    {"kind": cp.Choice(list("abcd")), "size": cp.Int(1, 20), "rate": cp.Float(1e-4, 1, log=True)},
    when={"rate": ("kind", ["c"])},
)


def distances(x):
    return ((x - ENDS) ** 2).sum(axis=1) / APART


def error_and_size(p):
    misfit = (math.log10(p["rate"]) + 3) ** 2 if p["kind"] == "c" else 2
    return [misfit + 1 / p["size"], p["size"]]


def covered(front):
    """The share of the true front's hypervolume, for `distances`."""
    return moocore.hypervolume([member.values for member in front], ref=[1, 1]) / (5 / 6)


def drive(engine, count, fun=distances):
    points = []
    for _ in range(count):
        candidate = engine.ask()
        engine.tell(candidate, fun(candidate.x))
        points.append(tuple(candidate.x))
    return points


@pytest.fixture(params=["auto", "cdds", "pa-dds"])
def cls(request):
    return cp.ENGINES[request.param]


@pytest.mark.parametrize("method", ["auto", "cdds"])
def test_the_front_is_close_spread_and_reaches_its_ends(method):
    front = cp.minimize(distances, BOX, 80, method, seed=0, direction=BOTH).front
    values = np.array(sorted(member.values for member in front))
    assert covered(front) > 0.95
    assert values.min(axis=0).max() < 0.01
    assert np.diff(values[values.max(axis=1) < 1], axis=0).min(axis=1).min() > -0.2


def test_directions_mirror_and_the_budget_plays_no_part():
    plain = drive(cp.AutoDDS(BOX, 30, seed=0, direction=BOTH), 30)
    mixed = cp.AutoDDS(BOX, seed=0, direction=["minimize", "maximize"])
    assert drive(mixed, 30, lambda x: distances(x) * [1, -1]) == plain


def test_batches_told_in_any_order_spread_along_the_front():
    engine = cp.AutoDDS(BOX, seed=0, direction=BOTH)
    for _ in range(6):
        for candidate in engine.ask_batch(16)[::-1]:
            engine.tell(candidate, distances(candidate.x))
    assert covered(engine.front) > 0.94


def test_added_results_are_modelled():
    engine = cp.AutoDDS(BOX, seed=0, direction=BOTH)
    for x in np.random.default_rng(0).random((60, 4)):
        engine.add(x, distances(x))
    before = covered(engine.front)
    drive(engine, 20)
    assert 1 - covered(engine.front) < (1 - before) / 2


@pytest.mark.parametrize(
    "told",
    [
        lambda g: [g, -1.0],
        lambda g: [max(g, 0)],
        lambda g: [g] if g > 0 else [g, g],
    ],
    ids=["signed", "clipped", "ragged"],
)
def test_a_small_feasible_region_is_found_and_searched(told):
    def fun(x):
        return distances(x), told(((x - ENDS.mean(axis=0)) ** 2).sum() - 0.04)

    result = cp.minimize(fun, BOX, 90, seed=0, direction=BOTH)  # under 1% is feasible
    assert all(member.feasible for member in result.front)
    assert covered(result.front) > 0.7


@pytest.mark.parametrize("failure", [None, [1e30, 1e30], [1e30, -1]], ids=str)
def test_ground_that_fails_is_left_alone(failure):
    engine = cp.AutoDDS(BOX, seed=0, direction=BOTH)
    points = np.array(drive(engine, 90, lambda x: distances(x) if x[3] < 0.4 else failure))
    assert np.mean(points[30:, 3] >= 0.4) < 0.25
    assert covered(engine.front) > 0.85


def test_objectives_that_rest_on_a_floor_do_not_hold_the_search_there():
    def octant(x):  # on its edges, values are 0 or a rounding error
        (a, b), radius = x[:2] * math.pi / 2, 1 + ((x[2:] - 0.3) ** 2).sum()
        return radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    engine = cp.AutoDDS([(0, 1)] * 6, seed=0, direction=["minimize"] * 3)
    late = np.array([octant(np.array(x)) for x in drive(engine, 160, octant)[100:]])
    assert np.median(np.linalg.norm(late, axis=1)) < 1.06
    assert np.mean(late.min(axis=1) > 0.01) > 0.25


def test_a_choice_and_what_depends_on_it_are_searched():
    front = cp.minimize(error_and_size, MIXED, 90, seed=0, direction=BOTH).front
    good = {member.params["size"] for member in front if member.params["kind"] == "c"}
    assert len(good) >= 10


def test_a_grid_is_covered_before_any_point_is_repeated(cls):
    engine = cls({"a": cp.Int(0, 4), "b": cp.Choice(list("wxyz"))}, seed=0, direction=BOTH)
    assert len(set(drive(engine, 25, lambda x: [x[0] + x[1], -x[0]])[:20])) == 20


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [0.0, 1e-300, 1e307, [1, 0]], ids=str)
def test_flat_tiny_and_huge_values_are_harmless(cls, scale):
    engine = cls(BOX, seed=0, direction=BOTH)
    for _ in range(25):
        candidate = engine.ask()
        values = (distances(candidate.x) - 1) * scale
        engine.tell(candidate, values, values[0])
    assert engine.front


def test_six_objectives_close_in():
    corners = np.eye(8)[:6] * 0.5 + 0.2
    engine = cp.AutoDDS([(0, 1)] * 8, seed=0, direction=["minimize"] * 6)
    points = np.array(drive(engine, 90, lambda x: ((x - corners) ** 2).sum(axis=1)))
    assert np.median(abs(points[60:, 6:] - 0.2)) < 0.1  # 0.3 for uniform points


@pytest.mark.parametrize("cls", [cp.AutoDDS, cp.PADDS])
def test_saved_state_continues_exactly(cls):
    def run(copy):
        engine, waiting, points = cls(MIXED, 50, seed=0, direction=["minimize"] * 5), [], []
        for step in range(60):
            engine = copy(engine) if step % 3 == 0 else engine
            waiting.append(engine.ask())
            points.append(tuple(waiting[-1].x))
            if len(waiting) > 2:
                told = waiting.pop(step % 3)
                values = [*error_and_size(told.params), *np.sin(told.x)]
                engine.tell(told, None if step % 11 == 0 else values, [told.x[1] - 15])
        return points

    assert run(lambda engine: cp.from_json(engine.to_json())) == run(lambda engine: engine)


def test_the_front_is_whole_while_the_search_keeps_a_spread_of_it():
    engine = cp.AutoDDS([(0, 1)], seed=0, direction=BOTH)
    archive = Archive(engine.box, (1, 1), capacity=40)
    for x in np.random.default_rng(0).random(450):
        engine.add([x], [x, 1 - x])
        archive.add(np.array([x]), Outcome((x, 1 - x)))
    ends = [extreme(member.x[0] for member in engine.front) for extreme in (min, max)]
    assert len(engine.front) == 450
    assert len(archive) == 40
    assert [archive.points.min(), archive.points.max()] == ends
    assert np.diff(np.sort(archive.points[:, 0])).max() < 0.08


@pytest.mark.parametrize("cls", [cp.AutoDDS, cp.CDDS])
@pytest.mark.parametrize("second", ["has residuals", "has none"])
def test_residuals_bring_a_front_of_fits_nearer(cls, second):
    rng = np.random.default_rng(0)
    slopes, ends = rng.standard_normal((2, 20, 10)), rng.uniform(0.3, 0.4, (2, 10))

    def least_sum(seed, told):
        engine = cls([(0, 1)] * 10, 50, seed=seed, direction=BOTH)
        while not engine.done:
            candidate = engine.ask()
            misfits = [a @ (candidate.x - end) for a, end in zip(slopes, ends, strict=True)]
            residuals = [misfits[0], misfits[1] if second == "has residuals" else None]
            engine.tell(candidate, [r @ r for r in misfits], residuals=residuals if told else None)
        return min(member.values[0] + member.values[1] for member in engine.front)

    told, untold = (np.median([least_sum(seed, t) for seed in range(3)]) for t in (True, False))
    assert told < 0.8 * untold
