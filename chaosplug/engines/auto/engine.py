"""The default engine."""

from __future__ import annotations

from typing import ClassVar, Unpack

import numpy as np

from chaosplug.candidate import FAILED, Score
from chaosplug.chaos import MapLike
from chaosplug.engine import Engine, EngineOptions
from chaosplug.engines.auto.local import NO_MOVE, LocalSearch, Note
from chaosplug.engines.auto.quasi_newton import Differences, QuasiNewton
from chaosplug.engines.auto.section import Section
from chaosplug.engines.auto.separable import SeparableSearch
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.operators.portfolio import improvement
from chaosplug.operators.screening import Screening
from chaosplug.space import Array, SpaceLike
from chaosplug.surrogates.archive import Archive

_DESIGN = 10
_ARCHIVED = 300


class AutoDDS(Engine):
    """Four moves that share one archive, each used where it pays. Both variants are the same.

    1. From `x0`, or else the centre of the box, it probes each coordinate once. If their effects
       add up, it searches them one by one for as long as that holds.
    2. DDS steps, screened by a Gaussian process, search rough, flat and discrete ground.
    3. CMA-ES on a local quadratic model learns rotations and sees through noise and rounding. It
       restarts from a chaotic point when it has converged.
    4. Above 15 dimensions, BFGS on finite differences takes over while it gains faster.

    It spends about a millisecond on each evaluation. For cheaper objectives than that, use `CDDS`.

    Args:
        chaotic_map: The source of first points and restarts.
    """

    _draws_choices = True
    _parts: ClassVar = ("separable", "screening", "evolution", "newton", "restarts")  # to ablate

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike = "piecewise",
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._chaos = ChaoticInitialisation(self.box, chaotic_map, self.rng)
        self._archive = Archive(self.box, _ARCHIVED)
        self._screening = Screening(DDSMutation(self.box, self.rng))
        self._local: LocalSearch | None = None
        self._centre_due = not self._starts
        self._proposed = 0
        self._leader = FAILED

    def _propose(self) -> tuple[Array, Note | None]:
        self._proposed += 1
        best, score = self.best_point, self.best_score
        spent, planned = self._schedule()
        designing = len(self._archive) + len(self._pending) < min(_DESIGN, planned // 4)
        if self._centre_due:
            self._centre_due = False
            if designing or best is None:
                middle = self.box.lower + self.box.width / 2
                centre = np.where(self.box.categorical, self._chaos.sample(), middle)
                if self._untried(self.box.snap(centre)):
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
        room = planned - spent if self.budget and not self.done else planned
        if local and not step:
            step = local.step(best, score, planned, room)
        return step or (self._screening.propose(self._archive, self._in_flight()), NO_MOVE)

    def _local_search(self, best: Array) -> LocalSearch | None:
        """Return the local moves round `best`: new ones if its discrete values have changed."""
        if self._local is None or not self._local.section.holds(best):
            section = Section(self.box, best)
            self._local = LocalSearch(section, self._archive, self._chaos, self.rng, self._parts)
        return self._local if self._local.section.dim else None

    def _learn(self, point: Array, score: Score, note: Note | None) -> None:
        move, detail = note or NO_MOVE
        # Finite differences are too close together to tell a surrogate anything.
        if not (isinstance(move, QuasiNewton) and isinstance(detail[0], Differences)):
            self._archive.add(point, score)
        if self._local is not None:
            self._local.learn(note, point, score, improvement(self._leader, score))
        self._leader = self.best_score

    def _forget(self, note: Note | None) -> None:
        # These moves would only ask for the same point again, so they hear of a failure.
        if note and self._local and isinstance(note[0], (QuasiNewton, SeparableSearch)):
            self._local.learn(note, self.box.lower, FAILED, 0.0)
