"""Whole calibrations: the fixed observations, validation, `fail_on` and templates by pattern."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

STORES = Path(__file__).parents[1] / "store"
SEEN = [5, 1, 6, 0, 7, 1, 3, 3, 3, 3]
OBJECTIVE = """metric = "rmse"
observed = { file = "seen.csv", column = "v", date = "t" }
simulated = { file = "out.csv", column = "v", date = "t" }
"""
ROWS = "(echo t,v; for t in $({}); do echo $t,$1; done) > out.csv"


def write(project, times="seq 0 9", keys="", top="budget = 8", seen=SEEN, **tables):
    Path("seen.csv").write_text("t,v\n" + "".join(f"{t},{v}\n" for t, v in enumerate(seen)))
    project.write(top, ROWS.format(times), objective=OBJECTIVE + keys, **tables)


def query(sql):
    with closing(sqlite3.connect("p.sqlite")) as store, store:
        return store.execute(sql).fetchall()


def rmse(row, seen=SEEN):
    return pytest.approx((sum((float(row["x"]) - v) ** 2 for v in seen) / len(seen)) ** 0.5)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("late", [{2, 5}, {0, 1, 4}], ids=["later runs", "the first runs"])
def test_a_run_that_begins_late_fails(project, late, workers):
    times = f"case $CHAOSPLUG_ID in {'|'.join(map(str, late))}) seq 6 9;; *) seq 0 9;; esac"
    for budget in (4, 8):
        write(project, f" ({times}) ", top=f"budget = {budget}")
        project("run", "--workers", workers)
    rows = project.history()
    assert {int(row["id"]) for row in rows if row["status"] == "failed"} == late
    assert all(float(row["value"]) == rmse(row) for row in rows if row["status"] == "ok")
    assert all("no value for" in row["reason"] for row in rows if row["status"] == "failed")
    status = project.status()
    assert (status["evaluations"], status["failed"]) == (8, len(late))
    assert status["best"]["value"] == min(float(row["value"] or "inf") for row in rows)
    assert (
        json.loads(Path("p.runs/best/chaosplug.params.json").read_text())["id"]
        == status["best"]["id"]
    )
    assert query("SELECT time, value FROM observations") == list(enumerate(SEEN))


def test_the_warm_up_ends_at_the_same_time_in_every_run(project):
    write(project, "seq $((0 - CHAOSPLUG_ID % 3)) 9", "warmup = 4")
    project("run")
    assert all(float(row["value"]) == rmse(row, SEEN[4:]) for row in project.history())


def test_a_first_run_that_begins_late_does_not_move_the_warm_up(project):
    write(project, "seq $((CHAOSPLUG_ID == 0 ? 5 : 0)) 9", "warmup = 2")
    assert "residuals" not in project("run").err
    first, *rows = project.history()
    assert "began late" in first["reason"]
    assert all(float(row["value"]) == rmse(row, SEEN[2:]) for row in rows)


def test_observations_in_the_output_must_all_be_there(project):
    rows = "for t in $(seq 1 $((5 - CHAOSPLUG_ID % 2))); do echo $t,$1,$t; done"
    script = f"(echo t,v,o; {rows}) > out.csv"
    project.write(
        "budget = 2",
        script,
        objective=OBJECTIVE.replace('"seen.csv", column = "v"', '"out.csv", column = "o"'),
    )
    project("run")
    assert "no value for 1 of the 5 observations" in project.history()[1]["reason"]


def test_validation_is_reported_everywhere_and_never_steers(project):
    series = "validation = { start = 6 }\n"
    series += '[[objective.series]]\nname = "=a"\n[[objective.series]]\nend = 3\n'
    write(project, keys=series, seen=[*SEEN[:6], 40, 50, 60, 70])
    project("run")
    points = [row["x"] for row in project.history()]
    Path("p.sqlite").unlink()
    write(project, keys=series)
    assert "validation value" in project("check").out
    printed, rows, best = project("run").out, project.history(), project.status()["best"]
    assert [row["x"] for row in rows] == points
    assert all(float(row["validation"]) == rmse(row, SEEN[6:]) for row in rows)
    assert all(float(row["series.v"]) == rmse(row, SEEN[:4]) for row in rows)
    assert best["validation"] == best["series"][0]["validation"] == rmse(best["params"], SEEN[6:])
    assert f"validation value {best['validation']!r}\nseries =a: RMSE" in printed
    project("plot", "-o", "p.svg")
    assert f"validation {best['validation']:.4g}" in Path("p.svg").read_text()
    assert query("SELECT count(*) FROM observations WHERE period = 'validation'") == [(8,)]


def test_each_objective_of_a_front_has_its_validation(project):
    write(project, keys="validation = { start = 6 }")
    text = Path("p.toml").read_text().replace("[objective]", '[[objectives]]\nname = "fit"')
    Path("p.toml").write_text(
        text + '[[objectives]]\nname = "size"\nfile = "out.csv"\ncolumn = "v"\n'
    )
    assert "validation.fit" in project("run").out
    project("plot", "-o", "p.svg")
    assert "validation" in Path("p.svg").read_text()
    assert all(
        m["validation"] == [rmse(m["params"], SEEN[6:]), None] for m in project.status()["front"]
    )
    assert all(float(row["validation.fit"]) == rmse(row, SEEN[6:]) for row in project.history())


def test_a_doubt_about_the_times_costs_no_run(project):
    Path("seen.csv").write_text("t,v\n2019-01-01,1\n2019-01-02,2\n2019-01-03,4\n")
    counted = OBJECTIVE.removesuffix(" }\n") + ', date_format = "days since 2019-01-01"'
    script = "echo run >> ~/calls; " + ROWS.format("seq 1 3")
    project.write("budget = 2", script, objective=counted + " }")
    assert 'stamp = "end"' in project("run", code=2).err
    project.write("budget = 2", script, objective=counted + ', stamp = "end" }')
    project("run")
    assert (project.status()["failed"], len(project.lines("calls"))) == (0, 2)


def restore(project, name, times="seq 0 9"):
    """Put back a store that an earlier release made from `write`'s problem, and its best run."""
    write(project, times)
    with closing(sqlite3.connect("p.sqlite")) as store:
        store.executescript((STORES / name).read_text())
    best, folder = project.status()["best"], Path("p.runs/best")
    folder.mkdir(parents=True)
    Path("p.runs/.chaosplug-runs").touch()
    (folder / "chaosplug.params.json").write_text(json.dumps(best))
    (folder / "chaosplug.stdout.txt").touch()
    (folder / "out.csv").write_text(
        "t,v\n" + "".join(f"{t},{best['params']['x']!r}\n" for t in range(10))
    )


@pytest.mark.parametrize("name", ["store_format_2_series.sql", "store_format_3.sql"])
def test_an_earlier_store_resumes_on_the_same_observations(project, name):
    restore(project, name, "seq $((CHAOSPLUG_ID == 4)) 9")
    project("run")
    rows = project.history()
    assert [row["status"] for row in rows] == ["ok"] * 4 + ["failed"] + ["ok"] * 3
    assert all(float(row["value"]) == rmse(row) for row in rows if row["value"])


def test_an_earlier_store_that_was_scored_wrongly_is_refused(project):
    restore(project, "store_format_2_series.sql")
    Path("p.runs/best/out.csv").write_text("t,v\n" + "".join(f"{t},-1e30\n" for t in range(10)))
    assert "cannot be scored as it stands: out.csv, line 2" in project("run", code=2).err
    query("UPDATE residuals SET data = substr(data, 1, 32) WHERE id = 1")
    assert "different numbers of observations (4, 10)" in project("run", code=2).err
    assert project.status()["evaluations"] == 4


FLOOD = "yes padding | head -c 1500000"


@pytest.mark.parametrize(
    ("fail_on", "complaint"),
    [
        ('"did not converge"', "echo solver did not converge at 3"),
        ("['^never', '(?i)NOT CONVERGE']", "printf 'it did not converge' >&2"),
        ('"not converge"', f"{FLOOD}; echo did not converge; {FLOOD}; echo"),
        (
            "{ file = '*.lst', pattern = 'not converge$' }",
            r"printf 'did not converge\r\n' > run.lst",
        ),
    ],
    ids=["output", "error", "in a flood", "a file"],
)
def test_fail_on(project, fail_on, complaint):
    script = f"if [ $CHAOSPLUG_ID = 1 ]; then {complaint}; fi; echo $1"
    project.write("budget = 3", script, f"fail_on = {fail_on}")
    Path("model/run.lst").write_text("an old run did not converge\n")
    project("run")
    rows = project.history()
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"]
    assert "did not converge" in rows[1]["reason"]


def test_a_best_run_that_fail_on_would_reject_stops_the_resume(project):
    project.write("budget = 2", "echo diverged; echo $1")
    project("run")
    project.write("budget = 3", "echo diverged; echo $1", "fail_on = 'diverged'")
    assert "the best run would now fail" in project("run", code=2).err


@pytest.mark.parametrize(
    ("fail_on", "message"),
    [("'a*'", "any output"), ("'** x'", "write \\*"), ("{ file = 'a' }", "pattern")],
)
def test_a_mistake_in_fail_on_is_named(project, fail_on, message):
    project.write(script="echo 1", simulator=f"fail_on = {fail_on}")
    assert message in project("check", code=2).err


@pytest.mark.parametrize("templates", ['"tpl/*.tpl" = "in/*.gw"', '"tpl/001.tpl" = "in/*.gw"'])
def test_templates_by_pattern(project, templates):
    project.write("budget = 1", "cat in/*.gw | grep -c -- $1", f"templates = {{ {templates} }}")
    for folder in ("tpl", "model/in"):
        Path(folder).mkdir()
    for number in range(120):
        Path(f"tpl/{number:03}.tpl").write_text("delay {{x}}\n")
        Path(f"model/in/{number:03}.gw").write_text("stale\n")
    printed = project("check").out
    assert "value 120.0" in printed
    assert "and 110 more files" in printed


@pytest.mark.parametrize(
    ("templates", "message"),
    [
        ('"*.none" = "*.gw"', "no file matches '*.none'"),
        ('"*.sh" = "one"', "as many *"),
        ('"*.sh" = "../*"', "inside"),
    ],
)
def test_a_mistake_in_a_pattern_is_named(project, templates, message):
    project.write(script="echo 1", simulator=f"templates = {{ {templates} }}")
    assert message in project("check", code=2).err
