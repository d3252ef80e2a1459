"""Wind driven optimisation with fitness-distance balance."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.checks import check_number
from chaosplug.core.space import SpaceLike
from chaosplug.engines.wdo import WDO, WDOOptions
from chaosplug.operators.fitness import fitness_distance_balance, relative_fitness


class FDBWDOOptions(WDOOptions, total=False):
    """The keywords of `FDBWDO`."""

    weight: float


class FDBWDO(WDO):
    """`WDO` in which parcels rank high for being both fit and far from the best point.

    Tang (2023), section 3.2.3, whose tables it matches only in part.

    Departures: those of `WDO`, and points stay inside the box. The paper has no speed limit; the
    default keeps the one of `WDO`'s default, along with its gravity, and takes fitness by rank.

    Args:
        weight: The share of the ranking that is fitness.
    """

    _paper_limit = 1e6  # far beyond the box: it only keeps a velocity from overflowing

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        weight: float = 0.5,
        **common: Unpack[WDOOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._weight = check_number("weight", weight, 0, 1)

    def _order(self) -> NDArray[np.intp]:
        merits = relative_fitness(self._scores, by_rank=not self._paper)
        offsets = (self._members - self._guide()) / self.box.width
        return np.argsort(-fitness_distance_balance(merits, offsets, self._weight), kind="stable")
