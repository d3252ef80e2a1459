"""Searches along one line, by parabolas."""

from __future__ import annotations

import math
from bisect import insort
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Score

_STRETCH = 2.5
_REACH = 4.0
_MOST_POINTS = 6
_FAN = tuple(1.7**power for power in (0, -1, 1, -2, 2, -3, -4, 3))
_TIGHT = 5.0  # the ratio of a bracket's ends at which its parabola is believed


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


class LineSearch(Stateful):
    """A search down one line whose first slope is known, by parabolas.

    Workers that would wait for a parabola's vertex try a fan of steps round it.

    Args:
        expected: The step that was taken on the last line.

    Attributes:
        step: The vertex to try next; None once the search is over.
        end: The step to take then. With a fan it may lie between those that were tried.
    """

    def __init__(
        self, x: Array, value: float, direction: Array, slope: float, expected: float
    ) -> None:
        self._x, self._direction, self._slope = x, direction, slope
        self.known, self.end, self._tries = {0.0: value}, 0.0, 0
        self.step: float | None = min(1.0, 0.5 / float(np.abs(direction).max()))
        self._expected, self._out = min(expected, self.step), list[float]()

    def point(self, t: float) -> Array:
        return np.clip(self._x + t * self._direction, 0, 1)

    def next(self) -> float | None:
        """Return the vertex, or while steps are out the nearest to it that is unlike them all."""
        assert self.step is not None
        t: float | None = self.step
        if self._out:
            taken = np.log([*self._out, *filter(None, self.known)])
            centre = self.step if len(self.known) > 1 else self._expected
            fan = (centre * factor for factor in _FAN)
            t = next((t for t in fan if np.abs(taken - math.log(t)).min() > 0.3), None)
        self._tries += t == self.step
        self._out += [t] if t else []
        return t

    def observe(self, t: float, value: float) -> None:
        self._out.remove(t)
        self.step, self.known[t] = None, value
        known = sorted(self.known.items())
        self.end = best = min(known, key=lambda pair: pair[1])[0]
        place = sorted(self.known).index(best)
        if place == 0 or len(known) == 2:
            a, at_a = known[1]
            bend = (at_a - known[0][1] - self._slope * a) / a / a
            vertex = -self._slope / (2 * bend) if bend > 0 else math.inf
        else:
            vertex, _ = parabola(known[min(place, len(known) - 2) - 1 :][:3])
        if place == 0 and self._tries < 8:
            self.step = max(vertex, 0.02 * a) if vertex < a else a / 2
        vertex = min(vertex, 8 * best)
        worthwhile = self._tries < 4 and abs(vertex - best) > 0.1 * best and vertex > 0
        after = known[place + 1][0] if 0 < place < len(known) - 1 else math.inf
        if self._out and after < _TIGHT * (known[place - 1][0] or best):
            self.end = vertex if vertex < after else best  # which saves the wait for its value
        elif worthwhile and (self.point(vertex) != self.point(best)).any():
            self.step = vertex
