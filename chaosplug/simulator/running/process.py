"""Run a command so that neither it nor anything it starts outlives its turn."""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from chaosplug.simulator.limits import LOG_LIMIT
from chaosplug.simulator.running import reaper

STDOUT_LOG, STDERR_LOG = "chaosplug.stdout.txt", "chaosplug.stderr.txt"
_LEADERS: set[int] = set()  # of the models now running, so that none searches the others' trees


class Cancelled(Exception):
    """The caller no longer wants the result."""


class Finished(NamedTuple):
    """How a command ended, and the last of what it printed."""

    failure: str | None
    stdout: bytes
    stderr: bytes


def run_command(
    command: Sequence[str],
    folder: Path,
    timeout: float | None,
    cancelled: Callable[[], bool],
    environment: Mapping[str, str],
) -> Finished:
    """Run a command without a shell, logging its output in its folder."""
    tag = f"{_WATCHDOG.tag()}-{uuid.uuid4().hex}"
    older = frozenset(psutil.pids())
    for name in (STDOUT_LOG, STDERR_LOG):  # now, so that the folder does not change under the model
        _append(folder / name, b"")
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **environment, "PWD": str(folder), reaper.TAG_VARIABLE: tag},
            stdin=subprocess.DEVNULL,  # a model that prompts must not wait for ever
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,  # or Ctrl-C would look like the model's own crash
        )
    except OSError as error:
        return Finished(f"cannot start {command[0]}: {error.strerror}", b"", b"")
    assert child.stdout
    assert child.stderr
    logs = _Log(child.stdout, folder / STDOUT_LOG), _Log(child.stderr, folder / STDERR_LOG)
    _LEADERS.add(child.pid)
    try:
        in_time = _wait(child, timeout, cancelled)
    finally:
        reaper.end_tree(tag, (older | _LEADERS) - {child.pid}, child.pid)
        _LEADERS.discard(child.pid)
        child.kill()  # in case it could not be found; this does nothing once it has ended
        code = child.wait()
        stdout, stderr = (log.finish() for log in logs)
    return Finished(_describe(code) if in_time else f"timeout after {timeout:g} s", stdout, stderr)


def _wait(
    child: subprocess.Popen[bytes], timeout: float | None, cancelled: Callable[[], bool]
) -> bool:
    # Popen.wait(timeout) polls, and would notice the end up to 50 ms late.
    waiter = threading.Thread(target=child.wait, daemon=True)
    waiter.start()
    deadline = time.monotonic() + (timeout or float("inf"))
    while True:
        waiter.join(max(0, min(0.1, deadline - time.monotonic())))
        if not waiter.is_alive():
            return True
        if cancelled():
            raise Cancelled
        if time.monotonic() >= deadline:
            return False


def _describe(code: int) -> str | None:
    if code >= 0:
        return f"exit code {code}" if code else None
    return f"killed by signal {-code} ({signal.strsignal(-code)})"


def _append(log: Path, data: bytes) -> None:
    # A log that cannot be written must not block the model or cost its result.
    with contextlib.suppress(OSError), log.open("ab") as file:
        file.write(data)


class _Log:
    """Drains a pipe into a file, leaving out the middle of a flood."""

    def __init__(self, pipe: IO[bytes], path: Path) -> None:
        self._pipe, self._path = pipe, path
        self._tail = bytearray()
        self._size = 0
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def _drain(self) -> None:
        with self._pipe:
            while chunk := os.read(self._pipe.fileno(), 2**16):
                if self._size < LOG_LIMIT:
                    _append(self._path, chunk[: LOG_LIMIT - self._size])
                self._size += len(chunk)
                self._tail += chunk
                del self._tail[:-LOG_LIMIT]

    def finish(self) -> bytes:
        self._thread.join(5)  # a process that we may not kill could hold the pipe open
        tail, unwritten = bytes(self._tail), self._size - LOG_LIMIT
        if unwritten > LOG_LIMIT:
            _append(self._path, f"\n[{unwritten - LOG_LIMIT:,} bytes left out]\n".encode())
        if unwritten > 0:
            _append(self._path, tail[-unwritten:])
        return tail


class _Watchdog:
    """A small process that ends this one's models if this one is killed outright."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owner = 0
        self._tag = ""

    def tag(self) -> str:
        """Start watching, once in each process, and return the tag that is watched for."""
        with self._lock:
            if self._owner != os.getpid():
                self._tag = uuid.uuid4().hex
                process = subprocess.Popen(
                    [sys.executable, "-P", reaper.__file__, self._tag],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                self._owner = os.getpid()
                atexit.register(process.communicate)
            return self._tag


_WATCHDOG = _Watchdog()
