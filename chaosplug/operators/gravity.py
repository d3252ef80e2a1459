"""Gravitational moves: Rashedi et al. (2009), as in Tang (2023), Eqs. 3.1-3.8."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug._base.codec import Stateful

_EPSILON = float(np.finfo(float).eps)


class Gravity(Stateful):
    """Velocities of `count` agents that fall towards the fittest, under a fading constant.

    Args:
        g0, alpha: The constant is g0 * exp(-alpha * progress). With `alpha` None it fades the less
            the fewer generations there are, since agents need time to travel.

    Attributes:
        velocities: One row for each agent.
    """

    def __init__(
        self, count: int, dim: int, rng: np.random.Generator, g0: float, alpha: float | None
    ) -> None:
        self.velocities = np.zeros((count, dim))
        self._rng = rng
        self._g0 = check_number("g0", g0, positive=True)
        self._alpha = None if alpha is None else check_number("alpha", alpha, 0)

    def steps(self, positions: Array, merits: Array, spent: int, planned: int) -> Array:
        """Return the moves of the last `count` rows of `positions`; all rows attract them.

        `merits` is what `relative_fitness` returns, and `spent` of `planned` evaluations are gone.
        """
        (count, dim), progress, alpha = self.velocities.shape, spent / planned, self._alpha
        if alpha is None:
            alpha = min(20.0, 2.5 + 0.15 * planned / len(positions) / math.sqrt(dim))
        attractors = max(1, round(len(positions) * (1 - 0.98 * progress)))
        heaviest = np.argsort(-merits, kind="stable")[:attractors]
        offsets = positions[heaviest] - positions[-count:, None]
        distances = np.sqrt(np.einsum("ijd,ijd->ij", offsets, offsets))
        # An agent's own mass cancels between Eqs. 3.3 and 3.6, so the worst, of mass 0, moves too.
        pulls = merits[heaviest] / merits.sum() / (distances + _EPSILON)
        offsets *= self._rng.random(offsets.shape)
        constant = self._g0 * math.exp(-alpha * progress)
        self.velocities *= self._rng.random(self.velocities.shape)
        self.velocities += constant * (pulls[:, None] @ offsets)[:, 0]
        return self.velocities.copy()
