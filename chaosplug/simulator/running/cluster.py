"""Evaluations on a Dask cluster. The model's files travel with them: no shared disk is needed."""

from __future__ import annotations

import tempfile
import threading
import warnings
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, Self

from chaosplug.candidate import Candidate, Evaluation
from chaosplug.driving.backends import DaskThreads
from chaosplug.errors import RunError
from chaosplug.simulator.limits import FAILURE_LIMIT, RETURN_LIMIT
from chaosplug.simulator.running.model import Model, Outcome
from chaosplug.simulator.running.model_files import Entry, lay_out, pack, remove, written
from chaosplug.simulator.running.process import Cancelled

try:
    from distributed import Client, KilledWorker, get_worker
except ImportError:
    raise RunError("--scheduler needs Dask: pip install 'chaosplug[dask]'") from None


class Cluster:
    """Runs each evaluation as a task, which Dask moves to another worker if its own dies."""

    def __init__(self, address: str, model: Model, direction: str) -> None:
        self._address, self._model = address, model
        self._sign = 1.0 if direction == "minimize" else -1.0
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RunError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        self._threads = DaskThreads(self._client)
        # The result of a task, unlike scattered data, is made again when its worker dies.
        parcel = _Parcel(model, pack(model.entries, model.directory))
        with warnings.catch_warnings(action="ignore"):  # of its size, which is sent only once
            self._parcel = self._client.submit(_unchanged, parcel, pure=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def capacity(self) -> int:
        try:
            threads = self._threads()
        except Exception as error:  # Dask has no one type for a lost connection
            raise self._lost(error) from None
        if not threads:
            warnings.warn(f"{self._address} has no workers; waiting for some", stacklevel=1)
        return max(1, threads)

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> Outcome:
        to_beat = best.value if best is not None and best.feasible else None
        job = _Job(candidate.id, candidate.params, to_beat, self._sign)
        try:
            task = self._client.submit(_evaluate, self._parcel, job, pure=False)
            finished = threading.Event()
            task.add_done_callback(lambda _: finished.set())
            while not finished.wait(0.1) and not task.done():
                if stop.is_set():
                    task.cancel()
                    raise Cancelled
            outcome: Outcome
            outcome, files = task.result()
        except KilledWorker:
            return Outcome(None, reason="every Dask worker that tried it died")
        except Cancelled:
            raise
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        if files and outcome.value is not None:
            lay_out(self._model.entries, self._model.directory, folder)
        lay_out(files, folder, folder)
        return outcome

    def _lost(self, error: BaseException) -> RunError:
        return RunError(
            f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}). Its"
            " workers need this release of chaosplug. Run again to resume."
        )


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


def _evaluate(parcel: _Parcel, job: _Job) -> tuple[Outcome, list[Entry]]:
    """On a worker: the outcome, and the files that the run wrote if anyone will want them."""
    worker = get_worker()
    key = worker.get_current_task()

    def cancelled() -> bool:
        # Dask cannot stop a thread; it only marks the task when its client cancels or dies.
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    folder = Path(tempfile.mkdtemp(prefix=f"chaosplug-{job.id}-", dir=worker.local_directory))
    folder = folder.resolve()
    try:
        outcome = parcel.model.evaluate(job.id, job.params, folder, cancelled, parcel.files)
        if outcome.value is not None and not job.may_be_best(outcome.value):
            return outcome, []
        limit = FAILURE_LIMIT if outcome.value is None else RETURN_LIMIT
        return outcome, pack(written(folder, parcel.files, limit), folder)
    finally:
        remove(folder)
