"""`chaosplug run`: an external model as the workers of the driving loop."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Protocol

from chaosplug.candidate import Candidate, Evaluation
from chaosplug.driving.loop import Finished, Loop, Watcher
from chaosplug.driving.workers import Concurrent
from chaosplug.errors import RunError, StoreError
from chaosplug.platforms import shown_command
from chaosplug.simulator.limits import WORKER_LIMIT
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.running.model import Model, ModelRun
from chaosplug.simulator.running.model_files import remove
from chaosplug.simulator.running.process import STDERR_LOG, Cancelled
from chaosplug.simulator.same_objective import check_same_objective
from chaosplug.store.driver_lock import sole_driver
from chaosplug.store.stored_run import StoredRun

_SUSPICIOUS, _SUSPICIOUS_AT_THE_END = 8, 3  # results that all have one value


class Machines(Protocol):
    """Where evaluations run. `evaluate` is called from many threads, and blocks."""

    def capacity(self) -> int: ...

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> ModelRun:
        """Leave the run's files in `folder`, unless it is sure not to beat `best`."""


class _ThisMachine:
    def __init__(self, model: Model) -> None:
        self._model = model

    def capacity(self) -> int:
        return 1

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> ModelRun:
        return self._model.evaluate(candidate.id, candidate.params, folder, stop.is_set)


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
    stopping, model = problem.stopping(), load_model(problem)
    for note in model.notes:
        warnings.warn(note, stacklevel=1)
    with ExitStack() as stack:
        run = stack.enter_context(problem.open())
        stack.enter_context(sole_driver(run))
        kept = KeptRuns(problem.store, several=len(run.signs) > 1)
        kept.prepare(_worth_keeping(run))
        stack.callback(kept.close)
        check_same_objective(run, problem, model, kept, keep_values)
        if refunded := run.refund():
            warnings.warn(
                f"nothing had succeeded, so the {refunded} failures cost no budget and are run"
                " again",
                stacklevel=1,
            )
        machines: Machines = _ThisMachine(model)
        if scheduler is not None and run.remaining() > 0:
            from chaosplug.simulator.running.cluster import Cluster

            machines = stack.enter_context(Cluster(scheduler, model, run.signs[0]))
        watcher = _Supervisor(run, model, kept, stop, report)
        threads = stack.enter_context(ThreadPoolExecutor(WORKER_LIMIT))
        loop = Loop(run, _Models(machines, workers, threads, watcher), stopping, watcher)
        report(run)
        try:
            reason = loop.drive()
        except StoreError as error:
            raise StoreError(f"{error}{_how_to_tell(problem, loop.unsaved)}") from error
        watcher.conclude()
        return reason


def _worth_keeping(run: StoredRun) -> list[int]:
    """The ids of the best result, or of the front."""
    if len(run.signs) > 1:
        return [member.id for member in run.front()]
    return [] if (best := run.totals().best) is None else [best]


class _Models(Concurrent):
    """A thread for each evaluation, which waits for its model."""

    def __init__(
        self,
        machines: Machines,
        workers: int | None,
        threads: ThreadPoolExecutor,
        supervisor: _Supervisor,
    ) -> None:
        super().__init__()
        self._machines, self._workers, self._threads = machines, workers, threads
        self._supervisor = supervisor
        self._cancel = threading.Event()

    def capacity(self) -> int:
        return self._workers or min(self._machines.capacity(), WORKER_LIMIT)

    def halt(self) -> Iterable[Finished]:
        self._cancel.set()
        wait(self._flying)
        return self._results(list(self._flying))

    def _submit(self, candidate: Candidate) -> Future[Any]:
        folder, best = self._supervisor.folder_for(candidate), self._supervisor.best
        return self._threads.submit(self._machines.evaluate, candidate, folder, best, self._cancel)

    def _read(self, candidate: Candidate, future: Future[Any]) -> Finished | None:
        ending = self._cancel.is_set() or self._supervisor.halted()
        if isinstance(future.exception(), Exception if ending else Cancelled):
            return None
        outcome, rounded, notes = future.result()
        if ending and not outcome.values:  # the signal that stops us may have reached the model
            return None
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return Finished(candidate, outcome, rounded or None)


class _Supervisor(Watcher):
    """Keeps the folders that matter, and notices a set-up that cannot be right.

    Attributes:
        best: The result to beat, if there is one objective.
    """

    def __init__(
        self,
        run: StoredRun,
        model: Model,
        kept: KeptRuns,
        stop: threading.Event,
        report: Callable[[StoredRun], None],
    ) -> None:
        self._run, self._model, self._kept = run, model, kept
        self._stop, self._report = stop, report
        self._folders: dict[int, Path] = {}
        self._first_failures: list[tuple[int, str]] = []  # those before any success
        totals = run.totals()
        self._proven = totals.evaluations > totals.failed
        self.best = run.best() if len(run.signs) == 1 else None
        self._values = {self.best.values} if self.best else set()  # until two differ
        self._successes = 0

    def folder_for(self, candidate: Candidate) -> Path:
        self._folders[candidate.id] = self._kept.new_folder(candidate.id)
        return self._folders[candidate.id]

    def halted(self) -> bool:
        return self._stop.is_set()

    def objection(self) -> str | None:
        # Once it looks hopeless nothing new starts, but a slow success can still save the run.
        hopeless = not self._proven and len(self._first_failures) >= self._model.give_up_after
        return "nothing succeeds" if hopeless else None

    def told(self, result: Finished) -> None:
        outcome = result.outcome
        self._proven |= bool(outcome.values)
        if not self._proven:
            self._first_failures.append((result.candidate.id, outcome.error or "failed"))
        if outcome.values and len(self._values) < 2:
            self._values.add(outcome.values)
            self._successes += 1
            if self._successes == _SUSPICIOUS:
                self._warn_if_constant()

    def settled(self, results: list[Finished]) -> None:
        self._report(self._run)
        winners = _worth_keeping(self._run)
        if len(self._run.signs) == 1 and winners != ([self.best.id] if self.best else []):
            self.best = self._run.best()
        for candidate, outcome, _ in results:
            folder = self._folders.pop(candidate.id)
            if outcome.error is not None:
                self._kept.keep_failure(candidate.id, folder, self._model.entries, outcome.error)
            if candidate.id in winners and folder.is_dir():
                self._kept.keep(candidate.id, folder, winners)
            remove(folder)

    def conclude(self) -> None:
        if _SUSPICIOUS_AT_THE_END <= self._successes < _SUSPICIOUS:
            self._warn_if_constant()
        if self._first_failures and not self._proven and (self.objection() or not self.halted()):
            raise RunError(self._why_all_failed())

    def _warn_if_constant(self) -> None:
        if len(self._values) == 1:
            warnings.warn(
                f"all {self._successes} runs gave the same value,"
                f" {', '.join(map(repr, *self._values))}: the wrong number may be read, or the"
                " parameters may not reach the model; `chaosplug check` shows both",
                stacklevel=1,
            )

    def _why_all_failed(self) -> str:
        failures = self._first_failures
        lines = [f"stopping, because the first {len(failures)} evaluations all failed:"]
        lines += [f"  {id}: {reason}" for id, reason in failures[:5]]
        folder = self._kept.failed / str(failures[-1][0])
        with suppress(OSError):
            printed = (folder / STDERR_LOG).read_text(errors="replace").strip().splitlines()
            if len(printed) > 1:
                lines += ["The last one's standard error ended:"]
                lines += [f"  | {line[:200]}" for line in printed[-10:]]
        lines += [
            f"Their output is in {self._kept.failed}. Fix the cause and run again, which refunds"
            " them; if so many failures are to be expected, raise simulator.give_up_after."
        ]
        return "\n".join(lines)


def _how_to_tell(problem: Problem, unsaved: list[Finished]) -> str:
    commands = []
    for candidate, outcome, _ in unsaved:
        words = ["chaosplug", "tell", str(problem.document.file), str(candidate.id)]
        words += map(repr, outcome.values)
        words += [word for limit in outcome.constraints for word in ("--constraint", repr(limit))]
        commands += [f"\n  {shown_command(words)}"] if outcome.values else []
    heading = "\nTo record what had just finished without running it again:"
    return heading + "".join(commands) if commands else ""
