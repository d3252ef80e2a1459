"""Parameters together with what is derived from them, and the constraints on both."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, shorten
from chaosplug.core.space import Choice, Int, Parameter, Space
from chaosplug.simulator.parameters.expression import Expression

_ROUNDING = 1e-15  # so that 0.1 + 0.2 is at most 0.3
_EQUALITY = 1e-12


class Condition(NamedTuple):
    """An expression that must have a value, and one from `low` to `high`."""

    key: str  # where the problem file states it
    expression: Expression
    low: float = -math.inf
    high: float = math.inf

    def breach(self, values: Mapping[str, Any]) -> Any:
        """Return how far outside it is: 0 if it holds, and infinity if it has no value."""
        value, size = self.expression.with_size(values)
        with np.errstate(all="ignore"):
            beyond = np.maximum(self.low - value, value - self.high)
            slack = size * (_EQUALITY if self.low == self.high else _ROUNDING)
            return np.where(np.isfinite(value), np.where(beyond > slack, beyond, 0.0), math.inf)

    def describe(self, values: Mapping[str, Any]) -> str:
        value = float(self.expression(values))
        text = f"{self.key}: {shorten(self.expression.text)}"
        if not math.isfinite(value):
            return f"{text} has no value"
        ends = (("at least", self.low), ("at most", self.high))
        limits = " and ".join(f"{word} {end:.10g}" for word, end in ends if math.isfinite(end))
        return f"{text} is {value:.10g}" + f", and must be {limits}" * bool(limits)


class DerivedParameters:
    """The named values of a problem.

    Attributes:
        parameters: By name, without the derived.
        names: Of both kinds.
        derived: In an order in which they can be worked out.
        whole: The names that are integers.
        conditions: Those that the user stated, and that each derived parameter has a value.
    """

    def __init__(
        self,
        space: Space,
        derived: Mapping[str, Expression] | None = None,
        conditions: Sequence[Condition] = (),
    ) -> None:
        self.space, self.derived = space, dict(derived or {})
        self.parameters = dict(zip(space.names, space.parameters, strict=True))
        self.names = dict.fromkeys([*self.parameters, *self.derived])
        self.whole = {name for name, parameter in self.parameters.items() if _is_whole(parameter)}
        self.conditions = list(conditions)
        for name, expression in self.derived.items():
            if expression.is_whole(self.whole):
                self.whole.add(name)
            if expression.can_fail:
                self.conditions.append(Condition(f"parameters.{name}", expression))

    def complete(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Return a point's parameters and those derived from them."""
        values = dict(params)
        for name, expression in self.derived.items():
            values[name] = expression.plain_value(values, name in self.whole)
        return values

    def objection(self, params: Mapping[str, Any]) -> str | None:
        """Describe the first condition that a point breaks, of those that it has the names for."""
        values = self._worked_out(params)
        for condition in self.conditions:
            if values.keys() >= set(condition.expression.names) and condition.breach(values):
                return condition.describe(values)
        return None

    def margins(self, params: Mapping[str, Any]) -> tuple[float, ...]:
        """Return an allowed point's distance from each limit, as constraints that are at most 0."""
        values, margins = self._worked_out(params), []
        for condition in self.conditions:
            value, low, high = float(condition.expression(values)), condition.low, condition.high
            ends = ((low, low - value), (high, value - high))
            margins += [min(0.0, margin) for end, margin in ends if math.isfinite(end)]
        return tuple(margins)

    def _worked_out(self, params: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: p.value_of(p.low) for name, p in self.parameters.items() if p.low == p.high}
        values |= params
        for name, expression in self.derived.items():
            if values.keys() >= set(expression.names):
                values[name] = expression(values)
        return values

    def reach(self, expressions: Iterable[Expression]) -> set[str]:
        """Return every name that these depend on, directly or through a derived parameter."""
        return self.behind(name for expression in expressions for name in expression.names)

    def behind(self, names: Iterable[str]) -> set[str]:
        """Return these names, and all that they are derived from."""
        reached = set(names)
        for name, expression in reversed(self.derived.items()):
            if name in reached:
                reached.update(expression.names)
        return reached

    def columns(self, numbers: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
        """Return the values of `names` at many points, whose parameters are given as in `x`."""
        values = {}
        for name, column in numbers.items():
            if isinstance(parameter := self.parameters[name], Choice):
                column = np.array(parameter.options, dtype=float)[np.rint(column).astype(int)]
            values[name] = column
        for name, expression in self.derived.items():
            if name in names:
                values[name] = expression(values)
        return values

    def extremes(self, expression: Expression) -> list[float]:
        """Return the lowest, a middling and the highest value over a sample of allowed points."""
        values, allowed = self._sample
        found = np.broadcast_to(expression(values), allowed.shape)
        found = np.sort(found[np.isfinite(found) & allowed])
        picks = found[[0, -1, len(found) // 2]].tolist() if len(found) else []
        whole = expression.is_whole(self.whole)
        return [int(v) if whole and v.is_integer() and abs(v) <= 2**53 else v for v in picks]

    @cached_property
    def _sample(self) -> tuple[dict[str, Any], Any]:
        rng, count = np.random.default_rng(0), 256
        numbers = {}
        for name, parameter in self.parameters.items():
            if is_numeric(parameter):
                shares = rng.random(count)
                shares[::2] = shares[::2].round()  # half of the points are corners
                numbers[name] = on_grid(parameter, at_shares(parameter, shares))
        values = self.columns(numbers, set(self.derived))
        values = {name: np.broadcast_to(value, count) for name, value in values.items()}
        allowed = np.ones(count, dtype=bool)
        for condition in self.conditions:
            allowed &= condition.breach(values) == 0
        return values, allowed


def check_numeric(expression: Expression, parameters: Mapping[str, Parameter]) -> Expression:
    for name in expression.names:
        if name in parameters and not is_numeric(parameters[name]):
            raise InputError(f"{name} is not a number, so it cannot be used in arithmetic")
    return expression


def is_numeric(parameter: Parameter) -> bool:
    return all(type(option) in (int, float) for option in getattr(parameter, "options", ()))


def _is_whole(parameter: Parameter) -> bool:
    if isinstance(parameter, Choice):
        return all(type(option) is int for option in parameter.options)
    return isinstance(parameter, Int)


def at_shares(parameter: Parameter, shares: Array) -> Array:
    """Return the numbers that lie these shares of the way from `low` to `high`."""
    low, high = parameter.low, parameter.high
    numbers = low * (high / low) ** shares if parameter.log else low + (high - low) * shares
    return np.minimum(np.maximum(numbers, low), high)


def on_grid(parameter: Parameter, numbers: Array) -> Array:
    if parameter.step is None:
        return numbers
    last = math.floor((parameter.high - parameter.low) / parameter.step + 1e-9)
    levels: Array = np.minimum(np.rint((numbers - parameter.low) / parameter.step), last)
    return parameter.low + parameter.step * levels
