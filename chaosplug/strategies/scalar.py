"""AutoDDS's search where each result is one number."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.chaos import MapLike
from chaosplug.core.box import Box
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.local.bfgs import Differences, QuasiNewton
from chaosplug.strategies.local.separable import SeparableSearch
from chaosplug.strategies.local.turns import LocalSearch, Note
from chaosplug.strategies.screening.rbf import Screening
from chaosplug.surrogates.archive import Archive

_ARCHIVED = 300
_SHORT_LIVED = 10
# A study may end at any trial, or has discrete parameters. It opens with a design, and screened
# steps get all of its evaluations at first, then half, and for good a few if it has choices.
_DESIGN = 5
_ALL_SCREENED, _HALF_SCREENED = 100, 200
_ALL_SCREENED_IF_REAL = 60  # with no discrete parameter, local moves pay sooner
_CHOICES_SCREENED = 0.15


class ValueSearch(Stateful):
    """The moves that `AutoDDS` describes. `started` says that the user gave a first point."""

    PARTS = ("separable", "sweeps", "evolution", "newton")

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        chaotic_map: MapLike,
        started: bool,
        parts: Collection[str] = PARTS,
    ) -> None:
        self._box, self._rng = box, rng
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._archive = Archive(box, _ARCHIVED)
        mutation = DDSMutation(box, rng)
        self._screening = Screening(mutation)
        self._local = LocalSearch(self._archive, mutation, self._chaos, parts)
        self._centre_due = not started
        self._proposed = 0

    def propose(self, now: SearchContext) -> tuple[Array, Note | None]:
        self._proposed += 1
        known = self._archive.added + now.pending
        designing = known < min(_DESIGN, now.planned // 4)
        if self._centre_due:
            self._centre_due = False
            if designing or now.best is None:
                middle = self._box.lower + self._box.width / 2
                centre = np.where(self._box.categorical, self._chaos.sample(), middle)
                if now.untried(self._box.snap(centre)):
                    return centre, None
        if now.best is None:
            return self._chaos.sample(), None
        share = self._screened_share(now, known)
        # An engine that took over a history may be one of many short-lived ones, each of which
        # would make the same first probes. So it shows that it lasts before it starts on them.
        if self._proposed <= _SHORT_LIVED and self._archive.added > self._proposed + 1:
            share = 1.0
        if share < 1 and (step := self._local.separable_step(now.best, now)):
            return step
        if designing:
            return self._chaos.sample(), None
        if share and self._rng.random() < share:
            return self._screening.propose(self._archive, now.in_flight()), None
        return self._local.step(now.best, now)

    def _screened_share(self, now: SearchContext, known: int) -> float:
        box = self._box
        if known < _HALF_SCREENED and (not now.budgeted or box.discrete.any()):
            alone = _ALL_SCREENED if box.discrete.any() else _ALL_SCREENED_IF_REAL
            return 1.0 if known < alone else 0.5
        return _CHOICES_SCREENED if box.categorical.any() else 0.0

    def learn(self, point: Array, score: Score, note: Note | None) -> None:
        # Finite differences are too close together to tell a surrogate anything.
        if not (note and isinstance(note[0], QuasiNewton) and isinstance(note[1][0], Differences)):
            self._archive.add(point, score)
        self._local.learn(note, point, score)

    def forget(self, note: Note | None) -> None:
        # These moves would only ask for the same point again, so they hear of a failure.
        if note and isinstance(note[0], (QuasiNewton, SeparableSearch)):
            self._local.learn(note, self._box.lower, FAILED)
