"""The user's parameters: what each may be, and how values become an array `x` and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_flag, check_integer, check_number
from chaosplug._base.codec import Stateful

_LARGEST_INT = 2**51  # above this a float cannot hold the half-steps around each integer
_LARGEST_FLOAT = 1e300  # leaves room for steps that overshoot a bound


class Parameter(Stateful):
    """A range of numbers from `low` to `high`, on a grid if it has a `step`."""

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.low, self.high))

    def __repr__(self) -> str:
        log = ", log=True" if self.log else ""
        step = "" if self.step is None else f", step={self.step}"
        return f"{type(self).__name__}({self.low}, {self.high}{log}{step})"

    def _restore(self, saved: dict[str, Any]) -> None:
        super()._restore(saved)
        check_number("high", self.high, check_number("low", self.low))

    def _set_range(self, low: float, high: float, log: bool, step: float | None) -> None:
        if low > high:
            raise ValueError(f"the bounds are reversed: low ({low}) is above high ({high})")
        if check_flag("log", log) and low <= 0:
            raise ValueError(f"log=True needs low above 0, not {low}")
        self.low, self.high, self.log, self.step = low, high, bool(log), step

    def value_of(self, number: float) -> Any:
        return number

    def number_of(self, name: str, value: Any) -> float:
        number = check_number(name, value, self.low, self.high)
        if self.step is None:
            return number
        steps = (number - self.low) / self.step
        if abs(steps - round(steps)) > 1e-6 + 4 * math.ulp(number) / self.step:
            raise ValueError(f"{name} = {value!r} is not on the grid of {self!r}")
        return number


class Float(Parameter):
    """A real number in [low, high]: on a log scale if `log`, at `low + k * step` if `step`."""

    def __init__(
        self, low: float, high: float, *, log: bool = False, step: float | None = None
    ) -> None:
        low = check_number("low", low, -_LARGEST_FLOAT, _LARGEST_FLOAT)
        high = check_number("high", high, -_LARGEST_FLOAT, _LARGEST_FLOAT)
        if step is not None:
            step = check_number("step", step, positive=True)
            if log:
                raise ValueError("step and log=True cannot be combined")
            if max(abs(low), abs(high)) / step > _LARGEST_INT:
                raise ValueError(f"step ({step}) is too fine for floats of this size")
        self._set_range(low, high, log, step)


class Int(Parameter):
    """An integer in [low, high], both included: on a log scale if `log`, or every `step`."""

    def __init__(self, low: int, high: int, *, log: bool = False, step: int = 1) -> None:
        low, high = check_integer("low", low), check_integer("high", high)
        if max(abs(low), abs(high)) > _LARGEST_INT:
            raise ValueError(f"low and high must be within 2**51 of zero, not {low} and {high}")
        step = check_integer("step", step, 1)
        if log and step != 1:
            raise ValueError("step and log=True cannot be combined")
        self._set_range(low, high, log, step)

    def __repr__(self) -> str:
        return super().__repr__().replace(", step=1)", ")")

    def value_of(self, number: float) -> int:
        return int(number)


class Choice(Parameter):
    """One of several `options`, which have no order. In `x` it is the option's index."""

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, (str, bytes, set, frozenset)) or not isinstance(options, Iterable):
            raise TypeError(f"options must be a list or tuple, not {options!r}")
        self.options = tuple(
            option.item() if isinstance(option, np.generic) else option for option in options
        )
        if not self.options:
            raise ValueError("options must not be empty")
        self._set_range(0, len(self.options) - 1, False, 1)

    def __repr__(self) -> str:
        return f"Choice({list(self.options)!r})"

    def value_of(self, number: float) -> Any:
        return self.options[int(number)]

    def number_of(self, name: str, value: Any) -> float:
        equal = [
            index
            for index, option in enumerate(self.options)
            if option is value or np.array_equal(_boxed(option), _boxed(value))
        ]
        if not equal:
            raise ValueError(f"{name} must be one of {list(self.options)!r}, not {value!r}")
        # 1 == 1.0 == True, so among equal options the one of the same type wins.
        return next((i for i in equal if type(self.options[i]) is type(value)), equal[0])


def _boxed(value: Any) -> NDArray[Any]:
    return value if isinstance(value, np.ndarray) else np.array(value, dtype=object)


def _is_pair(value: Any) -> bool:
    return (
        isinstance(value, (tuple, list, np.ndarray))
        and len(value) == 2
        and all(isinstance(end, Real) and not isinstance(end, bool) for end in value)
    )


def _parameter(name: str, value: Any, named: bool) -> Parameter:
    try:
        if isinstance(value, Parameter):
            return value
        if _is_pair(value):
            return Float(*value)
        if named and isinstance(value, (float, np.floating)):
            return Float(float(value), float(value))
        if named and isinstance(value, (int, np.integer)) and not isinstance(value, bool):
            fits = abs(int(value)) <= _LARGEST_INT
            return Int(int(value), int(value)) if fits else Choice([value])
        if named and not isinstance(value, (tuple, list, set, range, dict, np.ndarray)):
            return Choice([value])
    except (TypeError, ValueError) as error:
        raise type(error)(f"space: parameter {name!r}: {error}") from None
    raise TypeError(
        f"space: parameter {name!r} must be (low, high), Float, Int or Choice, not {value!r}"
    )


class Space(Stateful):
    """The parameters of a problem.

    Args:
        parameters: A list of `(low, high)`, or a dict from names to `Float`, `Int`, `Choice`,
            `(low, high)` or a fixed value.
        when: Parameters that matter only sometimes: `{"gamma": ("kernel", ["rbf", "poly"])}`
            says that `gamma` has an effect only when `kernel`, an earlier discrete parameter, is
            one of those. Candidates still give it a value, but engines spend nothing on it.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any] | Sequence[Any] | NDArray[Any],
        *,
        when: Mapping[str, tuple[str, Sequence[Any]]] | None = None,
    ) -> None:
        self.named = isinstance(parameters, Mapping)
        if isinstance(parameters, Mapping):
            items = list(parameters.items())
        elif hasattr(parameters, "lb") and hasattr(parameters, "ub"):  # scipy's Bounds
            pairs = zip(parameters.lb, parameters.ub, strict=True)
            items = [(f"x{index}", pair) for index, pair in enumerate(pairs)]
        elif isinstance(parameters, Iterable) and not isinstance(parameters, (str, bytes)):
            items = [(f"x{index}", value) for index, value in enumerate(parameters)]
        else:
            raise TypeError(f"space must be a dict or a list of (low, high), not {parameters!r}")
        if not items:
            raise ValueError("space has no parameters")
        for name, _ in items:
            if not isinstance(name, str):
                raise TypeError(f"space: names must be strings, not {name!r}")
        self.names = tuple(name for name, _ in items)
        self.parameters = tuple(_parameter(name, value, self.named) for name, value in items)
        self._conditions = sorted(self._condition(*item) for item in (when or {}).items())

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"Space({dict(zip(self.names, self.parameters, strict=True))!r})"

    @property
    def conditions(self) -> list[tuple[int, int, list[float]]]:
        """`when` by position: a parameter, its parent, and the parent's values as in `x`."""
        return self._conditions

    def params(self, x: Array) -> dict[str, Any]:
        """Return the plain Python values that the array `x` stands for."""
        return {
            name: parameter.value_of(number)
            for name, parameter, number in zip(self.names, self.parameters, x.tolist(), strict=True)
        }

    def _condition(
        self, name: str, rule: tuple[str, Sequence[Any]]
    ) -> tuple[int, int, list[float]]:
        if name not in self.names:
            raise ValueError(f"when: there is no parameter {name!r}")
        if len(rule) != 2 or not isinstance(rule[1], (list, tuple, range)):
            raise TypeError(f"when[{name!r}] must be (parent, [values]), not {rule!r}")
        child = self.names.index(name)
        if rule[0] not in self.names[:child]:
            raise ValueError(f"when[{name!r}]: {rule[0]!r} must be a parameter listed before it")
        parent = self.names.index(rule[0])
        if self.parameters[parent].step is None:
            raise ValueError(f"when[{name!r}]: {rule[0]!r} must be an Int, a Choice or stepped")
        label = f"when[{name!r}]: {rule[0]}"
        return child, parent, [self.parameters[parent].number_of(label, value) for value in rule[1]]

    def read_point(self, argument: str, point: Any) -> Array:
        """Check a user's point and return it as `x`, with NaN for each name left out."""
        if isinstance(point, Mapping):
            unknown = point.keys() - set(self.names)
            if unknown:
                raise ValueError(f"{argument} has unknown parameters: {sorted(map(str, unknown))}")
            return np.array(
                [
                    parameter.number_of(f"{argument}: {name}", point[name])
                    if name in point
                    else math.nan
                    for name, parameter in zip(self.names, self.parameters, strict=True)
                ],
                dtype=float,
            )
        if not isinstance(point, (list, tuple, np.ndarray)) or getattr(point, "ndim", 1) != 1:
            raise TypeError(f"{argument} must be a dict or a flat list of numbers, not {point!r}")
        if len(point) != len(self):
            raise ValueError(f"{argument} has {len(point)} values for {len(self)} parameters")
        # As in `x`, a choice is given by its index here.
        return np.array(
            [
                Parameter.number_of(parameter, f"{argument}: {name}", value)
                for name, parameter, value in zip(self.names, self.parameters, point, strict=True)
            ]
        )


def rules_of(space: Space) -> dict[str, tuple[str, list[Any]]]:
    """Return the `when` that a space was made with."""
    names, parameters = space.names, space.parameters
    return {
        names[child]: (names[parent], [parameters[parent].value_of(value) for value in values])
        for child, parent, values in space.conditions
    }


def describe(parameter: Parameter) -> dict[str, Any]:
    """Return a parameter as the plain data that saved engines and stores hold."""
    if isinstance(parameter, Choice):
        return {"type": "choice", "choices": list(parameter.options)}
    kind = "int" if isinstance(parameter, Int) else "float"
    return {"type": kind, **{k: getattr(parameter, k) for k in ("low", "high", "log", "step")}}


def described_space(parameters: Mapping[str, Any], named: bool, when: Mapping[str, Any]) -> Space:
    """Return the space whose parameters, by name, `describe` gave."""
    made: dict[str, Parameter] = {}
    for name, fields in parameters.items():
        if fields["type"] == "choice":
            made[name] = Choice(fields["choices"])
        else:
            kind = {"int": Int, "float": Float}[fields["type"]]
            made[name] = kind(fields["low"], fields["high"], log=fields["log"], step=fields["step"])
    return Space(made if named else list(made.values()), when=when)


SpaceLike: TypeAlias = Space | Mapping[str, Any] | Sequence[Any] | NDArray[Any]
PointLike: TypeAlias = Mapping[str, Any] | Sequence[float] | NDArray[Any]
