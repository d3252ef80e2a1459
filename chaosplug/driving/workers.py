"""Workers for a Python function: in this thread, or on an executor."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from chaosplug.core.candidate import Candidate
from chaosplug.core.outcome import Outcome
from chaosplug.driving.loop import Finished, Workers
from chaosplug.driving.objective import Objective
from chaosplug.driving.replies import Raised, evaluate

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_T = TypeVar("_T")
_WAIT_SECONDS = 0.2


def each_finished(items: Iterable[_T], read: Callable[[_T], Finished | None]) -> Iterator[Finished]:
    """Yield every result that can be read, and only then raise for the first that could not."""
    faults = []
    for item in items:
        try:
            result = read(item)
        except Exception as fault:
            faults.append(fault)
        else:
            if result is not None:
                yield result
    if faults:
        raise faults[0]


class Serial(Workers):
    """Calls the function on one point at a time."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._waiting: list[Candidate] = []

    def capacity(self) -> int:
        return 1

    def start(self, candidate: Candidate) -> None:
        self._waiting.append(candidate)

    def collect(self) -> Iterable[Finished]:
        objective, candidate = self._objective, self._waiting.pop()
        try:
            returned = objective.fun(objective.argument(candidate))
        except Exception as error:
            return [Finished(candidate, objective.failure(error))]
        return [Finished(candidate, objective.read(returned))]

    def halt(self) -> Iterable[Finished]:
        return []


class Vectorized(Serial):
    """Calls the function on a whole batch."""

    def __init__(self, objective: Objective, size: int) -> None:
        super().__init__(objective)
        self._size = size

    def capacity(self) -> int:
        return self._size

    def collect(self) -> Iterable[Finished]:
        objective, batch, self._waiting = self._objective, self._waiting, []
        arguments = [objective.argument(candidate) for candidate in batch]
        try:
            values = objective.fun(arguments if objective.named else np.array(arguments))
        except Exception as error:
            return [Finished(candidate, objective.failure(error)) for candidate in batch]
        if isinstance(values, tuple) and len(values) == 2 and np.ndim(values[1]) == 2:
            values = list(zip(*values, strict=True))
        if not hasattr(values, "__len__") or len(values) != len(batch):
            raise ValueError(f"a vectorized fun must return {len(batch)} values, one for each row")
        rows = zip(batch, values, strict=True)
        return each_finished(rows, lambda row: Finished(row[0], objective.read(row[1])))


class Concurrent(Workers):
    """Base of workers whose evaluations are futures. A subclass submits them and reads them."""

    def __init__(self) -> None:
        self._flying: dict[Future[Any], Candidate] = {}

    def _submit(self, candidate: Candidate) -> Future[Any]:
        raise NotImplementedError

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished | None:
        """Return a future's result, or None to leave its candidate pending."""
        raise NotImplementedError

    def start(self, candidate: Candidate) -> None:
        self._flying[self._submit(candidate)] = candidate

    def collect(self) -> Iterable[Finished]:
        from concurrent.futures import FIRST_COMPLETED, wait

        wait(self._flying, _WAIT_SECONDS, FIRST_COMPLETED)
        return self._results([future for future in self._flying if future.done()])

    def _results(self, futures: list[Future[Any]]) -> Iterable[Finished]:
        return each_finished(futures, lambda future: self._read(self._flying.pop(future), future))


class OnExecutor(Concurrent):
    """Runs the function on an executor, `count` evaluations at a time."""

    def __init__(self, objective: Objective, executor: Executor, count: int) -> None:
        super().__init__()
        self._objective, self._executor, self._count = objective, executor, count

    def capacity(self) -> int:
        return self._count

    def halt(self) -> Iterable[Finished]:
        done = [future for future in self._flying if not future.cancel() and future.done()]
        return self._results([future for future in done if future.exception() is None])

    def _submit(self, candidate: Candidate) -> Future[Any]:
        from concurrent.futures import ThreadPoolExecutor

        argument = self._objective.argument(candidate)
        if isinstance(self._executor, ThreadPoolExecutor):  # nothing has to travel
            return self._executor.submit(partial(self._objective.fun, argument))
        return self._executor.submit(partial(evaluate, self._objective, argument))

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished | None:
        if future.cancelled():  # not the objective's failure, whatever `on_error` says
            raise RuntimeError("the executor cancelled an evaluation; was it shut down?")
        error = future.exception()
        if isinstance(error, Raised):
            return Finished(candidate, error.settle(self._objective))
        if isinstance(error, Exception):
            outcome = self._failure(candidate, error)
            return None if outcome is None else Finished(candidate, outcome)
        returned = future.result()
        if not isinstance(returned, Outcome):
            return Finished(candidate, self._objective.read(returned))
        if returned.residuals is not None:
            returned.residuals.flags.writeable = False  # which pickling forgets
        return Finished(candidate, returned)

    def _failure(self, candidate: Candidate, error: Exception) -> Outcome | None:
        """Return the failure that an error means, or None if the candidate is running again."""
        from concurrent.futures import BrokenExecutor

        if isinstance(error, BrokenExecutor):  # it does not say which evaluation broke it
            raise error
        return self._objective.failure(error)


def check_sendable(fun: Callable[[Any], Any], executor: object) -> None:
    """A user's process pool would report this as a failure of every evaluation."""
    from concurrent.futures import ProcessPoolExecutor

    if type(executor) is ProcessPoolExecutor:
        try:
            pickle.dumps(fun)
        except Exception as error:
            raise TypeError(
                f"fun cannot be sent to the executor's processes ({error}); use workers=N instead"
            ) from error
