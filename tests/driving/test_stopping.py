import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import chaosplug as cp

BOX = [(-5, 5)] * 2


def scripted(*values):
    """An objective that returns these in turn, and then the last for ever."""
    left = list(values)
    return lambda x: left.pop(0) if len(left) > 1 else left[0]


@pytest.mark.parametrize(("direction", "target", "nfev"), [("minimize", 0, 4), ("maximize", 9, 3)])
def test_target(direction, target, nfev):
    result = cp.minimize(scripted(5, None, 9, 0, 1), BOX, direction=direction, target=target)
    assert (result.nfev, result.fun, result.message) == (nfev, target, "target reached")


def test_an_infeasible_value_reaches_no_target():
    result = cp.minimize(scripted((0, [1]), (3, [0]), (1, [-1])), BOX, 9, target=2)
    assert (result.nfev, result.fun) == (3, 1)


def test_one_result_must_reach_every_target():
    fun = scripted([0, 0], [5, 5], [1, 4], [9, 9])
    result = cp.minimize(fun, BOX, 9, direction=["minimize", "maximize"], target=[1, 4])
    assert result.nfev == 3


def test_patience_counts_ties_and_failures_since_the_last_gain():
    result = cp.minimize(scripted(5, 6, 7, 4, 4, None, 9), BOX, 50, patience=3)
    assert result.nfev == 7
    assert "patience" in result.message


def test_a_resumed_run_remembers_its_patience_and_its_target(tmp_path):
    cp.minimize(scripted(5, 4, 9), BOX, 4, store=tmp_path / "s")
    assert cp.minimize(scripted(9), BOX, 50, store=tmp_path / "s", patience=5).nfev == 7
    assert cp.minimize(scripted(9), BOX, 50, store=tmp_path / "s", patience=5).nfev == 7
    assert cp.minimize(scripted(9), BOX, 50, store=tmp_path / "s", target=4).nfev == 7


def test_max_time_lets_running_evaluations_finish():
    started = []

    def slow(x):
        started.append(x)
        time.sleep(0.3)
        return x[0]

    with ThreadPoolExecutor(3) as pool:
        result = cp.minimize(slow, BOX, 100, "dds", executor=pool, max_time=0.25)
    assert result.nfev == len(started) <= 3
    assert result.message == "max_time reached"


def test_results_that_finish_beside_an_exception_are_kept():
    both = threading.Barrier(2)

    def fun(x):
        both.wait(30)
        return 1 / int(x[0])

    class Late(ThreadPoolExecutor):
        """Gives the second future only once both are done."""

        def submit(self, call):
            futures.append(super().submit(call))
            for future in futures if len(futures) == 2 else ():
                future.exception()
            return futures[-1]

    futures = []
    with Late(2) as pool, pytest.raises(ZeroDivisionError) as raised:
        cp.minimize(fun, BOX, 9, x0=[[0, 0], [2, 0]], executor=pool)
    assert [entry.value for entry in raised.value.result.history] == [0.5]


def test_a_callback_that_raises_loses_none_of_a_batch(tmp_path):
    with pytest.raises(ZeroDivisionError):
        cp.minimize(
            *(lambda rows: rows[:, 0], BOX, 20),
            vectorized=True,
            batch_size=5,
            callback=lambda so_far: 1 / 0,
            store=tmp_path / "s",
        )
    with cp.DurableEngine(tmp_path / "s") as engine:
        assert (engine.evaluations, engine.pending) == (5, [])


def test_a_users_engine_keeps_an_option_named_like_a_rule_and_its_own_tell():
    class Logging(cp.DDS):
        def __init__(self, space, budget=None, *, patience=0, **common):
            super().__init__(space, budget, **common)
            self.patience, self.front = patience, []

        def tell(self, candidate, value, constraints=None):
            self.front.append(value)
            super().tell(candidate, value, constraints)

    engine = cp.minimize(scripted(1.5), BOX, 6, Logging, patience=2).engine
    assert (engine.patience, engine.front) == (2, [1.5] * 6)


@pytest.mark.parametrize(
    "rule", [{"target": "low"}, {"target": [1, 2]}, {"patience": 0}, {"max_time": -1}]
)
def test_a_bad_rule_is_named_before_a_store_is_made(rule, tmp_path):
    with pytest.raises((TypeError, ValueError), match=next(iter(rule))):
        cp.minimize(sum, BOX, 5, store=tmp_path / "s", **rule)
    assert list(tmp_path.iterdir()) == []
