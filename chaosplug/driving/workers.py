"""Workers for a Python function: in this thread, or on an executor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from chaosplug.core.candidate import Candidate
from chaosplug.driving.loop import Finished
from chaosplug.driving.objective import Objective

if TYPE_CHECKING:
    from concurrent.futures import Future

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


class Serial:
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


class Concurrent:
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
    """Runs the function through `submit`, which takes its argument and returns a future."""

    def __init__(
        self,
        objective: Objective,
        submit: Callable[[Any], Future[Any]],
        capacity: Callable[[], int],
        faults: tuple[type[Exception], ...] = (),
    ) -> None:
        super().__init__()
        self._objective, self._send, self._capacity = objective, submit, capacity
        self._faults = faults  # errors of the executor's own, which must not be charged

    @classmethod
    def of(cls, objective: Objective, executor: Any, capacity: Callable[[], int]) -> OnExecutor:
        """Use an executor of the user's."""
        from concurrent.futures import BrokenExecutor

        def submit(argument: Any) -> Any:
            # Bound here, because Dask looks inside arguments for names of its own tasks.
            return executor.submit(partial(objective.fun, argument))

        return cls(objective, submit, capacity, (BrokenExecutor,))

    def capacity(self) -> int:
        return self._capacity()

    def halt(self) -> Iterable[Finished]:
        done = [future for future in self._flying if not future.cancel() and future.done()]
        return self._results([future for future in done if future.exception() is None])

    def _submit(self, candidate: Candidate) -> Future[Any]:
        return self._send(self._objective.argument(candidate))

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished:
        if future.cancelled():  # not the objective's failure, whatever `on_error` says
            raise RuntimeError("the executor cancelled an evaluation; was it shut down?")
        try:
            returned = future.result()
        except self._faults:
            raise
        except Exception as error:
            return Finished(candidate, self._objective.failure(error))
        return Finished(candidate, self._objective.read(returned))
