"""AutoDDS's moves in the continuous coordinates, and the choice between them."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np

from chaosplug.engines.auto.contest import Contest
from chaosplug.engines.auto.evolution import ModelEvolution
from chaosplug.engines.auto.quasi_newton import QuasiNewton
from chaosplug.engines.auto.section import Section
from chaosplug.engines.auto.separable import SeparableSearch
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.outcome import Score
from chaosplug.saving.stateful import Stateful
from chaosplug.space import Array
from chaosplug.surrogates.archive import Archive, quantile

_HANDICAP = 30.0
_SIGMA = 0.12
_FULL_QUADRATIC = 15  # coordinates that the model can fit in full; BFGS pays only beyond
_WIDEST_MODEL = 100  # coordinates; beyond, the model has far too few points to learn from
_DOUBTED, _USELESS = 0.5, 0.9  # the model's error
_MOST_SCREENED = 0.8
_MIXED_SCREENED = 0.7

# The move, which is None for a screened DDS step, and what it wants back with the result.
Note: TypeAlias = tuple[SeparableSearch | QuasiNewton | ModelEvolution | None, Any]
NO_MOVE: Note = (None, None)


class LocalSearch(Stateful):
    """Runs the separable search while that holds, then lets models and BFGS contest the budget.

    The models' turns go to CMA-ES while its quadratic forecasts well, and to screened DDS steps as
    it fails: that is how roughness, plateaus and noise are noticed.
    """

    def __init__(
        self,
        section: Section,
        archive: Archive,
        starts: ChaoticInitialisation,
        rng: np.random.Generator,
        parts: Collection[str],
    ) -> None:
        self.section = section
        self._archive, self._starts, self._rng, self._parts = archive, starts, rng, tuple(parts)
        self._separable: SeparableSearch | None = None
        self._newton = QuasiNewton()
        self._evolution: ModelEvolution | None = None
        self._contest = Contest()
        self._gained_elsewhere = 0.0
        self._restarted_at = 0

    def separable_step(self, best: Array, score: Score, planned: int) -> tuple[Array, Note] | None:
        """Return a coordinate probe, if the `planned` evaluations leave space for trying them."""
        section = self.section
        if self._separable is None:
            suitable = section.whole and section.exact and section.dim <= planned / 3 - 2
            if not suitable or score[0] or "separable" not in self._parts:
                return None
            self._separable = SeparableSearch(section.to_unit(best), score[1], self._rng)
        if self._separable.finished or (probe := self._separable.propose()) is None:
            return None
        return section.to_box(probe[0]), (self._separable, probe[1])

    def step(self, best: Array, score: Score, planned: int, room: int) -> tuple[Array, Note] | None:
        """Return the next local step, or None to leave this evaluation to a screened DDS step."""
        self._keep_turns(best, score, planned, room)
        if self._contest.current and (probe := self._newton.propose()) is not None:
            return self.section.to_box(probe[0]), (self._newton, probe[1])
        if self._rng.random() < self._screened_share():
            return None
        return self._evolve(best, score)

    def _keep_turns(self, best: Array, score: Score, planned: int, room: int) -> None:
        contest, newton, section = self._contest, self._newton, self.section
        length = max(8, 2 * section.dim)
        over = contest.spent >= length
        if contest.current:
            ready = newton.between_iterations or contest.spent > 4 * length
            over = newton.stuck or (over and ready)
        if not over:
            return
        able = section.dim > _FULL_QUADRATIC and section.exact and room > section.dim + 2
        able &= "newton" in self._parts and not score[0] and newton.can_improve(score[1])
        # On rough ground it can creep for ever, while CMA-ES needs long to show any gain.
        able &= contest.surplus < 5 * section.dim**2
        # BFGS needs some D iterations to pay. Where the budget allows that, it is worth the wait.
        contest.next_turn(able, _HANDICAP if planned >= 2 * section.dim**2 else 1)
        if contest.current:
            spread = quantile(self._archive.values()[0], 0.5)
            newton.start_from(section.to_unit(best), score[1], spread)

    def _screened_share(self) -> float:
        if "evolution" not in self._parts or self.section.dim > _WIDEST_MODEL:
            return 1.0
        if "screening" not in self._parts:
            return 0.0
        error = _DOUBTED if self._evolution is None else self._evolution.error
        share = min((error - _DOUBTED) / (_USELESS - _DOUBTED), 1) * _MOST_SCREENED
        # Only a screened step can change the other coordinates.
        return share if self.section.whole else max(share, _MIXED_SCREENED)

    def _evolve(self, best: Array, score: Score) -> tuple[Array, Note] | None:
        archive, section = self._archive, self.section
        values, guessed = archive.values()
        rows = np.flatnonzero(section.holds(archive.points) & ~guessed)
        if len(rows) <= section.dim + 1:
            return None
        points, values = section.to_unit(archive.points[rows]), values[rows]
        evolution = self._evolution
        if evolution is None:
            evolution = ModelEvolution(section.to_unit(best), _sigma(points, values), self._rng)
        elif self._gained_elsewhere and evolution.follow(
            section.to_unit(best), self._gained_elsewhere
        ):
            self._restarted_at = 0
        elif evolution.finished(score[1]) and "restarts" in self._parts:
            evolution = ModelEvolution(section.to_unit(self._starts.sample()), _SIGMA, self._rng)
            self._restarted_at = archive.added
        self._evolution, self._gained_elsewhere = evolution, 0.0
        # A restart learns from its own results only, or the old basin would draw it back.
        count = min(archive.added - self._restarted_at, 2 * evolution.fitted)
        recent = rows >= len(archive) - count if self._restarted_at else slice(-count, None)
        point, forecast = evolution.propose(points[recent], values[recent], score[1])
        return section.to_box(point), (evolution, forecast)

    def learn(self, note: Note | None, point: Array, score: Score, gain: float) -> None:
        """Hear of any result, and by how much it improved on the best."""
        move, detail = note or NO_MOVE
        value = math.inf if score[0] else score[1]
        if isinstance(move, SeparableSearch):
            move.learn(detail, self.section.to_unit(point), value)
        elif move is not None:
            move.learn(detail, value)
        if not isinstance(move, ModelEvolution):
            self._gained_elsewhere += gain
        if note is not None and not isinstance(move, SeparableSearch):
            self._contest.credit(move is self._newton, gain)


def _sigma(points: Array, values: Array) -> float:
    """Return a first step size: after a long history, that of its best points' scatter."""
    dim = points.shape[1]
    if len(points) < 4 * dim + 20:
        return _SIGMA
    best = points[np.argsort(values, kind="stable")[: 2 * dim + 4]]
    return min(max(2 * math.sqrt(best.var(axis=0).mean()), 1e-6), _SIGMA)
