"""Start a program, out of the terminal's reach and known to the watchdog."""

from __future__ import annotations

import atexit
import errno
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from chaosplug._base import platforms
from chaosplug.simulator.running import reaper

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)  # seconds, before a start is tried again

# From fork to exec a child holds all our open files, and Linux will not run a file that is open
# for writing ("Text file busy"). A thread writes its model's files before it takes this lock, so
# once it has the lock, every child that could hold one of them has let go.
_ONE_AT_A_TIME = threading.Lock()


def start(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], stdin: IO[bytes] | None
) -> subprocess.Popen[bytes]:
    """Start a command in `folder`, with pipes for its output."""
    if command[0] == platforms.SHELL:
        line = platforms.through_shell(command[1])
    else:
        line = platforms.command_line(locate(command[0], folder, environment), command[1:])
    return _spawn(
        line,
        cwd=folder,
        env=environment,
        stdin=stdin or subprocess.DEVNULL,  # a model that prompts must not wait for ever
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def locate(program: str, folder: Path, environment: Mapping[str, str]) -> str:
    """Return a program's full path, since Windows would not look for it in `folder`."""
    if "/" not in program and (found := platforms.find_on_path(program, environment, folder)):
        return found
    for name in platforms.spellings(program):
        if os.path.isfile(folder / name):
            return str(folder / name)
    raise FileNotFoundError(errno.ENOENT, "it is not on the PATH or in the model's directory")


def _spawn(command: str | list[str], **options: Any) -> subprocess.Popen[bytes]:
    pauses = iter(_PAUSES)
    while True:
        try:
            with _ONE_AT_A_TIME:
                return subprocess.Popen(command, **options, **platforms.apart_from_the_terminal())
        except OSError as error:
            if not platforms.may_pass(error) or (pause := next(pauses, None)) is None:
                raise
        time.sleep(pause)


class _Watchdog:
    """A small process that ends this one's models if this one is killed outright.

    It is told each model's id, because macOS may hide the environment that holds the tag.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owner = 0
        self._tag = ""
        self._pipe: IO[bytes] | None = None
        self._leaders: set[int] = set()

    def tag(self) -> str:
        """Start watching, once in each process, and return the tag that is watched for."""
        with self._lock:
            if self._owner != os.getpid():
                self._tag = uuid.uuid4().hex
                process = _spawn(
                    [sys.executable, "-P", reaper.__file__, self._tag, platforms.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                self._owner, self._pipe = os.getpid(), process.stdin
                atexit.register(process.communicate)
            return self._tag

    def leaders(self) -> set[int]:
        """Return the ids of the models now running."""
        return self._leaders.copy()

    def watch(self, pid: int) -> None:
        self._leaders.add(pid)
        self._send(pid)

    def forget(self, pid: int) -> None:
        self._leaders.discard(pid)
        self._send(-pid)

    def _send(self, number: int) -> None:
        assert self._pipe
        with suppress(OSError, ValueError):  # the models are worth more than their watchdog
            self._pipe.write(b"%d\n" % number)


WATCHDOG = _Watchdog()
