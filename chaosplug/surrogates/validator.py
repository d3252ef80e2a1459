"""Decides which results can be modelled together."""

from __future__ import annotations

from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Outcome, Score

_PATIENCE = 3
_ROUNDING = 1e-4  # sums of squares that differ by less may rank either way


class Intake(Stateful):
    """Holds results to one shape, and gives up on residuals that do not explain the value.

    Attributes:
        shape: How many residuals and how many constraints a result should have. It changes when a
            few results in a row agree on another.
        admitted: The share of the latest results that had that shape.
        complaint: What the user should be told; it is for the reader to clear.
    """

    def __init__(self) -> None:
        self.shape = (0, 0)
        self.admitted = 1.0
        self.complaint: str | None = None
        self._other, self._others = (0, 0), 0
        self._seen = self._misfits = self._disagreements = 0
        self._least: tuple[float, float] | None = None  # a value, and its sum of squares
        self._trusted = True
        self._complained = False

    def admits(self, score: Score, outcome: Outcome) -> bool:
        """Return whether a result that did not fail has the shape, which may have just changed."""
        residuals = outcome.residuals if self._trusted else None
        shape = 0 if residuals is None else len(residuals), len(outcome.constraints)
        self._seen += 1
        self.admitted += 0.15 * ((shape == self.shape) - self.admitted)
        if shape != self.shape:
            self._others = self._others + 1 if shape == self._other else 1
            self._other = shape
            if not self._gives_way_to(shape):
                return False
            self.shape, self._least, self.admitted = shape, None, 1.0
        self._others = 0
        if residuals is not None and not self._agrees(score[1], float(residuals.dot(residuals))):
            self._disagreements += 1
            if self._disagreements >= max(_PATIENCE, self._seen / 50):
                self._distrust("the value does not improve as their sum of squares falls")
        return True

    def _gives_way_to(self, shape: tuple[int, int]) -> bool:
        if all(old in (0, new) for old, new in zip(self.shape, shape, strict=True)):
            return True  # it says all that the others did, and more
        if shape[0] and self.shape[0] not in (0, shape[0]):
            self._misfits += 1
            if self._misfits > max(2 * _PATIENCE, self._seen / 3):
                self._distrust("their length keeps changing")
                return False
            if not self._complained:
                self._complained = True
                self.complaint = (
                    f"{shape[0]} residuals came after {self.shape[0]}; those of an odd length are"
                    " set aside, and the value counts"
                )
        # Results that merely lack something, as pruned trials do, may come in long runs.
        lacking = all(new in (0, old) for old, new in zip(self.shape, shape, strict=True))
        return self._others >= _PATIENCE * (10 if lacking else 1)

    def _agrees(self, value: float, squares: float) -> bool:
        least_value, least_squares = self._least or (value, squares)
        if value <= least_value:
            self._least = value, squares
        if abs(squares - least_squares) <= _ROUNDING * least_squares:
            return True
        if abs(value - least_value) <= 1e-12 * abs(least_value):
            return True
        return (value < least_value) == (squares < least_squares)

    def _distrust(self, reason: str) -> None:
        self._trusted, self.shape = False, (0, self._other[1] if self._others else self.shape[1])
        self.complaint = f"residuals are set aside from now on, since {reason}; the values count"
