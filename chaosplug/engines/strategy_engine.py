"""The base of engines that are composed of strategies."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Retired
from chaosplug.chaos import MapLike
from chaosplug.core.context import SearchContext, WorkerEstimate
from chaosplug.core.engine import Engine
from chaosplug.core.outcome import Outcome, Score, signs_of
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.repair import repaired
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.related_runs import RelatedRuns


class StrategyEngine(Engine):
    """Keeps the archive, asks its strategies in order until one proposes, and tells them all."""

    _draws_choices = _finds_fronts = True
    _strategies: list[Strategy]

    def _resources(self, chaotic_map: MapLike) -> Resources:
        signs = signs_of(self.direction)
        self._archive = Archive(self.box, signs, 300 if len(signs) == 1 else 400)
        self._results, self._archived = 0, (math.inf, math.inf)  # without and with constraints
        self._awake: list[Strategy] = []
        self._alarm, self._gained_at = 0.0, 0  # both count results
        self._worker_estimate = WorkerEstimate()
        self._make_messages()
        chaos = ChaoticInitialisation(self.box, chaotic_map, self.rng)
        return Resources(self._archive, self.rng, chaos, DDSMutation(self.box, self.rng))

    def _make_messages(self) -> None:
        """They are filled in again at each step, since new ones would slow CDDS by a tenth."""
        self._context = SearchContext(self.box, self._pending, self._duplicate_filter)
        self._context.best, self._context.score = self.best_point, self.best_score
        self._observation, self._outcome = Observation(self.box.lower), Outcome()

    def _saved(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(["_context", "_observation", "_outcome"])

    def _restore(self, saved: dict[str, Any]) -> None:
        super()._restore(saved)
        self._make_messages()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle has to load, for the sake of the study that holds it."""
        gone = {"_context": Retired(), "_strategies": [Retired()], "_results": 0}
        super().__setstate__(gone | state)

    def _propose(self) -> tuple[Array, Any]:
        context = self._context
        context.budget, context.evaluations = self._budget, self.evaluations
        context.results, context.gained_at = self._results, self._gained_at
        context.stated_workers = self._run_record.workers
        if self._pending or self._worker_estimate.count > 1:
            self._expect_asks(1)
        for strategy in self._awake or self._strategies:
            if (proposal := strategy.propose(context)) is not None:
                break
            if strategy.sleeps_until > self._results:
                self._roll_call()
        assert proposal is not None, "an engine's last strategy always has a proposal"
        constrained = self._archive.validator.shape[1] and self._results <= self._archived[1]
        if constrained and not strategy.heeds_constraints:
            proposal.point = repaired(self._archive, proposal.point)
        return proposal.point, proposal

    def _expect_asks(self, count: int) -> None:
        self._worker_estimate.update(self._pending, self._next_id, count)
        self._context.seen_workers = self._worker_estimate.count
        self._archive.workers = self._context.workers

    def _roll_call(self) -> None:
        self._strategies = left = [s for s in self._strategies if s.sleeps_until < math.inf]
        self._awake = [s for s in left if s.sleeps_until <= self._results]
        self._alarm = min((s.sleeps_until for s in left if s not in self._awake), default=math.inf)

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        self._outcome = outcome  # a user's subclass may wrap the notes, so only `_learn` reads them
        self._learn(point, score, note)

    def _learn(self, point: Array, score: Score, note: Proposal | None) -> None:
        before, result = self._context.score, self._observation
        self._results += 1
        if self.best_score is not before:
            self._context.best, self._context.score = self.best_point, self.best_score
            self._gained_at = self._results
        if self._results >= self._alarm:
            self._roll_call()
        needed = self._results <= self._archived[1 if self._outcome.constraints else 0]
        result.point, result.score, result.before = point, score, before
        result.owner, result.token = (note.owner, note.token) if note else (None, None)
        result.archived = needed and (note is None or note.archived)
        if result.archived:
            self._archive.add(point, self._outcome)
        for strategy in self._awake:
            strategy.observe(result)
        if needed and (warning := self._archive.validator.warning):
            self._archive.validator.warning = None
            warnings.warn(warning, stacklevel=6)

    def _forget(self, note: Proposal | None) -> None:
        if note is not None:
            for strategy in self._strategies:
                strategy.cancel(note)


def archive_of(engine: Engine) -> Archive | None:
    """Return the engine's own archive, if it has one."""
    archive = vars(engine).get("_archive") if isinstance(engine, StrategyEngine) else None
    return archive if isinstance(archive, Archive) else None  # an old pickle's is `Retired`


def learn_from_related(engine: Engine, runs: Sequence[tuple[Array, Array]]) -> None:
    """Give a new engine the points and costs of runs on like problems, if it can use them."""
    if (archive := archive_of(engine)) is not None and archive.costs.shape[1] == 1:
        related = RelatedRuns(engine.box, runs, engine.rng)
        archive.related = related if related.processes else None
