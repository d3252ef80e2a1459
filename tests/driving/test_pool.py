import builtins
import io
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import chaosplug as cp
from chaosplug._base import platforms

BOX = [(0, 1)]


def test_a_users_pool_that_cannot_work_spends_nothing():
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="cannot be sent"):
        cp.minimize(lambda x: 1, BOX, 4, executor=pool, on_error="fail")
    broken = ProcessPoolExecutor(1, initializer=os._exit, initargs=(1,))
    with broken, pytest.raises(BrokenExecutor) as raised:
        cp.minimize(sum, BOX, 4, executor=broken, on_error="fail")
    assert raised.value.result.nfev == 0


def test_workers_and_their_children_end_with_a_killed_driver():
    script = """
import os, subprocess, chaosplug as cp
def fun(x):
    child = subprocess.Popen(["sleep", "120"])
    os.write(1, f"{os.getpid()} {child.pid}\\n".encode())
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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")
@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "300000 100000"},
        {"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "100000"},
    ],
)
def test_a_containers_quota_limits_the_cores(monkeypatch, files):
    platforms.usable_cores()  # so that its imports are over
    files = {f"/sys/fs/cgroup/{name}": text for name, text in files.items()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "cpu_count", lambda: 64)
        patch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
        patch.setattr(os.path, "exists", files.__contains__)
        patch.setattr(builtins, "open", lambda path: io.StringIO(files[path]))
        cores = platforms.usable_cores()
    assert cores == 3


@pytest.fixture
def six_cores(monkeypatch):
    monkeypatch.setattr(platforms, "usable_cores", lambda: 6)
    for name in platforms._THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)


def thread_variables(x):
    return int(os.environ["OMP_NUM_THREADS"] + os.environ["MKL_NUM_THREADS"])


def test_processes_share_the_cores_unless_the_user_has_chosen(six_cores, monkeypatch):
    monkeypatch.setenv("MKL_NUM_THREADS", "5")
    assert cp.minimize(thread_variables, BOX, 2, workers=2).fun == 35
    assert "OMP_NUM_THREADS" not in os.environ
    assert platforms.thread_limits(1) == {}
    assert set(platforms.thread_limits(7).values()) == {"1"}
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    assert platforms.thread_limits(2) == {}


def test_threads_share_them_too(six_cores):
    def most(x=None):
        return max(library["num_threads"] for library in threadpool_info())

    if not threadpool_info():
        pytest.skip("this numpy's BLAS cannot be limited")
    with threadpool_limits(2):
        assert cp.minimize(most, BOX, 6, "dds", workers=6).fun == 1
        assert most() == 2


class Diverged(Exception):
    def __init__(self, step, residual):
        super().__init__(f"step {step}, residual {residual}")
        self.step, self.lock = step, threading.Lock()


class Reworded(Exception):
    def __init__(self, step):
        super().__init__(f"at step {step}")


class Awkward(float):
    def __reduce__(self):
        raise TypeError("not to be pickled")


def troubled(folder, x):
    kind = round(x[0] * 10)
    if kind == 0:  # it is running while each of the others goes wrong
        while not (folder / "last").exists():
            time.sleep(0.01)
    if kind == 1:
        raise Diverged(7, 0.5)
    if kind == 2:
        return (n for n in "12")
    if kind == 3:
        raise Reworded(7)
    if kind == 4:
        os._exit(3)
    (folder / "last").touch()
    return Awkward(kind)


def errors_of(folder, kinds, **where):
    points = [[kind / 10] for kind in kinds]
    fun = partial(troubled, folder)
    result = cp.minimize(fun, BOX, len(kinds), x0=points, on_error="fail", **where)
    return {round(entry.x[0] * 10): entry.error or entry.value for entry in result.history}


def test_trouble_costs_only_its_own_evaluation(tmp_path):
    errors = errors_of(tmp_path, range(6), workers=2)
    assert "generator" in errors.pop(2)
    assert errors == {
        0: 0,
        1: "Diverged: step 7, residual 0.5",
        3: "Reworded: at step 7",
        4: "BrokenProcessPool: fun ended its process, with code 3",
        5: 5,
    }


def test_an_exception_from_a_users_pool_keeps_its_class_and_text(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        errors = errors_of(tmp_path, [0, 1, 2, 5], executor=pool)
        assert (errors[0], errors[1], errors[5]) == (0, "Diverged: step 7, residual 0.5", 5)
        with pytest.raises(Diverged, match=r"^step 7, residual 0\.5") as raised:
            cp.minimize(partial(troubled, tmp_path), BOX, 1, x0=[0.1], executor=pool)
        assert raised.value.step == 7
        assert "in troubled" in str(raised.value.__cause__)
        with pytest.raises(Reworded, match=r"^at step 7"):
            cp.minimize(partial(troubled, tmp_path), BOX, 1, x0=[0.3], executor=pool)
        with pytest.raises(TypeError, match="value"):  # as it is without workers
            cp.minimize(repr, BOX, 1, executor=pool, on_error="fail")
