"""Keeps an engine in step with one study. The stored trials are the only truth."""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, TypeAlias
from zlib import crc32

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from chaosplug import Candidate, Engine, Space, Stateful
from chaosplug.core.ask_tell import deliver
from chaosplug.core.outcome import FAILED, Outcome, Score
from chaosplug_optuna._distributions import Pick
from chaosplug_optuna._private import all_trials, enqueued_params, read_claim, write_claim
from chaosplug_optuna._repeats import Repeats
from chaosplug_optuna._results import Results
from chaosplug_optuna._sources import Sources, opening, relate
from chaosplug_optuna._structure import Structure

Builder: TypeAlias = Callable[[Space, dict[str, Any]], Engine]
"""Makes an engine from its space and the keywords that the search decides."""

_MOST_REPEATS = 32  # answered from earlier trials, before one is run after all


class Search(Stateful):
    """An engine, and which of a study's trials it has heard of.

    The engine is not stored in the study. A new process, or a space that has changed, gets a new
    engine and replays the finished trials into it. Trials go by their numbers.
    """

    def __init__(self, signs: Sequence[float]) -> None:
        self.structure = Structure()
        self.engine: Engine | None = None
        self.asked: dict[int, Candidate] = {}
        self.offered: dict[int, frozenset[str]] = {}  # the names that each trial was offered
        self.chosen: dict[int, dict[str, Pick]] = {}  # for each trial of ours that is running
        self.synced_for = -1
        self._signs = signs
        self._results, self._repeats = Results(signs), Repeats()
        self._attempts = _MOST_REPEATS
        self._outside: tuple[Score, dict[str, Any]] = FAILED, {}  # the best, moved into the space
        self._next = 0  # the first number not seen yet
        self._open: list[int] = []
        self._finished: list[int] = []
        self._told = 0  # how many of those the engine has heard of
        self._landmark: tuple[int, datetime | None] | None = None
        self._process: int | None = os.getpid()

    def _restore(self, saved: dict[str, Any]) -> None:
        pending = {each.id: each for each in saved["engine"].pending} if saved["engine"] else {}
        asked = {number: pending[id] for number, id in saved["asked"].items() if id in pending}
        vars(self).update(saved, asked=asked, _process=None)

    def follows(self, trials: list[FrozenTrial], number: int) -> bool:
        """Whether this search can go on with trial `number` of the study that has `trials`."""
        if _position(trials, self._next) != len(self._open) + len(self._finished):
            return False
        if self._landmark is not None:
            # Names and ids recur between studies; a trial's start time does not.
            marked = _find(trials, self._landmark[0])
            if marked is None or marked.datetime_start != self._landmark[1]:
                return False
        # Copies of one search would all propose the same points, so only one may go on.
        copied, self._process = self._process != os.getpid(), os.getpid()
        return not copied or number <= self.synced_for + 1

    def offered_last(self, trial: FrozenTrial) -> bool:
        """Whether this search has just been brought up to date for `trial`, by its offer."""
        return trial.number in self.offered and self._landmark == (
            trial.number,
            trial.datetime_start,
        )

    def sync(self, trials: list[FrozenTrial], number: int) -> None:
        """Look at the trials that are new, or were unfinished last time."""
        unread = self._unread(trials)
        self._open, self.synced_for = [], number
        self.chosen.setdefault(number, {})
        for trial in unread:
            self._next = max(self._next, trial.number + 1)
            if not trial.state.is_finished():
                self._open.append(trial.number)
                if trial.number == number and trial.datetime_start is not None:
                    self._landmark = number, trial.datetime_start
                continue
            # Any other may have stopped half way.
            own = self.chosen.pop(trial.number, None) is not None
            self.structure.see(trial, trial.state == TrialState.COMPLETE, own)
            self._finished.append(trial.number)

    def ask(
        self,
        study: Study,
        trials: list[FrozenTrial],
        number: int,
        wanted: Mapping[str, BaseDistribution],
        build: Builder,
        sources: Sources,
    ) -> dict[str, Pick]:
        """Choose values for trial `number`, for every name searched and those in `wanted`."""
        for name, distribution in wanted.items():
            if self.structure.distributions.get(name) is not distribution:
                self.structure.see_range(name, distribution, own=True)
        # A wrapper such as PartialFixedSampler takes the names that it fixes out of the offer.
        self.structure.hold(self.offered.pop(number, frozenset()) - wanted.keys())
        engine = self._caught_up(trials, build, sources)
        if engine is None:
            return {}
        for other in self._open:
            if other not in self.asked and other != number:
                trial = _find(trials, other)
                if trial and trial.params and (point := self._point(engine, trial)):
                    engine.avoid(point)
        if number in self.asked:
            engine.discard(self.asked[number])
        trial = _find(trials, number) if number in self._open else None
        self.asked[number] = self._new_candidate(engine, trial)
        if trial is not None:
            self._claim(engine, study, trial)
        values, (score, start) = self.asked[number].params, self._outside
        if repeated := opening(sources, study, number):
            values = values | self._nearest(repeated)
        elif start and score < engine.best_score:
            values, self._outside = values | start, (score, {})
        known, relative = self.structure.distributions, self.structure.relative
        self.chosen[number] = {n: Pick(v, known[n], n in relative) for n, v in values.items()}
        return self.chosen[number]

    def _caught_up(
        self, trials: list[FrozenTrial], build: Builder, sources: Sources
    ) -> Engine | None:
        """Return an engine for the present space that has heard of every finished trial."""
        structure = self.structure
        news = self._fetch(trials, self._finished[self._told :])
        for trial in news:
            if structure.is_current(trial):
                self._results.see(trial)
        if self.engine is None or structure.changed or self._results.changed:
            if (space := structure.space()) is None:
                self.engine = None
                return None
            finished = self._fetch(trials, self._finished)
            news = [trial for trial in finished if structure.is_current(trial)]
            self._results, self._repeats, self.asked = Results(self._signs), Repeats(), {}
            self._outside = FAILED, {}
            for trial in news:
                self._results.see(trial)
            self._results.changed = False
            self.engine = build(space, self._start(finished))
            if sources:
                relate(self.engine, structure, sources)
        for trial in news:
            self._tell(self.engine, trial)
        self._told = len(self._finished)
        return self.engine

    def _start(self, finished: list[FrozenTrial]) -> dict[str, Any]:
        """Return `x0`: the best of the trials whose values no longer hold, to be run anew."""
        outdated = [
            trial
            for trial in finished
            if trial.state == TrialState.COMPLETE and not self.structure.is_current(trial)
        ]
        results = Results(self._signs)
        for trial in outdated:
            results.see(trial)
        best = min(outdated, key=lambda old: results.read(old).score(self._signs[0]), default=None)
        return {"x0": start} if best and (start := self._nearest(best)) else {}

    def _nearest(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.structure.searched(trial.params, trial.distributions, clip=True)

    def _new_candidate(self, engine: Engine, trial: FrozenTrial | None) -> Candidate:
        """Ask, and answer from the earlier trial whenever a candidate would only repeat one."""
        try:
            fixed = self.structure.searched(enqueued_params(trial), {}) if trial else {}
        except (TypeError, ValueError):
            fixed = {}
        candidate = engine.ask()
        for _ in range(self._attempts):
            known = self._repeats.find(candidate.params, fixed)
            if known is None:
                self._attempts = min(self._attempts + 1, _MOST_REPEATS)
                return candidate
            deliver(engine.tell, candidate, known)
            engine.evaluations -= 1  # no trial was spent
            candidate = engine.ask()
        self._attempts = max(self._attempts // 2, 1)  # a small space may have nothing new left
        return candidate

    def _claim(self, engine: Engine, study: Study, trial: FrozenTrial) -> None:
        """Make sure that no other process has chosen the trial's point in the meantime.

        Each writes before it reads, so of two that chose alike at least one notices. That one asks
        again, and takes its first candidate's result from the other's trial.
        """
        while True:
            claim = _checksum(self.asked[trial.number])
            write_claim(study, trial, claim)
            rival = self._rival(all_trials(study), trial.number, claim)
            if rival is None:
                return
            if rival in self.asked:
                engine.discard(self.asked[rival])
            self.asked[rival], self.asked[trial.number] = self.asked[trial.number], engine.ask()

    def _rival(self, trials: list[FrozenTrial], number: int, claim: int) -> int | None:
        """Return another trial that makes this claim unknown to the engine."""
        for trial in self._unread(trials):
            if (
                trial.number != number
                and read_claim(trial) == claim
                and (trial.number not in self.asked or _checksum(self.asked[trial.number]) != claim)
            ):
                return trial.number
        return None

    def _unread(self, trials: list[FrozenTrial]) -> list[FrozenTrial]:
        return [*self._fetch(trials, self._open), *trials[_position(trials, self._next) :]]

    @staticmethod
    def _fetch(trials: list[FrozenTrial], numbers: list[int]) -> list[FrozenTrial]:
        return [trial for number in numbers if (trial := _find(trials, number))]

    def _point(
        self, engine: Engine, trial: FrozenTrial, candidate: Candidate | None = None
    ) -> dict[str, Any] | None:
        """Return what the trial really ran, or None if that lies outside the space.

        Names that it did not use keep the candidate's values, or else take the best point's.
        """
        template = candidate or (engine.best if len(self._signs) == 1 else None)
        before = {} if template is None else template.params
        try:
            used = self.structure.searched(trial.params, trial.distributions)
            if before and used.items() <= before.items():
                return before
            return engine.space.params(engine.box.locate("trial", before | used, partial=True)[1])
        except (TypeError, ValueError):  # enqueued out of range, or run before a range narrowed
            return None

    def _tell(self, engine: Engine, trial: FrozenTrial) -> None:
        candidate = self.asked.pop(trial.number, None)
        current = self.structure.is_current(trial)
        point = self._point(engine, trial, candidate) if current else None
        outcome = self._results.read(trial) if current else Outcome()
        if point is None:
            if candidate is not None:
                engine.discard(candidate)
            # Its value may be out of reach, so its nearest point is run and not taken on trust.
            if (score := outcome.score(self._signs[0])) < self._outside[0]:
                self._outside = score, self._nearest(trial)
            return
        if self._outside[1].items() <= point.items():
            self._outside = self._outside[0], {}
        if candidate is None:
            deliver(engine.add, point, outcome, counted=True)
        else:
            moved = None if point == candidate.params else point
            deliver(engine.tell, candidate, outcome, evaluated=moved)
        # A trial from before the last new name may lack it only because the objective did.
        if outcome.values and trial.number >= self.structure.since:
            self._repeats.record(point, trial.params, outcome)


def _position(trials: list[FrozenTrial], number: int) -> int:
    """Return how many trials have a lower number. Optuna 4's cache can leave some out."""
    if 0 <= number < len(trials) and trials[number].number == number:
        return number
    return bisect_left(trials, number, key=attrgetter("number"))


def _find(trials: list[FrozenTrial], number: int) -> FrozenTrial | None:
    index = _position(trials, number)
    return trials[index] if index < len(trials) and trials[index].number == number else None


def _checksum(candidate: Candidate) -> int:
    return crc32(ascii(sorted(candidate.params.items())).encode())
