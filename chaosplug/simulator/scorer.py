"""Scoring every run on the observations that its store holds."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from chaosplug._base.errors import InputError
from chaosplug.core.outcome import Outcome
from chaosplug.simulator.running.model import ModelRun
from chaosplug.simulator.scoring.objectives import Objectives
from chaosplug.simulator.scoring.observation_set import ObservationSet, keep_observations
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.store.stored_run import StoredRun

_LATE = "it began late, and has no value for {}"


class Scorer:
    """A run is scored where it ran, on what it reaches. Here that is held to the fixed set."""

    def __init__(self, run: StoredRun, objectives: Objectives) -> None:
        self._run, self._objectives = run, objectives
        self._set = ObservationSet.stored(objectives.pairings, run.store)
        self._scores: dict[int, dict[str, Any] | None] = {}
        self._new_sets: dict[int, tuple[Sequence[Pairs], str | None]] = {}

    def outcome(self, id: int, ran: ModelRun) -> Outcome:
        """Raise only for what the problem file has to settle; the run then stays unread."""
        if ran.reading is None or not ran.reading.pairs or not ran.outcome.values:
            return ran.outcome
        outcome, scores, pairs, extra = ran.outcome, ran.scores, ran.reading.pairs, None
        if self._set is not None:
            try:
                if held := self._set.held_to(pairs):
                    outcome, scores = self._objectives.score(ran.reading._replace(pairs=held), [])
            except InputError as error:
                return Outcome(error=str(error))
            pairs = held or pairs
            extra = self._set.lacks(pairs)
        if self._set is None or extra:
            self._set = ObservationSet.of(self._objectives.pairings, pairs, settled=bool(extra))
            self._new_sets[id] = pairs, extra
            if extra:  # now, so that the engine never hears of both sets
                self._run.revoke(_LATE.format(extra), but=id)
        self._scores[id] = scores
        return outcome

    def save(self, id: int) -> None:
        """Add to a result that has just been told, in the same transaction."""
        store, scores = self._run.store, self._scores.pop(id, None)
        if scores is None:
            return
        with store.transaction(write=True):
            if record := store.record(id):
                store.save(record._replace(scores=scores if record.values else None))
            if id not in self._new_sets:
                return
            pairs, extra = self._new_sets.pop(id)
            keep_observations(store, pairs)
            if extra:
                self._run.revoke(_LATE.format(extra), but=id)  # those that came in with it
                warnings.warn(
                    f"run {id} has a value for {extra}, which those before it lack, so they now"
                    " count as failed. To leave out such observations, set `start`.",
                    stacklevel=1,
                )
