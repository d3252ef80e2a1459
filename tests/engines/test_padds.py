"""PA-DDS follows its papers."""

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.operators.pareto_selection import SELECTIONS, weights

BOTH = ["minimize", "minimize"]
# A convex front but for its third member.
FRONT = np.array([[0, 1], [0.1, 0.5], [0.3, 0.45], [0.4, 0.1], [1, 0]])


@pytest.mark.parametrize(
    ("selection", "merits"),
    [
        ("random", [1, 1, 1, 1, 1]),
        ("crowding", [1.2, 0.85, 0.7, 1.15, 1.4]),
        ("hypervolume", [0.1, 0.1, 0.005, 0.21, 0.21]),
        ("hull", [0.055, 0.055, 0, 0.105, 0.105]),
    ],
)
def test_weights_are_those_worked_out_from_the_definitions(selection, merits):
    chances = weights(selection, FRONT * [1e3, 1e-3] - 7, np.random.default_rng(0))
    np.testing.assert_allclose(chances, np.divide(merits, sum(merits)), atol=1e-9)


def test_sampled_contributions_agree_with_exact_ones():
    import moocore

    rng = np.random.default_rng(0)
    inner = 0.8 * rng.dirichlet(np.ones(5), 6) + 0.02
    costs = np.vstack([inner, np.eye(5)])
    sampled = weights("hypervolume", costs, rng)[:6]
    exact = moocore.hv_contributions(inner, ref=np.ones(5))
    np.testing.assert_allclose(sampled / sampled.sum(), exact / exact.sum(), atol=0.04)


def test_with_one_objective_it_is_dds():
    runs = [
        cp.minimize(lambda x: abs(x - 0.3).sum().round(1), [(0, 1)] * 4, 80, method, seed=3)
        for method in ("dds", "pa-dds")
    ]
    assert len({tuple(tuple(entry.x) for entry in run.history) for run in runs}) == 1


def test_a_step_that_joins_the_front_is_the_next_parent():
    engine = cp.PADDS([(0, 1)] * 30, 40, seed=0, direction=BOTH)
    last = None
    for step in range(40):
        candidate = engine.ask()
        if step > 20:
            assert np.count_nonzero(candidate.x == last) > 15
        engine.tell(candidate, [step, -step])
        last = candidate.x


@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_each_rule_closes_in_on_the_front(selection, objectives):
    corners = np.eye(6)[:objectives] * 0.5 + 0.2

    def distances(x):
        return ((x - corners) ** 2).sum(axis=1)

    direction, budget = ["minimize"] * objectives, 300 // objectives
    result = cp.minimize(
        distances, [(0, 1)] * 6, budget, "pa-dds", seed=0, direction=direction, selection=selection
    )
    # The last coordinate is 0.2 all along the front; a uniform point is 0.34 off on average.
    assert np.mean([abs(member.x[-1] - 0.2) for member in result.front]) < 0.25


@pytest.mark.parametrize("selection", SELECTIONS)
def test_flat_and_huge_fronts_have_weights(selection):
    line = np.linspace(-1, 1, 9)
    costs = np.column_stack([1.7e308 * line, -line, np.ones(9)])
    assert weights(selection, costs, np.random.default_rng(0)).sum() == pytest.approx(1)
