"""The papers' mechanisms, each on its own and against values worked from the equations."""

import math
from collections import Counter

import numpy as np
import pytest

import chaosplug as cp
from chaosplug import operators as op
from chaosplug.core.box import Box
from chaosplug.operators.golden_section import DiagonalSection
from chaosplug.operators.gravity import Gravity


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def box(space):
    return Box(cp.Space(space))


def feasible(*values):
    return [(0.0, float(value)) for value in values]


def test_opposite_mirrors_each_coordinate_in_its_own_interval():
    lower, upper = np.array([0.0, 10.0]), np.array([4.0, 20.0])
    assert op.opposite(np.array([1.0, 19.0]), lower, upper).tolist() == [3, 11]


def test_step_size_is_steady_at_its_target_and_reopens_when_spent():
    step = op.StepSize(2.0, target=0.25)
    for success in (False, False, False, True):
        step.update(success)
    assert step.value == pytest.approx(2.0)
    sizes = [step.update(False) or step.value for _ in range(200)]
    assert 2e-10 <= min(sizes) < 3e-10
    assert max(sizes) == 2.0


def test_a_batch_of_failures_at_one_size_no_more_than_about_halves_it():
    step = op.StepSize(1.0)
    for _ in range(500):
        step.update(False, used=1.0)
    assert 0.4 < step.value <= 0.5


def test_fixed_chaotic_search_follows_the_orbit(rng):
    span, centre = np.array([1.0, 100.0]), np.array([5.0, -7.0])
    search = op.ChaoticSearch(span, "logistic", rng, 0.1, adaptive=False)
    z = []
    for _ in range(6):
        point, size = search.probe(centre)
        search.learn(False, size)
        z.append((point - centre) / (0.1 * span) + 0.5)
    z = np.array(z)
    np.testing.assert_allclose(z[1:], 4 * z[:-1] * (1 - z[:-1]), atol=1e-9)


@pytest.mark.parametrize("lanes", [1, 12])
def test_adaptive_chaotic_search_does_not_drift_with_a_lopsided_map(rng, lanes):
    def drift(**options):
        search = op.ChaoticSearch(np.ones(4), "singer", rng, lanes=lanes, **options)
        return abs(np.mean([search.offset() for _ in range(600)]))

    assert drift() < 0.02 < 0.08 < drift(adaptive=False)


def test_map_selection_follows_the_equations_and_forgets(rng):
    selection = op.MapSelection(3, rng, memory=4)
    for index, success in [(0, True), (0, False), (1, False)]:
        selection.learn(index, success)
        assert selection.probabilities == [1 / 3] * 3
    selection.learn(1, False)
    assert selection.probabilities == pytest.approx(np.array([0.51, 0.01, 0.01]) / 0.53)
    assert Counter(selection.choose() for _ in range(2000))[0] == pytest.approx(1925, abs=30)
    selection.learn(2, True)  # and map 0's success leaves the memory
    assert selection.probabilities == pytest.approx(np.array([0.01, 0.01, 1.01]) / 1.03)


def test_relative_fitness():
    assert op.relative_fitness(feasible(-3, 1, 5)).tolist() == [1, 0.5, 0]
    assert op.relative_fitness(feasible(2, 2)).tolist() == [1, 1]
    assert op.relative_fitness(feasible(-1e308, 0, 1e308)).tolist() == [1, 0.5, 0]
    assert op.relative_fitness(feasible(1, 2, 1e30), by_rank=True).tolist() == [1, 0.5, 0]
    assert op.relative_fitness([cp.FAILED, (0.0, 9.0), (2.0, -9.0)]).tolist() == [0, 1, 0.5]


def test_fitness_distance_balance_prefers_fit_and_far():
    offsets = np.array([[0.0, 0.0], [3.0, 4.0], [0.0, 10.0]])
    scores = op.fitness_distance_balance(np.array([1, 0.8, 0]), offsets, weight=0.5)
    assert scores == pytest.approx([0.5, 0.65, 0.5])


def test_gravity_pulls_towards_mass_and_fades(rng):
    positions, merits = np.array([[0.0], [10.0]]), np.array([1.0, 0.0])
    for spent in (0, 50):
        steps = [Gravity(2, 1, rng, 8, 4).steps(positions, merits, spent, 100) for _ in range(400)]
        heavy, light = np.mean(steps, axis=0)[:, 0]
        assert heavy == 0
        assert light == pytest.approx(-8 * math.exp(-4 * spent / 100) / 2, rel=0.1)


def descend(section, best, fun, probes):
    for _ in range(probes):
        point = section.probe(best, 0)
        if point is not None:
            gained = fun(point[0]) < fun(best[0])
            section.learn(0, best[0], point[0], gained)
            best = point if gained else best
    return best


def test_golden_section_brackets_a_minimum_at_the_golden_rate(rng):
    section = op.GoldenSection(box([(100, 200)]), rng)
    best = descend(section, np.array([138.2]), lambda x: abs(x - 171.3), 20)
    ((low, high),) = section.bounds()
    assert low <= 171.3 <= high
    assert abs(best[0] - 171.3) < 100 * 0.618**17


def test_golden_section_finds_a_minimum_that_it_had_cut_off(rng):
    section = op.GoldenSection(box([(0, 1)]), rng)
    best = descend(section, np.array([0.5]), lambda x: abs(x - 0.2), 30)
    assert section.upper[0] < 0.21
    assert descend(section, best, lambda x: abs(x - 0.9), 60)[0] == pytest.approx(0.9, abs=1e-3)


def test_golden_section_tries_both_sides_at_once_and_outlives_their_loss(rng):
    section, best = op.GoldenSection(box([(0, 1)]), rng), np.array([0.4])
    probes = [section.probe(best, 0) for _ in range(9)]
    assert [probes[0][0], probes[1][0]] == pytest.approx([0.6292, 0.2472])
    assert probes[2] is None
    assert probes[8] is not None


def test_diagonal_section_cuts_the_worse_end_once_both_results_are_in():
    section = DiagonalSection(box([(0, 1), (0, 10)]))
    (low, first), (high, second), (again, late) = (section.probe(side) for side in (0, 1, 1))
    assert [*low, *high] == pytest.approx([0.382, 3.82, 0.618, 6.18])
    assert (again != high).all()
    section.learn((0.0, 5.0), second)
    assert section.bounds() == [(0, 1), (0, 10)]
    section.learn((0.0, 1.0), first)
    section.learn((0.0, 0.0), late)
    np.testing.assert_allclose(section.bounds(), [(0, 0.618), (0, 6.18)])


def test_double_chaos_narrows_by_the_equations(rng):
    scouts = op.DoubleChaos(box([(0, 100)] * 2), rng, relative=False)
    scouts.learn(np.array([50.0, 1.0]), (0.0, 1.0), 0)
    assert not scouts.agreed()
    scouts.learn(np.array([90.0, 90.0]), (0.0, 3.0), 1)
    assert not scouts.agreed()
    scouts.learn(np.array([53.0, 5.0]), (0.0, 2.0), 1)
    assert scouts.agreed()
    scouts.narrow()  # the margin is 1.5 * 0.15 * 5
    np.testing.assert_allclose(scouts.bounds(), [(48.875, 54.125), (0, 6.125)])
    points, sources = zip(*(scouts.sample() for _ in range(50)), strict=True)
    assert sources == (0, 1) * 25
    assert ((scouts.lower <= points) & (points <= scouts.upper)).all()


@pytest.mark.parametrize(("relative", "agreed"), [(True, False), (False, True)])
def test_only_relative_distances_notice_a_short_side(rng, relative, agreed):
    scouts = op.DoubleChaos(box([(0, 1e4), (0, 1)]), rng, relative=relative)
    scouts.learn(np.array([500.0, 0.0]), (0.0, 1.0), 0)
    scouts.learn(np.array([500.0, 1.0]), (0.0, 1.0), 1)
    assert scouts.agreed() is agreed
