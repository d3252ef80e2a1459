"""The reproduction command, its problems, and the reservoir example's model."""

import re
import runpy
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import chaosplug as cp
from benchmarks.reproduce import classical, pages, problems
from benchmarks.reproduce.agreement import FAR, MATCH, NEAR, PUBLISHED, grade
from benchmarks.reproduce.maps import holm
from benchmarks.reproduce.runs import Run, best_value
from benchmarks.reproduce.table import verdict
from benchmarks.reproduce.tables import PAPERS, TABLES

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("suite", ["WU", "XU", "ZHENG_2D", "ZHENG_30D", "QIAO"])
def test_classical_functions_are_least_at_their_optima(suite):
    for name, problem in getattr(problems, suite).items():
        function = problem.function
        optimum = np.broadcast_to(classical.OPTIMA.get(function, 0.0), problem.dim)
        assert function(optimum) == pytest.approx(problem.least, abs=1e-3), name
        bounds, objective = problem.build(0, problem.shiftable)
        rows = np.random.default_rng(0).uniform(*bounds.T, (5, problem.dim))
        assert (objective(rows) >= function(optimum)).all(), name
        assert function(rows) == pytest.approx([function(row) for row in rows]), name


def test_a_shift_moves_the_optimum_off_the_diagonal_but_not_out_of_the_box():
    bounds, objective = problems.WU["Step"].build(0, shifted=True)
    result = cp.minimize(objective, bounds, 2000, "dds-pobl", seed=0)
    assert result.fun < 1e-6
    assert np.ptp(result.x) > 10


def test_one_cec_suite_does_not_inherit_the_rotations_of_another():
    def value(year, number):
        return problems.CEC(year, number, 10).build(0, False)[1](np.ones(10))

    value(2017, 5)
    alone = value(2017, 1)
    value(2017, 5)
    assert value(2014, 1) != value(2017, 1) == alone


@pytest.mark.parametrize("method", ["dcs-pso", "cdsa", "ssgsa"])
def test_evaluating_a_generation_at_once_gives_the_serial_run(method):
    problem = problems.Classical(classical.schwefel_2_21, 5, dim=4)
    bounds, objective = problem.build(1, True)
    serial = cp.minimize(objective, bounds, 700, method, seed=1, variant="paper")
    assert best_value(Run(method, problem, 700, 1, True)) == serial.fun


def test_every_published_problem_can_be_run():
    tables = [table for paper in PAPERS.values() for table in paper.values()]
    assert {source for table in tables for source in table.sources} == PUBLISHED.keys()
    for table in tables:
        for source in table.sources:
            assert PUBLISHED[source].keys() <= table.problems.keys()
        for name in PUBLISHED[table.sources[0]]:
            for index, column in enumerate(table.columns):
                assert bool(table.figure(name, index)) == bool(column.published), (name, column)


@pytest.mark.parametrize(
    ("mean", "deviation", "ours", "least", "expected"),
    [
        ("10.0", "1", 11.4, 0, MATCH),  # three standard errors are 1.37
        ("10.0", "1", 11.5, 0, NEAR),
        ("10.0", "1", 31, 0, FAR),
        ("10.0", "100", 31, 0, NEAR),
        ("10.0", "1", -10, 0, FAR),
        ("510", "1", 540, 500, FAR),
        ("3.0000", "0", 3.00004, 3, MATCH),
        ("1e-200", "0", 1e-30, 0, NEAR),
        ("-2.34e301", "inf", 5000, 0, FAR),
    ],
)
def test_the_rule_of_agreement(mean, deviation, ours, least, expected):
    assert grade((Decimal(mean), Decimal(deviation)), 100, [ours] * 5, least) == expected


def test_cdds_without_probes_lands_on_its_published_step_value():
    table = TABLES["cdds-ablation"]
    values = [best_value(run) for run in table.plan("usual", 3)["Step", 3, False]]
    assert grade(table.figure("Step", 3), table.paper_runs, values) == MATCH


def test_the_manual_has_a_place_for_every_result(tmp_path):
    for page, names in [(pages.VERDICTS, PAPERS), (pages.LONG_TABLES, TABLES)]:
        copy = tmp_path / page.name
        copy.write_bytes(page.read_bytes())
        for name in names:
            pages.write(copy, name, rf"\1 {name}")
        assert re.findall(r"-->\n\\1 (.*)\n<!-- end", copy.read_text("utf-8")) == list(names)
    for paper in PAPERS.values():
        for table in paper.values():
            assert f"## {table.title}\n" in pages.LONG_TABLES.read_text("utf-8")
    with pytest.raises(SystemExit, match="missing"):
        pages.write(copy, "missing", "")


def test_statistics():
    assert verdict([1, 2, 3, 4], [5, 6, 7, 8]) == "better"
    assert verdict([5, 6, 7, 8], [1, 2, 3, 4]) == "worse"
    assert verdict([1, 2, 3, 6], [5, 4, 7, 8]) == verdict([0] * 4, [0] * 4) == "="
    assert holm([0.04, 0.001, 0.03]).tolist() == [False, True, False]


def test_the_command_runs_on_two_cores_and_then_only_does_what_is_missing(tmp_path):
    def run():
        arguments = ["--quick", "--workers", "2", "--cache", tmp_path, "dds-pobl", "wdo"]
        command = [sys.executable, "-m", "benchmarks.reproduce", *arguments]
        return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)

    first = run()
    assert "1.74e-202" in first.stdout
    assert "100%" in first.stderr
    cache = tmp_path / "runs.jsonl"
    cache.write_text(cache.read_text()[:-9])  # the last run's line, as an interruption leaves it
    lines = len(cache.read_text().splitlines())
    assert run().stdout == first.stdout
    assert len(cache.read_text().splitlines()) == lines + 1


def test_the_reservoirs_conserve_water_and_keep_to_their_capacity():
    model = runpy.run_path(str(ROOT / "examples" / "reservoirs.py"))
    hours, plants = model["HOURS"], model["PLANTS"]
    levels = np.random.default_rng(0).uniform(*np.transpose(model["BOUNDS"]))
    inflow = 0
    for plant, (outflow, output) in zip(plants, model["simulate"](levels), strict=True):
        inflow += plant.local_inflow @ hours
        assert outflow @ hours == pytest.approx(inflow)
        assert 0 <= output.min() <= output.max() <= plant.capacity
        useful = plant.storage(plant.normal_level) - plant.storage(plant.dead_level)
        assert useful == pytest.approx(plant.useful_storage)
    assert max(model["objective"](levels)[1]) > 0  # random levels would pump water uphill
