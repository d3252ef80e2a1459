"""Steps for a noisy objective, whose best value so far is mostly luck."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Score
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy


@dataclass(frozen=True)
class NoiseSettings:
    nearby: float = 1e-9  # of each range: too little to matter, but enough to be a new point
    early: int = 15  # the first values, which show how much the objective varies
    noisy: float = 1e-6  # of how far a typical early value is behind the best
    deviation: float = 0.1  # at first, as a share of each range
    share: float = 0.8  # of the steps while the search is stalled
    rate: float = 0.3  # at which the deviation learns


class NoiseHandler(Strategy):
    """Once a search stalls, runs its best point again. If the value differs, takes most steps.

    Those are normal samples round the mean of each generation's best quarter: the cross-entropy
    method of Rubinstein (1999), doi:10.1023/A:1010091220143. No single result holds that mean, and
    the steps stop shrinking where noise hides the slope. Departure: only real coordinates move.

    Attributes:
        mean: None until noise is found.
    """

    settings = NoiseSettings()

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._patience, self._stalled, self.sleeps_until = 20 + 2 * self.box.dim, 0, 0.0
        self._due = math.inf if self.box.discrete.all() else self._patience
        self._early: list[float] = []
        self.mean: Array | None = None
        self._deviation = np.full(self.box.dim, self.settings.deviation)
        self._generation: list[tuple[Score, Array]] = []

    def propose(self, context: SearchContext) -> Proposal | None:
        if self.mean is None:
            self._stalled, early = context.results - context.gained_at, self.settings.early
        if self._stalled < self._due or context.best is None:
            if self.mean is None and len(self._early) == early and not context.pending:
                self.sleeps_until = context.gained_at + self._due
            return None
        box, rng, best = self.box, self.rng, context.best
        if self.mean is None:
            self._due *= 4
            inwards = np.where(box.to_unit(best) < 0.5, box.width, -box.width)
            point = best + self.settings.nearby * rng.random() * inwards
        elif rng.random() < self.settings.share:
            point = self.mean + self._deviation * box.width * rng.standard_normal(box.dim)
        else:
            return None
        return self._offer(np.where(box.discrete, best, point), (best, context.score))

    def observe(self, result: Observation) -> None:
        score = result.score
        if result.owner is not self:
            self._stalled = 0 if score < result.before else self._stalled + 1
            if len(self._early) < self.settings.early and score != FAILED:
                self._early.append(score[1])
        elif self.mean is not None:
            self._generation.append((score, result.point))
            if len(self._generation) >= min(12 + 2 * self.box.dim, 60):
                self._update(self.mean)
        elif self._differs(result.point, score, *result.token):
            self.mean, self._due = result.point, self._patience

    def _differs(self, point: Array, score: Score, original: Array, first: Score) -> bool:
        # The engine or the user may have run another point in its place.
        moved = (np.abs(point - original) > self.settings.nearby * self.box.width).any()
        if moved or score[0] != first[0]:
            return False
        typical = sorted(self._early)[len(self._early) // 2]
        return abs(score[1] - first[1]) > self.settings.noisy * abs(typical - first[1])

    def _update(self, mean: Array) -> None:
        ranked, rate = sorted(self._generation, key=lambda result: result[0]), self.settings.rate
        elite = np.array([point for _, point in ranked[: len(ranked) // 4]])
        # Measured from the old mean, the scatter of a chance selection is the deviation itself.
        scatter = (((elite - mean) / self.box.width) ** 2).mean(axis=0)
        self._deviation = np.sqrt((1 - rate) * self._deviation**2 + rate * scatter)
        self.mean, self._generation = elite.mean(axis=0), []
