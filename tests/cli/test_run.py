import json
import os
import random
import resource
import signal
import sys
import time
from pathlib import Path

import pytest

import chaosplug as cp
from chaosplug._base import platforms
from chaosplug.cli import parser
from chaosplug.store.stored_run import StoredRun

SUMMARY = "file = 'out.txt'\npattern = 'f = (\\S+)'"
# A child, one that leaves the session and is orphaned, and one that ignores TERM and has no tag.
# Models append to one file, so each line is one write; an unbuffered print would make two.
HANG = """
sleep 120 & echo $! >> ~/pids
(PYTHON -c 'import os, time; os.setsid(); os.write(1, b"%d\\n" % os.getpid())
time.sleep(120)' >> ~/pids &)
(trap '' TERM; env -i sleep 120 & echo $! >> ~/pids)
echo $$ >> ~/pids
wait
""".replace("PYTHON", f"'{sys.executable}' -S")


def test_init_writes_a_problem_that_runs_and_plots(project):
    project("init", file="demo")
    problem = project.folder / "demo" / "problem.toml"
    assert "already exists" in project("init", file="demo", code=2).err
    problem.write_text(problem.read_text().replace("budget = 100", "budget = 6"))
    ended = project("run", "--workers", 2, file=str(problem))
    assert "6/6 evaluations, 0 failed, best " in ended.err
    assert "00:00 left" in ended.err
    best = project.status(file=str(problem))["best"]
    assert project.lines("demo/problem.runs/best/summary.txt") == [f"RMSE = {best['value']}"]
    assert (
        float(project.lines("demo/problem.runs/best/params.txt")[1].split()[1])
        == best["params"]["decay"]
    )
    project("plot", file=str(problem))
    assert problem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_serial_run_is_the_engines_own_and_a_larger_budget_continues_it(project):
    project.write('budget = 8\ndirection = "maximize"', 'echo "$1" | tee -a ~/calls')
    project("run")
    expected = cp.minimize(lambda x: x[0], [(-5, 5)], 8, seed=1, direction="maximize").history
    assert [float(x) for x in project.lines("calls")] == [entry.value for entry in expected]
    project("run")
    project.write('budget = 11\ndirection = "maximize"', 'echo "$1" | tee -a ~/calls')
    project("run", "--workers", 8)
    assert len(project.lines("calls")) == project.status()["evaluations"] == 11


def test_a_run_killed_at_random_equals_the_unbroken_one(project):
    project.write("budget = 30", 'echo "$1" >> ~/calls; sleep 0.01; echo "$1" | tee out.txt')
    moments = random.Random(0)
    for _ in range(6):
        calls, run = len(project.lines("calls")), project.start("run")
        project.until(lambda: len(project.lines("calls")) > calls + 1 or run.poll() == 0)  # noqa: B023
        time.sleep(moments.uniform(0, 0.04))
        run.kill()
        run.wait()
    project("run")
    expected = cp.minimize(lambda x: x[0], [(-5, 5)], 30, seed=1)
    assert [float(row["value"]) for row in project.history()] == [e.value for e in expected.history]
    assert project.lines("p.runs/best/out.txt") == [repr(expected.fun)]
    assert sorted(os.listdir("p.runs")) == [".chaosplug-runs", "best"]


def test_a_result_is_safe_before_the_next_model_starts(project):
    script = "echo $CHAOSPLUG_ID >> ~/calls; [ $CHAOSPLUG_ID = 2 ] && mkdir ~/once && kill -9 $PPID"
    project.write("budget = 4", f"{script}\necho 1")
    assert project.start("run").wait() == -9
    project("run")
    assert project.lines("calls") == ["0", "1", "2", "2", "3"]


def test_values_stay_single_arguments_and_the_model_is_found_beside_the_file(project):
    words = "a b; touch $HOME/x `y` '{{x}}\""
    (project.folder / "count.sh").write_text('printf "%s" "$1" > seen; echo $#')
    (project.folder / "p.toml").write_text(
        f"budget = 2\n[parameters]\nword = {json.dumps(words)}\nx = {{ low = 0, high = 1 }}\n"
        '[simulator]\ncommand = ["sh", "count.sh", "{{word}}"]\n'
    )
    assert "never mention x" in project("run").err
    assert (project.status()["best"]["value"], project.lines("p.runs/best/seen")) == (1, [words])
    assert not list(Path("p.runs/best").glob("p.[sr]*"))


def test_each_kind_of_failure_is_recorded_with_its_reason(project):
    script = """case $CHAOSPLUG_ID in
1) echo "f = 0" > out.txt; echo "matrix is singular" >&2; exit 3 ;;
2) kill -KILL $$ ;;
3) ;;
4) echo "f = *****" > out.txt ;;
5) echo "f = NaN" > out.txt ;;
6) echo "nothing" > out.txt ;;
7) echo "f = 0" > out.txt; touch -t 200001010000 out.txt ;;
8) read answer || exit 9 ;;
9) rm -r "$PWD" ;;
*) echo "f = 1.5D+00" > out.txt ;;
esac"""
    project.write("budget = 10", script, objective=SUMMARY)
    (project.folder / "model" / "out.txt").write_text("f = -100")
    project("run")
    reasons = [row["reason"] for row in project.history()]
    expected = [
        "",
        "exit code 3 (it printed: matrix is singular)",
        "killed by signal 9",
        "stale one",
    ]
    expected += ["'*****' is not", "'NaN' is not", "nothing matches", "stale output", "exit code 9"]
    for reason, part in zip(reasons, [*expected, "missing output"], strict=True):
        assert part in reason
    assert project.status()["best"]["value"] == 1.5
    assert project.lines("p.runs/failed/1/chaosplug.stderr.txt") == ["matrix is singular"]
    assert project.lines("p.runs/failed/1/out.txt") == ["f = 0"]
    assert not Path("p.runs/failed/1/model.sh").exists()


def test_if_the_first_all_fail_it_stops_and_goes_on_once_repaired(project):
    project.write("budget = 8", "echo 'cannot open rain.dat' >&2; exit 1")
    assert "rain.dat" in project("run", code=1).err
    assert project.status()["failed"] == 5
    project.write("budget = 8", "echo 1")
    project("run")
    assert project.status()["evaluations"] == 8


def test_quick_failures_do_not_stop_a_run_with_a_slow_success(project):
    script = """[ $CHAOSPLUG_ID = 0 ] || exit 1
until [ -d ~/p.runs/failed/5 ]; do sleep 0.02; done; echo 1"""
    project.write("budget = 9", script)
    project("run", "--workers", 2)
    assert project.status()["evaluations"] == 9


def test_the_disk_is_not_filled(project):
    flood = "head -c 5000000 /dev/zero | tr '\\0' x; echo; echo 7"
    project.write("budget = 25", f"[ $CHAOSPLUG_ID = 0 ] || exit 1; {flood}", "give_up_after = 99")
    project("run", "--workers", 8)
    assert project.status()["best"]["value"] == 7
    assert len(os.listdir("p.runs/failed")) == 20
    assert Path("p.runs/best/chaosplug.stdout.txt").stat().st_size < 2.2e6


def test_workers_run_at_once_each_in_its_own_directory(project):
    script = """echo "$1" > mine; pwd >> ~/places
until [ "$(wc -l < ~/places)" -ge 4 ]; do sleep 0.02; done; cat mine"""
    project.write("budget = 8", script, "timeout = 60")
    project("run", "--workers", 4)
    assert len(set(project.lines("places"))) == 8
    assert all(row["value"] == row["x"] for row in project.history())


def test_the_logs_are_in_place_before_the_model_starts(project):
    project.write("budget = 30", "set -- chaosplug.std*.txt; echo $#")
    project("run", "--workers", 8)
    assert {row["value"] for row in project.history()} == {"2.0"}


def test_constraints_from_the_output(project):
    limit = "[[constraints]]\nfile = 'x.txt'\nat_least = -1"
    project.write('budget = 12\nmethod = "dds"', 'echo "$1" | tee x.txt', objective=limit)
    project("run")
    values = [float(row["value"]) for row in project.history()]
    assert min(values) < project.status()["best"]["value"] == min(v for v in values if v >= -1)


def test_a_timeout_kills_the_whole_tree(project):
    project.write("budget = 1", HANG, "timeout = 3.5")
    assert "timeout after 3.5 s" in project("run", code=1).err
    assert (len(project.lines("pids")), project.survivors()) == (4, [])


def test_what_a_finished_model_leaves_running_is_ended(project):
    project.write("budget = 1", "sleep 120 & echo $! >> ~/pids; echo 1")
    project("run")
    assert (len(project.lines("pids")), project.survivors()) == (1, [])


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_child_behind_and_costs_no_budget(project, sent):
    project.write("budget = 2", HANG)
    run = project.start("run", "--workers", 2)
    project.until(lambda: len(project.lines("pids")) == 8)
    if sent == signal.SIGTERM:
        assert "already running" in project("run", code=1).err
    run.send_signal(sent)
    if sent == signal.SIGKILL:
        project.until(lambda: not project.survivors())
    else:
        assert "resume" in run.communicate()[1]
        assert (run.returncode, project.survivors()) == (128 + sent, [])
    project.write("budget = 2", "echo 1")
    project("run")
    assert [(row["id"], row["status"]) for row in project.history()] == [("0", "ok"), ("1", "ok")]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_on_a_full_disk_the_unsaved_result_is_printed(project):
    project.write("budget = 5", "echo > ~/waiting; until [ -e ~/go ]; do sleep 0.02; done; echo -7")
    run = project.start("run")
    project.until(lambda: project.lines("waiting") and project.status()["pending"])
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (1024, 1024))
    Path("go").touch()
    err = run.communicate()[1]
    assert "the disk is full" in err
    assert (run.returncode, err.splitlines()[-1]) == (1, "  chaosplug tell p.toml 0 -7.0")
    project("tell", 0, "-7.0")
    assert project.status()["best"]["value"] == -7


def test_values_of_two_objectives_are_not_mixed(project):
    objective = "metric = 'nse'\nobserved = { file = 'q.csv', column = 1 }\n"
    objective += "simulated = { file = 'out.txt', column = 1 }"
    (project.folder / "q.csv").write_text("1\n2\n")
    project.write("budget = 1", "printf '1\\n3\\n' > out.txt", objective=objective)
    project("run")
    assert project.status()["best"]["value"] == -1
    project.write("budget = 2", "", objective=objective.replace("nse", "kge"))
    assert 'objective.metric was "nse" and is now "kge"' in project("run", code=2).err


def test_a_folder_of_the_users_is_never_cleared(project):
    project.write("budget = 1", "echo 1")
    Path("p.runs/work").mkdir(parents=True)
    assert "in the way" in project("run", code=1).err
    assert Path("p.runs/work").exists()


def test_the_engine_and_the_models_know_how_many_workers_there_are(project, monkeypatch):
    for module in (parser, platforms):
        monkeypatch.setattr(module, "usable_cores", lambda: 6)
    for name in platforms._THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    planned, begin = set(), StoredRun.begin
    monkeypatch.setattr(
        StoredRun, "begin", lambda run: planned.add(run.engine().workers) or begin(run)
    )
    script = "echo ${OMP_NUM_THREADS:-unset} ${MKL_NUM_THREADS:-unset} >> ~/threads; echo $1"
    for budget, (workers, own) in enumerate([(1, ""), (2, ""), (-1, ""), (3, "MKL"), (3, "OMP")]):
        variables = f"env = {{ {own}_NUM_THREADS = '5' }}" if own else ""
        project.write(f"budget = {budget + 1}", script, variables)
        project("run", "--workers", workers, "--keep-values")
    assert project.lines("threads") == ["unset unset", "3 3", "1 1", "2 5", "5 unset"]
    assert planned == {1, 2, 3, 6}


def test_each_run_gets_the_directory_as_it_is_although_untouched_copies_are_reused(project):
    script = """
sleep 0.02
echo $(cat sub/kept edited restamped gone late) $(ls) $(stat -c %a mode) >> ~/seen
stat -c %w sub/kept >> ~/births
[ $CHAOSPLUG_ID = 3 ] && echo M > ~/model/late
echo x >> edited; rm gone; chmod 600 mode; touch extra
echo x > restamped; touch -r ~/model/restamped restamped
echo $CHAOSPLUG_ID"""
    project.write("budget = 6", script)
    (project.folder / "model" / "sub").mkdir()
    for name in ("sub/kept", "edited", "restamped", "gone", "late", "mode"):
        (project.folder / "model" / name).write_text(f"{name[0]}\n")
    (project.folder / "model" / "mode").chmod(0o644)
    project("run")
    seen = project.lines("seen")
    assert [line[:9] for line in seen] == ["s e r g l"] * 4 + ["s e r g M"] * 2
    assert all(line.endswith("644") and "extra" not in line for line in seen)
    assert len(set(project.lines("births"))) <= 3  # the best run's, the last one's and the next's
    assert not (project.folder / "p.runs" / "work").exists()
