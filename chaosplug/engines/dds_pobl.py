"""Dynamically dimensioned search with piecewise opposition-based learning."""

from __future__ import annotations

from collections import deque
from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.golden_section import DiagonalSection, GoldenSection
from chaosplug.operators.mutation import DDSMutation, moves_on, selection_probability
from chaosplug.operators.opposition import opposite
from chaosplug.operators.reflection import reflect


class DDSPOBL(Engine):
    """Each iteration makes a DDS step, tries an opposite point and shrinks a box by golden section.

    Xu et al. (2019), doi:10.1155/2019/2401818.

    Departures: Algorithm 2 as printed keeps the worse side; this keeps the better, as its tables
    need. The golden points may become the best point.

    As published the box shrinks along its diagonal, and an optimum elsewhere is lost. The default:

    - shrinks each coordinate's interval on its own, and lets it stretch and reopen;
    - makes its DDS steps in the whole box, so that nothing is out of reach for good;
    - takes the opposite of an earlier best point through the present one, not through the middle
      of the box, and goes on that way while it gains.

    Args:
        r: The DDS steps' standard deviation, as a share of each range.
        n_initial: Uniform points to start from, `x0` and added results included. By default 5,
            or 1 for "paper" and if `x0` is given.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        r: float = 0.2,
        n_initial: int | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        box, paper = self.box, self.variant == "paper"
        self._r = check_number("r", r, positive=True)
        if n_initial is None:
            n_initial = 1 if paper or self._starts else 5
        self._n_initial = check_integer("n_initial", n_initial, 1)
        self._mutation = DDSMutation(box, self.rng)
        self._section = DiagonalSection(box) if paper else GoldenSection(box, self.rng)
        self._results = 0
        self._turn = 0
        self._current: Array | None = None  # the best point, or a later one that ties with it
        self._trail: deque[Array] = deque(maxlen=3)  # the best points of the last iterations
        self._behind: Array | None = None  # the point whose opposite is to be tried next

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The shrunken box, as (low, high) for each parameter."""
        return self._section.bounds()

    def _propose(self) -> tuple[Array, Any]:
        best, section = self._current, self._section
        if best is None or self._results < self._n_initial:
            return self.box.sample(self.rng), ("step",)
        if isinstance(section, DiagonalSection):
            return self._as_published(best, section)
        return self._by_coordinate(best, section)

    def _as_published(self, best: Array, section: DiagonalSection) -> tuple[Array, Any]:
        turn, self._turn = self._turn, (self._turn + 1) % 4
        lower, upper = section.lower, section.upper
        if turn == 0:
            return reflect(self._dds_step(best, upper - lower, 4), lower, upper), ("step",)
        if turn == 1:
            return opposite(best, lower, upper), ("step",)
        point, note = section.probe(turn - 2)
        return point, ("diagonal", note)

    def _by_coordinate(self, best: Array, section: GoldenSection) -> tuple[Array, Any]:
        """An iteration is a probe of each coordinate, the opposite point and a few DDS steps."""
        dim = self.box.dim
        if self._turn == dim:
            self._behind = self._trail[0] if self._trail else None
            self._trail.append(best)
            self._turn += 1
        behind, self._behind = self._behind, None
        if behind is not None and (behind != best).any():
            return opposite(behind, best, best), ("opposite", behind)
        j = self._turn
        self._turn = j + 1 if j < dim + max(1, round(0.15 * dim)) else 0
        if j < dim and (point := section.probe(best, j)) is not None:
            return point, ("golden", j, best.item(j), self.best_score)
        return self._dds_step(best, self.box.width, 1), ("step",)

    def _dds_step(self, best: Array, sides: Array, cost: int) -> Array:
        spent, planned = self._schedule()
        probability = selection_probability(spent // cost + 1, planned / cost)
        return self._mutation.mutate(best, probability, self._r * sides)

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        self._results += 1
        kind, section, gained = note and note[0], self._section, point is self.best_point
        if isinstance(section, DiagonalSection):
            if kind == "diagonal":
                section.learn(score, note[1])
            self._current = self.best_point
            return
        if kind == "golden":
            _, j, start, to_beat = note
            if gained or score >= to_beat:  # otherwise another result came first: probe again
                section.learn(j, start, point.item(j), gained)
        elif kind == "opposite" and gained:
            self._behind = note[1]
        if gained or (kind == "step" and self._ties(point, score)):
            if self._current is not None:
                section.follow(self._current, point)
            self._current = point

    def _ties(self, point: Array, score: Score) -> bool:
        """Choices are drawn relative to the best point's, so a tie moves on only within those."""
        if self.best_point is None or not moves_on(score, self.best_score):
            return False
        return not (self.box.categorical & (point != self.best_point)).any()
