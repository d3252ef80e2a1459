"""DDS-POBL's iteration as a move of AutoDDS: the one that needs no smoothness."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from chaosplug.operators.golden_section import GoldenSection
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.operators.opposition import opposite
from chaosplug.outcome import FAILED, Score
from chaosplug.saving.stateful import Stateful
from chaosplug.situation import Situation
from chaosplug.space import Array

_WIDTH = 0.2  # of a DDS step, as a share of each range
_DDS_STEPS = 0.15  # in a sweep, for each coordinate


class Sweeps(Stateful):
    """Probes each coordinate by golden section, repeats the recent progress, and makes DDS steps.

    It only compares results, so kinks, cliffs and penalties do not mislead it. Its probes start at
    a fifth of each range and shrink for each coordinate alone, which is how real parameters differ.
    """

    name = "sweeps"

    def __init__(self, mutation: DDSMutation) -> None:
        self._box, self._mutation = mutation.box, mutation
        self._section = GoldenSection(self._box, mutation.draws.rng)
        self._turn = 0
        self._current: Array | None = None  # the best point, or a later one that ties with it
        self._score = FAILED
        self._trail: deque[Array] = deque(maxlen=3)  # where the last sweeps ended
        self._behind: Array | None = None  # the point whose opposite is to be tried next
        self._runs = [0] * self._box.dim  # gains in a row
        self._overtaken: dict[int, float] = {}

    def propose(self, now: Situation) -> tuple[Array, Any]:
        box, best = self._box, self._current
        assert best is not None
        if self._overtaken:
            merged = best.copy()
            merged[list(self._overtaken)] = list(self._overtaken.values())
            self._overtaken = {}
            if now.untried(merged):
                return merged, None
        if self._turn == box.dim:
            self._turn += 1
            self._behind = self._trail[0] if self._trail else None
            self._trail.append(best)
        behind, self._behind = self._behind, None
        if behind is not None:
            point = box.snap(np.where(box.categorical, best, opposite(behind, best, best)))
            if now.untried(point):
                return point, behind
        j = self._turn
        self._turn = j + 1 if j < box.dim + max(1, round(_DDS_STEPS * box.dim)) else 0
        if j < box.dim and (probe := self._section.probe(best, j)) is not None:
            return self._to_the_bound(probe, best, j), (j, best.item(j), now.score)
        probability = selection_probability(now.spent + 1, now.planned)
        return self._mutation.mutate(best, probability, _WIDTH * box.width), None

    def _to_the_bound(self, probe: Array, best: Array, j: int) -> Array:
        """Golden points never reach a bound, where many a best value lies. Two gains earn a try."""
        heading = 1 if probe[j] > best[j] else -1
        edge = (self._section.upper if heading > 0 else self._section.lower).item(j)
        if self._runs[j] * heading >= 2 and edge in (self._box.lower[j], self._box.upper[j]):
            probe[j] = edge
        return probe

    def learn(self, note: Any, point: Array, score: Score) -> None:
        """Hear any result; `note` is None if it is another move's."""
        gained = score < self._score
        if isinstance(note, np.ndarray):
            self._behind = note if gained else None
        elif note is not None:
            self._cut(*note, point, score)
        if gained or (score == self._score != FAILED and self._same_choices(point)):
            if self._current is not None:
                self._section.follow(self._current, point)
            self._current, self._score = point, score

    def adopt(self, j: int, to_beat: Score, point: Array, score: Score) -> None:
        """Count another move's probe of coordinate `j` as one of its own, before `learn`."""
        if self._current is not None:
            self._cut(j, self._current.item(j), to_beat, point, score)

    def _cut(self, j: int, start: float, to_beat: Score, point: Array, score: Score) -> None:
        value, success = point.item(j), score < to_beat
        heading = success * (1 if value > start else -1)
        self._runs[j] = heading + self._runs[j] * (heading * self._runs[j] > 0)
        self._section.learn(j, start, value, success)
        if score == to_beat:
            self._section.open(j)  # a plateau says nothing of where the best value lies
        elif success and not score < self._score:
            self._overtaken[j] = value  # its gain may well add to that of the one that came first

    def _same_choices(self, point: Array) -> bool:
        return not np.any(self._box.categorical & (point != self._current))
