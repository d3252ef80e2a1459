"""`n_obj > 1`, separate constraints and residuals."""

import pickle

import moocore
import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from chaosplug_pymoo import CDDS, DDS, PADDS, AutoDDS

several = pytest.mark.parametrize("cls", [AutoDDS, CDDS, PADDS])


class TwoBowls(Problem):
    """It fails where x[1] > 3, and is feasible where x[0] <= `limit`."""

    def __init__(self, limit=0.5):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=1, xl=-5, xu=5)
        self.limit, self.rows = limit, []

    def _evaluate(self, X, out):
        F = np.column_stack([np.sum((X - centre) ** 2, axis=1) for centre in (1, -2)])
        F[X[:, 1] > 3, 0] = np.nan
        out["F"], out["G"] = F, X[:, 0] - self.limit
        self.rows += np.column_stack([F, out["G"]]).tolist()


@several
@pytest.mark.parametrize("batch_size", [1, 8])
def test_the_result_is_the_whole_feasible_front(cls, batch_size):
    problem = TwoBowls()
    result = minimize(problem, cls(batch_size=batch_size), ("n_eval", 100), seed=1)
    rows = np.array(problem.rows)
    feasible = rows[(rows[:, 2] <= 0) & np.isfinite(rows[:, 0]), :2]
    assert len(rows) == 100
    assert np.array_equal(result.F, feasible[moocore.is_nondominated(feasible, keep_weakly=True)])
    assert np.allclose(problem.evaluate(result.X)[0], result.F)
    assert len(result.F) > 5


def test_one_member_is_still_a_row():
    result = minimize(TwoBowls(limit=9), CDDS(x0=[0, 0, 0]), ("n_eval", 1))
    assert (result.F.tolist(), result.X.shape) == ([[3, 12]], (1, 3))


def test_with_nothing_feasible():
    assert minimize(TwoBowls(-9), CDDS(), ("n_eval", 20), seed=1).F is None
    problem = TwoBowls(-9)
    result = minimize(problem, CDDS(return_least_infeasible=True), ("n_eval", 20), seed=1)
    assert result.CV.tolist() == [[min(row[2] for row in problem.rows if np.isfinite(row[0]))]]


def test_the_display_is_pymoos_for_several_objectives(capsys):
    minimize(get_problem("zdt1", n_var=4), CDDS(pop_size=10), ("n_gen", 3), seed=1, verbose=True)
    minimize(TwoBowls(), CDDS(), ("n_eval", 12), seed=1, verbose=True)
    printed = capsys.readouterr().out
    assert all(column in printed for column in ("n_nds", "igd", "cv_min", "indicator"))


def test_a_checkpoint_goes_on_exactly():
    algorithm = CDDS().setup(TwoBowls(), termination=("n_eval", 40), seed=1)
    for _ in range(20):
        algorithm.next()
    copy = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(copy.run().F, algorithm.run().F)


def test_other_engines_name_those_that_can():
    with pytest.raises(ValueError, match="AutoDDS, CDDS or PADDS"):
        DDS().setup(TwoBowls())


class Fit(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_ieq_constr=2, n_eq_constr=1, xl=-5, xu=5)

    def _evaluate(self, x, out):
        out["residuals"] = residuals = np.array([x[0] - 1, x[1], 2.0])
        out["F"], out["G"], out["H"] = residuals @ residuals, [x[0], -x[1]], [x[1] - 1]


def test_each_constraint_and_the_residuals_reach_the_engine():
    result = minimize(Fit(), DDS(x0=[2, 3], return_least_infeasible=True), ("n_eval", 1))
    best = result.algorithm.engine.best
    assert best.constraints == pytest.approx([2, -3, 2 - 1e-4, -2 - 1e-4])
    assert best.violation == pytest.approx(result.CV[0])
    assert best.residuals.tolist() == [1, 3, 2]


def test_a_rule_of_the_users_own_decides_what_is_feasible():
    algorithm = DDS(x0=[2, 3]).setup(Fit(), termination=("n_eval", 1))
    batch = algorithm.ask()
    Evaluator().eval(algorithm.problem, batch)
    batch[0].config = {**batch[0].config, "cv_eps": 10.0}
    algorithm.tell(infills=batch)
    assert algorithm.engine.best.feasible
