"""The evaluations that surrogates are fitted to."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, quantile, squared_distances
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.core.outcome import Score

_HUGE = 1e300  # leaves room for differences and penalties
_MOST_COLUMNS = 32  # a choice with more options shares columns between them


class Archive(Stateful):
    """The latest results and the best ones, up to `capacity` in all."""

    def __init__(self, box: Box, capacity: int) -> None:
        self.box = box
        self.points = np.empty((0, box.dim))
        self._scores = np.empty((0, 2))
        self._capacity = capacity
        self.added = 0

    def __len__(self) -> int:
        return len(self.points)

    def add(self, point: Array, score: Score) -> None:
        self.added += 1
        keep: slice | NDArray[np.bool_] = slice(None)
        if len(self) >= self._capacity:
            # The oldest result goes, unless it is in the best tenth.
            order = np.lexsort(self._scores.T[::-1])
            keep = np.arange(len(self)) != order[self._capacity // 10 :].min()
        self.points = np.vstack([self.points[keep], point])
        self._scores = np.vstack([self._scores[keep], np.array(score)])

    def known_values(self) -> tuple[Array, NDArray[np.bool_]]:
        """Return each result's value, 0 for the best and for a failure, and which did not fail."""
        values, known = self._penalised()
        top = values > values.max() / 2
        if np.count_nonzero(known & ~top) > self.box.dim + 1:
            # A huge constant is many a model's way of saying that it failed.
            known &= ~top | (values[known & ~top].max() > values.max() / 1e4)
            values[~known] = 0
        return values, known

    def values(self) -> tuple[Array, NDArray[np.bool_]]:
        """Return a finite number for each result, 0 for the best, and which are mere guesses.

        A failure among failures marks ground to keep off, and counts as the worst result. A lone
        one may be a chance crash, so it is guessed to be the worst of its neighbours. So are all,
        if they lie together no more than chance would have them.
        """
        values, known = self.known_values()
        guessed = np.zeros(len(self), dtype=bool)
        if known.all():
            return values, guessed
        failed, worst = np.flatnonzero(~known), values.max() or 1.0
        unit = features(self.box, self.points)
        squares = squared_distances(unit[failed], unit)
        near = np.argsort(squares, axis=1)[:, 1:5]
        if _by_chance(known, near):
            near = np.flatnonzero(known)[np.argsort(squares[:, known], axis=1)[:, :2]]
        guessed[failed] = known[near].sum(axis=1) > 1
        nearby = values[near].max(axis=1, initial=0)
        values[failed] = np.where(guessed[failed] & (nearby > 0), nearby, worst)
        return values, guessed

    def _penalised(self) -> tuple[Array, NDArray[np.bool_]]:
        """Return the values above the best, 0 for failures, and which did not fail.

        A violation becomes a penalty just steep enough to put its point behind the best feasible
        one, which keeps the landscape continuous.
        """
        violation, value = self._scores.T
        known, feasible = np.isfinite(value), violation == 0
        values: Array = np.clip(value if feasible.any() else violation, -_HUGE, _HUGE)
        values -= values[feasible].min() if feasible.any() else values.min()
        violating = known & ~feasible
        if feasible.any() and violating.any():
            excess = np.maximum(violation[violating] / violation[violating].max(), 1e-6)
            typical = quantile(np.abs(values[known]), 0.5) or 1.0
            needed = 2 * np.max(-values[violating] / excess)
            values[violating] += max(needed, typical / quantile(excess, 0.5)) * excess
        values[~known] = 0
        return values, known


def _by_chance(known: NDArray[np.bool_], near: NDArray[np.intp]) -> bool:
    """Whether the neighbours of failures fail about as often as any point, within two errors."""
    if len(near) < 5 or len(known) - len(near) < 3:
        return False
    rate = (len(near) - 1) / (len(known) - 1)
    # Neighbours are often mutual, so only half of the pairs count.
    return bool((~known[near]).mean() < rate + 2 * (2 * rate * (1 - rate) / near.size) ** 0.5)


def warped(values: Array, share: float) -> Array:
    """Compress the values above a quantile, whose exact size would otherwise dominate a fit."""
    values = values - values.min()
    typical = quantile(values, share) or quantile(values, 0.5) or values.max() or 1.0
    typical = max(typical, 1e-300)  # numpy 1.26 reports any division by a denormal as an overflow
    logs: Array = np.log1p(np.minimum(values, 1e6 * min(typical, 1e300)) / typical)
    return logs


def features(box: Box, points: Array) -> Array:
    """Return rows in which distance means difference.

    Sides have length 1, any two options of a choice are equally far apart, and a coordinate that
    does not matter sits in the middle.
    """
    unit = box.to_unit(points)
    active = box.active(points) if box.conditional else None
    if active is not None:
        unit[~active] = 0.5
    if not box.categorical.any():
        return unit
    columns = [unit[:, ~box.categorical]]
    for j in np.flatnonzero(box.categorical):
        count = min(int(box.levels[j]), _MOST_COLUMNS)
        flags = points[:, j, None] % count == np.arange(count)
        columns.append(0.5 * (flags if active is None else flags & active[:, j, None]))
    return np.hstack(columns)


def feature_owners(box: Box) -> NDArray[np.intp]:
    """Return the coordinate that each column of `features` comes from."""
    choices = np.flatnonzero(box.categorical)
    counts = np.minimum(box.levels[choices], _MOST_COLUMNS).astype(int)
    return np.concatenate([np.flatnonzero(~box.categorical), np.repeat(choices, counts)])
