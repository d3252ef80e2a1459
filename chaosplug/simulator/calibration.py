"""`chaosplug run`: an external model as the workers of the driving loop."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any, Protocol

from chaosplug._base.errors import StoreError
from chaosplug._base.platforms import shown_command, thread_limits
from chaosplug.core.candidate import Candidate, Evaluation
from chaosplug.driving.loop import Finished, Loop
from chaosplug.driving.workers import Concurrent
from chaosplug.simulator.limits import WORKER_LIMIT
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.kept_runs import KeptRuns, mark_finished
from chaosplug.simulator.running.model import Model, ModelRun
from chaosplug.simulator.running.process import Cancelled
from chaosplug.simulator.running.spare_copies import SpareCopies
from chaosplug.simulator.same_objective import check_same_objective
from chaosplug.simulator.supervisor import Caretaker, Supervisor, worth_keeping
from chaosplug.store.driver_lock import sole_driver
from chaosplug.store.stored_run import StoredRun


class Machines(Protocol):
    """Where evaluations run. `evaluate` is called from many threads, and blocks."""

    def capacity(self) -> int:
        """Return how many evaluations to keep out."""

    def threads(self) -> int:
        """Return how many of them can run at once."""

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> ModelRun:
        """Leave the run's files in `folder`, unless it is sure not to beat `best`."""


class _ThisMachine:
    def __init__(self, model: Model, workers: int, spares: SpareCopies) -> None:
        self._model, self._spares = model, spares
        self._limits = thread_limits(workers, model.commands.environment)

    def capacity(self) -> int:
        return 1

    def threads(self) -> int:
        return 1

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> ModelRun:
        self._spares.lay_out(self._model.entries, Path(self._model.directory), folder)
        return self._model.evaluate(
            *(candidate.id, candidate.params, folder, stop.is_set),
            packed=(),
            on_finish=mark_finished,
            variables=self._limits,
        )


def machines_for(
    model: Model, scheduler: str | None, sign: float, workers: int | None, kept: KeptRuns
) -> AbstractContextManager[Machines]:
    """Return this machine, or the Dask cluster at an address."""
    if scheduler is None:
        return nullcontext(_ThisMachine(model, workers or 1, kept.spares))
    from chaosplug.simulator.running.cluster import Cluster

    return Cluster(scheduler, model, sign)


def calibrate(
    problem: Problem,
    stop: threading.Event,
    report: Callable[[StoredRun], None],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_values: bool = False,
) -> str:
    """Drive the model until a rule or `stop` ends the run, and return why it ended.

    `report` hears of each change.
    """
    if problem.budget is None and not problem.rules:
        raise problem.document.error("budget", "`run` needs it; add budget = 500 at the top")
    stopping, model = problem.stopping(), load_model(problem, elsewhere=scheduler is not None)
    for note in model.notes:
        warnings.warn(note, stacklevel=1)
    with ExitStack() as stack:
        run = stack.enter_context(problem.open())
        run.driver = stack.enter_context(sole_driver(run.store))
        run.admit = model.admission(run.space, str(problem.document.file))
        kept = KeptRuns(problem.store, several=len(run.signs) > 1)
        kept.prepare(worth_keeping(run), [candidate.id for candidate in run.interrupted()])
        stack.callback(kept.close)
        check_same_objective(run, problem, model, kept, keep_values)
        if refunded := run.refund():
            warnings.warn(
                f"nothing had succeeded, so the {refunded} failures cost no budget and are run"
                " again",
                stacklevel=1,
            )
        address = scheduler if run.remaining() > 0 else None
        machines = stack.enter_context(machines_for(model, address, run.signs[0], workers, kept))
        watcher = Supervisor(run, model, kept, stop, report)
        threads = stack.enter_context(ThreadPoolExecutor(WORKER_LIMIT))
        loop = Loop(run, Models(machines, workers, threads, watcher), stopping, watcher)
        report(run)
        try:
            reason = loop.drive()
        except StoreError as error:
            raise StoreError(f"{error}{_how_to_tell(problem, loop.unsaved)}") from error
        watcher.conclude()
        return reason


class Models(Concurrent):
    """A thread for each evaluation, which waits for its model."""

    def __init__(
        self,
        machines: Machines,
        workers: int | None,
        threads: ThreadPoolExecutor,
        supervisor: Caretaker,
    ) -> None:
        super().__init__()
        self._machines, self._workers, self._threads = machines, workers, threads
        self._supervisor = supervisor
        self._cancel = threading.Event()
        self._trouble: BaseException | None = None  # ours, with one evaluation

    def capacity(self) -> int:
        return self._workers or min(self._machines.capacity(), WORKER_LIMIT)

    def at_once(self) -> int:
        return self._workers or min(self._machines.threads(), WORKER_LIMIT)

    def halt(self) -> Iterable[Finished]:
        if self._trouble is not None and wait(self._flying, 1).not_done:
            message = f"{str(self._trouble) or 'out of memory.'} The models that are running"
            warnings.warn(f"{message} may finish first; Ctrl-C ends them.", stacklevel=1)
            while not self._supervisor.halted() and wait(self._flying, 0.2).not_done:
                pass
        self._cancel.set()
        wait(self._flying)
        return self._results(list(self._flying))

    def _submit(self, candidate: Candidate) -> Future[Any]:
        # An exception here would undo the asks of models that have already started.
        failed: Future[Any] = Future()
        try:
            places = self._supervisor.folder_for(candidate)
            return self._threads.submit(self._evaluate, candidate, *places, self._supervisor.best)
        except (MemoryError, RuntimeError):  # no room for another thread's stack
            failed.set_exception(MemoryError())
        except OSError as error:
            failed.set_exception(error)
        return failed

    def _evaluate(
        self, candidate: Candidate, folder: Path, finished: bool, best: Evaluation | None
    ) -> ModelRun:
        if finished:
            if ran := self._supervisor.model.recover(candidate.params, folder):
                return ran
            self._supervisor.kept.release(folder)
            folder.mkdir(exist_ok=True)
        return self._machines.evaluate(candidate, folder, best, self._cancel)

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished | None:
        ending = self._cancel.is_set() or self._supervisor.halted()
        if isinstance(future.exception(), Exception if ending else Cancelled):
            return None
        self._trouble = self._trouble or future.exception()
        ran: ModelRun = future.result()
        if ending and not ran.outcome.values:  # the signal that stops us may have reached the model
            return None
        outcome = self._supervisor.outcome(candidate.id, ran)
        for note in ran.notes:
            warnings.warn(note, stacklevel=1)
        return Finished(candidate, outcome, ran.rounded or None)


def _how_to_tell(problem: Problem, unsaved: list[Finished]) -> str:
    commands = []
    for candidate, outcome, _ in unsaved:
        words = ["chaosplug", "tell", str(problem.document.file), str(candidate.id)]
        words += map(repr, outcome.values)
        words += [word for limit in outcome.constraints for word in ("--constraint", repr(limit))]
        commands += [f"\n  {shown_command(words)}"] if outcome.values else []
    heading = "\nTo record what had just finished without running it again:"
    return heading + "".join(commands) if commands else ""
