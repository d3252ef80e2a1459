"""The results that a search for a front works from."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, squared_distances
from chaosplug._base.codec import Stateful

_HUGE = 1e300  # leaves room for differences


def challenge(costs: Array, cost: Array) -> tuple[NDArray[np.bool_], bool]:
    """Return which members of a front stand against a new cost, and whether that one joins them.

    An equal takes the member's place, to cross plateaus.
    """
    standing = np.asarray((costs < cost).any(axis=1))
    return standing, not (costs[standing] <= cost).all(axis=1).any()


class FrontArchive(Stateful):
    """The latest results and a spread of the non-dominated ones, up to `capacity` in all.

    This bounds the search's cost. The front that the user gets is the record's, which is whole.

    Attributes:
        points, costs, violations: A row for each result; a failure has an infinite violation.
        constraints: Each result's own.
        leading: Which results are the front. While none is feasible, those of least violation.
    """

    def __init__(self, dim: int, objectives: int, capacity: int) -> None:
        self.points = np.empty((0, dim))
        self.costs = np.empty((0, objectives))
        self.violations = np.empty(0)
        self.constraints: list[Array] = []
        self.leading = np.empty(0, dtype=bool)
        self._capacity = capacity

    def __len__(self) -> int:
        return len(self.points)

    def add(
        self, point: Array, cost: Array | None, constraints: tuple[float, ...], violation: float
    ) -> None:
        if cost is None:
            cost, violation = np.zeros(self.costs.shape[1]), np.inf
        cost = np.clip(cost, -_HUGE, _HUGE)
        least = self.violations[self.leading].min(initial=np.finfo(float).max)
        leads = violation <= least
        if violation < least:
            self.leading[:] = False
        elif leads:
            members = np.flatnonzero(self.leading)
            self.leading[members], leads = challenge(self.costs[members], cost)
        kept = np.ones(len(self), dtype=bool)
        if len(self) >= self._capacity:
            kept[(spare := self._spare())] = False
            del self.constraints[spare]
        self.points = np.vstack([self.points[kept], point])
        self.costs = np.vstack([self.costs[kept], cost])
        self.violations = np.append(self.violations[kept], violation)
        self.constraints.append(np.clip(constraints, -_HUGE, _HUGE))
        self.leading = np.append(self.leading[kept], leads)

    def failed(self) -> NDArray[np.bool_]:
        """Return which results failed. A huge constant is many a model's way of saying so."""
        valued = self.violations < np.inf
        penalised = np.zeros(len(self), dtype=bool)
        for excess in (self.costs - self.costs[valued].min(axis=0)).T:
            top = excess > 0.99 * excess[valued].max()
            others = excess[valued & ~top]
            if np.count_nonzero(others) > 2 and others.max() < excess[valued].max() / 1e4:
                penalised |= top
        failed: NDArray[np.bool_] = ~valued | penalised
        return failed if (self.leading & ~failed).any() else ~valued

    def _spare(self) -> int:
        """The oldest result off the front or, once that fills half, its most crowded member."""
        members = np.flatnonzero(self.leading)
        if len(members) <= self._capacity // 2:
            return int(self.leading.argmin())
        costs = self.costs[members]
        unit = (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1 / _HUGE)
        squares = squared_distances(unit, unit)
        np.fill_diagonal(squares, np.inf)
        crowding = squares.min(axis=1)
        crowding[costs.argmin(axis=0)] = np.inf
        return int(members[crowding.argmin()])
