import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import psutil
import pytest

import chaosplug as cp
from chaosplug._base import platforms
from chaosplug.driving import local_pool

BOX = [(0, 1)]
SCRIPT = """
import multiprocessing, os, threading, chaosplug as cp
multiprocessing.set_start_method({method!r}, force=True)
OFFSET, LOCK = 0.5, threading.Lock()
def fun(x):
    return os.getpid() + OFFSET {body}
if {guard}:
    print("began")
    result = cp.minimize(fun, [(0, 1)], 4, "dds", workers=2, on_error="fail", store="s")
    print(result.engine.failures, result.fun % 1, int(result.fun) != os.getpid())
"""
UNPICKLABLE = "+ LOCK.locked()"


def python(folder, *words):
    return subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("method", "place", "guard", "body"),
    [
        ("spawn", "notebook", "True", ""),
        ("forkserver", "script", "True", ""),
        ("spawn", "script", "__name__ == '__main__'", UNPICKLABLE),
    ],
)
def test_a_function_reaches_fresh_processes_and_the_script_runs_once(
    tmp_path, method, place, guard, body
):
    code = SCRIPT.format(method=method, guard=guard, body=body)
    (tmp_path / "s.py").write_text(code)
    run = python(tmp_path, "s.py") if place == "script" else python(tmp_path, "-c", code)
    assert (run.stdout, run.stderr) == ("began\n0 0.5 True\n", "")


def test_a_pool_that_cannot_start_spends_nothing(tmp_path):
    run = python(tmp_path, "-c", SCRIPT.format(method="spawn", guard="True", body=UNPICKLABLE))
    assert "worker processes cannot start (TypeError: cannot pickle" in run.stderr
    with cp.DurableEngine(tmp_path / "s") as engine:
        assert (engine.evaluations, engine.pending) == (0, [])


def test_nor_does_a_users_pool(tmp_path):
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="cannot be sent"):
        cp.minimize(lambda x: 1, BOX, 4, executor=pool, on_error="fail")
    broken = ProcessPoolExecutor(1, initializer=os._exit, initargs=(1,))
    with broken, pytest.raises(BrokenExecutor) as raised:
        cp.minimize(sum, BOX, 4, executor=broken, on_error="fail")
    assert raised.value.result.nfev == 0


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_and_their_children_end_with_a_killed_driver(method):
    script = f"""
import multiprocessing, os, subprocess, chaosplug as cp
multiprocessing.set_start_method({method!r})
def fun(x):
    child = subprocess.Popen(["sleep", "120"])
    os.write(1, f"{{os.getpid()}} {{child.pid}}\\n".encode())
    child.wait()
cp.minimize(fun, [(0, 1)], 9, "dds", workers=2)
"""
    words = [sys.executable, "-c", script]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        left = [psutil.Process(int(pid)) for _ in "12" for pid in run.stdout.readline().split()]
        run.terminate()
    assert len(left) == 4
    deadline = time.monotonic() + 60
    while any(map(is_alive, left)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def process_id(x):
    time.sleep(0.02)
    return os.getpid()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it sets the CPU affinity")
def test_all_cores_means_those_of_the_job():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        result = cp.minimize(process_id, BOX, 8, "dds", workers=-1)
    finally:
        os.sched_setaffinity(0, cores)
    assert len({entry.value for entry in result.history}) == 1


def test_windows_gets_no_larger_pool_than_it_can_hold(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert platforms.pool_size(2) == 2
        assert platforms.pool_size(64) <= 61
    monkeypatch.setattr(local_pool, "pool_size", lambda wanted: 1)
    with pytest.warns(UserWarning, match="at most 1 processes"):
        assert cp.minimize(sum, BOX, 4, "dds", workers=64).nfev == 4
