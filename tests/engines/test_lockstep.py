"""The reproduction's fast runner ends on exactly the values that the real CDDS does."""

import pytest

import chaosplug as cp
from benchmarks.reproduce import lockstep, problems
from benchmarks.reproduce.runs import Run
from benchmarks.reproduce.tables import PAPERS

BUDGET = lockstep.budget(91)


def by_the_engine(run):
    bounds, objective = run.problem.build(run.seed, run.shifted)
    options = {"seed": run.seed, "variant": "paper", **dict(run.options)}
    return cp.minimize(objective, bounds, run.budget, "cdds", **options).fun


def check(runs, rel=0):
    assert all(map(lockstep.suits, runs))
    expected = [by_the_engine(run) for run in runs]
    assert lockstep.best_values(runs) == pytest.approx(expected, rel=rel, abs=0)


def test_with_each_map_and_ablation_of_the_tables_in_one_batch():
    columns = [column for table in PAPERS["wu"].values() for column in table.columns]
    settings = sorted({column.options for column in columns} - {(("chaotic_search", False),)})
    assert len(settings) == 15
    names = ["Schwefel 2.21", "Rosenbrock", "Noisy quartic"]
    check(
        [
            Run("cdds", problems.WU[names[seed % 3]], BUDGET, seed, seed % 2 == 0, options=options)
            for seed, options in enumerate(settings)
        ],
        rel=1e-12,  # numpy may round a sum of one row and of several differently
    )


def test_without_probes():
    budget, options = lockstep.budget(1900, probes=0), (("chaotic_search", False),)
    check([Run("cdds", problems.WU["Schwefel 2.21"], budget, s, options=options) for s in (0, 1)])


def test_on_a_competition_function():
    check([Run("cdds", problems.CEC(2014, 17, 30, True), BUDGET, seed) for seed in (0, 1)])


@pytest.mark.parametrize(
    "other",
    [{"method": "dds"}, {"variant": "default"}, {"budget": BUDGET + 1}, {"options": (("r", 0.1),)}],
)
def test_other_runs_are_left_to_the_engine(other):
    usual = {"method": "cdds", "problem": problems.WU["Sphere"], "budget": BUDGET, "seed": 0}
    assert not lockstep.suits(Run(**usual | other))
