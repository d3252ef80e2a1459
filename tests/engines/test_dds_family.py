import numpy as np
import pytest

import chaosplug as cp

SHIFT = np.linspace(-70, 55, 10)
BOX = [(-100, 100)] * 10


def shifted(x):
    return float(((x - SHIFT) ** 2).sum())


def test_dds_moves_fewer_coordinates_as_the_budget_runs_out():
    points = np.array(
        [e.x for e in cp.minimize(lambda x: 0, [(0, 1)] * 50, 500, "dds", seed=0).history]
    )
    moved = (np.diff(points, axis=0) != 0).sum(axis=1)[4:]
    expected = 50 * (1 - np.log(np.arange(1, 496)) / np.log(495))
    for part in (slice(0, 20), slice(50, 150), slice(200, 300)):
        assert moved[part].mean() == pytest.approx(expected[part].mean(), rel=0.1)
    assert moved.min() == 1


def test_dds_lands_on_its_published_sphere_value():
    runs = [
        cp.minimize(lambda x: x @ x, [(-10, 10)] * 30, 10_000, "dds", seed=seed).fun
        for seed in range(3)
    ]
    assert 0.04 < np.mean(runs) < 0.16  # Wu, Liu and Li (2020): 0.084


def test_discrete_dds_solves_an_integer_problem():
    space = [cp.Int(0, 15)] * 8
    assert (
        cp.minimize(lambda x: np.abs(x - np.arange(8) * 2).sum(), space, 500, "dds", seed=0).fun
        == 0
    )


def test_published_cdds_is_drawn_to_the_origin_and_the_default_is_not():
    def best(fun, **options):
        return cp.minimize(fun, BOX, 3000, "cdds", seed=0, **options).fun

    published = {"variant": "paper", "chaotic_search": False}
    assert best(lambda x: x @ x, **published) < 1e-10 < 1 < best(shifted, **published)
    assert best(shifted) < 1e-10


def test_published_cdds_starts_on_the_drawn_numbers_and_goes_on_by_the_map():
    engine = cp.CDDS(BOX, 2000, seed=0, variant="paper", chaotic_map="neuron")
    first, second = (each.x / 100 - 0.5 for each in engine.ask_batch(2))  # Eq. 18, inverted
    assert first.min() > 0  # the map's own values are mostly negative
    inside = first < 0.49
    assert inside.any()
    assert second[inside] == pytest.approx(cp.MAPS["neuron"].step(first[inside]), abs=0.01)


def test_published_cdds_follows_each_mutation_with_twenty_counted_probes():
    engine = cp.CDDS(BOX, 500, seed=0, variant="paper", n_initial=1)
    engine.tell(engine.ask(), 0.0)
    sizes = [np.abs(candidate.x - engine.best.x).max() for candidate in engine.ask_batch(42)]
    assert [index for index, size in enumerate(sizes) if size > 1e-5 * 100] == [0, 21]


@pytest.mark.parametrize("variant", ["default", "paper"])
@pytest.mark.parametrize("strategy", ["chaotic_init", "gaussian_mutation", "chaotic_search"])
def test_each_strategy_can_be_switched_off(strategy, variant):
    on, off = (
        cp.minimize(shifted, BOX, 300, "cdds", seed=0, variant=variant, **{strategy: flag})
        for flag in (True, False)
    )
    assert [e.value for e in off.history] != [e.value for e in on.history]
    assert off.fun < off.history[0].value


def test_batches_of_ten_times_the_dimension_make_progress():
    def rows(x):
        return ((x - SHIFT) ** 2).sum(axis=1)

    assert cp.minimize(rows, BOX, 3000, "cdds", seed=0, vectorized=True, batch_size=100).fun < 1
