"""Fits with more parameters than runs, and fits whose bounds mean none."""

import numpy as np
import pytest

import chaosplug as cp
from benchmarks.wide.__main__ import measure
from benchmarks.wide.solvers import SOLVERS
from chaosplug.surrogates.partial_jacobian import PartialJacobian, Roughness

MIXING = np.random.default_rng(0).standard_normal((8, 10))


def ten_matter(x):
    return MIXING @ np.tanh(x[:10] - 0.5)


def drive(engine, residuals, count, workers=1):
    points = []
    while len(points) < count:
        for candidate in engine.ask_batch(workers):
            points.append(candidate.x)
            own = residuals(candidate.x)
            engine.tell(candidate, own @ own, residuals=own)
    return np.array(points)


def wide(budget=80, **options):
    return cp.AutoDDS([(-2, 2)] * 100, budget, seed=0, x0=np.zeros(100), **options)


@pytest.mark.parametrize("workers", [1, 4])
def test_a_wide_fit_gains_and_leaves_alone_what_the_data_say_nothing_of(workers):
    engine = wide(workers=workers)
    points = drive(engine, ten_matter, 80, workers)
    assert not points[0].any()
    assert engine.best.value < 1e-3 * np.sum(ten_matter(points[0]) ** 2)
    moved = np.abs(engine.best.x)
    assert moved[10:].mean() < 0.3 * moved[:10].mean()


def test_a_wide_fit_continues_exactly_from_its_json_and_past_its_budget():
    engine = wide(budget=30)
    drive(engine, ten_matter, 30)
    copy = cp.from_json(engine.to_json())
    engine.budget = copy.budget = 1000
    points = drive(engine, ten_matter, 20)
    assert (points == drive(copy, ten_matter, 20)).all()
    assert np.abs(points[:, 10:]).mean() < 0.2


def test_candidates_that_are_out_come_back_to_a_restored_engine():
    engine = wide(workers=4)
    drive(engine, ten_matter, 32, 4)
    for _ in range(4):
        out = engine.ask_batch(4)
        copy = cp.from_json(engine.to_json())
        for own in (engine, copy):
            for candidate in out:
                residuals = ten_matter(candidate.x)
                own.tell(candidate.id, residuals @ residuals, residuals=residuals)
        assert (drive(engine, ten_matter, 4, 4) == drive(copy, ten_matter, 4, 4)).all()


def test_a_wide_fit_gets_away_from_a_start_that_fails_and_survives_flat_outputs():
    def fragile(x):
        return np.round(ten_matter(x), 1) + (np.nan if np.linalg.norm(x) < 1 else 0)

    engine = wide()
    drive(engine, fragile, 80)
    assert engine.best.value < 0.1 * np.sum(ten_matter(np.zeros(100)) ** 2)
    assert len(np.unique(drive(wide(), lambda x: np.ones(3), 40), axis=0)) == 40


@pytest.mark.parametrize(
    ("residuals", "start", "least"),
    [
        (lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [-1.2, 1], [1, 1]),
        (lambda x: x - [5000, -30, 0.002], [1, 0, 1], [5000, -30, 0.002]),
    ],
)
def test_bounds_that_mean_none_are_never_visited(residuals, start, least):
    engine = cp.AutoDDS([(-1e10, 1e10)] * len(start), 80, seed=0, x0=start)
    assert np.abs(drive(engine, residuals, 80)).max() < 10 * np.abs(least).max()
    assert engine.best.x == pytest.approx(least, rel=1e-4)


def test_a_log_range_of_twenty_decades_is_searched_from_its_start():
    engine = cp.AutoDDS([cp.Float(1e-10, 1e10, log=True)] * 2, 30, seed=0, x0=[1, 1])
    assert drive(engine, lambda x: np.log(x / [30, 0.2]), 30).max() < 1e5
    assert engine.best.x == pytest.approx([30, 0.2], rel=1e-4)


def test_the_step_is_the_least_of_the_expected_squares():
    rng = np.random.default_rng(1)
    offsets, slopes = rng.standard_normal((6, 15)), rng.standard_normal((15, 4))
    model = PartialJacobian(offsets, offsets @ slopes, rng.random(15) + 0.5, [Roughness()])
    residuals, pull, held = rng.standard_normal(4), rng.standard_normal(15), np.arange(15) < 3

    def expected(step):
        after = residuals + step @ model.slopes()
        return after @ after + model.doubt(step) + 2 * pull @ step + 0.1 * step @ step

    step = model.least(residuals, pull, 0.1, held, np.full(15, 0.25))
    assert (step[held] == 0.25).all()
    nudges = 1e-4 * np.eye(15)[3:]
    assert all(expected(step + nudge) > expected(step) for nudge in (*nudges, *-nudges))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_benchmark_counts_from_the_start(solver):
    left, moved = measure(solver, "blur", 0, 0.1)
    assert 0 < left <= 1
    assert 0 <= moved < 2
