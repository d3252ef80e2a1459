"""AutoDDS plans for all its workers at once, and none of them waits."""

import math

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.strategies.local.gains import ConcurrentGains
from chaosplug.strategies.local.line_search import LineSearch
from chaosplug.strategies.trust_region.radius import Radius

SHIFT = np.array([0.9, -1.3, 0.4, 1.7])
BOX = [(-4, 5)] * 4


def valley(x):
    z = x[:4] - SHIFT + 1
    return np.append(10 * (z[1:] - z[:-1] ** 2), 1 - z[:-1])


def fit(x):
    return {"value": valley(x) @ valley(x), "residuals": valley(x)}


def one_number(x):
    return {"value": float((np.cumsum(x[:4] - SHIFT) ** 2).sum())}


def limited(x):
    """The least value is 2, on the ball's surface."""
    z = x[:4] - SHIFT
    return {"value": 4 + z.sum(), "constraints": [z @ z - 1, z[0] * z[1] - 3]}


def front(x):
    other = x[:4] + SHIFT
    return {"value": [fit(x)["value"], other @ other], "residuals": [valley(x), other]}


def in_batches(told, workers, rounds, seed, box=BOX):
    engine = cp.AutoDDS(box, workers * rounds, seed=seed)
    while not engine.done:
        for candidate in engine.ask_batch(workers):
            engine.tell(candidate, **told(candidate.x))
    return engine


def median_best(*arguments, **keywords):
    runs = [in_batches(*arguments, seed=seed, **keywords) for seed in range(5)]
    return np.median([engine.best.value for engine in runs])


def test_the_first_round_probes_each_parameter_from_one_point():
    points = np.array([c.x for c in cp.AutoDDS(BOX, 99, seed=0).ask_batch(9)])
    changed = points[2:6] != points[1]
    assert changed.sum(axis=0).tolist() == changed.sum(axis=1).tolist() == [1] * 4
    assert (points[6:] != points[1]).all()


@pytest.mark.parametrize("workers", [8, 32])
def test_a_round_is_an_iteration_down_a_curved_valley(workers):
    assert median_best(fit, workers, 14) < 1e-6


@pytest.mark.parametrize("workers", [8, 32])
def test_batches_land_on_a_curved_constraint(workers):
    assert 2 <= median_best(limited, workers, 10) < 2.001


def test_batches_close_in_on_one_number():
    assert median_best(one_number, 16, 10) < 1e-2


def test_with_one_number_the_second_round_follows_up_the_opening_probes():
    engine = cp.AutoDDS(BOX, 99, seed=0, x0=[5] * 4)
    opening = engine.ask_batch(6)
    base = opening[1].x
    for candidate in opening:
        engine.tell(candidate, float(np.abs(candidate.x - base).sum()))
    probed = sum(candidate.x - base for candidate in opening[2:])
    mirrored = np.array([candidate.x - base for candidate in engine.ask_batch(4)])
    assert mirrored == pytest.approx(-np.diag(probed))


@pytest.mark.parametrize("vertex", [0.003, 0.04, 0.3, 1.4])
def test_one_fan_finds_the_least_of_a_line(vertex):
    line = LineSearch(np.zeros(1), vertex**2, np.full(1, 0.1), -2 * vertex, expected=1.5 * vertex)
    steps = [*filter(None, [line.next() for _ in range(8)])]
    for step in steps:
        if line.step is not None:
            line.observe(step, (step - vertex) ** 2)
    assert line.step is None and line.end == pytest.approx(vertex, rel=0.12)


def test_gains_merge_where_they_do_not_clash_and_the_larger_goes_first():
    gains, start = ConcurrentGains(), np.zeros(4)
    for gain, end in [(1, [0, 5, 5, 0]), (2, [0, 0, 6, 0]), (3, [7, 0, 0, 0]), (1, [0, 0, 0, 8])]:
        gains.add(gain, start, np.array(end, dtype=float))
    assert gains.merged(np.array([9.0, 0, 0, 0])).tolist() == [9, 0, 6, 8]
    assert not gains.steps


def test_spare_workers_descend_in_other_basins():
    def two_basins(x):
        # The basin round the middle of the box is wide, and stops at 1.
        wide, deep = np.append(0.3 * x, 1), np.append(x - [4, -3], 0)
        residuals = min(wide, deep, key=np.linalg.norm)
        return {"value": residuals @ residuals, "residuals": residuals}

    box = [(-4, 5)] * 2
    assert median_best(two_basins, 3, 8, box=box) > 0.99
    assert median_best(two_basins, 64, 8, box=box) < 0.01


def steps_of(radius, *lengths):
    return [radius.prediction(np.ones(1), np.zeros(1), length) for length in lengths]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_the_radius_follows_the_best_step_in_any_order(order):
    radius, merits, centre = Radius(0.1, 4), [0.3, 0.1, 0.6], 1.0
    steps = steps_of(radius, 1, 2, 0.5)
    for i in order:
        if radius.heeds(steps[i], merits[i], merits[i] < centre):
            radius.update(steps[i], 1, 1 - merits[i])
        centre = min(centre, merits[i])
    assert radius.value == pytest.approx(0.2 * Radius.settings.gamma_inc)


def test_many_bad_steps_of_one_round_shrink_the_radius_once():
    values = []
    for count in (1, 30):
        radius = Radius(0.1, 4)
        for place, step in enumerate(steps_of(radius, *[0.7] * count)):
            if radius.heeds(step, 99 - place, False):
                radius.update(step, 1, place - 98)
        values.append((radius.value, radius.in_doubt))
    assert values[0] == values[1] == (pytest.approx(0.07), False)


def unruly(told, space, reload):
    """Results come in any order, some fail or are lost, and the cluster grows and shrinks."""
    direction = ["minimize"] * 2 if told is front else "minimize"
    engine, rng = cp.AutoDDS(space, 170, seed=1, direction=direction), np.random.default_rng(2)
    running, points = [], []
    for turn in range(1000):
        engine.workers = (12, 24, 2, 6)[turn // 35 % 4]
        while len(running) < min(engine.workers, 170 - engine.evaluations):
            running.append(engine.ask())
            points.append(running[-1].x.tolist())
        if not running:
            return engine, points
        if reload and turn % 23 == 5:
            engine = cp.from_json(engine.to_json())
        candidate, luck = running.pop(int(len(running) * rng.random() ** 3)), rng.random()
        if luck < 0.05:
            engine.discard(candidate)
        else:
            engine.tell(candidate, **(told(candidate.x) if luck > 0.15 else {"value": math.nan}))
    raise AssertionError("the budget was never spent")


@pytest.mark.parametrize("told", [fit, limited, one_number, front])
@pytest.mark.parametrize("space", [BOX, [*BOX, cp.Int(0, 6)]], ids=["real", "mixed"])
def test_an_unruly_cluster_makes_progress_and_resumes_exactly(told, space):
    engine, points = unruly(told, space, reload=False)
    assert points == unruly(told, space, reload=True)[1]
    assert len(set(map(tuple, points))) == len(points)
    if told is front:
        assert len(engine.front) > 10
    else:
        assert engine.best.value < {fit: 4, limited: 2.05, one_number: 0.5}[told]
