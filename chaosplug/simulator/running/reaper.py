"""Find and end every process that a model started.

No one way finds them all: a child can leave the session, lose its parent or clear its
environment. So all three are followed. Run as a script, this file is the watchdog: it waits
for its standard input to close, which happens however the parent dies. It imports nothing
from the package, so that it stays small.
"""

from __future__ import annotations

import contextlib
import os
import sys
import time

import psutil

TAG_VARIABLE = "CHAOSPLUG_PROCESS_TAG"
_GRACE_SECONDS = 1.0  # mpirun, srun and docker pass a polite signal on to what they started


def end_tree(tag: str, older: frozenset[int], leader: int = -1) -> None:
    """End the processes that carry the tag or share the leader's session, and their children.

    `older` holds the ids of processes known not to be the model's, such as any from before it.
    """
    found = _family(tag, older, leader)
    for process in found:
        with contextlib.suppress(psutil.Error):
            process.terminate()
    _await_end(found, _GRACE_SECONDS)
    for _ in range(20):  # what is being killed may be forking
        if not found:
            return
        found = {*filter(_is_alive, found), *_family(tag, older, leader)}
        for process in found:
            with contextlib.suppress(psutil.Error):
                process.kill()
        _await_end(found, 0.1)


def _family(tag: str, older: frozenset[int], leader: int) -> set[psutil.Process]:
    newer = {pid: _session(pid) for pid in set(psutil.pids()) - older}
    # Each model starts a session. So an older session holds nothing of the model's, and a newer
    # one with a tagged process in it is the model's own.
    newer = {pid: session for pid, session in newer.items() if session not in older}
    sessions = {leader, *(session for pid, session in newer.items() if _is_tagged(pid, tag))}
    family = set()
    for pid, session in newer.items():
        if session in sessions:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                if process not in family:
                    family |= {process, *process.children(recursive=True)}
    return set(filter(_is_alive, family))


def _session(pid: int) -> int:
    try:
        return os.getsid(pid)
    except (AttributeError, OSError):  # Windows has no sessions: each process stands alone
        return pid


def _is_tagged(pid: int, tag: str) -> bool:
    try:
        return bool(psutil.Process(pid).environ().get(TAG_VARIABLE, "").startswith(tag))
    except (psutil.Error, OSError):
        return False


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _await_end(processes: set[psutil.Process], seconds: float) -> None:
    # psutil.wait_procs would reap the leader, and its exit code belongs to subprocess.
    deadline = time.monotonic() + seconds
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.005)


def _watch(tag: str) -> None:
    born = psutil.Process().create_time() - 2
    sys.stdin.buffer.read()
    everyone = psutil.process_iter(["create_time"])
    end_tree(tag, frozenset(p.pid for p in everyone if (p.info["create_time"] or 0) < born))


if __name__ == "__main__":
    _watch(sys.argv[1])
