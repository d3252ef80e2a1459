"""Each part of AutoDDS on the kind of problem that it is there for; and DYCORS."""

import numpy as np
import pytest

import chaosplug as cp


def ellipsoid(dim, condition=100, rotated=True, seed=0):
    rng = np.random.default_rng(seed)
    optimum, weights = rng.uniform(-4, 4, dim), condition ** np.linspace(0, 1, dim)
    rotation = np.linalg.qr(rng.normal(size=(dim, dim)))[0] if rotated else np.eye(dim)
    return lambda x: float(weights @ (rotation @ (x - optimum)) ** 2)


def best(fun, dim, budget, method="auto", **options):
    return cp.minimize(fun, [(-5, 5)] * dim, budget, method, **{"seed": 0, **options})


def test_it_is_the_default():
    assert type(cp.minimize(sum, [(0, 1)], 3).engine) is cp.AutoDDS


def test_a_separable_bowl_takes_a_few_evaluations_a_coordinate():
    assert best(ellipsoid(20, 1e6, rotated=False), 20, 100).fun < 1e-9


def test_separable_ripples_are_searched_globally():
    def rastrigin(x):
        z = x - np.array([1.3, -3.1, 2.2, -0.7])
        return float(np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z)))

    assert best(rastrigin, 4, 400).fun < 1e-6


def test_a_lost_merge_does_not_stall_the_separable_search():
    engine, fun = cp.AutoDDS([(-5, 5)] * 6, 150, seed=0), ellipsoid(6, 1e3, rotated=False)
    lost = 0
    while not engine.done:
        candidate = engine.ask()
        merges = engine.best and np.count_nonzero(candidate.x != engine.best.x) > 2
        if merges and engine.evaluations > 9 and not lost:
            lost += 1
        else:
            engine.tell(candidate, fun(candidate.x))
    assert lost
    assert engine.best.value < 1e-9


def test_a_rotation_is_learned_in_few_and_in_many_dimensions():
    assert best(ellipsoid(5, 1e4), 5, 200).fun < 1e-6
    assert best(ellipsoid(20, 1e4), 20, 1200).fun < 1e-6


@pytest.mark.parametrize("flaw", ["noise", "rounding", "crashes"])
def test_flawed_values_still_lead_to_the_optimum(flaw):
    fun, rng = ellipsoid(5), np.random.default_rng(0)
    seen = {
        "noise": lambda x: fun(x) * np.exp(0.02 * rng.standard_normal()),
        "rounding": lambda x: float(f"{fun(x):.3g}"),
        "crashes": lambda x: None if rng.random() < 0.2 else fun(x),
    }[flaw]
    assert np.median([fun(best(seen, 5, 250, seed=seed).x) for seed in range(3)]) < 1e-3


@pytest.mark.parametrize("wall", [None, 1e12])
def test_a_region_that_fails_is_kept_off(wall):
    fun = ellipsoid(4)  # its optimum has x[0] = 1.1

    def walled(x):
        return wall if x[0] > 1.5 else fun(x)

    assert np.median([best(walled, 4, 200, seed=seed).fun for seed in range(3)]) < 1e-3


def test_an_optimum_on_a_slanted_constraint():
    result = best(lambda x: (float(x @ x), [4 - x.sum()]), 4, 300)
    assert result.success
    assert result.fun < 4.02


def test_real_parameters_are_polished_beside_discrete_ones():
    fun, space = ellipsoid(3), [(-5, 5)] * 3 + [cp.Int(0, 9), cp.Choice(["a", "b", "c"])]
    result = cp.minimize(lambda x: fun(x[:3]) + abs(x[3] - 7) + (x[4] != 2), space, 250, seed=0)
    assert result.fun < 1e-3


def test_large_batches_make_progress():
    fun = ellipsoid(3)
    options = {"vectorized": True, "batch_size": 60}
    runs = [best(lambda rows: [*map(fun, rows)], 3, 600, seed=s, **options) for s in range(3)]
    assert np.median([run.fun for run in runs]) < 1e-5


def test_a_point_that_is_discarded_is_not_asked_for_again_and_again():
    engine, fun = cp.AutoDDS([(-5, 5)] * 3, 100, seed=0), ellipsoid(3, rotated=False)
    for _ in range(2):
        candidate = engine.ask()
        engine.tell(candidate, fun(candidate.x))
    refused = set()
    for _ in range(10):
        candidate = engine.ask()
        refused.add(tuple(candidate.x))
        engine.discard(candidate)
    assert len(refused) == 10


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_dycors_beats_the_dds_steps_that_it_screens(variant):
    def median(method):
        runs = [best(ellipsoid(8, 10, seed=s), 8, 120, method, variant=variant) for s in range(5)]
        return np.median([run.fun for run in runs])

    assert median("dycors") < median("dds") / 3


def test_dycors_starts_from_a_symmetric_latin_hypercube():
    design = np.array([c.x for c in cp.DYCORS([(0, 10)] * 4, 100, seed=0).ask_batch(10)])
    assert np.array_equal(np.sort(design.astype(int), axis=0).T, [range(10)] * 4)
    np.testing.assert_allclose(design[:5] + design[5:], 10)


def test_additivity_that_holds_only_far_from_a_kink_is_found_out():
    def dispatch(x):  # six plants must meet a demand, at least cost
        return float(np.arange(1, 7) @ (x + 5) ** 2 + 1e4 * abs((x + 5).sum() - 41))

    assert np.median([best(dispatch, 6, 300, seed=seed).fun for seed in range(7)]) < 900  # 764


def test_parabolas_do_not_creep_towards_a_cliff():
    def cliffs(x):
        past = x - np.array([1.1, -2.3, 3.4, 0.9])
        return float(np.where(past > 0, 1000 * past + 50, -past).sum())

    assert np.median([best(cliffs, 4, 150, seed=seed).fun for seed in range(3)]) < 1  # creeping: 4


def test_a_plateau_round_the_start_is_left():
    def dent(x):
        return min(float(((x - np.array([3, -3, 3])) ** 2).sum()), 12)

    assert np.median([best(dent, 3, 60, seed=seed).fun for seed in range(5)]) < 1
