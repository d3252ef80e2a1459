"""The one rule of Pareto dominance."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, Mask


def update_nondominated(front: Array, cost: Array, keep_equal: bool = False) -> tuple[Mask, bool]:
    """Return which rows of a front stay when a new cost comes, and whether that joins them.

    In a search an equal takes the member's place, so as to cross plateaus.
    """
    no_worse, no_better = (front <= cost).all(axis=1), (front >= cost).all(axis=1)
    return np.asarray(~no_better | (no_worse & keep_equal)), not (no_worse & ~no_better).any()
