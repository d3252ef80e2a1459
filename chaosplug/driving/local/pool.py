"""The workers behind `minimize(workers=N)`. They prove themselves before they get a candidate."""

from __future__ import annotations

import pickle
import threading
import warnings
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any

from chaosplug._base.platforms import thread_limits
from chaosplug.core.candidate import Candidate
from chaosplug.core.outcome import Outcome
from chaosplug.driving.local.process import WorkerProcess
from chaosplug.driving.local.snapshot import Unsendable, take
from chaosplug.driving.loop import Workers
from chaosplug.driving.objective import Objective
from chaosplug.driving.workers import OnExecutor, Serial


def local_workers(stack: ExitStack, objective: Objective, count: int, needed: int) -> Workers:
    """Return `count` workers, of which only those `needed` for the budget are started."""
    try:
        pickle.dumps(objective.fun)
    except Exception:  # a lambda or a closure, which may count on sharing its variables
        return OnExecutor(objective, _sharing_cores(stack, count, needed), count)
    threads = ThreadPoolExecutor(count)
    stack.callback(threads.shutdown, wait=False)
    try:
        processes = _Processes(objective, threads, count, thread_limits(needed))
        stack.callback(processes.close)
        processes.prepare(needed)
    except (Unsendable, OSError) as error:
        # Threads would share what the function has to itself in a process, and might corrupt it.
        warnings.warn(
            f"evaluating one point at a time, because fun cannot be copied to new processes"
            f" ({error}). Make that object inside fun or, if fun is thread-safe, pass"
            f" executor=ThreadPoolExecutor({count})",
            stacklevel=4,
        )
        return Serial(objective)
    return processes


def _sharing_cores(stack: ExitStack, count: int, needed: int) -> ThreadPoolExecutor:
    """Libraries that are loaded have read their variables already, so they are told directly."""
    from threadpoolctl import ThreadpoolController

    limits, loaded = thread_limits(needed), ThreadpoolController()
    for library in ("openblas", "mkl", "blis"):
        if limit := limits.get(f"{library.upper()}_NUM_THREADS"):
            stack.enter_context(loaded.select(internal_api=library).limit(limits=int(limit)))
    openmp = loaded.select(user_api="openmp")  # whose limit belongs to each thread
    share = int(limits["OMP_NUM_THREADS"]) if limits else None
    threads = ThreadPoolExecutor(count, initializer=partial(openmp.limit, limits=share))
    stack.callback(threads.shutdown, wait=False)
    return threads


class _Processes(OnExecutor):
    """A thread waits for each busy process. One that has crashed is replaced."""

    def __init__(
        self, objective: Objective, threads: ThreadPoolExecutor, count: int, limits: dict[str, str]
    ) -> None:
        super().__init__(objective, threads, count)
        self._new = partial(WorkerProcess, take(objective), limits)
        self._idle: list[WorkerProcess] = []
        self._lock = threading.Lock()
        self._closed = False

    def prepare(self, count: int) -> None:
        self._idle.extend(self._new() for _ in range(count))
        starting = [self._executor.submit(process.prepare) for process in self._idle]
        for error in filter(None, [future.exception() for future in starting]):
            self.close()
            raise error

    def close(self) -> None:
        """End the idle processes. A busy one ends with its evaluation."""
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
        for process in idle:
            process.close()

    def _submit(self, candidate: Candidate) -> Future[Any]:
        return self._executor.submit(self._evaluate, self._objective.argument(candidate))

    def _evaluate(self, argument: Any) -> Outcome:
        with self._lock:
            process = self._idle.pop() if self._idle else None
        if process is None or not process.is_alive():
            (process := self._new()).prepare()
        try:
            return process.evaluate(argument)
        finally:
            with self._lock:
                self._idle.append(process)
            if self._closed:
                self.close()

    def _failure(self, candidate: Candidate, error: Exception) -> Outcome:
        if isinstance(error, BrokenExecutor):
            return self._objective.failure(error)
        raise RuntimeError(f"a crashed worker cannot be replaced ({error})") from error
