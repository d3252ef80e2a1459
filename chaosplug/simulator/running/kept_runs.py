"""The folder beside the store: runs in progress, the best or the front, and recent failures."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from chaosplug.errors import RunError
from chaosplug.simulator.limits import FAILURE_LIMIT, FAILURES_KEPT, FRONT_KEPT
from chaosplug.simulator.running.model_files import RUNS_MARKER, Entry, lay_out, remove, written

PARAMS_FILE = "chaosplug.params.json"


class KeptRuns:
    """Holds a bounded amount, however long the run."""

    def __init__(self, store: Path, several: bool = False) -> None:
        self._several = several
        self.root = store.resolve().with_suffix(".runs")
        self.best, self.failed, self._work = (self.root / n for n in ("best", "failed", "work"))
        self.front = self.root / "front"

    def prepare(self, winners: Collection[int]) -> None:
        """Make the folder, or tidy up after a run that was killed."""
        marker = self.root / RUNS_MARKER
        if not marker.exists():
            if self.root.exists() and (not self.root.is_dir() or any(self.root.iterdir())):
                raise RunError(f"{self.root} is in the way: chaosplug did not make it; rename it")
            self.root.mkdir(exist_ok=True)
            marker.touch()
        for id in winners:
            for folder in self._work.glob(f"{id}-*"):  # told, but killed before it was moved
                self.keep(id, folder, winners)
        remove(self._work)
        self._work.mkdir(exist_ok=True)

    def close(self) -> None:
        remove(self._work)

    def new_folder(self, id: int) -> Path:
        # Never the same name twice: a model from a killed run may not be dead yet.
        return Path(tempfile.mkdtemp(prefix=f"{id}-", dir=self._work))

    def folder_of(self, id: int) -> Path | None:
        """The kept directory of this evaluation, if there is one."""
        for folder in (self.best, self.front / str(id)):
            with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
                if json.loads((folder / PARAMS_FILE).read_bytes())["id"] == id:
                    return folder
        return None

    def keep(self, id: int, folder: Path, winners: Collection[int]) -> None:
        """Keep the directory of one of `winners`, and drop those that are no longer among them."""
        if not self._several:
            self._keep_best(folder)
            return
        self.front.mkdir(exist_ok=True)
        folder.chmod(self.root.stat().st_mode)
        remove(self.front / str(id))
        folder.rename(self.front / str(id))
        wanted = sorted(winners)[-FRONT_KEPT:]
        for path in self.front.iterdir():
            if path.name.isdecimal() and int(path.name) not in wanted:
                remove(path)

    def _keep_best(self, folder: Path) -> None:
        former = self._work / "former-best"
        remove(former)
        if self.best.exists():
            self.best.rename(former)
        folder.chmod(self.root.stat().st_mode)
        folder.rename(self.best)
        remove(former)

    def keep_failure(self, id: int, folder: Path, copied: Collection[Entry], reason: str) -> None:
        """Keep what a failed run wrote, in place of the oldest failure."""
        kept = self.failed / str(id)
        remove(kept)
        kept.mkdir(parents=True)
        if folder.is_dir():
            lay_out(written(folder, copied, FAILURE_LIMIT), folder, kept)
        (kept / "chaosplug.reason.txt").write_text(f"{reason}\n", "utf-8", "replace")
        ours = [path for path in self.failed.iterdir() if path.name.isdigit() and path != kept]
        ours.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
        for path in ours[FAILURES_KEPT - 1 :]:
            remove(path)
