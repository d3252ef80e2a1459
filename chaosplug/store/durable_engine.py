"""Ask and tell, with every step on disk before it is acknowledged."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

from chaosplug._base.checks import check_integer, check_workers
from chaosplug.core.ask_tell import NO_BEST, AskTell
from chaosplug.core.candidate import Candidate, Evaluation
from chaosplug.core.engine import Engine
from chaosplug.core.options import option_names
from chaosplug.core.outcome import Direction, Outcome
from chaosplug.core.space import PointLike, SpaceLike
from chaosplug.store.begin_or_resume import open_run


class DurableEngine(AskTell):
    """An engine that lives in one SQLite file, shared by any number of processes and threads.

    It is used like an `Engine`. A call that has returned survives a crash, and a call that raises
    has changed nothing. Opening the file again continues the run exactly.

    Args:
        path: The store. It is created if it does not exist.
        space: As for `Engine`. Leave it out to open a store just as it was made.
        budget: May differ from one opening to the next; raise it to continue a finished run.
        method: A name in `ENGINES` or an `Engine` class. By default a store keeps its own.
        seed, x0, direction, options: As for the engine.
        workers: As for the engine. Like the budget, it may differ from one opening to the next.

    Raises:
        ValueError: The store holds another problem. The message names each difference.
        StoreError: The file cannot be read or written.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        space: SpaceLike | None = None,
        budget: int | None = None,
        method: str | type[Engine] | None = None,
        *,
        seed: int | None = None,
        x0: PointLike | Sequence[PointLike] | None = None,
        direction: Direction | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> None:
        settings = {"seed": seed, "x0": x0, "direction": direction, **options}
        if workers is not None and isinstance(method, type) and "workers" in option_names(method):
            settings["workers"], workers = workers, None  # an option of a user's own engine
        self.path, workers = Path(path), check_workers(workers)
        self._run = open_run(self.path, space, budget, method, settings)
        self.space, self.direction = self._run.space, self._run.direction
        if workers is not None:
            self.workers = workers

    def close(self) -> None:
        """Let go of the file. Nothing is waiting to be saved."""
        self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Where the run stands

    @property
    def budget(self) -> int | None:
        """The evaluations planned. Raise it to continue a finished run."""
        return self._run.totals().budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._run.set_budget(budget)

    @property
    def workers(self) -> int | None:
        """How many evaluations run at once, in all processes together, if that is known."""
        return self._run.engine().workers

    @workers.setter
    def workers(self, workers: int | None) -> None:
        self._run.set_workers(workers)

    @property
    def evaluations(self) -> int:
        """Results counted against the budget, failures included."""
        return self._run.totals().evaluations

    @property
    def failures(self) -> int:
        return self._run.totals().failed

    @property
    def done(self) -> bool:
        """Whether the budget is spent. Asking on is allowed."""
        return self._run.totals().done

    @property
    def best(self) -> Evaluation | None:
        """The best result, feasible if any is; None before the first success."""
        if self._objective_count() > 1:
            raise ValueError(NO_BEST)
        return self._run.best()

    @property
    def front(self) -> list[Evaluation]:
        """The feasible results that nothing dominates; with one objective, the best if feasible."""
        return self._run.front()

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that any process has asked for and none has told, oldest first."""
        return self._run.pending("ask", "run")

    def history(self) -> list[Evaluation]:
        """Read every result, added ones included, in the order they arrived."""
        return self._run.history()

    # Ask and tell

    def ask(self) -> Candidate:
        """Return the next point to evaluate. Its id is unique within the store."""
        return self._run.ask()

    def ask_batch(self, n: int) -> list[Candidate]:
        """Return `n` candidates that differ from one another."""
        return self._run.ask_batch(check_integer("n", n, 0))

    def discard(self, candidate: Candidate | int) -> None:
        """Drop a pending candidate that will never be evaluated. It spends no budget."""
        self._run.discard(candidate)

    def _objective_count(self) -> int:
        return len(self._run.signs)

    def _accept_told(
        self, candidate: Candidate | int, outcome: Outcome, evaluated: PointLike | None
    ) -> None:
        self._run.tell(candidate, outcome, evaluated)

    def _accept_added(self, point: PointLike, outcome: Outcome, counted: bool) -> None:
        self._run.add(point, outcome, counted)

    def _all_or_nothing(self, candidates: list[Candidate | int]) -> AbstractContextManager[Any]:
        return self._run.transaction()
