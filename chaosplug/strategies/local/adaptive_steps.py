"""CDDS's moves, with their scales learned from success."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext, schedule
from chaosplug.core.outcome import FAILED
from chaosplug.operators.chaotic_search import ChaoticSearch
from chaosplug.operators.mutation import selection_probability
from chaosplug.strategies.local.gains import ConcurrentGains
from chaosplug.strategies.local.line_search import Line
from chaosplug.strategies.probability_matching import ProbabilityMatching
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy

WIDE, GAUSSIAN, CHAOTIC, PATTERN = range(4)


@dataclass(frozen=True)
class AdaptiveStepsSettings:
    floors: tuple[float, ...] = 0.15, 0.15, 0.05, 0.03  # each move's share whatever it earns
    momentum: float = 0.7
    widest: float = 1.5  # times DDS's step
    grow: float = 1.5  # times the step that gained
    shrink: float = 0.5


class AdaptiveSteps(Strategy):
    """Starts steps from the best point, follows each along its line, and learns their scales.

    The moves are those of Wu, Liu and Li (2020), doi:10.1109/ACCESS.2020.3017210, with the
    departures that `CDDS` lists.

    Args:
        r, skipped: DDS's step, and the evaluations before its schedule starts.
        gaussian, chaotic: Whether those moves play.
    """

    settings = AdaptiveStepsSettings()

    def __init__(
        self,
        resources: Resources,
        search: ChaoticSearch,
        r: float,
        skipped: int,
        gaussian: bool,
        chaotic: bool,
    ) -> None:
        super().__init__(resources)
        box, floors = self.box, np.multiply(self.settings.floors, (1, gaussian, chaotic, gaussian))
        self._search, self._deviation, self._skipped = search, r * box.width, skipped
        self._selection = ProbabilityMatching(floors.tolist(), memory=2 * box.dim + 10)
        self._scales, self._widest = r * box.width, self.settings.widest * r * box.width
        self._current = box.lower  # the best point, or a later one that ties with it
        self._momentum = self.settings.momentum * ~box.categorical
        self._turns: list[int] = []
        self._trail: deque[Array] = deque(maxlen=min(2 * box.dim, 40))
        self._unfinished: deque[Line] = deque(maxlen=min(box.dim + 4, 64))
        self._gains = ConcurrentGains()

    def propose(self, context: SearchContext) -> Proposal:
        if self._gains.steps and context.untried(point := self._gains.merged(self._current)):
            return Proposal(point, self, Line(GAUSSIAN, point, context.score, None, None))
        while self._unfinished:
            line = self._unfinished.pop()
            origin, t, j = line.origin, line.t, line.j
            if line.move == GAUSSIAN:
                point, wanted = origin.copy(), origin.item(j) + t * line.offset
                point[j] = snapped = self.box.snap_one(j, wanted)
                if snapped == wanted:
                    return Proposal(point, self, line)
                line.t = (snapped - origin.item(j)) / line.offset
            else:
                point = self.box.snap(origin - line.offset if t == -1 else origin + t * line.offset)
            if context.untried(point):
                return Proposal(point, self, line)
            self._finish(line)
        return self._first_step(context)

    def _first_step(self, context: SearchContext) -> Proposal:
        centre, draws, box = self._current, self.mutation.draws, self.box
        move = self._selection.choose(draws.uniform())
        offset: Any = None
        j: Any = None
        if move == WIDE:
            spent, planned = schedule(context.evaluations, context.budget, self._skipped)
            probability = selection_probability(spent + 1, planned)
            point = self.mutation.mutate(centre, probability, self._deviation)
        elif move == CHAOTIC:
            point, j = self._search.probe(centre)
            offset = (point := box.snap(point)) - centre
        elif move == PATTERN and len(self._trail) > 2:
            # Going on the way that the best point has come follows a valley in any direction.
            offset = self._momentum * (centre - self._trail[draws.below(len(self._trail) - 2)])
            point = box.snap(centre + offset)
        else:
            if not self._turns:  # each coordinate has its turn before any has another
                self._turns = self.rng.permutation(self.mutation.select(centre, 1)).tolist()
            move, point, j, normal = GAUSSIAN, centre.copy(), self._turns.pop(), draws.normal()
            size = self._scales.item(j) * (normal + (1 if normal > 0 else -1)) / 2  # never tiny
            start, low, high = centre.item(j), box.lower.item(j), box.upper.item(j)
            point[j] = end = self.mutation.move(j, start, size, low, high)
            offset = None if end == start or box.categorical.item(j) else end - start
        return Proposal(point, self, Line(move, centre, context.score, offset, j))

    def observe(self, result: Observation) -> None:
        point, score, line, unfinished = result.point, result.score, result.token, self._unfinished
        if result.owner is self:
            if line.observe(score) and result.before < score and type(line.j) is int:
                self._gains.add(line.start - line.lowest, line.origin, point)
            if line.t and len(unfinished) == unfinished.maxlen:
                self._finish(unfinished.popleft())
            (unfinished.append if line.t else self._finish)(line)
        if score <= result.before and score != FAILED:  # a tie moves on, to cross a plateau
            if self._trail and (result.owner is not self or line.move == WIDE):
                # A replayed history so leaves the scales about where its own run had them.
                apart = np.abs(point - self._current)
                replayed = np.where(apart > 0, np.minimum(2 * apart, self._widest), self._scales)
                self._scales = np.maximum(self._scales, 0.3 * apart) if result.owner else replayed
            self._trail.append(point)
            self._current = point

    def cancel(self, proposal: Proposal) -> None:
        """Its steps are random, so one that is dropped says nothing of their scale."""

    def _finish(self, line: Line) -> None:
        gain = line.start - line.lowest
        self._selection.credit(line.move, gain if gain < 1e290 else 1e290, len(line.known) - 1)
        if line.move == CHAOTIC:
            self._search.learn(gain > 0, line.j)
        elif line.move == GAUSSIAN and line.offset:
            # Set from the step that was used, so that a batch of failures shrinks a scale once.
            settings, widest = self.settings, self._widest.item(line.j)
            factor = max(settings.grow * abs(line.best_t), 0.1) if gain else settings.shrink
            scale = factor * abs(line.offset)
            self._scales[line.j] = scale if 3e-13 * widest < scale < widest else widest
