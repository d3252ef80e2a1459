"""The loop behind `chaosplug run`: keep every worker busy until the budget is spent."""

from __future__ import annotations

import shlex
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from chaosplug.candidate import Candidate, Evaluation
from chaosplug.errors import InputError, RunError, StoreError
from chaosplug.simulator.limits import WORKER_LIMIT
from chaosplug.simulator.problem.objective_tables import meaning
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.kept_runs import Workspace
from chaosplug.simulator.running.model import Model, Outcome
from chaosplug.simulator.running.model_files import remove
from chaosplug.simulator.running.process import STDERR_LOG, Cancelled
from chaosplug.store.driver_lock import sole_driver
from chaosplug.store.durable_engine import DurableEngine
from chaosplug.store.run_identity import differences

_MANY_WORKERS = 8


class Machines(Protocol):
    """Where evaluations run. `evaluate` is called from many threads, and blocks."""

    def capacity(self) -> int: ...

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> Outcome:
        """Leave the run's files in `folder`, unless it is sure not to beat `best`."""


class ThisMachine(NamedTuple):
    model: Model

    def capacity(self) -> int:
        return 1

    def evaluate(
        self, candidate: Candidate, folder: Path, best: Evaluation | None, stop: threading.Event
    ) -> Outcome:
        return self.model.evaluate(candidate.id, candidate.params, folder, stop.is_set)


class _Job(NamedTuple):
    candidate: Candidate
    folder: Path


def run(
    problem: Problem,
    workers: int | None,
    scheduler: str | None,
    stop: threading.Event,
    report: Callable[[DurableEngine], None],
) -> None:
    """Drive the model to the budget, or until `stop` is set. `report` hears of each change."""
    if problem.budget is None:
        raise problem.document.error("budget", "`run` needs it; add budget = 500 at the top")
    model = load_model(problem)
    for note in model.notes:
        warnings.warn(note, stacklevel=1)
    with ExitStack() as stack:
        engine = stack.enter_context(problem.open())
        stack.enter_context(sole_driver(problem.store))
        _check_objective(engine, model)
        machines: Machines = ThisMachine(model)
        if scheduler is not None and not engine.done:
            from chaosplug.simulator.running.cluster import Cluster

            machines = stack.enter_context(Cluster(scheduler, model, problem.direction))
        _Loop(problem, engine, model, machines, workers, stop, report).drive()


def _check_objective(engine: DurableEngine, model: Model) -> None:
    """Values of two objectives must not be ranked together. Before any success, anything goes."""
    store, now = engine._store, meaning(model.objective)
    with store.transaction(write=True):
        was, totals = store.get("objective"), store.totals()
        if was is not None and totals.evaluations > totals.failed:
            changes = "; ".join(differences(was, now, "objective."))
            if changes and ("metric" in was or "metric" in now):
                raise InputError(
                    f"{store.path} holds values of another objective: {changes}. Undo the change"
                    " to resume, or rename or delete that file to begin afresh."
                )
            if changes:  # most likely a repair to the way in which the same number is found
                warnings.warn(f"{changes}; earlier values are kept as they are", stacklevel=1)
        if was != now:
            store.put("objective", now)


class _Loop:
    def __init__(
        self,
        problem: Problem,
        engine: DurableEngine,
        model: Model,
        machines: Machines,
        workers: int | None,
        stop: threading.Event,
        report: Callable[[DurableEngine], None],
    ) -> None:
        self._problem, self._engine, self._model = problem, engine, model
        self._machines, self._stop, self._report = machines, stop, report
        self._workers, self._threads = workers, ThreadPoolExecutor(WORKER_LIMIT)
        self._workspace = Workspace(problem.store)
        self._interrupted = engine._pending("run")  # these come first, as they would have
        self._running: dict[Future[Outcome], _Job] = {}
        self._unsaved: list[tuple[_Job, Outcome]] = []
        self._first_failures: list[tuple[int, str]] = []  # those before any success
        self._proven = engine.evaluations > engine.failures

    def drive(self) -> None:
        self._workspace.prepare(self._engine._totals().best)
        self._report(self._engine)
        with self._threads:
            try:
                self._launch()
                while self._running and not self._stop.is_set():
                    self._collect(wait(self._running, 0.2, FIRST_COMPLETED).done)
            finally:
                # End the models, but keep the results of those that were already done.
                self._stop.set()
                self._collect(wait(self._running).done)
        self._workspace.close()
        if self._first_failures and not self._proven and (self._gave_up or self._engine.done):
            raise RunError(self._why_all_failed())

    @property
    def _gave_up(self) -> bool:
        return not self._proven and len(self._first_failures) >= self._model.give_up_after

    def _launch(self) -> None:
        # Once it looks hopeless nothing new starts, but a slow success can still save the run.
        if self._gave_up or self._stop.is_set():
            return
        workers = self._workers or min(self._machines.capacity(), WORKER_LIMIT)
        if len(self._running) >= workers:
            return
        left = (self._problem.budget or 0) - self._engine.evaluations
        wanted = min(workers, left) - len(self._running)
        best = self._engine.best
        with self._engine._batch() if wanted > 0 else nullcontext():
            for _ in range(wanted):  # one by one, so that none waits while the rest are chosen
                waiting = self._interrupted or self._engine._hand_out(1, "run")
                candidate = waiting.pop(0)
                job = _Job(candidate, self._workspace.new_folder(candidate.id))
                future = self._threads.submit(self._machines.evaluate, *job, best, self._stop)
                self._running[future] = job

    def _try_launch(self) -> list[BaseException]:
        """Return what went wrong, since it is no reason to lose results that are being saved."""
        try:
            self._launch()
        except StoreError:
            raise
        except Exception as error:
            return [error]
        return []

    def _collect(self, done: set[Future[Outcome]]) -> None:
        """Save the results and start what follows. A run that was cut short stays pending."""
        jobs = sorted(((self._running.pop(f), f) for f in done), key=lambda j: j[0].candidate.id)
        finished = [(job, future.result()) for job, future in jobs if not future.exception()]
        errors = [e for f in done if (e := f.exception()) and not isinstance(e, Cancelled)]
        if self._stop.is_set():  # the signal that stops us may have reached the model too
            finished = [(job, outcome) for job, outcome in finished if outcome.value is not None]
            errors = []
        # With many workers the waits for the disk would add up, so the next models start during
        # this one. With few, results are safe before anything else happens.
        overlap = len(jobs) + len(self._running) >= _MANY_WORKERS
        try:
            with self._engine._batch() if finished else nullcontext():
                for job, outcome in finished:
                    self._tell(job.candidate, outcome)
                if overlap:
                    errors = errors or self._try_launch()
        except StoreError as error:
            self._unsaved += finished
            raise StoreError(f"{error}{self._how_to_tell()}") from error
        if not overlap:
            errors = errors or self._try_launch()
        if finished:
            self._report(self._engine)
            self._tidy(finished)
        if errors:
            raise errors[0]

    def _tell(self, candidate: Candidate, outcome: Outcome) -> None:
        for note in outcome.notes:
            warnings.warn(note, stacklevel=1)
        record = self._engine._store.record(candidate.id)
        if record is None or record.status != "pending":  # someone used `chaosplug tell` on it
            return
        value, constraints, reason, rounded, _ = outcome
        self._engine.tell(candidate, value, constraints, evaluated=rounded or None, error=reason)
        self._proven |= value is not None
        if not self._proven:
            self._first_failures.append((candidate.id, reason or "failed"))

    def _tidy(self, finished: list[tuple[_Job, Outcome]]) -> None:
        best = self._engine.best
        for (candidate, folder), outcome in finished:
            if outcome.reason is not None:
                entries = self._model.entries
                self._workspace.keep_failure(candidate.id, folder, entries, outcome.reason)
            if best is not None and best.id == candidate.id and folder.is_dir():
                self._workspace.keep_best(folder)
            remove(folder)

    def _how_to_tell(self) -> str:
        file = shlex.quote(str(self._problem.document.file))
        commands = [
            f"\n  chaosplug tell {file} {job.candidate.id} {outcome.value!r}"
            + "".join(f" --constraint {limit!r}" for limit in outcome.constraints or ())
            for job, outcome in self._unsaved
            if outcome.value is not None
        ]
        heading = "\nTo record what had just finished without running it again:"
        return heading + "".join(commands) if commands else ""

    def _why_all_failed(self) -> str:
        failures = self._first_failures
        lines = [f"stopping, because the first {len(failures)} evaluations all failed:"]
        lines += [f"  {id}: {reason}" for id, reason in failures[:5]]
        folder = self._workspace.failed / str(failures[-1][0])
        with suppress(OSError):
            printed = (folder / STDERR_LOG).read_text(errors="replace").strip().splitlines()
            if len(printed) > 1:
                lines += ["The last one's standard error ended:"]
                lines += [f"  | {line[:200]}" for line in printed[-10:]]
        lines += [
            f"Their output is in {self._workspace.failed}. Fix the cause and run again; if so many"
            " failures are to be expected, raise simulator.give_up_after."
        ]
        return "\n".join(lines)
