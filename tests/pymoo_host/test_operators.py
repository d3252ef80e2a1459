"""`repair`, `sampling` and `pop_size`, as pymoo's own algorithms take them."""

import numpy as np
import pytest
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.traveling_salesman import TravelingSalesman

from chaosplug_pymoo import CDDS, DDS, PSO, AutoDDS


def run(problem, algorithm, n):
    return minimize(problem, algorithm, ("n_eval", n), seed=1)


class SumToOne(Repair):
    def _do(self, problem, X, **kwargs):
        return X / X.sum(axis=1, keepdims=True)


class Shuffled(Sampling):
    def _do(self, problem, n_samples, **kwargs):
        return np.array([np.roll(np.arange(problem.n_var), row) for row in range(n_samples)])


@pytest.mark.parametrize("cls", [CDDS, AutoDDS, PSO])
def test_every_evaluated_point_is_repaired(cls, bowl):
    problem = bowl(xl=0.01, xu=1)
    problem.optimum = np.array([0.6, 0.1, 0.3])
    result = run(problem, cls(repair=SumToOne(), sampling=LHS(), x0=[1, 1, 1]), 120)
    assert np.allclose(problem.tried.sum(axis=1), 1)
    assert len(problem.tried) == 120
    assert result.F[0] < 0.01


@pytest.mark.parametrize("cls", [CDDS, AutoDDS])
def test_points_that_a_repair_makes_equal_are_not_run_again(cls, bowl):
    problem = bowl(xl=-20, xu=20)
    result = run(problem, cls(repair=RoundingRepair(), sampling=IntegerRandomSampling()), 80)
    assert len(np.unique(problem.tried, axis=0)) == 80
    assert result.F[0] < 3


def test_a_sampling_operator_gives_the_first_generation(bowl):
    first, second = bowl(), bowl()
    for problem in first, second:
        run(problem, DDS(sampling=LHS(), pop_size=20, batch_size=1), 23)
    assert first.sizes == [20, 1, 1, 1]
    assert np.array_equal(np.sort(np.floor((first.batches[0][:, 0] + 5) * 2)), np.arange(20))
    assert np.array_equal(first.tried, second.tried)


def test_a_sampling_operator_for_mixed_variables(mixed):
    mixed.vars["kind"].options = ["a", "b"]
    run(mixed, CDDS(sampling=MixedVariableSampling()), 15)
    assert len(mixed.tried) == 15


@pytest.mark.parametrize("cls", [CDDS, PSO])
def test_pop_size_is_a_generation(cls, bowl):
    problem = bowl()
    result = minimize(problem, cls(pop_size=12), ("n_gen", 3), seed=1)
    assert problem.sizes == [12, 12, 12]
    assert getattr(result.algorithm.engine, "population_size", 12) == 12


def test_permutations_are_refused_with_the_way_round(bowl):
    cities = TravelingSalesman(np.random.default_rng(0).random((6, 2)))
    for problem, sampling in (
        (cities, None),
        (bowl(), PermutationRandomSampling()),
        (bowl(n_var=5, xl=0), Shuffled()),
    ):
        with pytest.raises(ValueError, match=r"permutation.*argsort"):
            CDDS(sampling=sampling).setup(problem)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"repair": SumToOne}, "instance"),
        ({"sampling": 5}, "operator"),
        ({"pop_size": 0}, "pop_size"),
    ],
)
def test_bad_operators_name_their_cause(keywords, message, bowl):
    with pytest.raises((TypeError, ValueError), match=message):
        CDDS(**keywords).setup(bowl())


@pytest.mark.parametrize("cls", [CDDS, AutoDDS])
def test_inside_a_wrapper_that_has_its_own_setup(cls, bowl):
    eps = pytest.importorskip("pymoo.constraints.eps")
    wrapped = eps.AdaptiveEpsilonConstraintHandling(cls(pop_size=10))
    result = minimize(bowl(n_ieq_constr=1), wrapped, ("n_gen", 20), seed=1)
    assert 1 <= result.F[0] < 1.1


def test_a_genetic_algorithms_keywords_are_taken_and_its_operators_named(bowl):
    with pytest.warns(UserWarning, match="ignores crossover$"):
        algorithm = CDDS(
            crossover=object(), mutation=None, eliminate_duplicates=True, n_offsprings=6
        )
    minimize(problem := bowl(), algorithm, ("n_gen", 3), seed=1)
    assert problem.sizes == [6, 6, 6]


def test_a_good_start_just_outside_the_bounds_is_run_again_inside(bowl):
    problem = bowl(xu=1.4)
    minimize(problem, CDDS(sampling=np.array([[1.5, -2, 0.5]])), ("n_eval", 5), seed=1)
    assert problem.tried[1].tolist() == [1.4, -2, 0.5]
