"""`pymoo.optimize.minimize`: terminations, keywords, problems and results."""

import math
import pickle
import subprocess
import sys
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.termination import get_termination as stop
from pymoo.termination.collection import TerminationCollection

import chaosplug as cp
from chaosplug_pymoo import CDDS, DDS, EngineAlgorithm

try:
    from pymoo.parallelization.starmap import StarmapParallelization
except ImportError:  # pymoo 0.6.1
    from pymoo.core.problem import StarmapParallelization


def run(problem, algorithm, n_eval, **keywords):
    return minimize(problem, algorithm, ("n_eval", n_eval), **{"seed": 1, **keywords})


# Terminations


def test_the_default_termination_does_not_stop_early():
    result = minimize(get_problem("rastrigin", n_var=3), CDDS(), seed=1)
    assert result.algorithm.evaluator.n_eval == result.algorithm.engine.budget == 1500


@pytest.mark.parametrize(
    ("termination", "budget"),
    [
        (stop("n_eval", 50), 50),
        (stop("n_eval", 49.5), 50),
        (stop("n_gen", 4), 80),
        (TerminateIfAny(stop("n_eval", 50), stop("n_gen", 9), stop("time", 600)), 50),
        (TerminateIfAny(stop("n_eval", None), stop("n_gen", 2)), 40),
        (TerminateIfAll(stop("n_eval", 50), stop("n_eval", 70)), 70),
        (TerminationCollection(stop("n_gen", math.inf), TerminateIfAny(stop("n_eval", 30))), 30),
        (stop("soo", n_max_evals=90), 90),
    ],
)
def test_the_engine_plans_for_what_the_termination_allows(termination, budget, bowl):
    problem = bowl()
    algorithm = CDDS(batch_size=20).setup(problem, termination=termination)
    assert algorithm.engine.budget == budget
    algorithm.run()
    assert len(problem.tried) == algorithm.engine.budget == budget


def test_a_target_gives_no_budget(bowl):
    result = minimize(bowl(), CDDS(), ("fmin", 0.2), seed=1)
    assert result.algorithm.engine.budget is None and result.F[0] <= 0.2


def test_a_termination_in_the_constructor_is_kept(bowl):
    assert minimize(bowl(), CDDS(termination=("n_gen", 7))).problem.sizes == [1] * 7


def test_a_callback_can_stop_the_run(bowl):
    def callback(algorithm):
        if algorithm.n_gen == 5:
            algorithm.termination.terminate()

    assert len(run(bowl(), CDDS(), 100, callback=callback).problem.tried) == 6


def test_a_finished_run_continues_under_a_new_termination(bowl):
    algorithm = pickle.loads(pickle.dumps(run(bowl(), CDDS(batch_size=8), 30).algorithm))
    algorithm.termination = stop("n_eval", 75)
    result = minimize(algorithm.problem, algorithm)
    assert len(result.problem.tried) == result.algorithm.engine.budget == 75


# Keywords


def test_a_missing_host_names_the_extra():
    code = "import sys; sys.modules['pymoo'] = None; import chaosplug_pymoo"
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[pymoo]"' in process.stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda problem: DDS(radius=1), "radius"),
        (lambda problem: DDS(budget=10), "n_eval"),
        (lambda problem: EngineAlgorithm("dds"), "engine must be"),
        (lambda problem: DDS(r=-1).setup(problem), "r must be above 0"),
        (lambda problem: DDS(batch_size=0).setup(problem), "batch_size"),
        (lambda problem: DDS(x0=[0, 0]).setup(problem), "x0 must hold 3"),
        (lambda problem: DDS(x0=[0, 9, 0]).setup(problem), r"x0 gives x\[1\]"),
        (lambda problem: DDS(sampling=[[0, 0]]).setup(problem), "sampling must hold 3"),
        (lambda problem: DDS().setup(problem, ("n_gen", 10)), "termination="),
        (lambda problem: DDS().setup(get_problem("zdt1")), "single objective"),
        (lambda problem: DDS().setup(Problem(n_var=1, xl=2, xu=1)), r"x\[0\] has no value"),
    ],
)
def test_bad_arguments_name_their_cause(call, message, bowl):
    with pytest.raises((TypeError, ValueError), match=message):
        call(bowl())


def test_an_engine_option_given_to_minimize_is_not_dropped_silently(bowl):
    with pytest.warns(UserWarning, match="variant will not reach the engine"):
        run(bowl(), CDDS(), 5, variant="paper")


def test_the_seed_of_minimize_wins_and_the_algorithm_is_reusable(bowl):
    def tried(algorithm, **seed):
        return minimize(bowl(), algorithm, ("n_eval", 20), **seed).problem.tried

    algorithm = CDDS(seed=1)
    assert np.array_equal(tried(algorithm), tried(algorithm))
    assert np.array_equal(tried(algorithm, seed=2), tried(CDDS(seed=2)))
    assert not np.array_equal(tried(algorithm, seed=2), tried(algorithm))


class Swarm(cp.Engine):
    def __init__(self, space, budget=None, *, population_size=4, **common):
        super().__init__(space, budget, **common)
        self.population_size = population_size

    def _propose(self):
        return self.box.sample(self.rng), None

    def _learn(self, point, score, note):
        pass


def test_a_generation_of_a_users_engine_is_its_population(bowl):
    result = minimize(bowl(), EngineAlgorithm(Swarm, population_size=6), ("n_gen", 3))
    assert result.problem.sizes == [6, 6, 6] and result.algorithm.engine.budget == 18


@pytest.mark.parametrize("where", ["constructor", "minimize"])
def test_verbose_prints_a_line_a_generation(where, bowl, capsys):
    algorithm = CDDS(verbose=where == "constructor")
    keywords = {"verbose": True} if where == "minimize" else {}
    run(bowl(n_ieq_constr=1), algorithm, 12, **keywords)
    lines = capsys.readouterr().out.splitlines()
    assert "f_min" in lines[1] and "cv_min" in lines[1] and len(lines) == 3 + 12


def test_history_holds_the_best_so_far(bowl):
    result = run(bowl(), CDDS(), 30, save_history=True)
    values = np.sum((result.problem.tried - result.problem.optimum) ** 2, axis=1)
    best = np.minimum.accumulate(values).tolist()
    assert [entry.opt[0].f for entry in result.history] == best
    assert [entry.pop.get("F").min() for entry in result.history] == best


def test_x0_is_evaluated_first(bowl, mixed):
    assert run(bowl(), CDDS(x0=[1, 2, 3]), 5).problem.tried[0].tolist() == [1, 2, 3]
    start = {"x": 0.25, "n": 3, "flag": True, "kind": None}
    assert run(mixed, CDDS(x0=start), 5).problem.tried[0] == start


def test_sampling_is_the_first_generation(bowl):
    rows = np.array([[0, 0, 0], [1.5, -2, 0.5]])
    result = run(bowl(), CDDS(sampling=rows), 10)
    assert np.array_equal(result.problem.batches[0], rows) and len(result.problem.tried) == 10
    assert result.algorithm.engine.best.value == 0


def test_an_evaluated_sampling_is_a_free_warm_start(bowl):
    known = Evaluator().eval(bowl(), Population.new(X=np.array([[0, 0, 0], [1.5, -2, 0.5]])))
    result = run(bowl(), CDDS(sampling=known), 10)
    assert len(result.problem.tried) == 10
    assert result.F[0] == result.algorithm.engine.best.value == 0


# Problems


@pytest.mark.parametrize("failure", [math.nan, math.inf, -math.inf])
def test_a_failure_is_never_the_optimum(failure):
    problem = FunctionalProblem(1, lambda x: x[0] if x[0] > 0.3 else failure, xl=0, xu=1)
    assert 0.3 < run(problem, DDS(x0=[0.1]), 80).F[0] < 0.4


@pytest.mark.parametrize("termination", [("n_eval", 5), stop("soo", n_max_evals=5)])
def test_nothing_but_failures_gives_no_result(termination):
    problem = FunctionalProblem(1, lambda x: math.nan, xl=0, xu=1)
    result = minimize(problem, DDS(), termination, verbose=True, return_least_infeasible=True)
    assert result.X is None and result.algorithm.engine.failures == 5


def test_nan_in_a_constraint_is_never_the_optimum():
    constraints = [lambda x: math.nan if x[0] < 0.5 else -1]
    problem = FunctionalProblem(1, lambda x: x[0], constr_ieq=constraints, xl=0, xu=1)
    assert 0.5 <= run(problem, DDS(x0=[0.1]), 80).X[0] < 0.6


def test_the_least_infeasible_point_is_returned_only_on_request(bowl):
    assert run(bowl(n_ieq_constr=1, xu=2), DDS(), 80).X is None
    result = run(bowl(n_ieq_constr=1, xu=2), DDS(), 80, return_least_infeasible=True)
    assert result.CV[0] == pytest.approx(0.5, abs=0.05)


def test_an_equality_has_pymoos_tolerance(bowl):
    result = run(bowl(n_eq_constr=1), DDS(x0=[0, 9e-5, 0]), 1)
    assert result.algorithm.engine.best.feasible
    result = run(bowl(n_eq_constr=1), DDS(x0=[0, -0.5, 0]), 1)
    assert result.algorithm.engine.best.violation == pytest.approx(0.5 - 1e-4)


def test_mixed_variables_are_optimised(mixed):
    best = run(mixed, DDS(), 200).X
    assert best == {"x": pytest.approx(1, abs=0.1), "n": 4, "flag": True, "kind": 2}
    assert {X["kind"] for X in mixed.tried} == {"a", 2, None}


def test_vtype_is_honoured(bowl):
    result = run(bowl(scale=2, vtype=int), DDS(), 150)
    assert result.problem.tried.dtype == int and result.X.tolist() == [3, -4, 1]
    result = run(bowl(vtype=bool, xl=None, xu=None), DDS(), 8)
    assert result.problem.tried.dtype == bool and len(np.unique(result.problem.tried, axis=0)) == 8


@pytest.mark.parametrize("scale", [1, 300])
@pytest.mark.parametrize(
    "bounds", [{"xl": None, "xu": None}, {"xl": np.array([0, None, -np.inf]), "xu": np.inf}]
)
def test_bounds_may_be_missing(bounds, scale, bowl):
    problem = bowl(scale, **bounds)
    assert pytest.approx(problem.optimum, abs=0.1 * scale) == run(problem, DDS(), 300).X
    assert problem.xl is None or problem.tried[:, 0].min() >= 0


def test_mixed_variables_may_lack_bounds():
    class Open(Problem):
        def _evaluate(self, X, out):
            out["F"] = np.array([abs(x["a"] + 70) + abs(x["n"] - 400) for x in X])

    best = run(Open(vars={"a": Real(), "n": Integer(bounds=(1, None))}), DDS(), 300).X
    assert best == pytest.approx({"a": -70, "n": 400}, rel=0.05)


def test_a_parallel_runner_gives_the_serial_result():
    def best(**runner):
        problem = FunctionalProblem(3, lambda x: np.sum((x - 1) ** 2), xl=-5, xu=5, **runner)
        return run(problem, DDS(batch_size=4), 40).X.tolist()

    with ThreadPool(2) as pool:
        assert best(elementwise_runner=StarmapParallelization(pool.starmap)) == best()


@pytest.mark.parametrize(
    ("keywords", "workers"), [({}, 1), ({"batch_size": 4}, 4), ({"batch_size": 4, "workers": 2}, 2)]
)
def test_the_engine_knows_the_number_of_workers(bowl, keywords, workers):
    result = minimize(bowl(), CDDS(**keywords), ("n_eval", 8), seed=0)
    assert result.algorithm.engine.workers == workers
