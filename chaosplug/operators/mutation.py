"""The neighbourhood of dynamically dimensioned search.

Tolson and Shoemaker (2007), doi:10.1029/2005WR004723; discrete variables after Tolson et al.
(2009), doi:10.1029/2008WR007673.
"""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug._base.draws import Draws
from chaosplug.core.box import Box
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.reflection import reflect, reflect_or_clip


def selection_probability(step: float, steps: float) -> float:
    """Return each coordinate's chance to move at `step` (from 1) of `steps`: 1 - ln i / ln m."""
    return max(0.0, 1 - math.log(max(step, 1)) / math.log(max(steps, 2)))


def moves_on(score: Score, best: Score) -> bool:
    """Return whether a result becomes the current point. A tie does, to cross a plateau."""
    return score <= best and score != FAILED


class DDSMutation(Stateful):
    """Moves a random subset of a point's coordinates by normal steps."""

    def __init__(self, box: Box, rng: np.random.Generator) -> None:
        self.box = box
        self.draws = Draws(rng)

    def mutate(
        self,
        point: Array,
        probability: float,
        deviation: Array,
        lower: Array | None = None,
        upper: Array | None = None,
    ) -> Array:
        """Return a neighbour of `point`, kept in [lower, upper]: by default, in the box."""
        lower = self.box.lower if lower is None else lower
        upper = self.box.upper if upper is None else upper
        neighbour = point.copy()
        for j in self.select(point, probability):
            step = deviation.item(j) * self.draws.normal()
            neighbour[j] = self.move(j, point.item(j), step, lower.item(j), upper.item(j))
        return neighbour

    def mutate_rows(self, points: Array, probability: float | Array, deviation: Array) -> Array:
        """Return a neighbour of each row, on its grids, for a surrogate to choose among."""
        box, rng = self.box, self.draws.rng
        draws = rng.random(points.shape)
        if box.conditional:
            draws += ~box.active(points)
        picked = draws < probability
        picked[np.arange(len(points)), draws.argmin(axis=1)] = True
        if box.discrete.any():
            deviation = np.maximum(deviation, 0.7 * box.width / box.levels)
        moved = points.copy()
        steps = rng.standard_normal(np.count_nonzero(picked))
        moved[picked] += np.broadcast_to(deviation, points.shape)[picked] * steps
        mirrored = slice(0, None, 2)  # the other rows are clipped
        moved[mirrored] = reflect(moved[mirrored], box.lower, box.upper)
        for j in np.flatnonzero(box.categorical):
            levels, rows = int(box.levels[j]), picked[:, j]
            moved[rows, j] = (points[rows, j] + rng.integers(1, levels, rows.sum())) % levels
        return box.snap_rows(moved)

    def select(self, point: Array, probability: float) -> list[int]:
        """Pick each coordinate that matters with `probability`; if that picks none, pick one."""
        box, uniform = self.box, self.draws.uniform
        movable = (box.conditional and np.flatnonzero(box.active(point)).tolist()) or range(box.dim)
        if probability >= 1:
            return list(movable)
        picked = []
        if probability > 0:
            # The gaps between picks are geometric, so this takes one draw for each pick.
            rate = math.log1p(-probability)
            position = math.log1p(-uniform()) / rate
            while position < len(movable):
                picked.append(movable[int(position)])
                position = int(position) + 1 + math.log1p(-uniform()) / rate
        return picked or [movable[self.draws.below(len(movable))]]

    def move(self, j: int, value: float, step: float, low: float, high: float) -> float:
        """Return coordinate `j` after `step`. A discrete one always changes."""
        box, moved = self.box, value + step
        if not low <= moved <= high:
            moved = reflect_or_clip(moved, low, high, self.draws.uniform())
        if not box.discrete.item(j):
            return moved
        levels, before = int(box.levels.item(j)), box.level(j, value)
        if box.categorical.item(j):
            return float((before + 1 + self.draws.below(levels - 1)) % levels)
        level = box.level(j, moved)
        if level == before:
            level += 1 if before == 0 or (step > 0 and before < levels - 1) else -1
        return box.at_level(j, level)
