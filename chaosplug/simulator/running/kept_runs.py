"""The folder beside the store: runs in progress, the best or the front, and recent failures."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chaosplug._base.errors import RunError
from chaosplug.simulator.limits import FAILURE_LIMIT, FAILURES_KEPT, FRONT_KEPT
from chaosplug.simulator.running.model_files import RUNS_MARKER, Entry, lay_out, remove, written
from chaosplug.simulator.running.spare_copies import SpareCopies

PARAMS_FILE = "chaosplug.params.json"


def mark_finished(folder: Path) -> None:
    """Note beside a run's folder that its model has ended well, so that it need not run again."""
    with suppress(OSError):
        _mark_of(folder).touch()


def unmark(folder: Path) -> None:
    with suppress(OSError):
        _mark_of(folder).unlink()


def _mark_of(folder: Path) -> Path:
    return folder.with_suffix(".finished")


class KeptRuns:
    """Holds a bounded amount, however long the run. Trouble with keeping never ends the run."""

    def __init__(self, store: Path, several: bool = False) -> None:
        self._several = several
        self.root = store.resolve().with_suffix(".runs")
        self.best, self.failed, self._work = (self.root / n for n in ("best", "failed", "work"))
        self.front = self.root / "front"
        self.spares = SpareCopies()
        self._unread: dict[int, Path] = {}
        self._waiting: Path | None = None  # where the best run is if `best` was in use

    def for_samples(self) -> KeptRuns:
        """Return a folder inside this one for the runs of `sample`, which have ids of their own."""
        self._claim()
        return KeptRuns(self.root / "sample")

    def prepare(self, winners: Collection[int], pending: Collection[int]) -> None:
        """Make the folder, or tidy up after a run that was killed."""
        import psutil

        self._claim()
        self._work.mkdir(exist_ok=True)
        for id in winners:
            self._waiting = self.root / f"best-{id}"
            for folder in filter(Path.is_dir, self._work.glob(f"{id}-*")):
                self.keep(id, folder, winners)  # told, but killed before it was moved
        for id in pending:
            for mark in self._work.glob(f"{id}-*.finished"):
                # After a power cut the files may be incomplete. `close` signs a mark.
                if mark.stat().st_size or mark.stat().st_mtime > psutil.boot_time():
                    self._unread[id] = mark.with_suffix("")
        self._clear_work(self._unread.values())

    def close(self) -> None:
        """Delete the runs in progress, but for those that have finished and were not saved."""
        with suppress(OSError):
            if self._waiting is not None and self._waiting.is_dir():
                self._replace_best(self._waiting)
        with suppress(OSError):
            marks = list(self._work.glob("*.finished"))
            self._clear_work([mark.with_suffix("") for mark in marks])
            for mark in marks:
                mark.write_text("The next `chaosplug run` reads this result.\n")
            self._work.rmdir()

    def new_folder(self, id: int) -> Path:
        # Never the same name twice: a model from a killed run may not be dead yet.
        return Path(tempfile.mkdtemp(prefix=f"{id}-", dir=self._work))

    def unread_folder(self, id: int) -> Path | None:
        """Where this evaluation finished under an earlier `run`, which never saved its result."""
        return self._unread.pop(id, None)

    def release(self, folder: Path) -> None:
        """Delete a run's folder, unless it has been kept."""
        unmark(folder)
        remove(folder)

    def retire(self, folder: Path) -> None:
        """Release the folder of a run whose result is saved, but let the next use its copies."""
        self.spares.take_back(folder)
        self.release(folder)

    def trial_folder(self) -> Path:
        """An empty folder for `check`, in place of the last."""
        self._claim()
        for former in self.root.glob("check*"):
            self.release(former.with_suffix(""))
        with suppress(FileExistsError):  # a file in it is open
            (self.root / "check").mkdir()
            return self.root / "check"
        return Path(tempfile.mkdtemp(prefix="check-", dir=self.root))

    def folder_of(self, id: int) -> Path | None:
        """The kept directory of this evaluation, if there is one."""
        for folder in (self.best, self.root / f"best-{id}", self.front / str(id)):
            with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
                if json.loads((folder / PARAMS_FILE).read_bytes())["id"] == id:
                    return folder
        return None

    def keep(self, id: int, folder: Path, winners: Collection[int]) -> None:
        """Keep the directory of one of `winners`, and drop those that are no longer among them."""
        with _or_a_note("a good run"):
            folder.chmod(self.root.stat().st_mode)
            if self._several:
                self._keep_member(id, folder, sorted(winners)[-FRONT_KEPT:])
            else:
                self._keep_best(id, folder)

    def keep_failure(self, id: int, folder: Path, copied: Collection[Entry], reason: str) -> None:
        """Keep what a failed run wrote, in place of the oldest failure."""
        with _or_a_note("a failure"):
            kept = self.failed / str(id)
            remove(kept)
            kept.mkdir(parents=True, exist_ok=True)
            if folder.is_dir():
                lay_out(written(folder, copied, FAILURE_LIMIT), folder, kept)
            (kept / "chaosplug.reason.txt").write_text(f"{reason}\n", "utf-8", "replace")
            ours = [path for path in self.failed.iterdir() if path.name.isdigit() and path != kept]
            ours.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
            for path in ours[FAILURES_KEPT - 1 :]:
                remove(path)

    def _claim(self) -> None:
        marker = self.root / RUNS_MARKER
        if not marker.exists():
            if self.root.exists() and (not self.root.is_dir() or any(self.root.iterdir())):
                raise RunError(f"{self.root} is in the way: chaosplug did not make it; rename it")
            if not self.root.parent.is_dir():
                raise RunError(f"there is no folder {self.root.parent} for the store; make it")
            self.root.mkdir(exist_ok=True)
            marker.touch()

    def _clear_work(self, spared: Collection[Path]) -> None:
        for path in self._work.iterdir():
            if path.with_suffix("") not in spared:
                self.release(path.with_suffix(""))

    def _keep_member(self, id: int, folder: Path, wanted: Collection[int]) -> None:
        self.front.mkdir(exist_ok=True)
        remove(self.front / str(id))
        _move(folder, self.front / str(id))
        for path in self.front.iterdir():
            if path.name.isdecimal() and int(path.name) not in wanted:
                remove(path)

    def _keep_best(self, id: int, folder: Path) -> None:
        for former in self.root.glob("best-*"):
            remove(former)
        self._waiting = self.root / f"best-{id}"
        if not self._replace_best(folder):
            _move(folder, self._waiting)
            warnings.warn(
                f"{self.best} is in use and keeps an older run; until its files are closed, the"
                " best run is beside it, in best-ID",
                stacklevel=1,
            )

    def _replace_best(self, folder: Path) -> bool:
        """Return whether it could. Windows renames no folder while a file in it is open."""
        former = self._work / f"before-{folder.name}"
        try:
            if self.best.exists():
                self.best.rename(former)
        except OSError:
            return False
        self.spares.moved(self.best, former)
        _move(folder, self.best)
        self.spares.moved(folder, self.best)
        self.retire(former)
        return True


def _move(folder: Path, target: Path) -> None:
    try:
        folder.rename(target)
    except OSError:  # a virus scanner is still reading what the model wrote
        shutil.copytree(folder, target, symlinks=True, dirs_exist_ok=True)
        remove(folder)


@contextmanager
def _or_a_note(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or "some could not be copied"
        warnings.warn(
            f"the files of {what} could not be kept ({cause}), but its result is saved",
            stacklevel=1,
        )
