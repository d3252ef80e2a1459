import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chaosplug as cp

BOX = [(-5, 5)] * 3


def bowl(x):
    return float(((x - 1.5) ** 2).sum())


def process_id(x):
    return os.getpid()


def test_result_holds_the_best_of_its_history():
    result = cp.minimize(bowl, BOX, budget=200, seed=0, x0=[4, 4, 4])
    assert result.nfev == len(result.history) == 200
    assert result.history[0].x.tolist() == [4, 4, 4]
    assert result.fun == bowl(result.x) == min(entry.value for entry in result.history) < 0.1


def test_named_space_maximised_with_engine_options():
    space = {"n": cp.Int(0, 9), "kind": cp.Choice(["a", "b"])}
    result = cp.minimize(
        lambda p: p["n"] * (p["kind"] == "b"), space, 20, "dds", direction="maximize", r=0.3
    )
    assert (result.params, result.fun) == ({"n": 9, "kind": "b"}, 9)


def test_constraints_come_back_with_the_value():
    result = cp.minimize(lambda x: (bowl(x), [2 - x[0]]), BOX, 300, seed=0)
    assert result.success
    assert 2 <= result.x[0] < 2.3


def test_several_objectives_are_refused():
    with pytest.raises(ValueError, match="single objective"):
        cp.minimize(lambda x: (1.0, 2.0), BOX, 5)


def test_callback_stops_the_run():
    result = cp.minimize(bowl, BOX, callback=lambda so_far: so_far.nfev == 7)
    assert (result.nfev, result.message) == (7, "stopped by the callback")


def test_vectorized_calls_spend_exactly_the_budget():
    sizes = []

    def rows(x):
        sizes.append(len(x))
        return ((x - 1.5) ** 2).sum(axis=1)

    cp.minimize(rows, BOX, 50, vectorized=True, batch_size=20)
    assert sizes == [20, 20, 10]


@pytest.mark.parametrize("method", ["dds", "cdds"])
def test_a_batch_far_larger_than_the_dimension_makes_progress(method):
    def rows(x):
        return ((x - 1.5) ** 2).sum(axis=1)

    result = cp.minimize(rows, BOX, 2000, method, seed=0, vectorized=True, batch_size=200)
    assert result.fun < 1e-3  # random search: 0.2


def test_an_exception_is_raised_with_the_history_or_counted():
    def flaky(x):
        calls.append(x)
        return 1 / (len(calls) % 5)

    calls = []
    with pytest.raises(ZeroDivisionError) as raised:
        cp.minimize(flaky, BOX, 20)
    assert len(raised.value.result.history) == 4
    calls = []
    result = cp.minimize(flaky, BOX, 20, on_error="fail")
    errors = [entry.error for entry in result.history if entry.failed]
    assert errors == ["ZeroDivisionError: division by zero"] * 4


def test_a_slow_evaluation_does_not_hold_up_the_others():
    lock, calls, others_done = threading.Lock(), [], threading.Event()

    def first_waits(x):
        with lock:
            calls.append(x)
            first = len(calls) == 1
        if len(calls) == 30:
            others_done.set()
        assert not first or others_done.wait(30)
        return bowl(x)

    with ThreadPoolExecutor(3) as pool:
        assert cp.minimize(first_waits, BOX, 30, executor=pool).nfev == len(calls) == 30


def test_workers_are_processes():
    result = cp.minimize(process_id, BOX, 8, workers=2)
    assert os.getpid() not in {entry.value for entry in result.history}


def dies_on_the_right(x):
    return os._exit(1) if x[0] > 3 else bowl(x)


def test_a_run_outlives_a_worker_process():
    result = cp.minimize(
        dies_on_the_right, BOX, 30, "dds", seed=0, x0=[4, 0, 0], workers=2, on_error="fail"
    )
    assert any("BrokenProcessPool" in (entry.error or "") for entry in result.history)
    assert result.nfev == 30
    assert result.success


def test_progress_shows_the_best_value(capsys):
    cp.minimize(lambda x: 42.0, BOX, 5, progress=True)
    assert "best 42" in capsys.readouterr().err


def test_ctrl_c_returns_the_history():
    script = """
import signal, time, chaosplug as cp
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = []
def fun(x):
    calls.append(x)
    if len(calls) == 6:
        print("ready", flush=True)
        time.sleep(60)
    return x[0]
result = cp.minimize(fun, [(0, 1)], 100)
print(result.message, len(result.history))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "ready\n"
        run.send_signal(signal.SIGINT)
        assert run.stdout.read() == "interrupted 5\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "simplex"}, "method must be one of"),
        ({"budget": None}, "budget"),
        ({"on_error": "skip"}, "on_error"),
        ({"workers": 0}, "workers"),
        ({"batch_size": 4}, "batch_size"),
        ({"vectorized": True, "workers": 2}, "vectorized"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        cp.minimize(np.sum, BOX, **{"budget": 5, **options})
