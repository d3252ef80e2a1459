import logging
import os
import shutil
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, KilledWorker, LocalCluster

import chaosplug as cp
from chaosplug._base.errors import RunError
from chaosplug.driving.dask import blame, capacity
from chaosplug.simulator.scoring.objectives import Objectives


def cluster(workers, folder, threads=1, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler serves its health check on this address.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(folder),
        protocol="tcp",
        **options,
    )


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        cluster(2, tmp_path_factory.mktemp("dask")) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def test_run_outlives_a_killed_worker(project, client):
    script = """
if [ $CHAOSPLUG_ID = 3 ] && mkdir ~/once; then
    echo $$ > ~/pids; echo $PPID > ~/worker; exec sleep 120
fi
[ $CHAOSPLUG_ID = 5 ] && { echo diverged >&2; exit 1; }
mkdir out; echo "$1" | tee out/x.txt"""
    project.write("budget = 10", script)
    run = project.start("run", "--scheduler", client.scheduler.address)
    project.until(lambda: project.lines("worker"))
    worker = int(project.lines("worker")[0])
    assert worker in client.run(os.getpid).values()
    os.kill(worker, signal.SIGKILL)
    err = run.communicate(timeout=120)[1]
    assert run.returncode == 0, err
    history = project.history()
    assert sorted(int(row["id"]) for row in history) == list(range(10))
    assert [row["id"] for row in history if row["value"] != row["x"]] == ["5"]
    assert project.lines("p.runs/best/out/x.txt") == [repr(project.status()["best"]["value"])]
    assert project.lines("p.runs/failed/5/chaosplug.stderr.txt") == ["diverged"]
    project.until(lambda: not project.survivors())


def test_ctrl_c_ends_the_models_on_the_workers(project, client):
    project.write("budget = 4", "echo $$ >> ~/pids; exec sleep 120")
    run = project.start("run", "--scheduler", client.scheduler.address)
    project.until(lambda: project.lines("pids"))
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130
    project.until(lambda: not project.survivors())
    assert project.status()["evaluations"] == 0


def test_check_and_run_take_all_of_the_problem_file_to_the_workers(project, client):
    (project.folder / "model").mkdir()
    (project.folder / "answers").write_text("{{1-b}}\n")
    (project.folder / "p.toml").write_text("""budget = 6
[parameters]
a = { low = 0, high = 1 }
b = { expr = "2 * a" }
[[constraints]]
expr = "b"
at_most = 0.1
[simulator]
directory = "model"
command = [["sh", "-c", "cat > seen"], ["sh", "-c", "echo $A >> seen; head -n 1 seen"]]
stdin = "answers"
env = { A = "{{a}}" }""")
    assert "on 2 workers" in project("check", "--scheduler", client.scheduler.address).out
    rest, a = map(float, project.lines("p.runs/check/seen"))
    assert rest == 1 - 2 * a >= 0.9
    project("run", "--scheduler", client.scheduler.address)
    assert [float(row["value"]) for row in project.history()] == [
        1 - float(row["b"]) for row in project.history()
    ]


def test_a_program_that_the_workers_lack_costs_no_budget(project, client):
    (project.folder / "p.toml").write_text(
        'budget = 4\n[parameters]\nx = { low = 0, high = 1 }\n[simulator]\ncommand = ["no-such"]'
    )
    err = project("run", "--scheduler", client.scheduler.address, code=1).err
    assert "on a Dask worker: cannot start no-such" in err
    assert project.status()["evaluations"] == 0


def test_what_a_worker_has_no_memory_to_read_is_read_here(project, client):
    def starve():
        def read(*arguments):
            raise MemoryError

        Objectives.fed, Objectives.read = Objectives.read, read

    project.write("budget = 3", "echo $1 | tee -a ~/calls > out", objective="file = 'out'")
    client.run(starve)
    try:
        project("run", "--scheduler", client.scheduler.address)
    finally:
        client.run(lambda: setattr(Objectives, "read", Objectives.fed))
    assert sorted(row["value"] for row in project.history()) == sorted(project.lines("calls"))


def test_minimize_outlives_a_killed_worker(tmp_path, client):
    def fun(x):
        if x[0] == 4 and not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[0]

    result = cp.minimize(fun, [(-5, 5)], 12, x0=[4], executor=client, store=tmp_path / "s")
    assert (tmp_path / "once").exists()
    assert sorted(entry.id for entry in result.history) == list(range(12))
    assert all(entry.value == entry.x[0] for entry in result.history)


def test_a_dask_executor_really_runs_a_repeated_point(client):
    def noise(params):
        return int.from_bytes(os.urandom(6))

    result = cp.minimize(noise, {"n": 1}, 6, executor=client.get_executor(), workers=6)
    assert len({entry.value for entry in result.history}) == 6


def test_a_lost_scheduler_stops_the_run_and_costs_no_budget(project, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")  # 30 s by default
    project.write("budget = 4", "echo 1")
    with cluster(0, tmp_path) as empty:
        run = project.start("run", "--scheduler", empty.scheduler_address)
        assert "has no workers" in run.stderr.readline()
    err = run.communicate(timeout=120)[1]
    assert (run.returncode, project.status()["evaluations"]) == (1, 0)
    assert "Run again to resume" in err


def test_an_adaptive_cluster_grows(tmp_path):
    def slow(x):
        time.sleep(0.2)
        return x[0]

    with cluster(0, tmp_path, processes=False) as local, Client(local, set_as_default=False) as own:
        local.adapt(minimum=0, maximum=3, interval="100ms", target_duration="10ms")
        result = cp.minimize(
            slow, [(0, 1)], 300, "dds", executor=own, callback=lambda _: len(own.nthreads()) == 3
        )
    assert result.message == "stopped by the callback"


@contextmanager
def in_this_process(workers, folder):
    """A cluster on which Dask gives up on a task as soon as one worker leaves with it."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        cluster(workers, folder, processes=False, silence_logs=logging.CRITICAL) as local,
        Client(local, set_as_default=False) as own,
    ):
        yield local, own


def replace_the_worker(local, own, project):
    (worker,) = local.workers.values()
    own.sync(worker.close, executor_wait=False)
    local.scale(0)
    project.until(lambda: not local.workers)
    local.scale(1)
    project.until(own.nthreads)


def wait_for_file(path):
    while not os.path.exists(path):
        time.sleep(0.01)
    return 1.0


@pytest.mark.parametrize("driver", ["run", "minimize"])
def test_workers_that_leave_cost_no_budget(project, tmp_path, driver):
    go = tmp_path / "go"
    project.write("budget = 2", "echo >> ~/began; until [ -e ~/go ]; do sleep 0.02; done; echo 1")

    def fun(x):
        with open(tmp_path / "began", "a") as file:
            file.write("\n")
        while not go.exists():
            time.sleep(0.01)
        return 1

    with in_this_process(1, tmp_path) as (local, own), ThreadPoolExecutor(1) as thread:
        try:
            other = own.submit(wait_for_file, go, workers=list(own.nthreads()))
            project.until(lambda: next(iter(local.workers.values())).state.executing)
            if driver == "run":
                run = project.start("run", "--scheduler", local.scheduler_address, "--workers", 1)
            else:
                run = thread.submit(cp.minimize, fun, [(0, 1)], 2, executor=own, workers=1)
            project.until(lambda: sum(map(len, own.processing().values())) == 2)
            replace_the_worker(local, own, project)  # with the model's files, or before it began
            project.until(lambda: project.lines("began"))
            replace_the_worker(local, own, project)  # in the middle of it
        finally:
            go.touch()
        if driver == "run":
            assert run.wait(60) == 0
            assert [row["value"] for row in project.history()] == ["1.0", "1.0"]
        else:
            assert [entry.value for entry in run.result(60).history] == [1, 1]
        assert other.status == "error"  # as ours would have been
        notes = local.scheduler.task_metadata
        assert [notes[key] for key in notes if key.startswith("chaosplug")] == [{}]


@pytest.fixture
def fragile(tmp_path):
    """One process with two threads, whose first death is enough for Dask."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        cluster(1, tmp_path, threads=2, silence_logs=logging.CRITICAL) as local,
        Client(local, set_as_default=False) as own,
    ):
        yield own


def test_a_model_that_kills_its_worker_fails_and_its_neighbour_does_not(project, fragile):
    script = """
touch ~/began$CHAOSPLUG_ID
until [ -e ~/began0 -a -e ~/began1 ]; do sleep 0.02; done
[ $CHAOSPLUG_ID = 0 ] && { kill -9 $PPID; touch ~/killed; exit 1; }
until [ -e ~/killed ]; do sleep 0.02; done; echo 1"""
    project.write("budget = 2", script)
    project("run", "--scheduler", fragile.scheduler.address)
    assert {row["id"]: row["value"] for row in project.history()} == {"0": "", "1": "1.0"}
    assert "every Dask worker that tried it died" in project("export").out


def test_a_function_that_kills_its_worker_fails(fragile):
    def fun(x):
        return os._exit(1) if x[0] == 1 else 0

    result = cp.minimize(
        fun, [(0, 1)], 2, x0=[[1], [0]], executor=fragile, workers=1, on_error="fail"
    )
    assert [entry.value for entry in result.history] == [None, 0]
    assert "KilledWorker" in result.history[0].error


def test_a_worker_that_went_with_its_nanny_did_not_crash(client, monkeypatch):
    monkeypatch.setattr(blame, "_ANSWER_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        attempts = blame.Blame(client).attempts()
        note = {"worker": "w", "nanny": f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "alone": True}
        client.set_metadata([*attempts._keys, "w"], note)
        assert not attempts.are_to_blame(KilledWorker("task", None, 0))
    with pytest.raises(RunError, match="left before they could begin"):
        attempts.are_to_blame(KilledWorker("task", None, 60))


def test_exceptions_and_results_that_pickle_refuses(client):
    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"step {step}, residual {residual}")
            self.lock = threading.Lock()

    def fun(x):
        if x[0] == 1:
            raise Diverged(7, 0.5)
        return threading.Lock() if x[0] else 0

    points = [[0], [0.5], [1]]
    result = cp.minimize(fun, [(0, 1)], 3, x0=points, executor=client, on_error="fail")
    errors = {entry.x[0]: entry.error for entry in result.history}
    assert (errors[0], errors[1]) == (None, "Diverged: step 7, residual 0.5")
    assert "lock" in errors[0.5]
    with pytest.raises(Diverged, match="step 7"):
        cp.minimize(fun, [(0, 1)], 1, x0=[1], executor=client)


def test_a_function_that_the_workers_cannot_load_costs_no_budget(client):
    class OnlyHere:
        def __init__(self):
            self.process = os.getpid()

        def __call__(self, x):
            return 0

        def __setstate__(self, state):
            self.process = state["process"]
            if self.process != os.getpid():
                raise ModuleNotFoundError("absent")

    with pytest.raises(ModuleNotFoundError, match="absent") as raised:
        cp.minimize(OnlyHere(), [(0, 1)], 3, executor=client, on_error="fail")
    assert raised.value.result.nfev == 0


def test_the_engine_follows_the_size_of_the_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(capacity, "_RECOUNT_SECONDS", 0)
    with in_this_process(1, tmp_path) as (local, own):
        sizes = [1, 3, 2]

        def resize(result):
            if result.engine.workers == sizes[0] == len(own.nthreads()):
                del sizes[0]
                local.scale(sizes[0] if sizes else 2)
            return not sizes

        result = cp.minimize(sum, [(0, 1)], None, "dds", executor=own, callback=resize, max_time=60)
        assert result.message == "stopped by the callback"


def test_only_a_cluster_of_fixed_size_gets_no_spare_task(client, monkeypatch):
    assert capacity.DaskCapacity(client)() == 2
    monkeypatch.setattr(client, "cluster", SimpleNamespace(adapt=print))  # as Dask Gateway's
    assert capacity.DaskCapacity(client)() == 3
    assert cp.minimize(sum, [(0, 1)], 3, executor=client).engine.workers == 2


def test_sampling_on_a_cluster(project, client):
    (project.folder / "seen.txt").write_text("v\n1\n3\n2\n4\n")
    objective = 'metric = "sse"\nobserved = { file = "seen.txt", column = "v" }\n'
    objective += 'simulated = { file = "out.txt", column = "v" }'
    project.write("budget = 5", "printf '%s\\n' v $1 $1 $1 $1 > out.txt", objective=objective)
    project("run")
    project("sample", "--runs", 10, "--scheduler", client.scheduler.address)
    posterior = project.status()["posterior"]
    assert posterior["median"]["x"] == pytest.approx(2.5, abs=0.2)
    assert posterior["bands"]["v"]["calibration"]["observations"] == 4
    draws = cp.posterior(
        lambda p: [p["x"] - v for v in (1, 3, 2, 4)],
        {"x": (-5, 5)},
        14,
        store="p.sqlite",
        executor=client,
    )
    assert (draws.nfev, draws.failures) == (14, 0)


def test_a_pest_set_up_runs_on_a_cluster(project, client):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "pest", "pest")
    Path("p.toml").write_text('pest = "pest/model.pst"\nbudget = 6\n')
    here = project("check").out
    project("run", "--scheduler", client.scheduler.address)
    first = next(row for row in project.history() if row["id"] == "0")
    assert f"value {first['value']}, to be" in here
    assert project.status()["failed"] == 0
