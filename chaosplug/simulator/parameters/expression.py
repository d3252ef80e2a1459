"""Arithmetic from a user's file, on numbers or on arrays of them.

It has a parser of its own because Python's would refuse names such as `lambda` and `soil.depth`.
All is done in floats and nothing loops, so the time taken is bounded by the length of the text.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Container, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator.limits import EXPRESSION_LIMIT, NESTING_LIMIT

_LETTER = r"[\w\u0300-\u036f\u0900-\u0eff]"  # \w lacks accents, and the vowels of Hindi and Thai
NAME = re.compile(rf"[^\W\d]{_LETTER}*(?:\.{_LETTER}+)*")
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[EeDd][+-]?\d+)?", re.ASCII)
_SYMBOL = re.compile(r"\*\*|//|[-+*/%^(),]")
_SIGNS = str.maketrans("\u2212\u2013\xd7\xb7", "--**")
_COMPARISON = 'a constraint is a difference and a limit, such as expr = "a - b" with at_most = 0'


def known_as(name: str, known: Container[str]) -> str | None:
    """Return the known name that this is: macOS may store an accent apart from its letter."""
    forms = (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name))
    return next((form for form in forms if form in known), None)


def _round(value: Any, digits: Any = 0.0) -> Any:
    return np.rint(value * np.power(10.0, digits)) / np.power(10.0, digits)


def _log(value: Any, *base: Any) -> Any:
    return np.log(value) / np.log(*base) if base else np.log(value)


_OPERATORS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "negate": np.negative},
    **{"//": np.floor_divide, "%": np.mod},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log10", "log2", "abs", "floor")},
    **{name: getattr(np, name) for name in ("ceil", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    **{"log": _log, "ln": np.log, "pow": np.power, "round": _round, "int": np.trunc},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OPERATIONS = _OPERATORS | _FUNCTIONS
_COUNTS = {"atan2": [2], "pow": [2], "log": [1, 2], "round": [1, 2]}
_KEEP_WHOLE = {"+", "-", "*", "//", "%", "negate", "abs", "min", "max"}
_MAKE_WHOLE = {"floor", "ceil", "round", "int"}
_ALWAYS_FINITE = {"+", "-", "*", "negate", "abs", "min", "max", "sin", "cos", "tanh", "atan"}


class _Apply(NamedTuple):
    operation: str
    operands: int


def _may_have_no_value(before: object, step: object) -> bool:
    if not isinstance(step, _Apply) or step.operation in _ALWAYS_FINITE | _MAKE_WHOLE:
        return False
    if step.operation == "pow":
        return type(before) is not int  # a sign would be a step of its own
    return not (step.operation in ("/", "//", "%") and type(before) in (int, float) and before)


class Expression:
    """A checked expression. `known` holds the names that it may use.

    Attributes:
        names: Those that it does use.
        can_fail: Whether it may have no value at some points, as a root or a quotient may.
    """

    def __init__(self, text: str, known: Collection[str]) -> None:
        if len(text) > EXPRESSION_LIMIT:
            raise InputError(f"it is too long: the limit is {EXPRESSION_LIMIT:,} characters")
        self.text = " ".join(text.split())
        self._steps = _Parser(
            unicodedata.normalize("NFC", self.text).translate(_SIGNS), known
        ).steps
        self.names = tuple(dict.fromkeys(step for step in self._steps if isinstance(step, str)))
        self.can_fail = any(_may_have_no_value(*pair) for pair in pairwise(self._steps))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return its value, or an array of them; NaN or an infinity where it has none."""
        return self.with_size(values)[0]

    def with_size(self, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return also the size of the terms that were summed, which sets the rounding error."""
        stack: list[tuple[Any, Any]] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                sizes: tuple[Any, ...] = ()
                if isinstance(step, _Apply):
                    operands, sizes = zip(*stack[-step.operands :], strict=True)
                    del stack[-step.operands :]
                    value = _OPERATIONS[step.operation](*operands)
                    sizes = sizes if step.operation in ("+", "-") else ()
                else:
                    value = 1.0 * (values[step] if isinstance(step, str) else step)
                stack.append((value, sizes[0] + sizes[1] if sizes else abs(value)))
        return stack[0]

    def is_whole(self, whole_names: Container[str]) -> bool:
        """Whether it is an integer by its form, as `2 * n + 1` is and `n / 2` is not."""
        stack: list[bool] = []
        for step in self._steps:
            if isinstance(step, _Apply):
                whole = all([stack.pop() for _ in range(step.operands)])  # noqa: C419
                made = step.operation in _MAKE_WHOLE and step.operands == 1
                stack.append(made or (whole and step.operation in (*_KEEP_WHOLE, "pow")))
            else:
                stack.append(step in whole_names if isinstance(step, str) else type(step) is int)
        return stack[0]

    def plain_value(self, values: Mapping[str, Any], whole: bool) -> float:
        """Return its value at one point as a Python number, or raise if it has none."""
        value = float(self(values)) + 0.0  # not -0.0
        if not math.isfinite(value):
            where = ", ".join(f"{name} = {values[name]!r}" for name in self.names[:5])
            raise InputError(f"{shorten(self.text)} has no value" + f" at {where}" * bool(where))
        return int(value) if whole and value.is_integer() and abs(value) <= 2**53 else value


class _Parser:
    """Recursive descent, which leaves `steps` in postfix order."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self._text, self._known, self._at, self._depth = text, known, 0, 0
        self.steps: list[str | float | _Apply] = []
        self._sum()
        if self._rest():
            raise self._unexpected("an operator such as * or +")

    def _sum(self) -> None:
        self._product()
        while symbol := self._take("+", "-"):
            self._product()
            self.steps.append(_Apply(symbol, 2))

    def _product(self) -> None:
        self._signed()
        while symbol := self._take("*", "/", "//", "%"):
            self._signed()
            self.steps.append(_Apply(symbol, 2))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > NESTING_LIMIT:
            raise InputError(f"it is nested too deeply: the limit is {NESTING_LIMIT} levels")
        if sign := self._take("+", "-"):
            self._signed()
            self.steps += [_Apply("negate", 1)] * (sign == "-")
        else:
            self._operand()
            if self._take("**", "^"):
                self._signed()
                self.steps.append(_Apply("pow", 2))
        self._depth -= 1

    def _operand(self) -> None:
        rest = self._rest()
        if self._take("("):
            self._sum()
            self._close()
        elif number := _NUMBER.match(rest):
            self._at += number.end()
            value = float(number[0].lower().replace("d", "e"))
            if not math.isfinite(value):
                raise InputError(f"{shorten(number[0])} is too large for a number")
            self.steps.append(int(value) if number[0].isdecimal() else value)
        elif word := NAME.match(rest):
            self._at += word.end()
            if self._take("("):
                self._call(word[0])
            else:
                self.steps.append(self._name(word[0], rest))
        else:
            raise self._unexpected("a number or a name")

    def _name(self, name: str, rest: str) -> str | float:
        for end in re.finditer(r"[\w\])](?!\w)", rest):
            if end.end() > len(name) and (odd := rest[: end.end()]) in self._known:
                raise InputError(
                    f"the name {odd!r} would read as arithmetic; to use it in an expression,"
                    " rename it with only letters, digits, points and _"
                )
        if known := known_as(name, self._known):
            return known
        if name == "pi":
            return math.pi
        raise InputError(f"there is no parameter {name!r}; {suggest(name, self._known)}")

    def _call(self, name: str) -> None:
        function, count = name.lower(), 1
        if function not in _FUNCTIONS:
            hint = f"to multiply, write {name} * (...)" if name in self._known else None
            raise InputError(f"there is no function {name!r}; {hint or suggest(name, _FUNCTIONS)}")
        self._sum()
        while self._take(","):
            self._sum()
            count += 1
        self._close()
        several = function in ("min", "max")
        if count == 1 if several else count not in _COUNTS.get(function, [1]):
            takes = "2 or more" if several else " or ".join(map(str, _COUNTS.get(function, [1])))
            raise InputError(f"wrong number of arguments: {name} takes {takes}, not {count}")
        self.steps.append(_Apply(function, count))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or )")

    def _rest(self) -> str:
        self._at += self._text.startswith(" ", self._at)
        return self._text[self._at : self._at + 200]

    def _take(self, *symbols: str) -> str | None:
        found = _SYMBOL.match(self._rest())
        if found is None or found[0] not in symbols:
            return None
        self._at += found.end()
        return found[0]

    def _unexpected(self, wanted: str) -> InputError:
        rest = self._rest()
        if not rest:
            return InputError(f"it ends where {wanted} should follow")
        hint = "only arithmetic is allowed"
        if re.match(r"[<>=\u2264\u2265]", rest):
            hint += f"; {_COMPARISON}"
        elif re.match(r",\d", rest):
            hint = "write numbers with a decimal point"
        elif rest.startswith("{{"):
            hint = "write names here without braces"
        return InputError(f"expected {wanted}, but found {shorten(rest, 20)!r}; {hint}")
