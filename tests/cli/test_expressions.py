"""Derived parameters and constraints on parameters, through every command."""

import json
from pathlib import Path

import numpy as np
import pytest

SHARES = """
quick = { low = 0, high = 1 }
slow = { low = 0, high = 1 }
twice = { expr = "2 * rest" }
rest = { expr = "1 - quick - slow" }
[[constraints]]
expr = "rest"
at_least = 0.9
"""


def write(parameters, command="", budget=12, top='method = "dds"'):
    simulator = f"[simulator]\ncommand = {command}" if command else ""
    text = f"budget = {budget}\nseed = 1\n{top}\n[parameters]\n{parameters}\n{simulator}\n"
    Path("p.toml").write_text(text)


def logging(fields):
    """A command that appends its arguments to `calls`, and scores the first."""
    script = f'echo "$@" >> {Path("calls").absolute()}; echo $1'
    return json.dumps(["sh", "-c", script, "sh", *fields.split()])


def calls(project):
    return [[float(word) for word in line.split()] for line in project.lines("calls")]


@pytest.mark.parametrize("workers", [1, 4])
def test_the_model_sees_only_allowed_points_and_the_budget_is_all_runs(project, workers):
    write(SHARES, logging("{{quick}} {{slow}} {{twice}}"), top="")
    assert "never mention" not in project("run", "--workers", workers).err
    seen = calls(project)
    assert len({tuple(call) for call in seen}) == len(seen) == project.status()["evaluations"] == 12
    assert all(twice == 2 * (1 - quick - slow) >= 1.8 - 1e-14 for quick, slow, twice in seen)
    rows = [[float(row[name]) for name in ("quick", "slow", "twice")] for row in project.history()]
    assert sorted(rows) == sorted(seen)
    kept = json.loads(Path("p.runs/best/chaosplug.params.json").read_text())
    assert kept["params"] == project.status()["best"]["params"]


@pytest.mark.parametrize("fields", ["{{a:.1f}} {{b:.1f}}", "{{a:.1f}} {{b:.1f}} {{a}} {{b:.3f}}"])
def test_constraints_hold_as_the_templates_round(project, fields):
    limit = "[[constraints]]\nexpr = 'a - b'\nat_least = 0.01\nat_most = 0.17"
    write(f"a = {{ low = 0, high = 3 }}\nb = {{ low = 0, high = 3 }}\n{limit}", logging(fields))
    project("run")
    assert {round(call[0] - call[1], 9) for call in calls(project)} == {0.1}
    assert all(call[2:] in ([], call[:2]) for call in calls(project))
    assert len(set(project.lines("calls"))) == 12


def test_what_is_derived_follows_the_rounded_value(project):
    write("a = { low = 0, high = 1 }\nb = { expr = '1 - a' }", logging("{{a:.1f}} {{b}} {{1-a}}"))
    project("run")
    assert all(b == c == 1 - a for a, b, c in calls(project))


def test_a_point_where_an_expression_has_no_value_is_not_run(project):
    write("a = { low = -9, high = 1 }", logging("{{sqrt(a)}}"))
    project("run")
    assert (len(calls(project)), project.status()["failed"]) == (12, 0)


def test_ask_and_serve_hand_out_allowed_points_and_what_is_derived(project):
    write(SHARES)
    asked = [json.loads(line) for line in project("ask", "-n", 6).out.splitlines()]
    bad = {"op": "add", "params": {"quick": 0.5, "slow": 0.5}, "value": 0}
    good = {"op": "add", "params": asked[0]["params"], "value": 1}
    requests = "\n".join(map(json.dumps, [{"op": "ask", "n": 6}, bad, good]))
    replies = list(map(json.loads, project.start("serve").communicate(requests)[0].splitlines()))
    for params in (candidate["params"] for candidate in asked + replies[0]["candidates"]):
        assert params["rest"] == 1 - params["quick"] - params["slow"] >= 0.9 - 1e-14
    assert "constraints[1]: rest is 0, and must be at least 0.9" in replies[1]["error"]
    assert replies[2]["ok"]


def test_every_allowed_integer_point_comes_before_any_repeat(project):
    numbers = "a = { low = 0, high = 99, type = 'int' }\nb = { low = 0, high = 99, type = 'int' }"
    write(f"{numbers}\n[[constraints]]\nexpr = 'a + b'\nat_most = 2")
    asked = [json.loads(line)["params"] for line in project("ask", "-n", 8).out.splitlines()]
    points = [(params["a"], params["b"]) for params in asked]
    assert set(points[:6]) == set(points) == {(a, b) for a in range(3) for b in range(3 - a)}


def test_a_fit_finds_an_optimum_on_the_edge(project):
    ranges = "".join(f"{name} = {{ low = 0, high = 1 }}\n" for name in "abc")
    write(f"{ranges}[[constraints]]\nexpr = 'a + b + c'\nat_most = 0.6", budget=40, top="")
    weights, wanted = np.array([1, 3, 10]), np.array([0.6, 0.3, 0.3])
    for _ in range(40):
        asked = json.loads(project("ask").out)
        errors = weights * (np.array(list(asked["params"].values())) - wanted)
        project("tell", asked["id"], errors @ errors, "--residuals", *errors)
    assert project.status()["best"]["value"] == pytest.approx(0.6**2 / (1 / weights**2).sum(), 1e-4)
    assert "constraint_1" not in project.history()[0]


def test_a_resumed_run_equals_the_unbroken_one(project):
    write(SHARES, '["echo", "{{slow}}", "{{quick}}"]', top='method = "dds"\nstore = "a.sqlite"')
    project("run")
    whole = [row["quick"] for row in project.history()]
    write(SHARES)
    for _ in range(12):
        asked = json.loads(project("ask").out)
        project("tell", asked["id"], asked["params"]["quick"])
    assert [row["quick"] for row in project.history()] == whole


def test_a_change_that_would_leave_a_wrong_best_is_refused_with_a_way_on(project):
    def limited(low, rest="1 - a"):
        write(f"a = {{ low = 0, high = 1 }}\nb = {{ expr = '{rest}' }}\n"
              f"[[constraints]]\nexpr = 'a'\nat_least = {low}")  # fmt: skip

    limited(0)
    Path("old.csv").write_text("a,value\n0.25,1\n0.75,2\n")
    project("add", "old.csv")
    limited(0.2, "1-a")
    project("ask")
    limited(0.2, "2 - a")
    assert 'parameters.b was "1-a" and is now "2-a"' in project("ask", code=2).err
    limited(0.5)
    assert "its best result, 0, is no longer allowed" in project("ask", code=2).err
    project("export", "-o", "all.csv")
    Path("p.sqlite").unlink()
    project("add", "all.csv", "--skip-outside")
    assert project.status()["best"]["params"] == {"a": 0.75, "b": 0.25}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("b = { expr = 'c' }\nc = { expr = 'b' }", "it depends on itself"),
        ("b = { expr = '1 - aa' }", "parameters.b.expr: there is no parameter 'aa'"),
        ("b = { expr = 'a', low = 0 }", "add [[constraints]]"),
        ("b = { formula = 'a' }", "did you mean 'expr'"),
        ("b = { expr = '2 * w' }\nw = 'text'", "w is not a number"),
        ("b = { expr = 'log(-1 - a)' }", "parameters.b: log(-1 - a) has no value"),
        ("[[constraints]]\nexpr = 'a'", "at_most: it is missing"),
        ("[constraints]\nexpr = 'a'\nat_most = 1", "two brackets"),
        ("[[constraints]]\nexpr = 'a < 1'\nat_most = 1", "a difference and a limit"),
        ("[[constraints]]\nexpr = 'a'\nat_most = 0.25", "the start is not allowed"),
        ("b = { low = 0, high = 1 }\n[[constraints]]\nexpr = 'a + b'\nat_least = 3", "a + b is 2,"),
    ],
)
def test_a_mistake_is_named(project, more, message):
    start = "" if "log" in more else ", start = 0.5"
    write(f"a = {{ low = 0, high = 1{start} }}\n{more}")
    assert message in project("ask", code=2).err
