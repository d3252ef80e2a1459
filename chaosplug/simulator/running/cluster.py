"""Evaluations on a Dask cluster. The model's files travel with them: no shared disk is needed."""

from __future__ import annotations

import re
import tempfile
import threading
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from chaosplug._base.errors import RunError, missing_extra
from chaosplug.core.candidate import Candidate, Evaluation
from chaosplug.core.outcome import Outcome
from chaosplug.simulator.limits import FAILURE_LIMIT, RETURN_LIMIT
from chaosplug.simulator.running.kept_runs import mark_finished
from chaosplug.simulator.running.model import Model, ModelRun, Unread
from chaosplug.simulator.running.model_files import Entry, lay_out, pack, remove, written
from chaosplug.simulator.running.process import Cancelled

try:
    from distributed import Client, KilledWorker, get_worker
except ImportError:
    raise missing_extra("--scheduler needs Dask", "dask") from None

from chaosplug.driving.dask.blame import DIED, Attempts, Blame
from chaosplug.driving.dask.capacity import DaskCapacity

_STOPPED = re.compile(r"killed by signal (9|15) |exit code (137|143)\b")
_PARTING_SECONDS = 2


class Cluster:
    """Runs each evaluation as a task, which Dask moves to another worker if its own dies."""

    def __init__(self, address: str, model: Model, sign: float) -> None:
        self._address, self._model = address, model
        self._sign = sign
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RunError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        self._capacity = DaskCapacity(self._client)
        self._blame = Blame(self._client)
        self._parcel = _Parcel(model, pack(model.entries, Path(model.directory)))
        self._sending = threading.Lock()
        self._sent = self._send_parcel()

    def _send_parcel(self) -> Any:
        # The result of a task, unlike scattered data, is made again when its worker dies.
        with warnings.catch_warnings(action="ignore"):  # of its size, which is sent only once
            return self._client.submit(_unchanged, self._parcel, pure=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._blame.close()
        self._client.close()

    def capacity(self) -> int:
        try:
            capacity = self._capacity()
        except Exception as error:  # Dask has no one type for a lost connection
            raise self._lost(error) from None
        if not self._capacity.threads:
            warnings.warn(f"{self._address} has no workers; waiting for some", stacklevel=1)
        return capacity

    def threads(self) -> int:
        self.capacity()
        return max(1, self._capacity.threads)

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> ModelRun:
        to_beat = best.value if best is not None and best.feasible else None
        job = _Job(candidate.id, candidate.params, to_beat, self._sign)
        try:
            ran, files = self._run(job, self._blame.attempts(), stop)
        except (Cancelled, MemoryError):
            raise
        except RunError as error:
            raise RunError(f"on a Dask worker: {error}") from None
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        try:
            if files and (ran is None or ran.outcome.values):
                lay_out(self._model.entries, Path(self._model.directory), folder)
            lay_out(files, folder, folder)
        except OSError as error:
            if ran is None:
                raise
            remove(folder)
            return ran._replace(notes=(f"a run's files could not be kept: {error.strerror}",))
        return ran or self._read_here(candidate, folder)

    def _run(
        self, job: _Job, attempts: Attempts, stop: threading.Event
    ) -> tuple[ModelRun | None, list[Entry]]:
        while True:
            task = self._client.submit(attempts.watched(_evaluate), self._sent, job, pure=False)
            _await(task, stop)
            try:
                ran, files = task.result()
                return ran, files
            except KilledWorker as error:
                if attempts.are_to_blame(error):
                    return ModelRun(Outcome(error=DIED)), []
                with self._sending:  # Dask blames the files' task too, and then all that need it
                    if error.task == self._sent.key:
                        self._sent = self._send_parcel()

    def _read_here(self, candidate: Candidate, folder: Path) -> ModelRun:
        mark_finished(folder)
        if (ran := self._model.recover(candidate.params, folder)) is None:
            raise RunError(
                "a Dask worker ran out of memory while reading the model's output, which cost no"
                " budget. Give the workers more, and run again to resume."
            )
        return ran

    def _lost(self, error: BaseException) -> RunError:
        return RunError(
            f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}). Its"
            " scheduler and workers need this release of chaosplug. Run again to resume."
        )


def _await(task: Any, stop: threading.Event) -> None:
    finished = threading.Event()
    task.add_done_callback(lambda _: finished.set())
    while not finished.wait(0.1) and not task.done():
        if stop.is_set():
            task.cancel()
            raise Cancelled


# Plain classes: Dask looks inside tuples and dataclasses for tasks of its own.
class _Parcel:
    def __init__(self, model: Model, files: list[Entry]) -> None:
        self.model, self.files = model, files


class _Job:
    def __init__(self, id: int, params: dict[str, Any], to_beat: float | None, sign: float) -> None:
        self.id, self.params, self._to_beat, self._sign = id, params, to_beat, sign

    def may_be_best(self, value: float) -> bool:
        return self._to_beat is None or self._sign * value < self._sign * self._to_beat


def _unchanged(parcel: _Parcel) -> _Parcel:
    return parcel


def _evaluate(parcel: _Parcel, job: _Job) -> tuple[ModelRun | None, list[Entry]]:
    """On a worker: the outcome if it could be read, and the run's files if anyone wants them."""
    worker = get_worker()
    key = worker.get_current_task()

    def cancelled() -> bool:
        # Dask cannot stop a thread; it only marks the task when its client cancels or dies.
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    folder = Path(tempfile.mkdtemp(prefix=f"chaosplug-{job.id}-", dir=worker.local_directory))
    folder = folder.resolve()
    try:
        try:
            ran = parcel.model.evaluate(job.id, job.params, folder, cancelled, packed=parcel.files)
        except Unread:
            return None, pack(written(folder, parcel.files, RETURN_LIMIT), folder)
        if _STOPPED.search(ran.outcome.error or ""):
            # At its wall time a job's processes are all signalled. If this worker is next, the
            # failure is never delivered.
            time.sleep(_PARTING_SECONDS)
        if ran.outcome.value is None or job.may_be_best(ran.outcome.value):
            limit = RETURN_LIMIT if ran.outcome.values else FAILURE_LIMIT
            with suppress(MemoryError, OSError):  # the result matters more than its files
                return ran, pack(written(folder, parcel.files, limit), folder)
        return ran, []
    finally:
        remove(folder)
