"""CDDS's local moves with their scales learned from success."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Score
from chaosplug.operators.chaotic_search import ChaoticSearch
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.local.line_search import Line

WIDE, GAUSSIAN, CHAOTIC, PATTERN, MERGE = range(5)

# The move, its line, and what it tests: a coordinate, or the chaotic search's size.
Step: TypeAlias = tuple[int, Line, float]


class LearnedSteps(Stateful):
    """Starts steps from the best point, follows each along its line, and learns their scales."""

    def __init__(self, mutation: DDSMutation, search: ChaoticSearch, deviation: Array) -> None:
        self._box = mutation.box
        self._mutation = mutation
        self._search = search
        self._widest = 1.5 * deviation
        self._scales = deviation.copy()
        self._momentum = 0.7 * ~self._box.categorical
        self._turns: list[int] = []
        self._trail: deque[Array] = deque(maxlen=min(2 * self._box.dim, 40))
        self._unfinished: deque[Step] = deque(maxlen=min(self._box.dim + 4, 64))
        self._overtaken: dict[int, float] = {}

    def follow_up(
        self, centre: Array, score: Score, untried: Callable[[Array], bool]
    ) -> tuple[Array, Step] | None:
        """Return a point that earlier results call for, if there is one."""
        if self._overtaken:
            merged = centre.copy()
            merged[list(self._overtaken)] = list(self._overtaken.values())
            self._overtaken = {}
            if untried(merged):
                return merged, (MERGE, Line(centre, score, merged - centre), 0)
        while self._unfinished:
            step = self._unfinished.pop()
            point = self._box.snap(step[1].point())
            if untried(point):
                return point, step
            self._finish(step)
        return None

    def gaussian(self, centre: Array, score: Score) -> tuple[Array, Step]:
        """Mutate one coordinate at its own scale. Each has its turn before any has another."""
        box, draws = self._box, self._mutation.draws
        if not self._turns:
            self._turns = draws.rng.permutation(self._mutation.select(centre, 1)).tolist()
        j = self._turns.pop()
        normal = draws.normal()
        size = self._scales.item(j) * (normal + math.copysign(1, normal)) / 2  # never near zero
        point = centre.copy()
        point[j] = self._mutation.move(
            j, centre.item(j), size, box.lower.item(j), box.upper.item(j)
        )
        return point, (GAUSSIAN, Line(centre, score, point - centre), j)

    def chaotic(self, centre: Array, score: Score) -> tuple[Array, Step]:
        """Probe all ordered coordinates at once."""
        point, size = self._search.probe(centre)
        point = self._box.snap(point)
        return point, (CHAOTIC, Line(centre, score, point - centre), size)

    def pattern(self, centre: Array, score: Score) -> tuple[Array, Step]:
        """Go on the way the best point has lately come, which follows a valley in any direction."""
        if len(self._trail) < 3:
            return self.gaussian(centre, score)
        earlier = self._trail[self._mutation.draws.below(len(self._trail) - 2)]
        point = self._box.snap(centre + self._momentum * (centre - earlier))
        return point, (PATTERN, Line(centre, score, point - centre), 0)

    def learn(self, step: Step, point: Array, score: Score, best: Score) -> None:
        move, line, tested = step
        t, j = line.t or 1.0, int(tested)
        if move == GAUSSIAN:
            if score < line.best_score and best < score:
                # A gain on a point that others have since overtaken may well add to theirs.
                self._overtaken[j] = point.item(j)
            if self._box.categorical.item(j) or not line.step.item(j):
                return
            t = (point.item(j) - line.origin.item(j)) / line.step.item(j)  # as snapped
        elif move in (WIDE, MERGE):
            return
        line.learn(t, score)
        if line.t is None:
            self._finish(step)
        else:
            if len(self._unfinished) == self._unfinished.maxlen:
                self._finish(self._unfinished.popleft())
            self._unfinished.append(step)

    def moved(self, before: Array | None, after: Array, move: int | None) -> None:
        """Hear that the best point has moved; `move` is None if by a result from elsewhere."""
        self._trail.append(after)
        if before is None:
            return
        if move == WIDE:
            self._scales = np.maximum(self._scales, 0.3 * np.abs(after - before))
        elif move is None:
            # So a replayed history leaves the scales about where its own run had them.
            apart = np.abs(after - before)
            self._scales = np.where(apart > 0, np.minimum(2 * apart, self._widest), self._scales)

    def _finish(self, step: Step) -> None:
        move, line, tested = step
        if move == CHAOTIC:
            self._search.learn(line.best_t != 0, tested)
        elif move == GAUSSIAN:
            # Set from the step that was used, so that a batch of failures shrinks a scale once.
            j = int(tested)
            factor = max(1.5 * abs(line.best_t), 0.1) if line.best_t else 0.5
            scale = min(factor * abs(line.step.item(j)), self._widest.item(j))
            spent = scale < 1e-13 * self._box.width.item(j)
            self._scales[j] = self._widest.item(j) if spent else scale
