"""Keeps an engine in step with one study. The stored trials are the only truth."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any
from zlib import crc32

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from chaosplug import Candidate, Engine, Space
from chaosplug_optuna._distributions import to_engine
from chaosplug_optuna._private import all_trials, read_claim, write_claim
from chaosplug_optuna._structure import Structure


class Search:
    """An engine, and which of a study's trials it has heard of.

    The engine is not stored in the study. A new process, or a space that has changed, gets a new
    engine and replays the finished trials into it.
    """

    def __init__(self) -> None:
        self.structure = Structure()
        self.engine: Engine | None = None
        self.asked: dict[int, Candidate] = {}  # by trial number
        self.synced_for = -1
        self._seen = 0
        self._open: list[int] = []
        self._finished: list[int] = []
        self._told = 0  # how many of those the engine has heard of
        self._landmark: tuple[int, datetime | None] | None = None
        self._process: int | None = os.getpid()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_process": None}

    def follows(self, trials: list[FrozenTrial], number: int) -> bool:
        """Whether this search can go on with trial `number` of the study that has `trials`."""
        if self._landmark is not None:
            # Names and ids recur between studies; a trial's start time does not.
            index, started = self._landmark
            if len(trials) < self._seen or trials[index].datetime_start != started:
                return False
        # Copies of one search would all propose the same points, so only one may go on.
        copied, self._process = self._process != os.getpid(), os.getpid()
        return not copied or number <= self.synced_for + 1

    def sync(self, trials: list[FrozenTrial], number: int) -> None:
        """Look at the trials that are new, or were unfinished last time."""
        unread = self._unread(trials)
        self._seen, self._open, self.synced_for = len(trials), [], number
        if number < len(trials) and trials[number].datetime_start is not None:
            self._landmark = number, trials[number].datetime_start
        for trial in (trials[index] for index in unread):
            if not trial.state.is_finished():
                self._open.append(trial.number)
                continue
            for name, distribution in trial.distributions.items():
                self.structure.see_range(name, distribution)
            if trial.state == TrialState.COMPLETE:  # any other may have stopped half way
                self.structure.see_branch(trial.params)
            self._finished.append(trial.number)

    def ask(
        self,
        study: Study,
        trials: list[FrozenTrial],
        number: int,
        wanted: Mapping[str, BaseDistribution],
        build: Callable[[Space], Engine],
    ) -> dict[str, Any]:
        """Return values for trial `number`, for every known name and those in `wanted`."""
        for name, distribution in wanted.items():
            if self.structure.distributions.get(name) is not distribution:
                self.structure.see_range(name, distribution)
        if not self.structure.distributions:
            return {}
        if self.engine is None or self.structure.changed:
            self.engine = build(self.structure.space())
            self.asked, self._told = {}, 0
        for index in self._finished[self._told :]:
            self._tell(self.engine, trials[index])
        self._told = len(self._finished)
        for index in self._open:
            elsewhere = index not in self.asked and index != number and trials[index].params
            if elsewhere and (point := self._point(self.engine, trials[index])):
                self.engine.avoid(point)
        if number in self.asked:
            self.engine.discard(self.asked[number])
        self.asked[number] = self.engine.ask()
        if number in self._open:
            self._claim(self.engine, study, trials[number])
        return self.asked[number].params

    def _claim(self, engine: Engine, study: Study, trial: FrozenTrial) -> None:
        """Make sure that no other process has chosen the trial's point in the meantime.

        Each writes before it reads, so of two that chose alike at least one notices. That one asks
        again, and takes its first candidate's result from the other's trial.
        """
        while True:
            claim = _checksum(self.asked[trial.number])
            write_claim(study, trial, claim)
            rival = self._rival(all_trials(study), claim)
            if rival is None:
                return
            if rival in self.asked:
                engine.discard(self.asked[rival])
            self.asked[rival], self.asked[trial.number] = self.asked[trial.number], engine.ask()

    def _rival(self, trials: list[FrozenTrial], claim: int) -> int | None:
        """Return a trial that makes this claim unknown to the engine."""
        for index in self._unread(trials):
            if read_claim(trials[index]) == claim and (
                index not in self.asked or _checksum(self.asked[index]) != claim
            ):
                return index
        return None

    def _unread(self, trials: list[FrozenTrial]) -> list[int]:
        return [*self._open, *range(self._seen, len(trials))]

    def _point(
        self, engine: Engine, trial: FrozenTrial, candidate: Candidate | None = None
    ) -> dict[str, Any] | None:
        """Return what the trial really ran, or None if that lies outside the space.

        Names that it did not use keep the candidate's values, or else take the best point's.
        """
        known = self.structure.distributions
        template = candidate or engine.best
        before = {} if template is None else template.params
        try:
            used = {
                name: to_engine(known[name], value)
                for name, value in trial.params.items()
                if name in known
            }
            if before and used.items() <= before.items():
                return before
            return engine.space.params(engine.box.locate("trial", before | used, partial=True)[1])
        except (TypeError, ValueError):  # enqueued out of range, or run before a range narrowed
            return None

    def _tell(self, engine: Engine, trial: FrozenTrial) -> None:
        value, constraints = _result(trial)
        candidate = self.asked.pop(trial.number, None)
        point = self._point(engine, trial, candidate)
        if point is None:
            if candidate is not None:
                engine.discard(candidate)
        elif candidate is None:
            engine.add(point, value, constraints, counted=True)
        else:
            as_asked = point == candidate.params
            engine.tell(candidate, value, constraints, evaluated=None if as_asked else point)


def _checksum(candidate: Candidate) -> int:
    return crc32(ascii(sorted(candidate.params.items())).encode())


def _result(trial: FrozenTrial) -> tuple[float | None, list[float] | None]:
    constraints = list(trial.constraints.values())
    if trial.state == TrialState.PRUNED and trial.last_step is not None:
        # An early value cannot be compared with a final one. Counted as a violation, pruning
        # ranks a trial behind all that finished, and by how far it got.
        return trial.value, [*constraints, 1 / (1 + trial.last_step)]
    return (trial.value if trial.state == TrialState.COMPLETE else None), constraints or None
