"""AutoDDS's moves from the best point, and their turns."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, TypeAlias

from chaosplug._base.arrays import Array, quantile
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.contest import Contest
from chaosplug.strategies.local.bfgs import QuasiNewton
from chaosplug.strategies.local.pattern_search import Sweeps
from chaosplug.strategies.local.separable import SeparableSearch
from chaosplug.strategies.local.subspace import Section
from chaosplug.strategies.local.surrogate_cma import Evolution
from chaosplug.strategies.probability_matching import improvement
from chaosplug.surrogates.archive import Archive

_TRUSTED = 0.5  # the model's error
_WIDEST_MODEL = 100  # coordinates; beyond, the model has far too few points to learn from
_FULL_QUADRATIC = 15  # coordinates that the model can fit in full; BFGS pays only beyond
_FEWEST_GRADIENTS = 30  # that the budget must hold for BFGS to play
_HEAD_START = 30.0
_MOST_SURPLUS = 25  # of the sweeps' results, for each coordinate

Move: TypeAlias = SeparableSearch | Sweeps | Evolution | QuasiNewton
# The move, and what it wants back with the result.
Note: TypeAlias = tuple[Move, Any]
_NO_MOVE: tuple[None, Any] = None, None


class LocalSearch(Stateful):
    """Runs the separable search while that holds, then lets the other moves contest the budget."""

    def __init__(
        self,
        archive: Archive,
        mutation: DDSMutation,
        starts: ChaoticInitialisation,
        parts: Collection[str],
    ) -> None:
        self._archive, self._starts, self._parts = archive, starts, tuple(parts)
        self._rng = mutation.draws.rng
        self._sweeps = Sweeps(mutation)
        self._contest = Contest(Evolution.name)
        self._asked = 0
        self._leader = FAILED
        box = archive.box
        self._enter(Section(box, box.snap(box.lower)))

    def _enter(self, section: Section) -> None:
        """Start the moves that hold the discrete values fixed."""
        self._section = section
        self._separable: SeparableSearch | None = None
        self._evolution = Evolution(section, self._archive, self._starts, self._rng)
        self._newton = QuasiNewton()

    def separable_step(self, best: Array, now: SearchContext) -> tuple[Array, Note] | None:
        """Return a coordinate probe, if the planned evaluations leave space for trying them."""
        section = self._section
        if self._separable is None:
            suitable = section.whole and section.exact and section.dim <= now.planned / 3 - 2
            if not suitable or now.score[0] or "separable" not in self._parts:
                return None
            self._separable = SeparableSearch(section.to_unit(best), now.score[1], self._rng)
        if self._separable.finished or (probe := self._separable.propose()) is None:
            return None
        return section.to_box(probe[0]), (self._separable, probe[1])

    def step(self, best: Array, now: SearchContext) -> tuple[Array, Note]:
        """Return a step of the move whose turn it is, or of another if that one has to wait."""
        if not self._section.holds(best):
            self._enter(Section(self._archive.box, best))
        if self._turn_is_over():
            self._contest.next_turn(self._players(now))
            self._asked = 0
            if self._contest.current == self._newton.name:
                spread = quantile(self._archive.values()[0], 0.5)
                self._newton.start_from(self._section.to_unit(best), now.score[1], spread)
        self._asked += 1
        current = self._contest.current
        if self._asked > self._length() and current != self._newton.name:
            current = self._contest.leader  # until the challenger's results are in
        if current == self._newton.name and (probe := self._newton.propose()):
            return self._section.to_box(probe[0]), (self._newton, probe[1])
        modelled = current != self._sweeps.name and self._can_model()
        if modelled and (sample := self._evolution.propose(best, now.score)):
            return sample[0], (self._evolution, sample[1])
        point, detail = self._sweeps.propose(best, now)
        return point, (self._sweeps, detail)

    def _can_model(self) -> bool:
        return self._evolution.name in self._parts and 0 < self._section.dim <= _WIDEST_MODEL

    def _length(self) -> int:
        """A turn is about one sweep long."""
        return max(8, math.ceil(1.25 * self._section.dim))

    def _turn_is_over(self) -> bool:
        contest, newton, length = self._contest, self._newton, self._length()
        if self._asked > 8 * length:  # its results are lost, or it has to wait for them
            return True
        if contest.current == newton.name:
            return newton.stuck or (contest.results >= length and newton.between_iterations)
        unable = contest.current == self._evolution.name and not self._can_model()
        return unable or contest.results >= length

    def _players(self, now: SearchContext) -> dict[str, float]:
        """Return the moves that may play, and how many times each one's gains count."""
        players = {self._evolution.name: 1.0} if self._can_model() else {}
        if not players or self._sweeps_may_play():
            players[self._sweeps.name] = 1.0
        if self._newton_may_play(now):
            # BFGS needs some D iterations to pay. Where the budget allows, it is worth the wait.
            patient = now.planned >= 2 * self._section.dim**2
            players[self._newton.name] = _HEAD_START if patient else 1.0
        return players

    def _sweeps_may_play(self) -> bool:
        return (
            self._sweeps.name in self._parts
            # While its forecasts come true the model is learning a shape, which pays later.
            and self._evolution.error > _TRUSTED
            and self._surplus(self._sweeps.name) < _MOST_SURPLUS * self._archive.box.dim
        )

    def _surplus(self, move: str) -> int:
        """Return how many more results a move has had than all the others.

        It is limited, since a move can creep for ever while CMA-ES needs long to show any gain.
        """
        spent = self._contest.spent
        return 2 * spent.get(move, 0) - sum(spent.values())

    def _newton_may_play(self, now: SearchContext) -> bool:
        newton, dim = self._newton, self._section.dim
        return (
            newton.name in self._parts
            and _FULL_QUADRATIC < dim <= now.planned / _FEWEST_GRADIENTS
            and (self._section.exact and not now.score[0] and newton.can_improve(now.score[1]))
            and not (now.budgeted and now.planned - now.spent <= dim + 2)
            and self._surplus(newton.name) < 5 * dim**2
        )

    def learn(self, note: Note | None, point: Array, score: Score) -> None:
        """Hear of any result."""
        move, detail = note or _NO_MOVE
        gain, value = improvement(self._leader, score), math.inf if score[0] else score[1]
        self._leader = min(self._leader, score)
        swept = detail if move is self._sweeps else None
        if isinstance(move, SeparableSearch):
            j, _, to_beat = detail
            if j >= 0 and not move.confirmed:
                swept = self._sweeps.adopt(j, (0.0, to_beat))
            move.learn(detail, self._section.to_unit(point), value)
        elif move is not None:
            self._contest.credit(move.name, gain)
            if not isinstance(move, Sweeps):
                move.learn(detail, value)
        self._sweeps.learn(swept, point, score)
        if move is not self._evolution:
            self._evolution.gained_elsewhere += gain
