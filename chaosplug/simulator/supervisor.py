"""What is done with each of a model's results, besides saving it."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from chaosplug._base.errors import RunError
from chaosplug.core.candidate import Candidate, Evaluation
from chaosplug.core.outcome import Outcome
from chaosplug.driving.loop import Finished, Watcher
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.running.model import Model, ModelRun
from chaosplug.simulator.running.process import STDERR_LOG
from chaosplug.simulator.scorer import Scorer
from chaosplug.store.stored_run import StoredRun

_SUSPICIOUS, _SUSPICIOUS_AT_THE_END = 8, 3  # results that all have one value


def worth_keeping(run: StoredRun) -> list[int]:
    """The ids of the best result, or of the front."""
    if len(run.signs) > 1:
        return run.front_ids()
    return [] if (best := run.totals().best) is None else [best]


class Caretaker(Watcher):
    """Gives each run a folder, keeps those of failures, and gives up if nothing succeeds.

    Attributes:
        best: The result to beat, if there is one objective.
    """

    def __init__(self, model: Model, kept: KeptRuns, stop: threading.Event, proven: bool) -> None:
        self.model, self.kept, self._stop, self._proven = model, kept, stop, proven
        self.best: Evaluation | None = None
        self._folders: dict[int, Path] = {}
        self._first_failures: list[tuple[int, str]] = []  # those before any success

    def folder_for(self, candidate: Candidate) -> tuple[Path, bool]:
        """Return where it runs, and whether it has already finished there."""
        unread = self.kept.unread_folder(candidate.id)
        self._folders[candidate.id] = unread or self.kept.new_folder(candidate.id)
        return self._folders[candidate.id], unread is not None

    def outcome(self, id: int, ran: ModelRun) -> Outcome:
        """Return a run's result on the observations that every run is scored on."""
        raise NotImplementedError

    def halted(self) -> bool:
        return self._stop.is_set()

    def objection(self) -> str | None:
        # Once it looks hopeless nothing new starts, but a slow success can still save the run.
        hopeless = not self._proven and len(self._first_failures) >= self.model.give_up_after
        return "nothing succeeds" if hopeless else None

    def told(self, result: Finished) -> None:
        self._proven |= bool(result.outcome.values)
        if not self._proven:
            self._first_failures.append((result.candidate.id, result.outcome.error or "failed"))

    def put_away(self, results: list[Finished], winners: Collection[int]) -> None:
        for candidate, outcome, _ in results:
            folder = self._folders.pop(candidate.id)
            if outcome.error is not None:
                self.kept.keep_failure(candidate.id, folder, self.model.entries, outcome.error)
            if candidate.id in winners and folder.is_dir():
                self.kept.keep(candidate.id, folder, winners)
            self.kept.retire(folder)

    def conclude(self) -> None:
        if self._first_failures and not self._proven and (self.objection() or not self.halted()):
            raise RunError(self._why_all_failed())

    def _why_all_failed(self) -> str:
        failures = self._first_failures
        lines = [f"stopping, because the first {len(failures)} evaluations all failed:"]
        lines += [f"  {id}: {reason}" for id, reason in failures[:5]]
        folder = self.kept.failed / str(failures[-1][0])
        with suppress(OSError):
            printed = (folder / STDERR_LOG).read_text(errors="replace").strip().splitlines()
            if len(printed) > 1:
                lines += ["The end of the last one's standard error:"]
                lines += [f"  | {line[:200]}" for line in printed[-10:]]
        lines += [
            f"Their output is in {self.kept.failed}. Fix the cause and run again; these failures"
            " then cost no budget. If you expect so many failures, raise simulator.give_up_after."
        ]
        return "\n".join(lines)


class Supervisor(Caretaker):
    """Keeps the folders of the best runs, and notices a set-up that cannot be right."""

    def __init__(
        self,
        run: StoredRun,
        model: Model,
        kept: KeptRuns,
        stop: threading.Event,
        report: Callable[[StoredRun], None],
    ) -> None:
        totals = run.totals()
        super().__init__(model, kept, stop, proven=totals.evaluations > totals.failed)
        self._run, self._report, self._scorer = run, report, Scorer(run, model.objectives)
        self.best = run.best() if len(run.signs) == 1 else None
        self._values = {self.best.values} if self.best else set()  # until two differ
        self._successes = 0

    def outcome(self, id: int, ran: ModelRun) -> Outcome:
        return self._scorer.outcome(id, ran)

    def told(self, result: Finished) -> None:
        self._scorer.save(result.candidate.id)
        super().told(result)
        if result.outcome.values and len(self._values) < 2:
            self._values.add(result.outcome.values)
            self._successes += 1
            if self._successes == _SUSPICIOUS:
                self._warn_if_constant()

    def settled(self, results: list[Finished]) -> None:
        self._report(self._run)
        winners = worth_keeping(self._run)
        if len(self._run.signs) == 1 and winners != ([self.best.id] if self.best else []):
            self.best = self._run.best()
        self.put_away(results, winners)

    def conclude(self) -> None:
        if _SUSPICIOUS_AT_THE_END <= self._successes < _SUSPICIOUS:
            self._warn_if_constant()
        super().conclude()

    def _warn_if_constant(self) -> None:
        if len(self._values) == 1:
            warnings.warn(
                f"all {self._successes} runs gave the same value,"
                f" {', '.join(map(repr, *self._values))}: the wrong number may be read, or the"
                " parameters may not reach the model; `chaosplug check` shows both",
                stacklevel=1,
            )
