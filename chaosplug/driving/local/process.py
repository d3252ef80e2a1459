"""One worker process, from both ends of its pipe.

It is never forked: a fork inherits locks and thread pools without their threads, so OpenMP hangs.
"""

from __future__ import annotations

import atexit
import multiprocessing
import os
import random
import sys
import threading
import time
import warnings
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.reduction import recv_handle, send_handle
from types import ModuleType
from typing import Any

import numpy as np
import psutil
from loky.backend import get_context

from chaosplug.core.outcome import Outcome
from chaosplug.driving.local import stand_ins
from chaosplug.driving.local.snapshot import Snapshot, Unsendable, restore
from chaosplug.driving.replies import Raised, evaluate

_PARTING_SECONDS = 5
_CHILDREN = threading.Lock()  # starting one process reaps the others, and so must not race them


class WorkerProcess:
    """Evaluates one point at a time, so that a crash costs no other."""

    def __init__(self, snapshot: Snapshot, variables: dict[str, str]) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        arguments = theirs, len(snapshot.descriptors), os.getpid(), _Settings()
        self._process = get_context("loky").Process(
            target=_serve, args=arguments, daemon=False, env=variables
        )
        self._snapshot = snapshot
        with _CHILDREN, theirs:
            # A daemon may have no children lest they be orphaned, but these end with their driver.
            driver = multiprocessing.current_process()
            daemonic, driver.daemon = driver.daemon, False
            try:
                self._process.start()
            finally:
                driver.daemon = daemonic

    def prepare(self) -> None:
        """Send the function, and wait until it has arrived."""
        try:
            for descriptor in self._snapshot.descriptors:
                send_handle(self._pipe, descriptor, self._process.pid)
            self._pipe.send_bytes(self._snapshot.data)
            trouble = self._reply()
        except (EOFError, OSError):
            trouble = f"a new process ended with exit code {self.close()}"
        if trouble is not None:
            self.close()
            raise Unsendable(trouble)

    def evaluate(self, argument: Any) -> Outcome:
        """Raises `Raised` for the function's exception, and `BrokenProcessPool` for its crash."""
        try:
            self._pipe.send(argument)
            reply: Outcome | Raised = self._reply()
        except (EOFError, OSError):
            raise BrokenProcessPool(f"fun ended its process, with code {self.close()}") from None
        if isinstance(reply, Raised):
            raise reply
        return reply

    def is_alive(self) -> bool:
        with _CHILDREN:
            return bool(self._process.is_alive())

    def close(self) -> int:
        """Let the process end, and return its exit code."""
        self._pipe.close()
        deadline = time.monotonic() + _PARTING_SECONDS
        while self.is_alive():
            if time.monotonic() > deadline:
                with suppress(psutil.Error):
                    psutil.Process(self._process.pid).kill()
            time.sleep(0.002)
        return int(self._process.exitcode)

    def _reply(self) -> Any:
        while not self._pipe.poll(0.5):  # a child of a dead worker may hold its pipe open
            if not self.is_alive() and not self._pipe.poll():
                raise EOFError
        return self._pipe.recv()


class _Settings:
    """Those of the interpreter, which no global of the user's holds."""

    def __init__(self) -> None:
        self._start_method = multiprocessing.get_start_method(allow_none=True)
        self._numpy, self._recursion = np.geterr(), sys.getrecursionlimit()
        # Categories go by name, so that a worker imports no library just for its warnings.
        self._filters: list[tuple[Any, ...]] = [
            (action, text, kind.__module__, kind.__name__, *where)
            for action, text, kind, *where in warnings.filters
            if isinstance(kind, type)
        ]

    def apply(self) -> None:
        multiprocessing.set_start_method(self._start_method, force=True)  # for fun's own pools
        sys.setrecursionlimit(self._recursion)
        np.seterr(**self._numpy)
        warnings.resetwarnings()
        for action, text, module, name, *where in self._filters:
            if isinstance(kind := getattr(sys.modules.get(module), name, None), type):
                warnings.filters.append((action, text, kind, *where))  # type: ignore[attr-defined]


def _serve(pipe: Any, files: int, driver: int, settings: _Settings) -> None:
    threading.Thread(target=_end_with, args=(psutil.Process(driver),), daemon=True).start()
    atexit.register(_leave)
    sys.modules["__mp_main__"] = sys.modules["__main__"] = ModuleType("__main__")
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        stand_ins.inherited += [recv_handle(pipe) for _ in range(files)]
        try:
            objective = restore(pipe.recv_bytes())
        except (Exception, SystemExit) as error:
            pipe.send(f"{type(error).__name__}: {error}")
            return
        settings.apply()
        _seed_afresh()
        reply: Outcome | Raised | None = None
        while True:
            _flush()
            pipe.send(reply)
            try:
                reply = evaluate(objective, pipe.recv())
            except Raised as raised:
                reply = raised
    for child in multiprocessing.active_children():  # such as joblib's, which would be waited for
        child.terminate()


def _seed_afresh() -> None:
    """A module that sets a seed when it is imported has set the same one in every worker."""
    random.seed()
    np.random.seed()  # noqa: NPY002
    if seed := getattr(sys.modules.get("torch"), "seed", None):
        seed()


def _flush() -> None:
    for file in (sys.stdout, sys.stderr, *stand_ins.written):
        with suppress(AttributeError, OSError, ValueError):
            file.flush()


def _leave() -> None:
    """Skip the destructors of the copies, as a fork would."""
    _flush()
    os._exit(0)


def _end_with(driver: psutil.Process) -> None:
    """A driver that is killed cannot end its pool, so each worker watches for that."""
    with suppress(psutil.NoSuchProcess):
        while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
