"""The first round of a run with several workers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Proposal, Resources, Strategy
from chaosplug.surrogates.transform import Transform


@dataclass(frozen=True)
class OpeningSettings:
    probe: float = 0.14  # of each range
    spread: float = 0.7  # the share of each range that the other points cover


class OpeningRound(Strategy):
    """A point near the middle, a probe of each parameter from there, then chaotic points.

    Nothing has yet shown whether results will have residuals, constraints or one number, and the
    one-at-a-time design of Morris (1991), doi:10.1080/00401706.1991.10484804, gives each its first
    slopes. Ranges are warped as for a fit, so the middle of a wide one is nearer to zero.
    """

    settings = OpeningSettings()

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._base: Array | None = None
        self._unprobed: list[int] = []
        has_slopes = not (self.box.categorical.any() or self.box.discrete.all())
        self.sleeps_until = 0.0 if has_slopes else math.inf

    def propose(self, context: SearchContext) -> Proposal | None:
        if context.results or self.sleeps_until:
            self.sleeps_until = math.inf
            return None
        # Trials of a study come one by one and have no budget. They are better spread out.
        announced = self._base is not None or context.idle > 1 or context.budget
        if not (context.pending and announced):
            return None
        box, rng, settings = self.box, self.rng, self.settings
        if self._base is None:
            inputs = self._base = rng.uniform(0.4, 0.6, box.dim)  # or like ranges would be twins
            self._unprobed = rng.permutation(box.dim).tolist()
        elif self._unprobed:
            inputs, j = self._base.copy(), self._unprobed.pop()
            inputs[j] += rng.choice([-1, 1]) * max(settings.probe, 1 / box.levels[j])
        else:
            inputs = 0.5 + settings.spread * (box.to_unit(self.chaos.sample()) - 0.5)
        return self._offer(Transform(box, np.inf).points(inputs[None], box.lower)[0])
