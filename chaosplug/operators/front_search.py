"""The search for a front, which AutoDDS and CDDS share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from chaosplug.box import Box
from chaosplug.chaos import MapLike
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation, selection_probability
from chaosplug.outcome import Outcome
from chaosplug.saving.stateful import Stateful
from chaosplug.situation import Situation
from chaosplug.space import Array


class FrontSearch(Stateful):
    """DDS steps from the results that nothing dominates. `signs` make each objective a cost."""

    def __init__(
        self, box: Box, rng: np.random.Generator, chaotic_map: MapLike, signs: Sequence[float]
    ) -> None:
        self._signs = np.array(signs)
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._mutation = DDSMutation(box, rng)
        self._points = np.empty((0, box.dim))
        self._costs = np.empty((0, len(signs)))

    def propose(self, now: Situation) -> tuple[Array, Any]:
        if now.best is None or now.spent < 5:
            return self._chaos.sample(), None
        count, box = len(self._points), self._mutation.box
        parent = self._points[self._mutation.draws.below(count)] if count else now.best
        probability = selection_probability(now.spent + 1, now.planned)
        return self._mutation.mutate(parent, probability, 0.2 * box.width), None

    def learn(self, point: Array, outcome: Outcome, note: Any) -> None:
        if not outcome.values or outcome.violation:
            return
        cost = self._signs * outcome.values
        if not (self._costs <= cost).all(axis=1).any():
            kept = (self._costs < cost).any(axis=1)
            self._points = np.vstack([self._points[kept], point])
            self._costs = np.vstack([self._costs[kept], cost])

    def forget(self, note: Any) -> None:
        """Hear that the proposal with this note was discarded."""
