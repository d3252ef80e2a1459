"""All that differs between Linux, macOS and Windows."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence

_WINDOWS_POOL = 60  # one wait takes 63 handles there, and a pool needs three for itself


def on_windows() -> bool:
    return sys.platform == "win32"


def usable_cores() -> int:
    """Return how many cores this job may use, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    import psutil

    affinity = getattr(psutil.Process(), "cpu_affinity", None)  # macOS has none
    return len(affinity()) if affinity else os.cpu_count() or 1


def pool_size(wanted: int) -> int:
    """Return how many of the processes wanted one pool can hold."""
    return min(wanted, _WINDOWS_POOL) if on_windows() else wanted


def shown_command(words: Sequence[str]) -> str:
    """Return a command as the user would type it."""
    return subprocess.list2cmdline(words) if on_windows() else shlex.join(words)
