"""The comparison of fronts counts and scores what it says it does."""

import numpy as np
import pytest

from benchmarks.fronts import problems, runs, solvers


def test_the_score_is_a_share_of_the_box_or_minus_the_distance_to_it():
    box = [0, 10], [10, 20]
    assert runs.hypervolume([[5.5, 15.5], [9, 19], [np.inf] * 2], *box) == pytest.approx(0.25)
    assert runs.hypervolume([[22, 10], [33, 10]], *box) == pytest.approx(-1)


@pytest.mark.parametrize("name", ["auto", "pa-dds", "NSGA-II", "SMS-EMOA", "TPESampler"])
def test_each_solver_gets_the_budget_and_no_credit_for_infeasible_points(name):
    problem = problems.Problem(lambda x: ([x[0], x[1]], [0.5 - x[0]]), [(0, 1)] * 2, 2, 25)
    values = runs.measured(problem, solvers.SOLVERS[name], 0)[0]
    assert len(values) == 25
    assert 0.5 <= values[:, 0].min() < 1
