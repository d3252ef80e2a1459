"""Workers for a Python function on a Dask cluster."""

from __future__ import annotations

from concurrent.futures import Future
from functools import partial
from typing import Any

from distributed import KilledWorker

from chaosplug.core.candidate import Candidate
from chaosplug.core.outcome import Outcome
from chaosplug.driving.dask.blame import DIED, Attempts, Blame
from chaosplug.driving.dask.capacity import DaskCapacity
from chaosplug.driving.loop import Finished
from chaosplug.driving.objective import Objective
from chaosplug.driving.replies import evaluate
from chaosplug.driving.workers import OnExecutor


class OnDask(OnExecutor):
    """Keeps `count` evaluations out or, without one, as many as the cluster can take."""

    def __init__(
        self, objective: Objective, client: Any, options: dict[str, Any], count: int | None
    ) -> None:
        # Dask would otherwise answer a repeated point from its cache, though `fun` may be noisy.
        super().__init__(objective, client.get_executor(**{**options, "pure": False}), count or 0)
        self._capacity, self._blame = DaskCapacity(client), Blame(client)
        self._attempts: dict[int, Attempts] = {}

    def capacity(self) -> int:
        return self._count or self._capacity()

    def at_once(self) -> int:
        return self._count or max(1, self._capacity.threads)

    def close(self) -> None:
        self._blame.close()

    def _submit(self, candidate: Candidate) -> Future[Any]:
        attempts = self._attempts.setdefault(candidate.id, self._blame.attempts())
        call = partial(evaluate, self._objective, self._objective.argument(candidate))
        return self._executor.submit(attempts.watched(call))

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished | None:
        if (finished := super()._read(candidate, future)) is not None:
            del self._attempts[candidate.id]
        return finished

    def _failure(self, candidate: Candidate, error: Exception) -> Outcome | None:
        if not isinstance(error, KilledWorker):  # the function's own arrive as `Raised`
            raise error
        if self._attempts[candidate.id].are_to_blame(error):
            error.add_note(f"chaosplug: {DIED}")
            return self._objective.failure(error)
        self.start(candidate)
        return None
