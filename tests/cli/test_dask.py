import os
import signal
import time

import pytest
from distributed import Client, LocalCluster

import chaosplug as cp
from chaosplug.simulator.scoring.objectives import Objectives


def cluster(workers, folder, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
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
