"""What one evaluation said: read once, at the boundary, into the record that all else is given."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_option

Score: TypeAlias = tuple[float, float]
"""(constraint violation, value to minimise): the lower tuple is the better result."""

FAILED: Score = (math.inf, math.inf)

_new = tuple.__new__  # makes a named tuple twice as fast as its constructor does

Constraints: TypeAlias = Iterable[float] | Mapping[Any, float] | float | None
Residuals: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None
Direction: TypeAlias = str | Sequence[str]


class Outcome(NamedTuple):
    """One evaluation's result. Every `tell` and `add` takes one as its value, as it is.

    Attributes:
        values: A finite number for each objective, in the user's own sign; none for a failure.
        constraints: Each is at most 0 where the point is feasible.
        violation: The sum of those above 0. A failure keeps both if it is infeasible.
        residuals: Finite numbers, read-only, whose sum of squares falls as the value improves.
        error: Why it failed, where that is known.
        groups: How many of the residuals belong to each objective, if they were told so divided.
    """

    values: tuple[float, ...] = ()
    constraints: tuple[float, ...] = ()
    violation: float = 0.0
    residuals: Array | None = None
    error: str | None = None
    groups: tuple[int, ...] = ()

    @property
    def value(self) -> float | None:
        """The value, if there is just one."""
        return self.values[0] if len(self.values) == 1 else None

    def score(self, sign: float = 1.0) -> Score:
        """Return its rank, by the first objective if there are several."""
        values = self.values
        return (self.violation, sign * values[0]) if values else FAILED

    def residuals_as_told(self) -> Array | list[Array] | None:
        """Return the residuals, in an array for each objective if they came so."""
        if self.residuals is None or not self.groups:
            return self.residuals
        return np.split(self.residuals, np.cumsum(self.groups[:-1]))

    def without_residuals(self) -> Outcome:
        """Return what is small enough to keep for every result."""
        return Outcome(self.values, self.constraints, self.violation, None, self.error)


Value: TypeAlias = SupportsFloat | Sequence[SupportsFloat | None] | Outcome | None


def read_direction(direction: Direction) -> str | tuple[str, ...]:
    """Return one word for one objective, and a tuple for several."""
    several = isinstance(direction, (list, tuple)) and len(direction) > 0
    words = tuple(
        check_option("direction", word, ("minimize", "maximize"))
        for word in (direction if several else [direction])
    )
    return words[0] if len(words) == 1 else words


def signs_of(direction: Direction) -> tuple[float, ...]:
    """Return what each objective is multiplied by, to be minimised."""
    words = [direction] if isinstance(direction, str) else direction
    return tuple(1.0 if word == "minimize" else -1.0 for word in words)


def read_outcome(
    value: Any,
    constraints: Constraints = None,
    residuals: Residuals = None,
    objectives: int = 1,
    error: str | None = None,
) -> Outcome:
    """Return the record of a user's result, or raise if it is not one."""
    if isinstance(value, float) and objectives == 1:
        values: tuple[float, ...] = (value if type(value) is float else float(value),)
        if constraints is None and residuals is None and math.isfinite(value):
            return _new(Outcome, (values, (), 0.0, None, None, ()))
    elif isinstance(value, Outcome):
        return value
    else:
        values = _read_values(value, objectives)
    limits, violation = ((), 0.0) if constraints is None else _read_constraints(constraints)
    if violation < math.inf and all(map(math.isfinite, values)):
        vector, groups = (None, ()) if residuals is None else _read_residuals(residuals, objectives)
        return Outcome(values, limits, violation, vector, None, groups)
    if 0 < violation < math.inf:  # people skip the work once they know that a point is infeasible
        return Outcome((), limits, violation, None, error)
    return Outcome(error=error)


def read_outcomes(
    count: int,
    values: Iterable[Value],
    constraints: Iterable[Constraints] | None,
    residuals: Iterable[Residuals] | None,
    objectives: int,
) -> list[Outcome]:
    """Return the records for the arguments of `tell_batch`."""
    columns: list[list[Any]] = []
    for name, given in (("values", values), ("constraints", constraints), ("residuals", residuals)):
        columns.append([None] * count if given is None and columns else list(given))  # type: ignore[arg-type]
        if len(columns[-1]) != count:
            raise ValueError(f"{name} has {len(columns[-1])} entries for {count} candidates")
    return [read_outcome(v, c, r, objectives) for v, c, r in zip(*columns, strict=True)]


def explained(outcome: Outcome, given: Any) -> Outcome:
    """Return a record for a store, with a reason if it failed although a value was `given`."""
    if outcome.values or outcome.error or given is None:
        return outcome
    return outcome._replace(error="the value or a constraint was not finite")


def _read_values(value: Any, objectives: int) -> tuple[float, ...]:
    listed = isinstance(value, (list, tuple, np.ndarray))
    flat = np.ravel(np.asarray(value, dtype=object)) if listed else [value]
    if objectives == 1 and len(flat) != 1:
        raise ValueError(
            f"value must be one number, not {len(flat)}: this search has a single objective. For"
            ' several, give AutoDDS, CDDS or PADDS direction=["minimize", "maximize", ...]'
        )
    values = tuple(_as_float("value", number) for number in flat)
    if len(values) != objectives and (len(values) != 1 or math.isfinite(values[0])):
        raise ValueError(
            f"value must be {objectives} numbers, one for each direction, not {len(values)}"
        )
    return values


def _read_constraints(given: Any) -> tuple[tuple[float, ...], float]:
    if isinstance(given, Mapping):
        given = given.values()
    elif not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        given = [_as_float("constraints", given)]
    limits = tuple(_as_float("each of constraints", limit) for limit in given)
    violation = 0.0
    for limit in limits:
        if not limit <= 0:  # NaN is added too, and makes the result a failure
            violation += limit
    return limits, violation


def _read_residuals(given: Any, objectives: int) -> tuple[Array | None, tuple[int, ...]]:
    arrays = residual_arrays(given, objectives)
    groups = tuple(map(len, arrays)) if len(arrays) > 1 else ()
    vector = residual_vector(np.concatenate(arrays)) if groups else arrays[0]
    if groups and not len(vector):  # no objective has any
        return None, ()
    if not len(vector) or not np.abs(vector).max() < 1e150:  # their squares must be finite too
        warnings.warn(
            "residuals that are empty or hold NaN or an infinity are set aside; the value counts",
            stacklevel=4,
        )
        return None, ()
    return vector, groups


def residual_arrays(given: Any, objectives: int) -> list[Array]:
    """Return an array for each objective if the residuals are given so, and else one for all."""
    listed = isinstance(given, (list, tuple, np.ndarray)) and getattr(given, "ndim", 1) in (1, 2)
    if objectives == 1 or not listed or len(given) != objectives:
        return [residual_vector(given)]
    if not any(part is None or isinstance(part, (list, tuple)) or np.ndim(part) for part in given):
        return [residual_vector(given)]
    return [residual_vector(() if part is None else part) for part in given]


def residual_vector(given: Any) -> Array:
    """Return residuals as a flat, read-only copy. Masked ones are left out."""
    try:
        if np.iscomplexobj(given) or np.asarray(given).dtype.kind in "SU":
            raise TypeError("they are complex, or text")
        unmasked = given.compressed() if hasattr(given, "compressed") else given
        vector: Array = np.array(unmasked, dtype=float).ravel()
    except (OverflowError, TypeError, ValueError) as error:
        raise TypeError(f"residuals must be an array of real numbers: {error}") from None
    vector.flags.writeable = False
    return vector


def _as_float(name: str, value: Any) -> float:
    if value is None:
        return math.nan
    if isinstance(value, (list, tuple, np.ndarray)):
        flat = np.ravel(np.asarray(value, dtype=object))
        if flat.size != 1:
            raise ValueError(f"{name} must be one number, not {flat.size}")
        return _as_float(name, flat[0])
    if isinstance(value, (str, bytes, complex)) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number or None, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf
