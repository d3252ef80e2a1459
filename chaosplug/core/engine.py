"""The ask/tell contract that every algorithm shares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Generic, Self, TypedDict, TypeVar

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_option, check_workers
from chaosplug._base.codec import Stateful, class_name
from chaosplug.core import document
from chaosplug.core.ask_tell import NO_BEST, AskTell
from chaosplug.core.box import Box
from chaosplug.core.candidate import (
    Candidate,
    Evaluation,
    as_point,
    as_points,
    evaluation_of,
    id_of,
)
from chaosplug.core.context import newest_points, schedule
from chaosplug.core.duplicates import DuplicateFilter
from chaosplug.core.options import ConstructorSignature, given_options, show_all_arguments
from chaosplug.core.outcome import (
    FAILED,
    Direction,
    Outcome,
    Score,
    read_direction,
    signs_of,
)
from chaosplug.core.record import RunRecord
from chaosplug.core.space import PointLike, Space, SpaceLike
from chaosplug.core.summary import Summary

_T = TypeVar("_T")
_RENAMED = {
    "_ledger": "_run_record",
    "_novelty": "_duplicate_filter",
    "_stirring": "_discrete_mutation",
}


class EngineOptions(TypedDict, total=False):
    """The keywords that every engine takes; a subclass passes them on as `**common`."""

    seed: int | np.random.Generator | None
    x0: PointLike | Sequence[PointLike] | None
    direction: Direction
    variant: str
    workers: int | None


class _Yielding(Generic[_T]):
    """A property that gives way to an attribute, since a user's engine may have one so named."""

    def __init__(self, read: Callable[[Any], _T]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        return self if instance is None else self._read(instance)  # type: ignore[return-value]


class Engine(AskTell, Stateful):
    """A search that hands out candidates and is told their results, in any order.

    An algorithm supplies `_propose` and `_learn`. This class keeps the budget, the best result and
    the saved state, and puts each proposal inside the bounds, on its grid and apart from the rest.

    Attributes:
        evaluations: Results counted against the budget so far.
        failures: How many of those failed.
        box, rng: The box to search and the only source of randomness, for algorithms.
        best_point, best_score: The best result in the box's terms; None and `FAILED` at first.
            While none is feasible it may be a failure that broke the constraints least.
    """

    _draws_choices: ClassVar[bool] = False
    """Set by an algorithm that treats choices as unordered itself."""

    _snaps: ClassVar[bool] = False
    """Set by an algorithm whose every proposal is a new array that is already snapped."""

    _finds_fronts: ClassVar[bool] = False
    """Set by an algorithm that takes several objectives."""

    _run_record: RunRecord
    __signature__ = ConstructorSignature()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "." not in class_name(cls):
            show_all_arguments(cls)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        # Here a subclass's own options can be seen, which a saved engine has to name.
        engine = super().__new__(cls)
        engine._run_record = RunRecord((1.0,), given_options(cls, arguments, keywords))
        return engine

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        seed: int | np.random.Generator | None = None,
        x0: PointLike | Sequence[PointLike] | None = None,
        direction: Direction = "minimize",
        variant: str = "default",
        workers: int | None = None,
    ) -> None:
        """Every engine takes these, beside the options that its class describes.

        Args:
            space: A list of `(low, high)`, a dict of parameters or a `Space`.
            budget: How many evaluations to plan for, failures included; None for no horizon.
            seed: One seed gives one run.
            x0: A point, or a list of points, to evaluate first. Names left out of a dict start in
                the middle of their range.
            direction: "minimize" or "maximize"; or a list of those, one for each objective.
            variant: "paper" for the algorithm as published, where "default" departs from it.
            workers: How many evaluations run at once. If None, the search plans for as many as
                are asked for together.
        """
        self.space = space if isinstance(space, Space) else Space(space)
        self.box = Box(self.space)
        self.budget = budget
        self.direction = read_direction(direction)
        self._run_record = RunRecord(signs_of(self.direction), self._run_record.options)
        self._run_record.workers = check_workers(workers)
        if self._run_record.front is not None and not self._finds_fronts:
            raise ValueError(
                f"{type(self).__name__} optimises a single objective; for several, use AutoDDS,"
                " CDDS or PADDS"
            )
        self.variant = check_option("variant", variant, ("default", "paper"))
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        self.rng = np.random.default_rng(None if seed is None else check_integer("seed", seed, 0))
        self.evaluations = 0
        self.failures = 0
        self.best_point: Array | None = None
        self.best_score: Score = FAILED
        self._sign = self._run_record.signs[0]
        self._next_id = 0
        self._pending: dict[int, tuple[Array, Array, Any, Any]] = {}  # point, x, key, note
        self._duplicate_filter = DuplicateFilter(self.box, self.rng, remember=variant == "default")
        self._starts = [self.box.locate("x0", start, partial=True) for start in as_points(x0)][::-1]
        unordered = self.box.categorical & (self.box.levels > 2) & (not self._draws_choices)
        self._choices: list[int] = np.flatnonzero(unordered).tolist()

    # What an algorithm supplies

    def _propose(self) -> tuple[Array, Any]:
        """Return a point in `self.box`, and a note of plain data that comes back with its result.

        It is called whenever a candidate is wanted, however many results are outstanding.
        """
        raise NotImplementedError

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        """Take in one result; `self.best_point` and `self.best_score` already count it.

        `point` is what was evaluated, which may differ from the proposal; do not change it in
        place. `note` is None for `x0` and for added results.
        """
        raise NotImplementedError

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        """`_learn`, for an algorithm that uses each value, each constraint or the residuals."""
        self._learn(point, score, note)

    def _forget(self, note: Any) -> None:
        """Hear that the proposal with this note was discarded. Most algorithms need not care."""

    def _schedule(self, skipped: int = 0) -> tuple[int, int]:
        """Return (evaluations spent, evaluations planned), leaving out the first `skipped`.

        Past the budget, or without one, the plan is an epoch that doubles the total so far.
        """
        return schedule(self.evaluations, self._budget, skipped)

    def _untried(self, point: Array) -> bool:
        """Return whether a snapped point is neither pending nor among those recently told."""
        return self._duplicate_filter.is_new(point)

    def _in_flight(self) -> Array:
        """Return the newest pending points as rows."""
        return newest_points(self._pending, self.box)

    # Where the search stands

    @property
    def budget(self) -> int | None:
        """The evaluations planned. Raise it to continue a finished run."""
        return self._budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._budget = None if budget is None else check_integer("budget", budget, 1)

    @property
    def workers(self) -> int | None:
        """How many evaluations run at once, if that is known. It may change at any time."""
        workers: int | None = vars(self).get("workers", self._run_record.workers)
        return workers

    @workers.setter
    def workers(self, workers: int | None) -> None:
        if "." in class_name(type(self)):  # a user's engine may mean something else by the name
            vars(self)["workers"] = workers
            workers = workers if type(workers) is int and workers > 0 else None
        self._run_record.workers = check_workers(workers)

    @property
    def done(self) -> bool:
        """Whether the budget is spent. Asking on is allowed."""
        return self._budget is not None and self.evaluations >= self._budget

    @property
    def best(self) -> Evaluation | None:
        """The best result, feasible if any is; None before the first success."""
        if self._run_record.front is not None:
            raise ValueError(NO_BEST)
        return self._run_record.best and evaluation_of(*self._run_record.best, self.space)

    @_Yielding
    def front(self) -> list[Evaluation]:
        """The feasible results that nothing dominates; with one objective, the best if feasible."""
        return front_of(self)

    @property
    def pending(self) -> list[Candidate]:
        """The candidates asked for and not yet told, oldest first."""
        return [Candidate(id, entry[1], self.space) for id, entry in self._pending.items()]

    def __repr__(self) -> str:
        front, best = self._run_record.front, self._run_record.best
        found = f"front of {len(front.entries)}" if front else f"best {best and best[2].value}"
        return f"<{type(self).__name__}: {self.evaluations} of {self._budget} spent, {found}>"

    # Ask and tell

    def ask(self) -> Candidate:
        """Return the next point to evaluate. It never waits for a result."""
        duplicates = self._duplicate_filter
        while self._starts:
            point, x = self._starts.pop()
            if (key := duplicates.claim(point)) is not None:
                return self._hand_out(point, x, key, None)
        point, note = self._propose()
        if not self._snaps:
            point = self.box.snap(point)
        if self._choices:
            self._unorder_choices(point)
        if (key := duplicates.claim(point)) is None:
            key = duplicates.claim(point := duplicates.replace(point), even_if_taken=True)
        return self._hand_out(point, self.box.to_x(point), key, note)

    def ask_batch(self, n: int) -> list[Candidate]:
        """Return `n` candidates that differ from one another."""
        self._expect_asks(check_integer("n", n, 0))
        return [self.ask() for _ in range(n)]

    def discard(self, candidate: Candidate | int) -> None:
        """Drop a pending candidate that will never be evaluated. It spends no budget."""
        _, _, key, note = self._pending.pop(self._pending_id(candidate))
        self._duplicate_filter.settle(key, None)
        self._forget(note)

    def avoid(self, point: PointLike) -> None:
        """Treat `point` as just tried, for instance because another process is running it."""
        located = self.box.locate("point", as_point(point))[0]
        self._duplicate_filter.settle(None, self._duplicate_filter.key(located))

    def to_json(self) -> str:
        """Return the whole state as text, from which `from_json` continues exactly."""
        return document.dumps(self._summary(), self)

    # The rest is bookkeeping

    def _expect_asks(self, count: int) -> None:
        """Hear that so many candidates are about to be asked for together."""

    def _objective_count(self) -> int:
        return len(self._run_record.signs)

    def _accept_told(
        self, candidate: Candidate | int, outcome: Outcome, evaluated: PointLike | None
    ) -> None:
        id = self._pending_id(candidate)
        point, x, key, note = self._pending[id]
        told = key
        if evaluated is not None:
            point, x = self.box.locate("evaluated", as_point(evaluated), fallback=x)
            told = self._duplicate_filter.key(point)
        del self._pending[id]
        self._duplicate_filter.settle(key, told)
        self._record(id, point, x, outcome, note, True)

    def _accept_added(self, point: PointLike, outcome: Outcome, counted: bool) -> None:
        located, x = self.box.locate("point", as_point(point))
        id, self._next_id = self._next_id, self._next_id + 1
        self._duplicate_filter.settle(None, self._duplicate_filter.key(located))
        self._record(id, located, x, outcome, None, counted)

    def _all_or_nothing(self, candidates: list[Candidate | int]) -> AbstractContextManager[Any]:
        if len(set(map(self._pending_id, candidates))) != len(candidates):
            raise ValueError("candidates holds the same candidate twice")
        return nullcontext()

    def _hand_out(self, point: Array, x: Array, key: int | None, note: Any) -> Candidate:
        id = self._next_id
        self._next_id = id + 1
        self._pending[id] = point, x, key, note
        return Candidate(id, x, self.space)

    def _record(
        self, id: int, point: Array, x: Array, outcome: Outcome, note: Any, counted: bool
    ) -> None:
        score = outcome.score(self._sign)
        if counted:
            self.evaluations += 1
            if score is FAILED:
                self.failures += 1
        is_best = leads = score < self.best_score
        if outcome.violation:
            best = self._run_record.best
            is_best = score < (best[2].score(self._sign) if best else FAILED)
            if score is FAILED:  # it is never the best, but shows the way to feasible ground
                score = outcome.violation, 0.0 if self.best_point is None else self.best_score[1]
                leads = score < self.best_score
        if leads:
            self.best_point, self.best_score = point, score
        self._run_record.enter(id, x, outcome, is_best, self.evaluations)
        self._learn_outcome(point, score, note, outcome)

    def _unorder_choices(self, point: Array) -> None:
        # Arithmetic on an index would favour its neighbours. The algorithm decides only whether
        # to leave the best option; every other one is then equally likely.
        best = self.best_point
        for j in self._choices:
            levels = int(self.box.levels[j])
            if best is None:
                point[j] = self.rng.integers(levels)
            elif point[j] != best[j]:
                point[j] = (best[j] + self.rng.integers(1, levels)) % levels

    def _pending_id(self, candidate: Candidate | int) -> int:
        if type(candidate) is Candidate:  # the usual case, and so the quickest
            entry = self._pending.get(candidate.id)
            if entry is not None and candidate.lies_at(entry[1]):
                return candidate.id
        entry = self._pending.get(id := id_of(candidate))
        if entry is None:
            known = 0 <= id < self._next_id
            cause = "was already told or discarded" if known else "is unknown to this engine"
            raise ValueError(f"candidate id {id} {cause}")
        if isinstance(candidate, Candidate) and not candidate.lies_at(entry[1]):
            raise ValueError(f"candidate id {id} comes from another engine")
        return id

    def _summary(self) -> Summary:
        return Summary(
            *(class_name(type(self)), self.direction, self.variant, self.space, self._budget),
            *(self.evaluations, self.failures, self._next_id),
            pending={id: entry[1] for id, entry in self._pending.items()},
            starts=[x for _, x in reversed(self._starts)],
            record=self._run_record,
        )

    def _restore(self, saved: dict[str, Any]) -> None:
        if "_run_record" not in saved:  # format 1
            saved["_run_record"] = RunRecord.of_best(
                saved.pop("_best"), saved["best_score"], saved["_sign"]
            )
        super()._restore(saved)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_present_names(state))

    def _take_over(self, summary: Summary) -> None:
        """Learn what another search remembered, and adopt its counts and its candidates."""
        for id, x, outcome in summary.record.known():
            point = self.box.locate("a result", x)[0]
            self._duplicate_filter.settle(None, self._duplicate_filter.key(point))
            self._record(id, point, x, outcome, None, False)
        for id, x in summary.pending.items():
            self._next_id, point = id, self.box.locate("a candidate", x)[0]
            self._hand_out(point, x, self._duplicate_filter.claim(point, even_if_taken=True), None)
        self._starts = [self.box.locate("a start", x) for x in reversed(summary.starts)]
        self.evaluations, self.failures = summary.evaluations, summary.failures
        self._next_id = summary.next_id
        summary.record.options = self._run_record.options
        self._run_record = summary.record


# For the rest of the package; these are not methods, which would be public.


def with_present_names(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an engine's attributes by today's names, whichever release saved them."""
    if "_duplicate_filter" in attributes:
        return attributes
    return {_RENAMED.get(name, name): value for name, value in attributes.items()}


def record_of(engine: Engine) -> RunRecord:
    return engine._run_record  # noqa: SLF001


def expect_asks(engine: Engine, count: int) -> None:
    engine._expect_asks(count)  # noqa: SLF001


def front_of(engine: Engine) -> list[Evaluation]:
    return [evaluation_of(*entry, engine.space) for entry in record_of(engine).winners()]


def asked_x(engine: Engine, id: int) -> Array:
    return engine._pending[id][1]  # noqa: SLF001


def brief_json(engine: Engine) -> str:
    """Return `to_json` with few remembered results, for a store, which has them all."""
    return document.dumps(engine._summary(), engine, brief=True)  # noqa: SLF001


def resumed(engine: Engine, summary: Summary) -> Engine:
    """Complete an engine whose search has been read back."""
    engine._run_record = summary.record  # noqa: SLF001
    return engine


def taken_over(engine: Engine, summary: Summary) -> Engine:
    """Let a new engine go on with the run of another."""
    engine._take_over(summary)  # noqa: SLF001
    return engine
