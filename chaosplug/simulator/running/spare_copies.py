"""Files that a run left untouched serve the next one, since copying is most of our own time."""

from __future__ import annotations

import os
import stat
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from chaosplug._base.platforms import on_windows
from chaosplug.simulator.running.model_files import Entry, lay_out, remove

_Stamps = dict[str, tuple[int, ...]]


class SpareCopies:
    """A file is untouched if its time of last change is, which no program can set back.

    Windows does not report that time, so there every run has new copies.
    """

    def __init__(self) -> None:
        self._in_use: dict[Path, _Stamps] = {}
        self._spare: deque[tuple[Path, _Stamps]] = deque()  # many threads take from it

    def lay_out(self, entries: Collection[Entry], root: Path, folder: Path) -> None:
        """Make the entries in an empty folder, from a spare one as far as that goes."""
        files = [entry for entry in entries if stat.S_ISREG(entry.mode)]
        originals = {entry.name: _stamp(f"{root}/{entry.name}") for entry in files}
        moved: set[str] = set()
        with suppress(IndexError):
            spare, stamps = self._spare.pop()
            lay_out([entry for entry in entries if stat.S_ISDIR(entry.mode)], root, folder)
            for name, original in originals.items():
                if (copy := _stamp(f"{spare}/{name}")) and copy + original == stamps.get(name):
                    with suppress(OSError):
                        os.rename(f"{spare}/{name}", f"{folder}/{name}")
                        moved.add(name)
            remove(spare)
        lay_out([entry for entry in entries if entry.name not in moved], root, folder)
        if not on_windows():
            self._in_use[folder] = {
                n: _stamp(f"{folder}/{n}") + own for n, own in originals.items()
            }

    def moved(self, folder: Path, target: Path) -> None:
        self._in_use[target] = self._in_use.pop(folder, {})

    def take_back(self, folder: Path) -> None:
        """Move a run's folder aside, if it was laid out here and is still there."""
        if stamps := self._in_use.pop(folder, None):
            with suppress(OSError):
                self._spare.append(
                    (folder.rename(folder.with_name(f"spare-{folder.name}")), stamps)
                )


def _stamp(path: str) -> tuple[int, ...]:
    try:
        facts = os.lstat(path)
    except OSError:
        return ()
    return facts.st_ino, facts.st_mode, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
