"""Following up a step along its own line."""

from __future__ import annotations

import math
from bisect import insort

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Score

_STRETCH = 2.5
_REACH = 4.0
_MOST_POINTS = 6


def parabola(*points: tuple[float, float]) -> tuple[float, float]:
    """Return the vertex through three (t, value) in order, and its value. If they have no minimum,
    both are infinite."""
    (a, at_a), (b, at_b), (c, at_c) = points
    if a < b < c:
        slope = (at_b - at_a) / (b - a)
        curvature = ((at_c - at_b) / (c - b) - slope) / (c - a)
        if 0 < curvature < math.inf:
            vertex = (a + b) / 2 - slope / (2 * curvature)
            return vertex, at_b - curvature * (vertex - b) * (vertex - b)
    return math.inf, math.inf


class Line(Stateful):
    """The points `origin + t * step`, and what is known of them.

    A step that fails is tried mirrored, and one that succeeds is stretched. Three values then give
    a parabola, whose vertex is tried if it is not where the best of them already is.

    Attributes:
        t: Where to look next; None once the line is finished.
        best_t, best_score: The best point so far, which at first is the origin.
    """

    def __init__(self, origin: Array, score: Score, step: Array) -> None:
        self.origin = origin
        self.step = step
        self.t: float | None = 1.0
        self.best_t, self.best_score = 0.0, score
        self._known = [(0.0, score)]

    def point(self) -> Array:
        return self.origin + (self.t or 0.0) * self.step

    def learn(self, t: float, score: Score) -> None:
        insort(self._known, (t, score))
        if score < self.best_score:
            self.best_t, self.best_score = t, score
        if len(self._known) == 2:
            self.t = _STRETCH * t if self.best_t else -t
        else:
            self.t = self._from_parabola() if len(self._known) < _MOST_POINTS else None

    def _from_parabola(self) -> float | None:
        known, best = self._known, self.best_t
        place = known.index((best, self.best_score))
        middle = min(max(place, 1), len(known) - 2)
        (a, at_a), (b, at_b), (c, at_c) = known[middle - 1 : middle + 2]
        if not at_a[0] == at_b[0] == at_c[0] and not self.best_score[0]:
            # A constraint or a failure cuts the line: close in on it from the feasible side.
            cut = [t for t, score in ((a, at_a), (b, at_b), (c, at_c)) if score[0]]
            return (best + cut[0]) / 2 if len(cut) == 1 and len(known) == 3 else None
        part = 1 if at_a[0] == at_b[0] == at_c[0] else 0
        vertex, _ = parabola((a, at_a[part]), (b, at_b[part]), (c, at_c[part]))
        descending = best != 0 and place != middle
        if vertex == math.inf:
            return 3 * best if descending else None
        first = len(known) == 3 and abs(vertex - best) > 0.1 * abs(best)
        if first or (descending and abs(vertex) > 1.3 * abs(best)):
            reach = _REACH * max(abs(best), 1)
            return min(max(vertex, -reach), reach)
        return None
