"""Spherical search."""

from __future__ import annotations

import math
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number
from chaosplug.core.space import SpaceLike
from chaosplug.engines.population import Population, PopulationOptions
from chaosplug.operators.fitness import best_first


class SSOptions(PopulationOptions, total=False):
    """The keywords of `SS`."""

    top_share: float
    rank_share: float


class SS(Population):
    """Each member steps along a difference of other members, projected on a random subspace.

    Kumar et al. (2019), as described by Tang (2023), section 2.1.

    Departures: the two halves of the population are fixed slots. Sorting them each generation, as
    the text suggests, stalls far from the tables. A coordinate that leaves the box goes halfway
    from its member to the bound. The text leaves the orthogonal matrix open: ours turns random
    pairs of axes, since a dense one misses the tables' hybrid functions about tenfold.

    The default projects in shares of each range, not in the user's units, and scatters a
    population that has collapsed.

    Args:
        top_share: The best part of the population, at which the second half aims.
        rank_share: The chance that the projection keeps each of its axes.
    """

    _paper_size = 100

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        top_share: float = 0.1,
        rank_share: float = 0.95,
        **common: Unpack[PopulationOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._top_share = check_number("top_share", top_share, 0, 1, positive=True)
        self._rank_share = check_number("rank_share", rank_share, 0, 1, positive=True)

    def _size(self, budget: int) -> float:
        return min(max(8.0, 2 * super()._size(budget)), self._paper_size)

    def _breed(self) -> Array:
        size, x, unit = self.population_size, self._members, self._unit()
        target, plus, minus = self._three_others()
        top = best_first(self._scores)[: math.ceil(self._top_share * size)]
        target[size // 2 :] = top[self.rng.integers(len(top), size=size - size // 2)]
        directions = (x[target] - x) + (x[plus] - x[minus])  # Eqs. 2.2 and 2.3
        steps = self.rng.uniform(0.5, 0.7, (size, 1)) * self._project(directions / unit) * unit
        return self._inside(x + steps)  # Eq. 2.4

    def _three_others(self) -> NDArray[np.intp]:
        """Return three rows of members, distinct in each column and from the column's own."""
        size = self.population_size
        ring = self.rng.permutation(size)
        offsets = 1 + self.rng.permutation(size - 1)[:3]
        others = np.empty((3, size), dtype=np.intp)
        others[:, ring] = ring[(np.arange(size) + offsets[:, None]) % size]
        return others

    def _project(self, directions: Array) -> Array:
        """Apply A' diag(b) A to each row, with one orthogonal A and a fresh b for each."""
        dim = self.box.dim
        pairs = self.rng.permutation(dim)[: dim // 2 * 2].reshape(2, -1)
        partner, angle = np.arange(dim), np.zeros(dim)
        partner[pairs] = pairs[::-1]
        angle[pairs] = math.tau * self.rng.random(dim // 2) * [[1], [-1]]
        cos, sin = np.cos(angle), np.sin(angle)
        kept = self.rng.random(directions.shape) < self._rank_share
        kept[~kept.any(axis=1), self.rng.integers(dim)] = True
        turned = kept * (cos * directions + sin * directions[:, partner])
        projected: Array = cos * turned - sin * turned[:, partner]
        return projected

    def _review(self, gained: bool) -> None:
        self._scatter_if_collapsed()

    def _inside(self, trials: Array) -> Array:
        bound = np.minimum(np.maximum(trials, self.box.lower), self.box.upper)
        return np.where(bound == trials, trials, self._members / 2 + bound / 2)
