"""Run a model's commands so that neither they nor anything they start outlives their turn."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import signal
import subprocess
import threading
import time
import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from chaosplug._base.errors import RunError, shorten
from chaosplug._base.platforms import SHELL, environment_with, may_pass
from chaosplug.simulator.limits import LOG_LIMIT
from chaosplug.simulator.running import launcher, reaper
from chaosplug.simulator.running.failure_signs import Watch
from chaosplug.simulator.running.launcher import WATCHDOG

STDOUT_LOG, STDERR_LOG = "chaosplug.stdout.txt", "chaosplug.stderr.txt"
_WHY_NOT = {
    errno.ENOENT: "the interpreter on its #! line is missing, or that line has a Windows ending",
    errno.ENOEXEC: "it was built for another system, or it is a script with no #! line",
}


class Cancelled(Exception):
    """The caller no longer wants the result."""


class Job(NamedTuple):
    """What to run for one evaluation.

    Attributes:
        stdin: A file in the folder, which each command reads from its start.
        timeout: Seconds for all the commands together.
        chancy: The places of the commands whose program a parameter chooses or an earlier command
            makes. That one of those cannot start is a result; of any other, it is our trouble.
        fail_on: A command that prints one of these has failed.
    """

    commands: Sequence[Sequence[str]]
    environment: Mapping[str, str]
    stdin: str | None = None
    timeout: float | None = None
    chancy: Collection[int] = ()
    fail_on: Sequence[re.Pattern[str]] = ()


class Ended(NamedTuple):
    """Why the commands failed, if they did, and the last of what they printed."""

    failure: str | None
    stdout: bytes
    stderr: bytes


def run_commands(job: Job, folder: Path, cancelled: Callable[[], bool]) -> Ended:
    """Run each command until one fails, logging their output in the folder."""
    logs = _Log(folder / STDOUT_LOG, job.fail_on), _Log(folder / STDERR_LOG, job.fail_on)
    deadline = time.monotonic() + (job.timeout or float("inf"))
    failure = None
    try:
        for place, command in enumerate(job.commands):
            if cancelled():
                raise Cancelled
            for log in logs:
                log.next_command()
            failure = _run(job, place, folder, logs, deadline, cancelled)
            for found in filter(None, (log.sign_of_failure() for log in logs)):
                failure = failure or f"`fail_on` matches {found!r}"
            if failure and len(job.commands) > 1:
                name = shorten(command[1]) if command[0] == SHELL else os.path.basename(command[0])
                failure = f"command {place + 1} ({name}): {failure}"
            if failure:
                break
    finally:
        stdout, stderr = (log.close() for log in logs)
    if failure:  # what an earlier command printed does not explain it
        stdout, stderr = (log.latest() for log in logs)
    return Ended(failure, stdout, stderr)


def last_output(log: Path) -> bytes:
    """Return from a log what `run_commands` returned of it."""
    return log.read_bytes()[-LOG_LIMIT:]


def _run(
    job: Job,
    place: int,
    folder: Path,
    logs: tuple[_Log, _Log],
    deadline: float,
    cancelled: Callable[[], bool],
) -> str | None:
    command, older = job.commands[place], frozenset(psutil.pids())
    answers = folder / job.stdin if job.stdin else None
    if answers and not answers.is_file():
        if place == len(job.commands) - 1:
            return f"there is no {job.stdin} for its standard input"
        answers = None  # this command or the next may write it
    try:
        tag = f"{WATCHDOG.tag()}-{uuid.uuid4().hex}"
        own = {**job.environment, "PWD": str(folder), reaper.TAG_VARIABLE: tag}
        with answers.open("rb") if answers else contextlib.nullcontext() as stdin:
            child = launcher.start(command, folder, environment_with(own), stdin)
    except (OSError, ValueError) as error:
        cause = f"cannot start {command[0]}: {_why_not(error)}"
        if place in job.chancy and isinstance(error, OSError) and not may_pass(error):
            return cause
        raise RunError(f"{cause}. It cost no budget; run again to resume.") from None
    try:
        WATCHDOG.watch(child.pid)
        for log, pipe in zip(logs, (child.stdout, child.stderr), strict=True):
            assert pipe
            log.follow(pipe)
        in_time = _wait(child, deadline, cancelled)
    finally:
        with contextlib.suppress(OSError):  # with no file to spare; the watchdog will see to them
            reaper.end_tree(tag, (older | WATCHDOG.leaders()) - {child.pid}, [child.pid])
        child.kill()  # in case it could not be found; this does nothing once it has ended
        WATCHDOG.forget(child.pid)
        code = child.wait()
        for log in logs:
            log.await_end()
    return _describe(code) if in_time else f"timeout after {job.timeout:g} s"


def _why_not(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return str(error)
    if may_pass(error):
        return f"{error.strerror}; fewer workers may help"
    return (error.filename and _WHY_NOT.get(error.errno or 0)) or error.strerror or str(error)


def _in_a_thread(work: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:  # there is no room for its stack
        raise MemoryError from error
    return thread


def _wait(child: subprocess.Popen[bytes], deadline: float, cancelled: Callable[[], bool]) -> bool:
    waiter = _in_a_thread(child.wait)  # Popen.wait(timeout) would notice the end up to 50 ms late
    while True:
        waiter.join(max(0, min(0.1, deadline - time.monotonic())))
        if not waiter.is_alive():
            return True
        if cancelled():
            raise Cancelled
        if time.monotonic() >= deadline:
            return False


def _describe(code: int) -> str | None:
    if code > 0xFFFF:  # a crash on Windows, which is looked up in this form
        return f"exit code 0x{code:X}"
    if code >= 0:
        return f"exit code {code}" if code else None
    hint = ", as when memory runs out" if code == -9 else ""
    return f"killed by signal {-code} ({signal.strsignal(-code)}{hint})"


class _Log:
    """Drains one pipe after another into a file, leaving out the middle of a flood."""

    def __init__(self, path: Path, fail_on: Sequence[re.Pattern[str]]) -> None:
        self._path, self._watch = path, Watch(fail_on)
        self._tail = bytearray()
        self._size = self._earlier = 0
        self._thread: threading.Thread | None = None
        self._starved = False
        self._append(b"")  # now, so that the folder does not change under the model

    def next_command(self) -> None:
        if self._tail[-1:] not in b"\n":  # or two commands' numbers would read as one
            self._take(b"\n")
        self._earlier = self._size

    def follow(self, pipe: IO[bytes]) -> None:
        self._thread = _in_a_thread(lambda: self._drain(pipe))

    def await_end(self) -> None:
        if self._thread:
            self._thread.join(5)  # a process that we may not kill could hold the pipe open
        if self._starved:
            raise MemoryError

    def sign_of_failure(self) -> str | None:
        self._watch.take(b"")
        return self._watch.found

    def latest(self) -> bytes:
        """Return the last of what the newest command printed."""
        return bytes(self._tail[max(0, len(self._tail) - (self._size - self._earlier)) :])

    def close(self) -> bytes:
        tail, unwritten = bytes(self._tail), self._size - LOG_LIMIT
        if unwritten > LOG_LIMIT:
            self._append(f"\n[{unwritten - LOG_LIMIT:,} bytes left out]\n".encode())
        if unwritten > 0:
            self._append(tail[-unwritten:])
        return tail

    def _drain(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                while chunk := os.read(pipe.fileno(), 2**16):
                    self._take(chunk)
        except MemoryError:
            self._starved = True

    def _take(self, chunk: bytes) -> None:
        if self._size < LOG_LIMIT:
            self._append(chunk[: LOG_LIMIT - self._size])
        self._watch.take(chunk)
        self._size += len(chunk)
        self._tail += chunk
        del self._tail[:-LOG_LIMIT]

    def _append(self, data: bytes) -> None:
        # A log that cannot be written must not block the model or cost its result.
        with contextlib.suppress(OSError), self._path.open("ab") as file:
            file.write(data)
