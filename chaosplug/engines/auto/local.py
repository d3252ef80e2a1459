"""AutoDDS's moves from the best point, and their turns."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, TypeAlias

from chaosplug.engines.auto.contest import Contest
from chaosplug.engines.auto.evolution import Evolution
from chaosplug.engines.auto.quasi_newton import QuasiNewton
from chaosplug.engines.auto.section import Section
from chaosplug.engines.auto.separable import SeparableSearch
from chaosplug.engines.auto.sweeps import Sweeps
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.operators.portfolio import improvement
from chaosplug.outcome import FAILED, Score
from chaosplug.saving.stateful import Stateful
from chaosplug.situation import Situation
from chaosplug.space import Array
from chaosplug.surrogates.archive import Archive, quantile

_HANDICAP = 30.0
_TRUSTED = 0.5  # the model's error
_FULL_QUADRATIC = 15  # coordinates that the model can fit in full; BFGS pays only beyond
_WIDEST_MODEL = 100  # coordinates; beyond, the model has far too few points to learn from

Move: TypeAlias = SeparableSearch | Sweeps | Evolution | QuasiNewton
# The move, and what it wants back with the result.
Note: TypeAlias = tuple[Move, Any]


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
        self._contest = Contest("evolution")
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

    def separable_step(self, best: Array, now: Situation) -> tuple[Array, Note] | None:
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

    def step(self, best: Array, now: Situation) -> tuple[Array, Note]:
        """Return a step of the move whose turn it is, or of the next one if that has to wait."""
        if not self._section.holds(best):
            self._enter(Section(self._archive.box, best))
        if self._turn_is_over():
            self._contest.next_turn(self._players(now))
            self._asked = 0
            if self._contest.current == "newton":
                spread = quantile(self._archive.values()[0], 0.5)
                self._newton.start_from(self._section.to_unit(best), now.score[1], spread)
        self._asked += 1
        current = self._contest.current
        if current == "newton" and (probe := self._newton.propose()) is not None:
            return self._section.to_box(probe[0]), (self._newton, probe[1])
        if (
            current != "sweeps"
            and self._models()
            and (step := self._evolution.propose(best, now.score))
        ):
            return step[0], (self._evolution, step[1])
        point, detail = self._sweeps.propose(now)
        return point, (self._sweeps, detail)

    def _models(self) -> bool:
        return "evolution" in self._parts and 0 < self._section.dim <= _WIDEST_MODEL

    def _turn_is_over(self) -> bool:
        contest, length = self._contest, max(8, 1.25 * self._section.dim)
        if self._asked > 8 * length:  # its results are lost, or it has to wait for them
            return True
        if contest.current == "newton":
            return self._newton.stuck or (
                contest.results >= length and self._newton.between_iterations
            )
        return contest.results >= length

    def _players(self, now: Situation) -> dict[str, float]:
        """Return the moves that may play, and how many times each one's gains count."""
        section, players, spent = self._section, {}, self._contest.spent
        if self._models():
            players["evolution"] = 1.0
        # While its forecasts come true the model is learning a shape, which pays later.
        if not players or ("sweeps" in self._parts and self._evolution.error > _TRUSTED):
            players["sweeps"] = 1.0
        able = section.dim > _FULL_QUADRATIC and section.exact and not now.score[0]
        able &= not now.budgeted or now.planned - now.spent > section.dim + 2
        able &= "newton" in self._parts and self._newton.can_improve(now.score[1])
        # On rough ground it can creep for ever, while CMA-ES needs long to show any gain.
        if able and 2 * spent.get("newton", 0) - sum(spent.values()) < 5 * section.dim**2:
            # BFGS needs some D iterations to pay. Where the budget allows, it is worth the wait.
            players["newton"] = _HANDICAP if now.planned >= 2 * section.dim**2 else 1.0
        return players

    def learn(self, note: Note | None, point: Array, score: Score) -> None:
        """Hear of any result."""
        move, detail = note or (None, None)
        gain, value = improvement(self._leader, score), math.inf if score[0] else score[1]
        if isinstance(move, SeparableSearch):
            j, _, to_beat = detail
            if j >= 0 and not move.confirmed:
                self._sweeps.adopt(j, (0.0, to_beat), point, score)
            move.learn(detail, self._section.to_unit(point), value)
        elif isinstance(move, (Evolution, QuasiNewton)):
            move.learn(detail, value)
        self._sweeps.learn(detail if move is self._sweeps else None, point, score)
        self._leader = min(self._leader, score)
        if move is not self._evolution:
            self._evolution.gained_elsewhere += gain
        if isinstance(move, (Sweeps, Evolution, QuasiNewton)):
            self._contest.credit(move.name, gain)
