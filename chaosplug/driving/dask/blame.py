"""Whether an evaluation killed its workers.

Dask gives up on any task that was assigned to several workers that left, even if it never began or
their jobs ran out of time. So each attempt is noted on the scheduler as it begins.
"""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import KilledWorker, get_worker
from distributed.protocol.pickle import dumps
from distributed.utils import sync

from chaosplug._base.errors import RunError

DIED = "every Dask worker that tried it died"

_MOST_BEGUN = 20  # by then it outlasts every job, or ends them itself
_MOST_LOST = 50
_ANSWER_SECONDS = 2


class Blame:
    """The notes of one run."""

    def __init__(self, client: Any) -> None:
        self._client, self._key = client, f"chaosplug-{uuid.uuid4().hex}"

    def attempts(self) -> Attempts:
        """Begin the record of one evaluation."""
        return Attempts(self._client, [self._key, uuid.uuid4().hex])

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # Dask has no one type for a lost connection
                _ask(self._client, "set_metadata", keys=[self._key], value={})


class Attempts:
    """Those of one evaluation."""

    def __init__(self, client: Any, keys: list[str]) -> None:
        self._client, self._keys = client, keys
        self._alone = False
        self._lost = 0
        self._crashed: dict[str, bool] = {}  # by worker

    def watched(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return what to submit for the next attempt."""
        packed = dumps(partial(_watched, function, self._keys, self._alone))

        # A worker that cannot unpickle a task shuts down, but one that cannot run it says why.
        def chaosplug(*arguments: Any) -> Any:  # Dask shows this name
            return pickle.loads(packed)(*arguments)

        return chaosplug

    def are_to_blame(self, error: KilledWorker) -> bool:
        """Return whether the evaluation has failed. If not, submit it again."""
        begun = self._client.get_metadata(self._keys, {}).values()
        crashes = [note for note in begun if self._has_crashed(note["worker"], note["nanny"])]
        if len(crashes) > error.allowed_failures:
            if any(note["alone"] for note in crashes):
                return True
            self._alone = True  # it may have been a neighbour in another thread
        self._lost += error.allowed_failures + 1
        if self._lost - len(begun) > _MOST_LOST:
            raise RunError(
                f"over {_MOST_LOST} Dask workers left before they could begin one evaluation,"
                " which cost no budget. They may have too little memory to load the model."
            )
        return len(begun) >= _MOST_BEGUN

    def _has_crashed(self, worker: str, nanny: str | None) -> bool:
        """A worker that was stopped says so, or else its nanny has gone with it."""
        if worker not in self._crashed:
            events = [event for _, event in self._client.get_events(worker)]
            stopped = any(e.get("action") == "closing-worker" or e.get("expected") for e in events)
            self._crashed[worker] = not stopped and (nanny is None or self._answers(nanny))
        return self._crashed[worker]

    def _answers(self, address: str) -> bool:
        try:  # through the scheduler, since a client may have no route to the nodes
            _ask(self._client, "proxy", msg={"op": "identity"}, worker=address)
        except OSError:
            return False
        return True


def _ask(client: Any, operation: str, **arguments: Any) -> None:
    request = getattr(client.scheduler, operation)
    client.sync(request, callback_timeout=_ANSWER_SECONDS, **arguments)


# The rest runs on the workers.


def _watched(function: Callable[..., Any], keys: list[str], alone: bool, *arguments: Any) -> Any:
    worker = get_worker()
    note = {"worker": worker.address, "nanny": worker.nanny}
    with _turn(alone):
        # Not an event: those are sent in batches, which a sudden crash would lose.
        value = note | {"alone": alone or worker.state.nthreads == 1}
        sync(worker.loop, worker.scheduler.set_metadata, keys=[*keys, worker.address], value=value)
        return function(*arguments)


_ENTRANCE = threading.Lock()
_LEFT = threading.Condition()
_RUNNING: set[int] = set()


@contextmanager
def _turn(alone: bool) -> Iterator[None]:
    """Let evaluations run side by side, but give one that must be alone the whole process."""
    if alone:
        with _ENTRANCE:
            with _LEFT:
                _LEFT.wait_for(lambda: not _RUNNING)
            yield
        return
    with _ENTRANCE:
        _RUNNING.add(threading.get_ident())
    try:
        yield
    finally:
        with _LEFT:
            _RUNNING.discard(threading.get_ident())
            _LEFT.notify_all()
