"""The pool behind `minimize(workers=N)`. It shows that it works before it is given a candidate."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import psutil

from chaosplug._base.platforms import pool_size

_Function: TypeAlias = Callable[[Any], Any]
_Started: TypeAlias = tuple[Executor, _Function]  # and what to submit to it

_received: list[_Function] = []  # in a worker: the function that was sent by value


class LocalPool:
    """Processes, or threads if `fun` cannot be pickled. It starts when it is first needed.

    Processes are started again after an objective has crashed one.
    """

    def __init__(self, fun: _Function, workers: int) -> None:
        self._fun, self._workers = fun, workers
        self._started: _Started | None = None

    def capacity(self) -> int:
        self._started = self._started or self._start()
        return self._workers

    def submit(self, argument: Any) -> Future[Any]:
        executor, call = self._started = self._started or self._start()
        try:
            return executor.submit(call, argument)
        except BrokenExecutor:
            executor.shutdown()
            executor, call = self._started = self._start()
            return executor.submit(call, argument)

    def close(self) -> None:
        if self._started is not None:
            self._started[0].shutdown(wait=False)

    def _start(self) -> _Started:
        try:
            pickle.dumps(self._fun)
        except Exception:
            return ThreadPoolExecutor(self._workers), self._fun
        if (size := pool_size(self._workers)) < self._workers:
            warnings.warn(f"a pool holds at most {size} processes on this system", stacklevel=1)
            self._workers = size
        causes = []
        for start in self._ways():
            executor = None
            try:
                executor, call = start()
                executor.submit(_answer, call).result()
                return executor, call
            except Exception as error:
                causes.append(f"{type(error).__name__}: {error}")
                if executor is not None:
                    executor.shutdown(wait=False)
        raise RuntimeError(
            f"worker processes cannot start ({'; '.join(causes)}), and no budget was spent on them."
            " Move fun into a module that can be imported, or pass executor=ThreadPoolExecutor(n)"
        )

    def _ways(self) -> Iterator[Callable[[], _Started]]:
        # A spawned process runs the script again, which only a main guard makes safe.
        if _start_method() == "fork" or _script_has_a_guard():
            yield self._by_name
        yield self._by_value

    def _by_name(self) -> _Started:
        context = multiprocessing.get_context(_start_method())
        return ProcessPoolExecutor(self._workers, context, _prepare, (os.getpid(), None)), self._fun

    def _by_value(self) -> _Started:
        """For a notebook or a bare script: loky's processes never run the main module."""
        import cloudpickle
        import loky

        arguments = os.getpid(), cloudpickle.dumps(self._fun)
        pool = loky.ProcessPoolExecutor(self._workers, initializer=_prepare, initargs=arguments)
        return pool, _call_received


def check_sendable(fun: _Function, executor: object) -> None:
    """A user's process pool would report this as a failure of every evaluation."""
    if type(executor) is ProcessPoolExecutor:
        try:
            pickle.dumps(fun)
        except Exception as error:
            raise TypeError(
                f"fun cannot be sent to the executor's processes ({error}); use workers=N instead"
            ) from error


def _start_method() -> str:
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or multiprocessing.get_all_start_methods()[0]


def _script_has_a_guard() -> bool:
    try:
        return b"__main__" in Path(sys.modules["__main__"].__file__ or "").read_bytes()
    except (AttributeError, OSError):
        return False


# These run in the workers.


def _prepare(driver: int, fun: bytes | None) -> None:
    threading.Thread(target=_end_with, args=(psutil.Process(driver),), daemon=True).start()
    if fun is not None:
        _received.append(pickle.loads(fun))


def _end_with(driver: psutil.Process) -> None:
    """A driver that is killed cannot end its pool, so each worker watches for that."""
    with suppress(psutil.NoSuchProcess):
        while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)


def _answer(fun: _Function) -> None:
    """Do nothing, but only once `fun` has arrived."""


def _call_received(argument: Any) -> Any:
    return _received[0](argument)
