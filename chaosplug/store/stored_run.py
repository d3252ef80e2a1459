"""A run in a store: each ask and each result is a row, and the engine is kept in step with them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_workers
from chaosplug._base.errors import RunError
from chaosplug.core.candidate import Candidate, Evaluation, evaluation_of, id_of
from chaosplug.core.engine import Engine
from chaosplug.core.outcome import FAILED, Direction, Outcome, Score, signs_of
from chaosplug.core.space import PointLike, Space
from chaosplug.store.calls import Call
from chaosplug.store.engine_sync import EngineSync
from chaosplug.store.fit_report import prune_residuals
from chaosplug.store.rows import Record, Totals
from chaosplug.store.sqlite_file import Store
from chaosplug.store.stored_front import StoredFront

_MOST_RERUN = 32
_Admit = Callable[[Array, int, Callable[[], Array | None]], Iterator[Array]]


class StoredRun:
    """What `DurableEngine`, the driving loop and the commands share. Results come in as records.

    Attributes:
        admit: Given a proposal's `x`, a seed and a way to get an earlier `x`, it yields a few that
            may be run, the nearer first.
        margins: Given a point's parameters, it returns constraints for the engine alone. All hold,
            but they let it steer along an edge instead of being moved back from it.
        complete: Given a point's parameters, it returns what its row should show.
        driver: The mark that this process has put in the store, while its loop drives the run.
    """

    def __init__(self, store: Store, sync: EngineSync, space: Space, direction: Direction) -> None:
        self.store, self.space, self.direction = store, space, direction
        self.signs = signs_of(direction)
        self.admit: _Admit | None = None
        self.margins: Callable[[dict[str, Any]], tuple[float, ...]] | None = None
        self.complete: Callable[[dict[str, Any]], dict[str, Any]] = dict
        self.driver: dict[str, Any] | None = None
        self._sync, self._front = sync, StoredFront(store, self.signs)
        sync.heard = self._for_engine

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self._sync.close()
        finally:
            self.store.close()

    def transaction(self) -> AbstractContextManager[None]:
        """Make the calls inside all or nothing, with one wait for the disk."""
        return self._sync.changing()

    # Where it stands

    def engine(self) -> Engine:
        with self.store.transaction(write=False):
            return self._sync.current()

    def totals(self) -> Totals:
        with self.store.transaction(write=False):
            return self.store.totals()

    def remaining(self) -> float:
        totals = self.totals()
        return (totals.budget or math.inf) - totals.evaluations

    def set_budget(self, budget: int | None) -> None:
        budget = None if budget is None else check_integer("budget", budget, 1)
        with self.transaction():
            self.store.set_totals(self.totals()._replace(budget=budget))

    def set_workers(self, workers: int | None) -> None:
        with self.store.transaction(write=True):
            self.store.put("workers", check_workers(workers))

    def best(self) -> Evaluation | None:
        with self.store.transaction(write=False):
            record = self.store.record(self.totals().best)
            return record and self._evaluation(record, self.store.residuals(record.id))

    def front(self) -> list[Evaluation]:
        with self.store.transaction(write=False):
            return [self._evaluation(record) for record in self.store.winners()]

    def front_ids(self) -> list[int]:
        """With several objectives, the ids of `front`, at a small part of its cost."""
        with self.store.transaction(write=False):
            return self._front.ids()

    def history(self) -> list[Evaluation]:
        with self.store.transaction(write=False):
            return [self._evaluation(record) for record in self.store.results()]

    def pending(self, *sources: str) -> list[Candidate]:
        with self.store.transaction(write=False):
            records = [record for record in self.store.pending() if record.source in sources]
        return [Candidate(record.id, np.array(record.x), self.space) for record in records]

    # Ask and tell

    def ask(self, source: str = "ask") -> Candidate:
        with self.transaction():
            id, asked = self.store.next_id(), self._sync.make(Call("ask"))
            assert asked is not None
            x = self._admitted(asked.x, id)
            record = Record(id, "pending", source, **self._point(x), asked=time.time())
            self.store.save(record._replace(candidate=asked.id))
        return Candidate(id, x, self.space)

    def ask_batch(self, count: int) -> list[Candidate]:
        with self.transaction():
            self._sync.make(Call("expect", asks=count))
            return [self.ask() for _ in range(count)]

    def tell(
        self, candidate: Candidate | int, outcome: Outcome, evaluated: PointLike | None = None
    ) -> None:
        with self.transaction():
            record = self._pending_record(candidate)
            if evaluated is not None:
                x = self.space.read_point("evaluated", evaluated)
                record = record._replace(**self._point(np.where(np.isnan(x), record.x, x)))
            heard = self._for_engine(outcome, record.params)
            self._sync.make(
                Call("tell", record.candidate, row=record.id, x=record.x, outcome=heard)
            )
            self._count(record, outcome)

    def add(self, point: PointLike | Candidate, outcome: Outcome, counted: bool = False) -> None:
        x = self.space.read_point("point", point.params if isinstance(point, Candidate) else point)
        if lacking := [self.space.names[index] for index in np.flatnonzero(np.isnan(x))]:
            raise ValueError(f"point lacks a value for {', '.join(lacking)}")
        heard = self._for_engine(outcome, self.space.params(x))
        with self.transaction():
            source = "ask" if counted else "added"
            record = Record(self.store.next_id(), "pending", source, **self._point(x))
            self._sync.make(
                Call("tell" if counted else "add", row=record.id, x=record.x, outcome=heard)
            )
            self._count(record, outcome)

    def discard(self, candidate: Candidate | int) -> None:
        with self.transaction():
            record = self._pending_record(candidate)
            self._sync.make(Call("discard", record.candidate))
            self.store.save(record._replace(status="discarded"))

    def refund(self) -> int:
        """If no evaluation has succeeded, give back the loop's failures, and return how many.

        Their rows stay. The search begins again, and first with their points.
        """
        totals = self.totals()
        if not 0 < totals.evaluations == totals.failed:
            return 0
        with self.transaction():
            failed = sorted(r for r in self.store.results() if r.source == "run" and r.failed)
            for record in failed:
                self.store.save(record._replace(status="refunded"))
            totals, count = self.totals(), len(failed)
            left = {"evaluations": totals.evaluations - count, "failed": totals.failed - count}
            self.store.set_totals(totals._replace(**left))
            self.store.put("refunded", (self.store.get("refunded") or 0) + count)
            if failed:
                self._sync.restart([record.x for record in failed[:_MOST_RERUN]])
        return count

    def revoke(self, reason: str, but: int) -> None:
        """Turn the loop's successes into failures, whose reasons keep their values."""
        with self.transaction():
            store, results = self.store, self.store.results()
            revoked = [r for r in results if r.source == "run" and r.values and r.id != but]
            for record in revoked:
                scored = f"{reason}; on the others it scored {', '.join(map(repr, record.values))}"
                store.save(record.with_outcome(Outcome(error=scored)))
            store.drop_residuals([record.id for record in revoked])
            totals = self.totals()
            store.set_totals(totals._replace(failed=totals.failed + len(revoked), best=None))
            store.forget("best score")
            self._front.clear()
            for record in store.results():
                self._rank(record.id, record.outcome())
            self._sync.start_afresh()

    # For the driving loop

    def interrupted(self) -> list[Candidate]:
        return self.pending("run")

    def plan_for(self, workers: int) -> None:
        self._sync.workers = workers

    def begin(self) -> Candidate:
        with self.transaction():
            if self.store.get("driver") != self.driver:
                raise RunError(f"a process on another machine has taken over {self.store.path}")
            return self.ask("run")

    def finish(self, candidate: Candidate, outcome: Outcome, evaluated: PointLike | None) -> None:
        with self.transaction():
            record = self.store.record(candidate.id)
            if record and record.status == "pending":  # else someone used `chaosplug tell` on it
                self.tell(candidate, outcome, evaluated)

    def _admitted(self, proposed: Array, seed: int) -> Array:
        """Return the point to run for a proposal."""
        if self.admit is None:
            return proposed
        tried = []
        for x in self.admit(proposed, seed, self._earlier_x):
            if not self.store.has(x.tolist()):
                return x
            tried.append(x)
        return tried[0]

    def _for_engine(self, outcome: Outcome, params: dict[str, Any]) -> Outcome:
        if self.margins is None or not outcome.values:
            return outcome
        return outcome._replace(constraints=outcome.constraints + self.margins(params))

    def _earlier_x(self) -> Array | None:
        best = self.totals().best
        record = self.store.record(self.store.next_id() - 1 if best is None else best)
        return None if record is None else np.array(record.x)

    def _point(self, x: Array) -> dict[str, Any]:
        return {"params": self.complete(self.space.params(x)), "x": x.tolist()}

    def _evaluation(self, record: Record, residuals: Array | None = None) -> Evaluation:
        return evaluation_of(record.id, np.array(record.x), record.outcome(residuals), self.space)

    def _pending_record(self, candidate: Candidate | int) -> Record:
        id = id_of(candidate)
        record = self.store.record(id)
        if record is None:
            raise ValueError(f"candidate id {id} is unknown: this run never handed it out")
        if record.status != "pending":
            told = f"told, as {record.objectives or record.value!r}"
            fate = {"ok": told, "failed": "told, as failed"}.get(record.status, record.status)
            raise ValueError(f"candidate id {id} was already {fate}")
        if isinstance(candidate, Candidate) and candidate.x.tolist() != record.x:
            raise ValueError(f"candidate id {id} comes from another run")
        return record

    def _count(self, record: Record, outcome: Outcome) -> None:
        store, totals = self.store, self.store.totals()
        position = totals.evaluations + totals.added + (store.get("refunded") or 0) + 1
        store.save(record.with_outcome(outcome)._replace(position=position, told=time.time()))
        if record.source == "added":
            store.set_totals(totals._replace(added=totals.added + 1))
        else:
            failed = totals.failed + (not outcome.values)
            store.set_totals(totals._replace(evaluations=totals.evaluations + 1, failed=failed))
        self._rank(record.id, outcome)
        if outcome.residuals is not None:
            store.keep_residuals(record.id, outcome.residuals, outcome.groups)
            self._sync.do_without(prune_residuals(store, self.space, outcome.residuals.nbytes))

    def _rank(self, id: int, outcome: Outcome) -> None:
        """Let a result become the best, or join the front."""
        store, totals, sign = self.store, self.store.totals(), self.signs[0]
        if len(self.signs) > 1:
            self._front.offer(id, outcome)
        if (score := outcome.score(sign)) < store.remembered("best score", self._best_score):
            store.set_totals(totals._replace(best=id))
            store.remember("best score", score)

    def _best_score(self) -> Score:
        best = self.store.record(self.store.totals().best)
        return best.outcome().score(self.signs[0]) if best else FAILED
