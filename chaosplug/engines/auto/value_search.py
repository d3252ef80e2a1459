"""AutoDDS's search where each result is one number."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from chaosplug.box import Box
from chaosplug.chaos import MapLike
from chaosplug.engines.auto.local import NO_MOVE, LocalSearch, Note
from chaosplug.engines.auto.quasi_newton import Differences, QuasiNewton
from chaosplug.engines.auto.section import Section
from chaosplug.engines.auto.separable import SeparableSearch
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.operators.portfolio import improvement
from chaosplug.operators.screening import Screening
from chaosplug.outcome import FAILED, Score
from chaosplug.saving.stateful import Stateful
from chaosplug.situation import Situation
from chaosplug.space import Array
from chaosplug.surrogates.archive import Archive

_DESIGN = 10
_ARCHIVED = 300


class ValueSearch(Stateful):
    """The moves that `AutoDDS` describes. `started` says that the user gave a first point."""

    PARTS = ("separable", "screening", "evolution", "newton", "restarts")

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        chaotic_map: MapLike,
        started: bool,
        parts: Collection[str] = PARTS,
    ) -> None:
        self._box, self._rng, self._parts = box, rng, tuple(parts)
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._archive = Archive(box, _ARCHIVED)
        self._screening = Screening(DDSMutation(box, rng))
        self._local: LocalSearch | None = None
        self._centre_due = not started
        self._proposed = 0
        self._leader = FAILED

    def propose(self, now: Situation) -> tuple[Array, Note | None]:
        self._proposed += 1
        best, score, planned = now.best, now.score, now.planned
        designing = len(self._archive) + now.pending < min(_DESIGN, planned // 4)
        if self._centre_due:
            self._centre_due = False
            if designing or best is None:
                middle = self._box.lower + self._box.width / 2
                centre = np.where(self._box.categorical, self._chaos.sample(), middle)
                if now.untried(self._box.snap(centre)):
                    return centre, None
        if best is None:
            return self._chaos.sample(), None
        local = self._local_search(best)
        # An engine that took over a history may be one of many short-lived ones, each of which
        # would make the same first probes. So it shows that it lasts before it starts on them.
        lasting = self._proposed > _DESIGN or self._archive.added <= self._proposed + 1
        step = local.separable_step(best, score, planned) if local and lasting else None
        if not step and designing:
            return self._chaos.sample(), None
        room = planned - now.spent if now.budgeted else planned
        if local and not step:
            step = local.step(best, score, planned, room)
        return step or (self._screening.propose(self._archive, now.in_flight()), NO_MOVE)

    def _local_search(self, best: Array) -> LocalSearch | None:
        """Return the local moves round `best`: new ones if its discrete values have changed."""
        if self._local is None or not self._local.section.holds(best):
            section = Section(self._box, best)
            self._local = LocalSearch(section, self._archive, self._chaos, self._rng, self._parts)
        return self._local if self._local.section.dim else None

    def learn(self, point: Array, score: Score, note: Note | None) -> None:
        move, detail = note or NO_MOVE
        # Finite differences are too close together to tell a surrogate anything.
        if not (isinstance(move, QuasiNewton) and isinstance(detail[0], Differences)):
            self._archive.add(point, score)
        if self._local is not None:
            self._local.learn(note, point, score, improvement(self._leader, score))
        self._leader = min(self._leader, score)

    def forget(self, note: Note | None) -> None:
        # These moves would only ask for the same point again, so they hear of a failure.
        if note and self._local and isinstance(note[0], (QuasiNewton, SeparableSearch)):
            self._local.learn(note, self._box.lower, FAILED, 0.0)
