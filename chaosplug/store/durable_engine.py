"""Ask and tell, with every step on disk before it is acknowledged."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self, SupportsFloat

import numpy as np

from chaosplug.candidate import FAILED, Candidate, Constraints, Evaluation, read_score
from chaosplug.checks import check_integer
from chaosplug.engine import Engine
from chaosplug.space import Array, PointLike, SpaceLike
from chaosplug.store.begin_or_resume import open_run
from chaosplug.store.sqlite_file import Record, Totals


class DurableEngine:
    """An engine that lives in one SQLite file, shared by any number of processes and threads.

    It is used like an `Engine`. A call that has returned survives a crash, and a call that raises
    has changed nothing. Opening the file again continues the run exactly.

    Args:
        path: The store. It is created if it does not exist.
        space: As for `Engine`. Leave it out to open a store just as it was made.
        budget: May differ from one opening to the next; raise it to continue a finished run.
        method: A name in `ENGINES` or an `Engine` class. By default a store keeps its own.
        seed, x0, direction, options: As for the engine.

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
        direction: str | None = None,
        **options: Any,
    ) -> None:
        settings = {"seed": seed, "x0": x0, "direction": direction, **options}
        self.path = Path(path)
        self._store, self._stored, self.space, self.direction = open_run(
            self.path, space, budget, method, settings
        )

    def close(self) -> None:
        """Let go of the file. Nothing is waiting to be saved."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Where the run stands

    @property
    def budget(self) -> int | None:
        """The evaluations planned. Raise it to continue a finished run."""
        return self._totals().budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = None if budget is None else check_integer("budget", budget, 1)
        with self._batch():
            self._store.set_totals(self._totals()._replace(budget=budget))

    @property
    def evaluations(self) -> int:
        """Results counted against the budget, failures included."""
        return self._totals().evaluations

    @property
    def failures(self) -> int:
        return self._totals().failed

    @property
    def done(self) -> bool:
        """Whether the budget is spent. Asking on is allowed."""
        return self._totals().done

    @property
    def best(self) -> Evaluation | None:
        """The best result, feasible if any is; None before the first success."""
        with self._store.transaction(write=False):
            record = self._store.record(self._totals().best)
        return None if record is None else self._evaluation(record)

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that any process has asked for and none has told, oldest first."""
        return self._pending("ask", "run")

    def history(self) -> list[Evaluation]:
        """Read every result, added ones included, in the order they arrived."""
        with self._store.transaction(write=False):
            records = self._store.results()
        return [self._evaluation(record) for record in records]

    # Ask and tell

    def ask(self) -> Candidate:
        """Return the next point to evaluate. Its id is unique within the store."""
        return self._hand_out(1, "ask")[0]

    def ask_batch(self, n: int) -> list[Candidate]:
        """Return `n` candidates that differ from one another."""
        return self._hand_out(check_integer("n", n, 0), "ask")

    def tell(
        self,
        candidate: Candidate | int,
        value: SupportsFloat | None,
        constraints: Constraints = None,
        *,
        evaluated: PointLike | None = None,
        error: str | None = None,
    ) -> None:
        """Record a result, as `Engine.tell` does. `error` says why a failure failed."""
        with self._batch():
            record = self._pending_record(candidate)
            if evaluated is not None:
                x = self.space._read("evaluated", evaluated)
                record = record._replace(**self._point(np.where(np.isnan(x), record.x, x)))
            result = _with_result(record, value, constraints, error)

            def learn(engine: Engine) -> None:
                id = self._pending_record(result.id).candidate  # a rebuild clears it
                if id is None:
                    engine.add(result.x, result.value, result.violation, counted=True)
                else:
                    point = None if evaluated is None else result.x
                    engine.tell(id, result.value, result.violation, evaluated=point)

            self._stored.apply(learn)
            self._count(result)

    def tell_batch(
        self,
        candidates: Iterable[Candidate | int],
        values: Iterable[SupportsFloat | None],
        constraints: Iterable[Constraints] | None = None,
    ) -> None:
        """Record several results: all of them or, if one is invalid, none."""
        candidates, values = list(candidates), list(values)
        rows = [None] * len(candidates) if constraints is None else list(constraints)
        if not len(candidates) == len(values) == len(rows):
            raise ValueError(f"values and constraints must each have {len(candidates)} entries")
        with self._batch():
            for result in zip(candidates, values, rows, strict=True):
                self.tell(*result)

    def add(
        self, point: PointLike, value: SupportsFloat | None, constraints: Constraints = None
    ) -> None:
        """Learn from a result obtained elsewhere. It spends no budget."""
        x = self.space._read("point", point.params if isinstance(point, Candidate) else point)
        if lacking := [self.space.names[index] for index in np.flatnonzero(np.isnan(x))]:
            raise ValueError(f"point lacks a value for {', '.join(lacking)}")
        with self._batch():
            record = Record(self._store.next_id(), "pending", "added", **self._point(x))
            result = _with_result(record, value, constraints, None)
            self._stored.apply(lambda engine: engine.add(x, result.value, result.violation))
            self._count(result)

    def discard(self, candidate: Candidate | int) -> None:
        """Drop a pending candidate that will never be evaluated. It spends no budget."""

        def forget(engine: Engine) -> None:
            if (id := self._pending_record(candidate).candidate) is not None:
                engine.discard(id)

        with self._batch():
            record = self._pending_record(candidate)
            self._stored.apply(forget)
            self._store.save(record._replace(status="discarded"))

    # For the package's own loops and commands

    def _batch(self) -> AbstractContextManager[None]:
        """Make the calls inside one transaction, and so one wait for the disk."""
        return self._stored.changing()

    def _hand_out(self, n: int, source: str) -> list[Candidate]:
        candidates = []
        with self._batch():
            for _ in range(n):
                asked, id = self._stored.apply(lambda engine: engine.ask()), self._store.next_id()
                record = Record(id, "pending", source, **self._point(asked.x), asked=time.time())
                self._store.save(record._replace(candidate=asked.id))
                candidates.append(Candidate(id, asked.x, self.space))
        return candidates

    def _pending(self, *sources: str) -> list[Candidate]:
        with self._store.transaction(write=False):
            records = [record for record in self._store.pending() if record.source in sources]
        return [Candidate(record.id, np.array(record.x), self.space) for record in records]

    def _snapshot(self) -> Engine:
        with self._store.transaction(write=False):
            return self._stored.current()

    def _totals(self) -> Totals:
        with self._store.transaction(write=False):
            return self._store.totals()

    def _point(self, x: Array) -> dict[str, Any]:
        return {"params": self.space.params(x), "x": x.tolist()}

    def _evaluation(self, record: Record) -> Evaluation:
        x, violation = np.array(record.x), record.violation or 0.0
        return Evaluation(record.id, x, self.space, record.value, violation, record.reason)

    def _pending_record(self, candidate: Candidate | int) -> Record:
        given = candidate.id if isinstance(candidate, Candidate) else candidate
        record = self._store.record(check_integer("candidate (or its id)", given))
        if record is None:
            raise ValueError(f"candidate id {given} is unknown: this run never handed it out")
        if record.status != "pending":
            fates = {"ok": f"told, as {record.value!r}", "failed": "told, as failed"}
            fate = fates.get(record.status, record.status)
            raise ValueError(f"candidate id {given} was already {fate}")
        if isinstance(candidate, Candidate) and candidate.x.tolist() != record.x:
            raise ValueError(f"candidate id {given} comes from another run")
        return record

    def _count(self, result: Record) -> None:
        totals = self._store.totals()
        self._store.save(result._replace(position=totals.evaluations + totals.added + 1))
        sign = 1.0 if self.direction == "minimize" else -1.0
        best = self._store.record(totals.best)
        to_beat = read_score(best.value, best.violation, sign) if best else FAILED
        if read_score(result.value, result.violation, sign) < to_beat:
            totals = totals._replace(best=result.id)
        if result.source == "added":
            totals = totals._replace(added=totals.added + 1)
        else:
            failed = totals.failed + (result.value is None)
            totals = totals._replace(evaluations=totals.evaluations + 1, failed=failed)
        self._store.set_totals(totals)


def _with_result(
    record: Record, value: SupportsFloat | None, constraints: Any, error: str | None
) -> Record:
    if isinstance(constraints, Mapping):
        constraints = constraints.values()
    if constraints is not None:
        several = isinstance(constraints, Iterable) and getattr(constraints, "ndim", 1) > 0
        constraints = list(constraints) if several else [constraints]
    score = read_score(value, constraints, 1.0)
    record = record._replace(told=time.time(), candidate=None)
    if score is FAILED:
        if error is None and value is not None:
            error = "the value or a constraint was not finite"
        # A model's output may hold bytes that are not text, which SQLite would refuse.
        reason = error and str(error).encode(errors="replace").decode()[:2000]
        return record._replace(status="failed", reason=reason)
    numbers = constraints and np.hstack(constraints).astype(float).tolist()
    limits = numbers and [number if math.isfinite(number) else None for number in numbers]
    return record._replace(status="ok", violation=score[0], value=score[1], constraints=limits)
