"""Following up a step along its own line."""

from __future__ import annotations

import math
from bisect import insort
from typing import Any

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Score

_STRETCH = 2.5
_REACH = 4.0
_MOST_POINTS = 6


def parabola(points: list[tuple[float, float]]) -> tuple[float, float]:
    """Return the vertex through three (t, value) in order, and its value; or two infinities."""
    (a, at_a), (b, at_b), (c, at_c) = points
    if a < b < c:
        slope = (at_b - at_a) / (b - a)
        curvature = ((at_c - at_b) / (c - b) - slope) / (c - a)
        if 0 < curvature < math.inf:
            vertex = (a + b) / 2 - slope / (2 * curvature)
            return vertex, at_b - curvature * (vertex - b) * (vertex - b)
    return math.inf, math.inf


class Line(Stateful):
    """The points `origin + t * offset` of a `move`; a number moves coordinate `j` alone.

    A step that fails is tried mirrored, and one that succeeds is stretched. Three values then give
    a parabola, whose vertex is tried if it is not where the best of them already is.

    Attributes:
        t: Where to look next; 0 once the line is finished.
        start, lowest: The height at the origin, and at `best_t`. Heights are values if the origin
            is `feasible`, and else violations.
    """

    def __init__(self, move: int, origin: Array, score: Score, offset: Any, j: Any) -> None:
        self.move, self.origin, self.offset, self.j = move, origin, offset, j
        self.start = self.lowest = score[0] or score[1]
        self.feasible, self.t, self.best_t, self.known = not score[0], 1.0, 0.0, [(0.0, self.start)]

    def observe(self, score: Score) -> bool:
        """Hear the result at `t`, and return whether it is the best on the line."""
        height = (math.inf if score[0] else score[1]) if self.feasible else score[0]
        t, known, self.t = self.t, self.known, 0.0
        insort(known, (t, height))
        if gained := height < self.lowest:
            self.best_t, self.lowest = t, height
        best, count = self.best_t, len(known)
        if count == 2:
            self.t = 0.0 if self.offset is None else _STRETCH * t if best else -t
            return gained
        at_an_end = best != 0 and (best == known[0][0] or best == known[-1][0])
        if count == 3 or (at_an_end and count < _MOST_POINTS):
            vertex = parabola(known if count == 3 else known[:3] if best < 0 else known[-3:])[0]
            if vertex == math.inf:
                self.t = 3 * best * at_an_end
            elif abs(vertex - best) > 0.1 * abs(best) if count == 3 else vertex / best > 1.3:
                reach = _REACH * abs(best or 1)
                self.t = vertex if -reach < vertex < reach else math.copysign(reach, vertex)
        return gained
