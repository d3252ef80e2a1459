"""Find and end every process that a model started.

No one way finds them all: a child can leave the session, lose its parent or clear its
environment. So all three are followed. Run as a script, this file is the watchdog: it reads
the ids of the models that start and end until its standard input closes, which happens however
the parent dies. It does not import the package, so that it stays small.
"""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Collection

import psutil

if __name__ == "__main__":
    import runpy

    session_of = runpy.run_path(sys.argv[2])["session_of"]
else:
    from chaosplug._base.platforms import session_of

TAG_VARIABLE = "CHAOSPLUG_PROCESS_TAG"
_GRACE_SECONDS = 1.0  # mpirun, srun and docker pass a polite signal on to what they started


def end_tree(tag: str, older: frozenset[int], leaders: Collection[int]) -> None:
    """End the processes that carry the tag or share a leader's session, and their children.

    `older` holds the ids of processes known not to be the model's, such as any from before it.
    """
    found = _family(tag, older, leaders)
    for process in found:
        with contextlib.suppress(psutil.Error):
            process.terminate()
    _await_end(found, _GRACE_SECONDS)
    for _ in range(20):  # what is being killed may be forking
        if not found:
            return
        found = {*filter(_is_alive, found), *_family(tag, older, leaders)}
        for process in found:
            with contextlib.suppress(psutil.Error):
                process.kill()
        _await_end(found, 0.1)


def _family(tag: str, older: frozenset[int], leaders: Collection[int]) -> set[psutil.Process]:
    newer = {pid: session_of(pid) for pid in set(psutil.pids()) - older}
    # Each model starts a session. So an older session holds nothing of the model's, and a newer
    # one with a tagged process in it is the model's own.
    newer = {pid: session for pid, session in newer.items() if session not in older}
    sessions = {*leaders, *(session for pid, session in newer.items() if _is_tagged(pid, tag))}
    family = set()
    for pid, session in newer.items():
        if session in sessions:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                if process not in family:
                    family |= {process, *process.children(recursive=True)}
    return set(filter(_is_alive, family))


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
    leaders: set[int] = set()
    for line in sys.stdin.buffer:  # an id when its model starts, and its negative when it ends
        pid = int(line)
        leaders = leaders | {pid} if pid > 0 else leaders - {-pid}
    everyone = psutil.process_iter(["create_time"])
    older = frozenset(p.pid for p in everyone if (p.info["create_time"] or 0) < born)
    end_tree(tag, older - leaders, leaders)


if __name__ == "__main__":
    _watch(sys.argv[1])
