"""What an engine hands out, and the same with its result."""

from __future__ import annotations

from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.outcome import Outcome
from chaosplug.core.space import Space


class Candidate:
    """A point to evaluate. Its `id` is unique within the engine that made it."""

    __slots__ = ("_space", "_x", "id")

    def __init__(self, id: int, x: Array, space: Space) -> None:
        self.id = id
        self._x = x
        self._space = space

    @property
    def x(self) -> Array:
        """The values as a new array; a choice is its index."""
        return self._x.copy()

    @property
    def params(self) -> dict[str, Any]:
        """The values by name, as a new dict of plain Python values."""
        return self._space.params(self._x)

    def lies_at(self, x: Array) -> bool:
        return x is self._x or np.array_equal(x, self._x)

    def __repr__(self) -> str:
        return f"Candidate(id={self.id}, params={self.params!r})"


class Evaluation(Candidate):
    """A point with its result.

    Attributes:
        value: The objective in the user's own sign; None for a failure, or if there are several.
        values: One value for each objective; empty for a failure.
        constraints: Each constraint as it was told.
        violation: The sum of the constraints above zero.
        residuals: As they were told. Only an engine's `best` keeps them.
        error: Why the evaluation failed, where that is known.
    """

    __slots__ = ("constraints", "error", "residuals", "value", "values", "violation")

    def __init__(
        self,
        id: int,
        x: Array,
        space: Space,
        value: float | None,
        violation: float = 0.0,
        error: str | None = None,
    ) -> None:
        super().__init__(id, x, space)
        self.value = value
        self.values: tuple[float, ...] = () if value is None else (value,)
        self.constraints: tuple[float, ...] = ()
        self.violation = violation
        self.residuals: Array | None = None
        self.error = error

    @property
    def failed(self) -> bool:
        return not self.values

    @property
    def feasible(self) -> bool:
        return not self.failed and self.violation == 0

    def __repr__(self) -> str:
        value = f"values={self.values!r}" if len(self.values) > 1 else f"value={self.value!r}"
        violation = f", violation={self.violation!r}" if self.violation else ""
        return f"Evaluation(id={self.id}, {value}{violation}, params={self.params!r})"


def id_of(candidate: Candidate | int) -> int:
    if isinstance(candidate, Candidate):
        return candidate.id
    return check_integer("candidate (or its id)", candidate)


def evaluation_of(id: int, x: Array, outcome: Outcome, space: Space) -> Evaluation:
    """Return a record as users see it."""
    evaluation = Evaluation(id, x, space, outcome.value, outcome.violation, outcome.error)
    evaluation.values, evaluation.constraints = outcome.values, outcome.constraints
    evaluation.residuals = outcome.residuals
    return evaluation


def as_point(given: Any) -> Any:
    """Let a candidate stand wherever a point may."""
    return given.x if isinstance(given, Candidate) else given


def as_points(x0: Any) -> list[Any]:
    """Return `x0` as a list, whether it is none, one point or several."""
    if x0 is None:
        return []
    several = isinstance(x0, (list, tuple, np.ndarray)) and getattr(x0, "ndim", 1) > 0
    if several and len(x0) and isinstance(x0[0], (dict, list, tuple, np.ndarray, Candidate)):
        return [as_point(start) for start in x0]
    return [as_point(x0)]
