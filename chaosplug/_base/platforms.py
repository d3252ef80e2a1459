"""All that differs between Linux, macOS and Windows.

Its top imports little, and nothing of ours: every command loads it, and so does the watchdog.
"""

from __future__ import annotations

import errno
import os
import re
import shlex
import signal
import stat
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

SHELL = "<shell>"
"""As a command's program, it stands for the shell of whichever machine runs that."""

_THREAD_VARIABLES = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
_NEW_PROCESS_GROUP, _NO_WINDOW = 0x200, 0x8000000
_MOST_ARENAS = -8  # glibc's M_ARENA_MAX
_JUNCTION = 0xA0000003
_SHARING_VIOLATION, _PAGING_FILE_FULL = 32, 1455
_SHORTAGES = (errno.ETXTBSY, errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)
_BATCH_FILES = (".bat", ".cmd")
_PROGRAMS = (".com", ".exe", *_BATCH_FILES)


def on_windows() -> bool:
    return sys.platform == "win32"


# Cores, memory and signals


def usable_cores() -> int:
    """Return how many cores this job may use, which a batch system or a container may limit."""
    from loky import cpu_count

    return int(cpu_count())


def thread_limits(workers: int, given: Collection[str] = ()) -> dict[str, str]:
    """Return the variables that share the cores among workers, less those set here or `given`."""
    chosen = {*given, *(name for name, value in os.environ.items() if value)}
    if workers < 2 or "OMP_NUM_THREADS" in chosen:  # the BLAS libraries fall back on that one
        return {}
    share = str(max(1, usable_cores() // workers))
    return {name: share for name in _THREAD_VARIABLES if name not in chosen}


def spare_address_space() -> None:
    """Under `ulimit -v`, keep Linux from setting 72 MB of it aside for each thread."""
    with suppress(ImportError, AttributeError, OSError):
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes
            import threading

            threading.stack_size(2**20)
            ctypes.CDLL(None).mallopt(_MOST_ARENAS, 1)


def stop_signals() -> list[int]:
    """Return the signals that ask a run to stop. One that `nohup` has silenced stays so."""
    own = getattr(signal, "SIGBREAK" if on_windows() else "SIGHUP", None)
    heeded = [own] if own and signal.getsignal(own) != signal.SIG_IGN else []
    return [signal.SIGINT, signal.SIGTERM, *heeded]


# Starting a program


def apart_from_the_terminal() -> dict[str, Any]:
    """Return the keywords of `Popen` that keep Ctrl-C from a child: it would look like a crash."""
    if on_windows():
        # A group of its own is spared Ctrl-C, and a hidden console of its own Ctrl-Break too.
        return {"creationflags": _NEW_PROCESS_GROUP | _NO_WINDOW}
    return {"start_new_session": True}


def session_of(pid: int) -> int:
    """Return the session that a process is in. Windows has none: each process stands alone."""
    try:
        return os.getsid(pid)
    except (AttributeError, OSError):
        return pid


def environment_with(variables: Mapping[str, str]) -> dict[str, str]:
    """Return this process's environment and these. On Windows `Path` is `PATH`."""
    own = {name.upper() if on_windows() else name: value for name, value in variables.items()}
    return {**os.environ, **own}


def spellings(program: str) -> list[str]:
    """Return the names of the files that a program's name may mean."""
    if on_windows() and not program.lower().endswith(_PROGRAMS):
        return [*(program + suffix for suffix in _PROGRAMS), program]
    return [program]


def find_on_path(program: str, environment: Mapping[str, str], folder: Path) -> str | None:
    """Return the file that a bare name means on this PATH, to a model that runs in `folder`.

    Left to itself Windows would look first in our own working directory, and beside the Python
    that a virtual environment was made from.
    """
    places = [os.path.join(folder, place.strip('"')) for place in os.get_exec_path(environment)]
    is_python = program.lower().removesuffix(".exe") in ("python", "python3")
    if not on_windows():
        names = [program, "python3", "python"] if is_python else [program]
        pairs = [(place, name) for name in names for place in places]
    elif is_python:  # an environment has no python3, and the one in WindowsApps opens the store
        pairs = [(place, "python.exe") for place in places if Path(place).name != "WindowsApps"]
    else:  # as in its shell, the folder comes first
        names = [name for name in spellings(program) if name.lower().endswith(_PROGRAMS)]
        pairs = [(place, name) for place in (str(folder), *places) for name in names]
    paths = (os.path.join(*pair) for pair in pairs)
    found = (path for path in paths if os.access(path, os.X_OK) and os.path.isfile(path))
    return next(found, sys.executable if is_python else None)


def command_line(program: str, arguments: Sequence[str]) -> str | list[str]:
    """Return what to give `Popen`, so that each argument arrives as it is.

    Raises:
        ValueError: There is no such way. Windows runs a batch file through cmd.exe, which reads
            the arguments again wherever the file uses them, so no quoting makes all text safe.
    """
    if not (on_windows() and program.rstrip(". ").lower().endswith(_BATCH_FILES)):
        return [program, *arguments]
    unsafe = [word for word in arguments if re.search(r'["%!^&|<>\r\n]', word)]
    for word in unsafe or [program] * ("%" in program):
        raise ValueError(
            f"cmd.exe, which runs {os.path.basename(program)}, would take part of {word!r} for a"
            " command or a variable; run the program itself, or pass the text in a template"
        )
    return through_shell(" ".join([f'"{program}"', *map(_quoted_for_cmd, arguments)]))


def through_shell(line: str) -> str | list[str]:
    """Return what to give `Popen`, so that the shell reads a line as if it were typed."""
    if on_windows():
        return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{line}"'
    # As on Windows, a program in the folder is found by its bare name.
    return ["/bin/sh", "-c", f'PATH="$PATH:$PWD"; {line}']


def may_pass(error: OSError) -> bool:
    """Whether something failed for want of room, or on a file that is busy for the moment."""
    on_windows_busy = getattr(error, "winerror", None) in (_SHARING_VIOLATION, _PAGING_FILE_FULL)
    return error.errno in _SHORTAGES or on_windows_busy


def shown_command(words: Sequence[str]) -> str:
    """Return a command as the user would type it."""
    if words[0] == SHELL:
        return words[1]
    return " ".join(map(_quoted_for_cmd, words)) if on_windows() else shlex.join(words)


def _quoted_for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w+\-./:\\]+", word):
        return word
    # Backslashes are doubled only before a quote, the closing one included.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


# Files


def is_link(facts: os.stat_result) -> bool:
    """Whether these facts, from `lstat`, are of a symbolic link or of a Windows junction."""
    return stat.S_ISLNK(facts.st_mode) or getattr(facts, "st_reparse_tag", 0) == _JUNCTION


def make_link(path: Path, target: str) -> None:
    """Make a symbolic link or, where Windows or the disk allows none, the next best thing."""
    real = Path(os.path.normpath(path.parent / target))
    try:
        path.symlink_to(Path(target), target_is_directory=real.is_dir())
        return
    except OSError as error:
        if not real.exists():
            hint = "; Windows allows links in Developer Mode" if on_windows() else ""
            raise OSError(f"cannot link {path} to {target}: {error.strerror}{hint}") from None
    with suppress(OSError):
        if real.is_file():
            os.link(real, path)
            return
        if on_windows():
            _make_junction(real, path)
            return
    import shutil

    (shutil.copytree if real.is_dir() else shutil.copy2)(real, path)


def _make_junction(target: Path, path: Path) -> None:
    from importlib import import_module

    import_module("_winapi").CreateJunction(str(target), str(path))


def travelling_mode(mode: int, data: bytes) -> int:
    """Return a file's mode for another machine. Windows does not mark what Linux could run."""
    return mode | 0o111 if on_windows() and data.startswith((b"#!", b"\x7fELF")) else mode


def allow_deleting(path: Path) -> None:
    """Undo what keeps a path from being deleted: a read-only folder, or on Windows also a file."""
    with suppress(OSError):
        if not is_link(path.lstat()) and (on_windows() or path.is_dir()):
            path.chmod(stat.S_IRWXU)
