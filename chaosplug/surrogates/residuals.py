"""Which results can be modelled together, and their residuals made short."""

from __future__ import annotations

from functools import lru_cache
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Outcome

Shape: TypeAlias = tuple[tuple[int, ...], int]
"""How many residuals each group has, and how many constraints there are."""

_PATIENCE = 3
_ROUNDING = 1e-4  # sums of squares that differ by less may rank either way


class OutputValidator(Stateful):
    """Holds results to one shape, and gives up on residuals that do not explain the value.

    Attributes:
        shape: What a result should have. It changes when a few in a row agree on another.
        admitted: The share of the latest results that had that shape.
        distrust: Why residuals are no longer used, if they are not.
        warning: What the user should be told; it is for the reader to clear.
    """

    def __init__(self) -> None:
        self.shape: Shape = ((), 0)
        self.admitted, self.wants_residuals = 1.0, True
        self.distrust: str | None = None
        self.warning: str | None = None
        self._other: Shape = self.shape
        self._others = self._seen = self._misfits = self._disagreements = 0
        self._least: tuple[float, float] | None = None  # a cost, and its sum of squares

    def admits(self, costs: Array, outcome: Outcome) -> bool:
        """Return whether a result that did not fail has the shape, which may have just changed."""
        residuals = outcome.residuals if self.wants_residuals and not self.distrust else None
        groups = () if residuals is None else outcome.groups or (len(residuals),)
        shape: Shape = groups, len(outcome.constraints)
        self._seen += 1
        self.admitted += 0.15 * ((shape == self.shape) - self.admitted)
        if shape != self.shape:
            self._others, self._other = self._others + 1 if shape == self._other else 1, shape
            if not self._gives_way_to(shape):
                return False
            self.shape, self._least, self.admitted = shape, None, 1.0
        self._others = 0
        if residuals is not None and len(costs) == 1:
            self._disagreements += not self._agrees(costs.item(), float(residuals @ residuals))
            if self._disagreements >= max(_PATIENCE, self._seen / 50):
                self._give_up("the value does not improve as their sum of squares falls")
        return True

    def _gives_way_to(self, shape: Shape) -> bool:
        if all(not old or old == new for old, new in zip(self.shape, shape, strict=True)):
            return True  # it says all that the others did, and more
        if shape[0] and self.shape[0] not in ((), shape[0]):
            self._misfits += 1
            if self._misfits > max(2 * _PATIENCE, self._seen / 3):
                self._give_up("their length keeps changing")
                return False
            if self._misfits == 1:
                self.warning = (
                    f"{sum(shape[0])} residuals came after {sum(self.shape[0])}; those of a"
                    " different length are set aside, and the value counts"
                )
        # Results that merely lack something, as pruned trials do, may come in long runs.
        lacking = all(not new or new == old for old, new in zip(self.shape, shape, strict=True))
        return self._others >= _PATIENCE * (10 if lacking else 1)

    def _agrees(self, cost: float, squares: float) -> bool:
        least_cost, least_squares = self._least or (cost, squares)
        if cost <= least_cost:
            self._least = cost, squares
        return (
            abs(squares - least_squares) <= _ROUNDING * least_squares
            or abs(cost - least_cost) <= 1e-12 * abs(least_cost)
            or (cost < least_cost) == (squares < least_squares)
        )

    def _give_up(self, reason: str) -> None:
        self.distrust, self.shape = reason, ((), (self._other if self._others else self.shape)[1])
        self.warning = f"residuals are set aside from now on, since {reason}; the values count"


def sketch(vector: Array, size: int) -> Array:
    """Return `vector` folded onto at most `size` entries with scrambled signs: a count sketch.

    The map is linear and always the same, and nearly keeps distances. Neighbours, such as the days
    of one flood, never share an entry.
    """
    if len(vector) <= size:
        return vector
    signed = np.zeros(-(-len(vector) // size) * size)
    np.multiply(vector, _signs(len(vector)), out=signed[: len(vector)])
    folded: Array = signed.reshape(-1, size).sum(axis=0)
    return folded


@lru_cache(maxsize=8)
def _signs(count: int) -> Array:
    # A bit generator's raw stream is fixed across numpy's releases, so saved sketches stay valid.
    return np.where(np.random.PCG64(0).random_raw(count) & np.uint64(1), 1.0, -1.0)
