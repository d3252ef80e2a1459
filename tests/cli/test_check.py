import re
import signal
from pathlib import Path


def test_init_leads_to_check_which_shows_each_step_and_spends_nothing(project):
    assert "next: chaosplug check demo/problem.toml" in project("init", file="demo").out
    out = project("check", "--workers", 4, file="demo/problem.toml").out
    summary = project.lines("demo/problem.runs/check/summary.txt")[0]
    for part in (
        "1 | amplitude 1.0",
        "python3 model.py",
        summary,
        f"value {summary[7:]}, to be min",
    ):
        assert part in out
    one, whole = map(float, re.search(r"took (\S+) s, so 100 .* about (\S+) s on 4", out).groups())
    assert 0.85 < whole / (25 * one) < 1.15
    assert [path.name for path in Path("demo").glob("*.sqlite*")] == []
    assert sorted(path.name for path in Path("demo/problem.runs").iterdir())[1:] == ["check"]


def test_it_runs_the_point_that_run_begins_with_and_leaves_the_store_alone(project):
    parameters = "y = { low = 0, high = 1, start = 0.25 }\nz = { expr = 'y + x' }"
    limit = "[[constraints]]\nexpr = 'z'\nat_least = 2\n[[constraints]]\nat_most = 0"
    project.write("budget = 1", "echo $1 | tee -a ~/calls", parameters=parameters, objective=limit)
    out = project("check").out
    assert "moved from their start" in out
    assert "infeasible" in out
    project("run")
    before = Path("p.sqlite").read_bytes()
    project("check")
    assert len(project.lines("calls")) == 3
    assert len(set(project.lines("calls"))) == 1
    assert Path("p.sqlite").read_bytes() == before
    assert Path("p.runs/best").is_dir()


def test_a_failure_shows_what_the_model_printed_and_keeps_its_files(project):
    project.write(script=r"touch half; printf 'no \033[2Jrain\n' >&2; exit 3")
    ended = project("check", code=1)
    assert r"| no \x1b[2Jrain" in ended.out
    assert "exit code 3" in ended.err
    assert Path("p.runs/check/half").exists()


def test_a_wrong_option_is_found_before_the_model_runs(project):
    project.write("[options]\nrr = 1", "echo 1 > ~/calls")
    Path("p.toml").write_text('method = "dds"\n' + Path("p.toml").read_text())
    assert "options.rr" in project("check", code=2).err
    assert not project.lines("calls")


def test_a_folder_or_a_store_is_not_taken_for_the_problem_file(project):
    project.write()
    project("ask")
    assert "such as p.toml" in project("check", file=".", code=2).err
    assert "is a store" in project("check", file="p.sqlite", code=2).err


def test_slips_that_a_first_run_shows_get_a_hint(project):
    project.write(script="echo 1 > q.out", objective="file = 'Q.out'", parameters="y = '1 - x'")
    err = project("check", code=1).err
    assert "did not write Q.out; did you mean 'q.out'" in err
    assert 'y = { expr = "1 - x" }' in err


def test_ctrl_c_ends_the_model(project):
    project.write(script="echo $$ > ~/pids; exec sleep 120")
    check = project.start("check")
    project.until(lambda: project.lines("pids"))
    check.send_signal(signal.SIGINT)
    assert (check.wait(60), project.survivors()) == (130, [])
