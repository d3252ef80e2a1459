"""The local pool behind `minimize(workers=N)`."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any


class _RenewedProcesses(Executor):
    """A process pool that starts again after an objective has crashed its process."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = ProcessPoolExecutor(workers)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = ProcessPoolExecutor(self._workers)
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)


def own_pool(fun: Callable[[Any], Any], workers: int) -> Executor:
    """Return processes, or threads if `fun` cannot be sent to one."""
    try:
        pickle.dumps(fun)
    except Exception:
        return ThreadPoolExecutor(workers)
    return _RenewedProcesses(workers)
