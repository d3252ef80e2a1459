"""The folder beside the store: evaluations in progress, the best one, and recent failures."""

from __future__ import annotations

import tempfile
from collections.abc import Collection
from pathlib import Path

from chaosplug.errors import RunError
from chaosplug.simulator.limits import FAILURE_LIMIT, FAILURES_KEPT
from chaosplug.simulator.running.model_files import RUNS_MARKER, Entry, lay_out, remove, written

PARAMS_FILE = "chaosplug.params.json"


class Workspace:
    """Holds a bounded amount, however long the run."""

    def __init__(self, store: Path) -> None:
        self.root = store.resolve().with_suffix(".runs")
        self.best, self.failed, self._work = (self.root / n for n in ("best", "failed", "work"))

    def prepare(self, best_id: int | None) -> None:
        """Make the folder, or tidy up after a run that was killed."""
        marker = self.root / RUNS_MARKER
        if not marker.exists():
            if self.root.exists() and (not self.root.is_dir() or any(self.root.iterdir())):
                raise RunError(f"{self.root} is in the way: chaosplug did not make it; rename it")
            self.root.mkdir(exist_ok=True)
            marker.touch()
        for folder in self._work.glob(f"{best_id}-*"):  # told, but killed before it was moved
            self.keep_best(folder)
        remove(self._work)
        self._work.mkdir(exist_ok=True)

    def close(self) -> None:
        remove(self._work)

    def new_folder(self, id: int) -> Path:
        # Never the same name twice: a model from a killed run may not be dead yet.
        return Path(tempfile.mkdtemp(prefix=f"{id}-", dir=self._work))

    def keep_best(self, folder: Path) -> None:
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
