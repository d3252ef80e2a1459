"""DDS-POBL's iteration as a move of AutoDDS: the one that needs no smoothness."""

from __future__ import annotations

from collections import deque
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.golden_section import GoldenSection
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.operators.opposition import opposite

_WIDTH = 0.2  # of a DDS step, as a share of each range
_DDS_STEPS = 0.05  # in a sweep, for each coordinate
_MOST_PASSED = 4  # resting coordinates in a row, before a DDS step takes their turn

# For a probe: the coordinate, where it was, and the score there. For a merge: its coordinates and
# the score without them. For an opposite: its original.
Detail: TypeAlias = tuple[int, float, Score] | tuple[list[int], Score] | Array | None


class Sweeps(Stateful):
    """Probes each coordinate by golden section, repeats the recent progress, and makes a DDS step.

    It only compares results, so kinks, cliffs and penalties do not mislead it. Its probes start at
    a fifth of each range and shrink for each coordinate alone, as real parameters need. The order
    is fixed, so that the progress of a sweep is a direction worth repeating.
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
        self._runs = [0] * self._box.dim  # gains in a row, with their direction's sign
        self._overtaken: dict[int, float] = {}

    def propose(self, best: Array, now: SearchContext) -> tuple[Array, Detail]:
        box, point = self._box, best if self._current is None else self._current
        if (wanted := self._follow_up(point, now)) is not None and now.untried(wanted[0]):
            return wanted
        for _ in range(_MOST_PASSED):
            j = self._turn
            self._turn = j + 1 if j < box.dim + max(1, round(_DDS_STEPS * box.dim)) else 0
            if j >= box.dim:
                break
            if (probe := self._section.probe(point, j)) is not None:
                return self._to_the_bound(probe, point, j), (j, point.item(j), now.score)
            if self._turn == box.dim:
                break
        probability = selection_probability(now.spent + 1, now.planned)
        return self._mutation.mutate(point, probability, _WIDTH * box.width), None

    def _follow_up(self, point: Array, now: SearchContext) -> tuple[Array, Detail] | None:
        """Return a merge of gains that came in together, or the opposite of an earlier point."""
        box = self._box
        if len(self._overtaken) > now.pending // 3 * (self._turn != box.dim):
            merged, changed = point.copy(), list(self._overtaken)
            merged[changed] = list(self._overtaken.values())
            self._overtaken = {}
            return merged, (changed, now.score)
        if self._turn == box.dim:
            self._turn += 1
            self._behind = self._trail[0] if self._trail else None
            self._trail.append(point)
        behind, self._behind = self._behind, None
        if behind is None:
            return None
        return box.snap(np.where(box.categorical, point, opposite(behind, point, point))), behind

    def _to_the_bound(self, probe: Array, point: Array, j: int) -> Array:
        """Golden points never reach a bound, where many a best value lies. Two gains earn a try."""
        heading = 1 if probe[j] > point[j] else -1
        edge = (self._section.upper if heading > 0 else self._section.lower).item(j)
        if self._runs[j] * heading >= 2 and edge in (self._box.lower[j], self._box.upper[j]):
            probe[j] = edge
        return probe

    def learn(self, detail: Detail, point: Array, score: Score) -> None:
        """Hear any result; `detail` is None if it is another move's."""
        gained = score < self._score
        if isinstance(detail, tuple):
            if len(detail) == 3:
                self._cut(*detail, point.item(detail[0]), score)
            if score < detail[-1] != self._score:
                self._keep_both(np.atleast_1d(detail[0]).tolist(), point, gained)
        elif detail is not None:
            self._behind = detail if gained else None
        if gained or (score == self._score != FAILED and self._same_choices(point)):
            if self._current is not None:
                self._section.follow(self._current, point)
            self._current, self._score = point, score

    def adopt(self, j: int, to_beat: Score) -> Detail:
        """Return what makes another move's probe of coordinate `j` count as one of its own."""
        return None if self._current is None else (j, self._current.item(j), to_beat)

    def _cut(self, j: int, start: float, to_beat: Score, value: float, score: Score) -> None:
        success = score < to_beat
        heading = success * (1 if value > start else -1)
        self._runs[j] = heading + self._runs[j] * (heading * self._runs[j] > 0)
        self._section.learn(j, start, value, success)
        if score == to_beat:
            self._section.open(j)  # a plateau says nothing of where the best value lies

    def _keep_both(self, changed: list[int], point: Array, gained: bool) -> None:
        """Another gain came in while this one was out. They may well add, so note the lesser."""
        if self._current is not None:
            both = self._current.copy()
            both[changed] = point[changed]
            lacking = np.flatnonzero(both != (point if gained else self._current))
            self._overtaken.update(zip(lacking.tolist(), both[lacking].tolist(), strict=True))

    def _same_choices(self, point: Array) -> bool:
        return not np.any(self._box.categorical & (point != self._current))
