"""Steps for a noisy objective, whose best value so far is mostly luck."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.core.outcome import FAILED, Score

_NEARBY = 1e-9  # of each range: too little to matter, but enough to be a new point
_NOISY = 1e-6  # of how far a typical early value is behind the best
_EARLY = 15
_FIRST_DEVIATION = 0.1
_SHARE = 0.8
_RATE = 0.3


class Averaging(Stateful):
    """Once a search stalls, runs its best point again. If the value differs, takes most steps.

    Those are normal samples round the mean of each generation's best quarter, as in the
    cross-entropy method. No single result holds that mean, and the steps stop shrinking where
    noise hides the slope. Only real coordinates move.
    """

    def __init__(self, box: Box, rng: np.random.Generator) -> None:
        self._box, self._rng = box, rng
        self._patience = 20 + 2 * box.dim
        self._due = self._patience if not box.discrete.all() else math.inf
        self._stalled = 0
        self._best = FAILED
        self._early: list[float] = []
        self._repeated: tuple[Array, Score] | None = None
        self._mean: Array | None = None  # until noise is found
        self._deviation = _FIRST_DEVIATION * box.width
        self._generation: list[tuple[Score, Array]] = []

    def propose(self, best: Array) -> Array | None:
        """Return a point, or None to leave this evaluation to other moves."""
        if self._stalled < self._due:
            return None
        box, rng = self._box, self._rng
        if self._mean is None:
            self._due *= 4
            inwards = np.where(box.to_unit(best) < 0.5, box.width, -box.width)
            point = best + _NEARBY * rng.random() * inwards
            self._repeated = best, self._best
        elif rng.random() < _SHARE:
            point = self._mean + self._deviation * rng.standard_normal(box.dim)
        else:
            return None
        return box.snap(np.where(box.discrete, best, point))

    def hear(self, score: Score) -> None:
        """Hear of another move's result."""
        if len(self._early) < _EARLY and score != FAILED:
            self._early.append(score[1])
        if score < self._best:
            self._best, self._stalled = score, 0
        else:
            self._stalled += 1

    def learn(self, point: Array, score: Score) -> None:
        """Hear the result of a point from `propose`."""
        if self._mean is not None:
            self._generation.append((score, point))
            if len(self._generation) >= min(12 + 2 * self._box.dim, 60):
                self._update(self._mean)
        elif self._differs(point, score):
            self._mean, self._due = point, self._patience
        self._best = min(self._best, score)

    def _differs(self, point: Array, score: Score) -> bool:
        if self._repeated is None or not self._early:
            return False
        original, (violation, value) = self._repeated
        # The engine or the user may have run another point in its place.
        if score[0] != violation or (np.abs(point - original) > _NEARBY * self._box.width).any():
            return False
        typical = sorted(self._early)[len(self._early) // 2]
        return abs(score[1] - value) > _NOISY * abs(typical - value)

    def _update(self, mean: Array) -> None:
        ranked = sorted(self._generation, key=lambda result: result[0])
        elite = np.array([point for _, point in ranked[: len(ranked) // 4]])
        # Measured from the old mean, the scatter of a chance selection is the deviation itself.
        scatter = (((elite - mean) / self._box.width) ** 2).mean(axis=0)
        variance = (1 - _RATE) * (self._deviation / self._box.width) ** 2 + _RATE * scatter
        self._deviation = np.sqrt(variance) * self._box.width
        self._mean, self._generation = elite.mean(axis=0), []
