"""The one loop: keep every worker busy, and save each result, until the run should stop."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, Protocol

from chaosplug._base.errors import StoreError
from chaosplug.core.ask_tell import deliver
from chaosplug.core.candidate import Candidate
from chaosplug.core.engine import Engine, record_of
from chaosplug.core.outcome import Outcome
from chaosplug.core.space import PointLike
from chaosplug.driving.stopping import Stopping

_MANY_WORKERS = 8


class Finished(NamedTuple):
    """A candidate's result, and the point that really ran if that was not quite the candidate."""

    candidate: Candidate
    outcome: Outcome
    evaluated: PointLike | None = None


class Run(Protocol):
    """What the loop needs of an engine, in memory or in a store."""

    def engine(self) -> Engine:
        """Return the engine as it stands, only to look at."""

    def remaining(self) -> float:
        """Return how much of the budget is unspent."""

    def interrupted(self) -> list[Candidate]:
        """Return the candidates that an earlier loop began and never finished."""

    def plan_for(self, workers: int) -> None: ...

    def begin(self) -> Candidate: ...

    def finish(
        self, candidate: Candidate, outcome: Outcome, evaluated: PointLike | None
    ) -> None: ...

    def transaction(self) -> AbstractContextManager[Any]:
        """Make the calls inside one wait for the disk."""


class InMemory:
    """A plain engine as a `Run`."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def engine(self) -> Engine:
        return self._engine

    def remaining(self) -> float:
        return (self._engine.budget or float("inf")) - self._engine.evaluations

    def interrupted(self) -> list[Candidate]:
        return []

    def plan_for(self, workers: int) -> None:
        record_of(self._engine).workers = workers

    def begin(self) -> Candidate:
        return self._engine.ask()

    def finish(self, candidate: Candidate, outcome: Outcome, evaluated: PointLike | None) -> None:
        moved: dict[str, Any] = {} if evaluated is None else {"evaluated": evaluated}
        deliver(self._engine.tell, candidate, outcome, **moved)

    def transaction(self) -> AbstractContextManager[Any]:
        return nullcontext()


class Workers(Protocol):
    """Where evaluations run. What is not the objective's own failure, they raise."""

    def capacity(self) -> int:
        """Return how many evaluations to keep out."""

    def at_once(self) -> int:
        """Return how many of those can run at the same time."""
        return self.capacity()

    def start(self, candidate: Candidate) -> None: ...

    def collect(self) -> Iterable[Finished]:
        """Wait a little, and yield what has finished. Raise only after yielding all that."""

    def halt(self) -> Iterable[Finished]:
        """End what can be ended, and yield what is already paid for."""


class Watcher:
    """Whoever wants to hear of results.

    Attributes:
        eager: Whether each result must be on disk, and heard of, before the next is told.
    """

    eager = False

    def told(self, result: Finished) -> None:
        """Hear of a result before any new evaluation starts."""

    def settled(self, results: list[Finished]) -> None:
        """Do the slow work on results that are safe, now that the workers are busy again."""

    def objection(self) -> str | None:
        """Return a reason to start nothing more. Evaluations that are running still count."""
        return None

    def halted(self) -> bool:
        """Return whether to end at once. What is cut short stays pending."""
        return False


class Loop:
    """Drives one run.

    Attributes:
        unsaved: Results that a store could not take.
    """

    def __init__(self, run: Run, workers: Workers, stopping: Stopping, watcher: Watcher) -> None:
        self._run, self._workers, self._stopping, self._watcher = run, workers, stopping, watcher
        self._interrupted = deque(run.interrupted())  # these come first, as they would have
        self._out = 0
        self._ending = False
        self._fault: BaseException | None = None
        self.unsaved: list[Finished] = []

    def drive(self) -> str:
        """Go on until nothing is running and nothing may start, and return why."""
        try:
            self._launch()
            while self._out and not self._watcher.halted():
                self._take(self._workers.collect)
        finally:
            self._ending = True
            self._take(self._workers.halt)
        return self._reason() or "interrupted"

    def _reason(self) -> str | None:
        return self._watcher.objection() or self._stopping.reason(
            self._run.engine, self._run.remaining()
        )

    def _launch(self) -> None:
        if self._ending or self._fault or self._watcher.halted() or self._reason():
            return
        wanted = int(min(self._workers.capacity(), self._run.remaining())) - self._out
        self._run.plan_for(self._workers.at_once())
        with self._run.transaction() if wanted > 0 else nullcontext():
            for _ in range(wanted):  # one by one, so that none waits while the rest are chosen
                waiting = self._interrupted
                self._workers.start(waiting.popleft() if waiting else self._run.begin())
                self._out += 1

    def _take(self, source: Callable[[], Iterable[Finished]]) -> None:
        """Save what has finished and start what follows. A fault waits until results are safe."""
        results: list[Finished] = []
        self._guarded(lambda: results.extend(source()))
        # With many workers the waits for the disk would add up, so the next evaluations start
        # during this one. With few, results are safe before anything else happens.
        overlap = bool(results) and self._out >= _MANY_WORKERS and not self._watcher.eager
        self._out -= len(results)
        self._save(results, overlap)
        if not overlap:
            self._guarded(self._launch)
        if results:
            self._watcher.settled(results)
        if self._fault is not None:
            fault, self._fault = self._fault, None
            raise fault

    def _save(self, results: list[Finished], launch: bool) -> None:
        together = results and not self._watcher.eager
        try:
            with self._run.transaction() if together else nullcontext():
                for result in results:
                    self._run.finish(*result)
                    self._guarded(self._watcher.told, result)
                if launch:
                    self._guarded(self._launch)
                    if isinstance(self._fault, StoreError):  # the transaction is lost with it
                        raise self._fault
        except StoreError:
            self._fault = None
            self.unsaved += results
            raise

    def _guarded(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except BaseException as fault:
            self._fault = self._fault or fault
