"""DDS-POBL's iteration as a move of AutoDDS: the one that needs no smoothness."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext, schedule
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.golden_section import GoldenSection
from chaosplug.operators.mutation import selection_probability
from chaosplug.operators.opposition import opposite
from chaosplug.strategies.contest import Move
from chaosplug.strategies.local.gains import ConcurrentGains
from chaosplug.strategies.local.surrogate_cma import SurrogateCMA
from chaosplug.strategies.strategy import Observation, Proposal, Resources, improvement


@dataclass(frozen=True)
class PatternSearchSettings:
    r: float = 0.2  # a DDS step's width, as a share of each range
    dds_steps: float = 0.05  # in a sweep, for each coordinate
    most_passed: int = 4  # resting coordinates in a row, before a DDS step takes their turn
    most_surplus: int = 25  # for each coordinate: it can creep for ever while CMA-ES needs long
    trusted: float = 0.5  # an error at which CMA-ES is learning a shape, and is left to it
    to_bound: int = 2  # gains in a row that earn a probe of the bound


class PatternSearch(Move):
    """Probes each coordinate by golden section, repeats the recent progress, and makes a DDS step.

    After Hooke and Jeeves (1961), doi:10.1145/321062.321069, with the operators of `DDSPOBL`. It
    only compares results, so kinks, cliffs and penalties do not mislead it. Departures: probes
    shrink for each coordinate alone, and gains that were in flight together are merged.

    A token holds the point that a step started from, its score, and the coordinates that it probes.
    """

    settings = PatternSearchSettings()

    def __init__(self, resources: Resources, yields_to: SurrogateCMA) -> None:
        super().__init__(resources)
        self._cma, self._intervals = yields_to, GoldenSection(self.box, self.rng)
        self._turn = 0
        self._current, self._score = self.box.lower, FAILED  # the best, or a later tie with it
        self._trail: deque[Array] = deque(maxlen=3)  # where the last sweeps ended
        self._behind: Array | None = None  # the point whose opposite is to be tried next
        self._runs = [0] * self.box.dim  # gains in a row, with their direction's sign
        self._gains = ConcurrentGains()

    def weight(self, context: SearchContext, surplus: int) -> float:
        tolerated = surplus < self.settings.most_surplus * self.box.dim
        alone = not self._cma.weight(context, 0)
        return alone or (tolerated and self._cma.error > self.settings.trusted)

    def propose(self, context: SearchContext) -> Proposal:
        box, point, settings = self.box, self._current, self.settings
        if (wanted := self._follow_up(point, context)) and context.untried(wanted.point):
            return wanted
        for _ in range(settings.most_passed):
            j = self._turn
            self._turn = j + 1 if j < box.dim + max(1, round(settings.dds_steps * box.dim)) else 0
            if j < box.dim and (probe := self._intervals.probe(point, j)) is not None:
                # Golden points never reach a bound, where many a best value lies.
                heading = 1 if probe[j] > point[j] else -1
                edge = (self._intervals.upper if heading > 0 else self._intervals.lower).item(j)
                at_bound = edge in (box.lower[j], box.upper[j])
                if at_bound and self._runs[j] * heading >= settings.to_bound:
                    probe[j] = edge
                return self._offer(probe, (point, self._score, [j]))
            if j + 1 >= box.dim:
                break
        spent, planned = schedule(context.evaluations, context.budget)
        probability = selection_probability(spent + 1, planned)
        return self._offer(self.mutation.mutate(point, probability, settings.r * box.width))

    def _follow_up(self, point: Array, context: SearchContext) -> Proposal | None:
        """Return a merge of gains that came in together, or the opposite of an earlier point."""
        due = len(self._gains.steps) > context.pending // 3 * (self._turn != self.box.dim)
        if due and ((merged := self._gains.merged(point)) != point).any():
            return self._offer(merged, (point, self._score, None))
        if self._turn == self.box.dim:
            self._turn, self._behind = self._turn + 1, self._trail[0] if self._trail else None
            self._trail.append(point)
        behind, self._behind = self._behind, None
        if behind is None:
            return None
        ahead = np.where(self.box.categorical, point, opposite(behind, point, point))
        return self._offer(ahead, (behind, self._score, []))

    def observe(self, result: Observation) -> None:
        point, score, gained = result.point, result.score, result.score < self._score
        if result.owner is self and result.token is not None:
            start, to_beat, probed = result.token
            if probed == []:
                self._behind = start if gained else None
            elif probed:
                self._cut(probed[0], start.item(probed[0]), point.item(probed[0]), to_beat, score)
            if probed != [] and score < to_beat != self._score:  # another gain came in meanwhile
                self._gains.add(improvement(to_beat, self._score), start, self._current)
                self._gains.add(improvement(to_beat, score), start, point)
        elif result.owner not in (self, None) and not self._trail:
            moved = np.flatnonzero(np.abs(point - self._current) > 1e-3 * self.box.width)
            if len(moved) == 1:  # another strategy's probe counts for the first sweep
                j = moved.item()
                self._cut(j, self._current.item(j), point.item(j), self._score, score)
        same_choices = not (self.box.categorical & (point != self._current)).any()
        if gained or (score == self._score != FAILED and same_choices):
            self._intervals.follow(self._current, point)
            self._current, self._score = point, score

    def _cut(self, j: int, start: float, value: float, to_beat: Score, score: Score) -> None:
        heading = (score < to_beat) * (1 if value > start else -1)
        self._runs[j] = heading + self._runs[j] * (heading * self._runs[j] > 0)
        self._intervals.learn(j, start, value, score < to_beat)
        if score == to_beat:
            self._intervals.open(j)  # a plateau says nothing of where the best value lies
