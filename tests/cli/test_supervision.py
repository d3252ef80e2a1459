"""When `run` stops, what it refunds, and which values it will not rank together."""

import json
import subprocess

import pytest

import chaosplug as cp

TWO = 'echo "NSE $1 RMSE 47.5"'


@pytest.mark.parametrize(
    ("rule", "spent", "said"),
    [("target = 7", 4, "target reached"), ("patience = 2", 7, "no gain in 2")],
)
def test_a_rule_stops_run_and_ask(project, rule, spent, said):
    project.write(f"budget = 30\n{rule}", "echo $((CHAOSPLUG_ID < 5 ? 10 - CHAOSPLUG_ID : 50))")
    for _ in range(2):
        assert said in project("run").out
        assert project.status()["evaluations"] == spent
    assert said in project("ask", "--within-budget", code=3).err


def test_max_time_needs_no_budget(project):
    project.write("max_time = 0.5", "sleep 0.5; echo $1")
    assert "max_time reached" in project("run").out
    assert project.status()["evaluations"] <= 1


def test_a_bad_rule_is_named(project):
    project.write("patience = 0")
    assert "patience: it must be at least 1" in project("ask", code=2).err


def test_failures_of_the_set_up_are_refunded_and_run_again(project):
    start = "y = { low = 0, high = 1, start = 0.123 }"
    project.write("budget = 6", TWO, objective=r"pattern = 'nse (\S+)'", parameters=start)
    project("run", code=1)
    project.write("budget = 6", TWO, objective=r"pattern = 'NSE (\S+)'", parameters=start)
    assert "5 failures cost no budget" in project("run").err
    rows, status = project.history(), project.status()
    assert [row["status"] for row in rows] == ["refunded"] * 5 + ["ok"] * 6
    assert "nothing matches" in rows[0]["reason"]
    assert [(r["x"], r["y"]) for r in rows[5:10]] == [(r["x"], r["y"]) for r in rows[:5]]
    assert (rows[5]["y"], status["evaluations"], status["failed"]) == ("0.123", 6, 0)
    project("export", "-o", "all.csv")
    assert "added 0; already in the run: 6;" in project("add", "all.csv").out


def test_failures_after_a_success_stay_charged(project):
    project.write("budget = 3", "[ $CHAOSPLUG_ID = 1 ] && echo 1")
    project("run")
    project("run")
    assert [row["status"] for row in project.history()] == ["failed", "ok", "failed"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (r"pattern = 'RMSE (\S+)'", r"pattern = 'NSE (\S+)'"),
        (r"pattern = 'E (\S+)'", "pattern = 'E (\\S+)'\noccurrence = 'first'"),
        ("[[constraints]]\nat_most = 50", "[[constraints]]\nat_most = 40"),
    ],
)
def test_values_of_another_quantity_are_not_ranked_with_the_new(project, before, after):
    project.write("budget = 2", TWO, objective=before)
    project("run")
    project.write("budget = 3", TWO, objective=after)
    assert "another objective" in project("run", code=2).err
    assert project.status()["evaluations"] == 2
    project("run", "--keep-values")
    assert project.status()["evaluations"] == 3


def test_a_repair_that_finds_the_same_number_is_accepted(project):
    for budget, pattern in ((2, r"NSE (\S+)"), (3, r"NSE\s+(\S+) RMSE")):
        project.write(
            f"budget = {budget}\ndirection = 'maximize'", TWO, objective=f"pattern = '{pattern}'"
        )
        assert project("run", "--quiet").err == ""
    assert project.status()["evaluations"] == 3


@pytest.mark.parametrize(("budget", "count"), [(4, 4), (10, 8)])
def test_one_value_every_time_is_pointed_out(project, budget, count):
    project.write(f"budget = {budget}", "echo 39")
    assert f"all {count} runs gave the same value, 39.0" in project("run").err


def test_residuals_come_through_tell_and_serve(project):
    project.write("budget = 9")
    project("ask", "-n", 3)
    (project.folder / "r.txt").write_text("1.0D+00\r\n-1\r\n", "utf-16")
    serve = project.start("serve", stderr=subprocess.STDOUT)
    request = {"op": "tell", "id": 2, "value": 1, "residuals": ["-.1D+01", 0]}
    for tell, expected in (
        (lambda: project("tell", 0, 5, "--residuals", "-1e0", 2), [-1, 2]),
        (lambda: project("tell", 1, 2, "--residuals-file", "r.txt"), [1, -1]),
        (lambda: serve.communicate(json.dumps(request)), [-1, 0]),
    ):
        tell()
        with cp.DurableEngine("p.sqlite") as engine:
            assert engine.best.residuals.tolist() == expected
