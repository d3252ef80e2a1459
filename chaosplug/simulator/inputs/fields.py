"""One field of a template: how it writes a value, and what its format does to that value."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.core.space import Choice, Parameter, Space
from chaosplug.simulator.decoding import UNKNOWN_CODE_PAGE
from chaosplug.simulator.inputs.slots import Slot
from chaosplug.simulator.outputs.text.numbers import to_number
from chaosplug.simulator.parameters.expression import Expression
from chaosplug.simulator.parameters.relations import DerivedParameters, is_numeric

_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)")
_FORTRAN = re.compile(r"([FEGI])(\d+(?:\.\d+)?)", re.IGNORECASE)


class Field(NamedTuple):
    """A parameter's name, or the text of `expression`; and a Python format."""

    name: str
    format: str
    expression: Expression | None = None
    whole: bool = False
    computed: bool = False  # by `expression`, or as a derived parameter
    slot: Slot | None = None  # in a PEST template, which has no formats

    def __str__(self) -> str:
        return "{{" + shorten(self.name) + f":{self.format}" * bool(self.format) + "}}"

    @property
    def names(self) -> tuple[str, ...]:
        return self.expression.names if self.expression else (self.name,)

    @property
    def shows_parameter(self) -> bool:
        """Whether it writes the named value itself, and not something worked out from that."""
        return self.expression is None and (self.slot is None or self.slot.is_direct)

    def fill(self, values: Mapping[str, Any]) -> str:
        """Raise if it cannot, which for arithmetic `check_format` has only made unlikely."""
        formula = self.expression
        value = formula.plain_value(values, self.whole) if formula else values[self.name]
        try:
            text = self.write(value)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{self} cannot write {value!r}") from None
        if self.computed and (width := _WIDTH.match(self.format)) and len(text) > int(width[1]):
            raise InputError(_too_narrow(self, text))
        return text

    def write(self, value: Any) -> str:
        if self.slot:
            return self.slot.write(value)
        if isinstance(value, bool):
            value = "true" if value else "false"
        return format(value, self.format)


def check_format(field: Field, relations: DerivedParameters, encoding: str) -> list[str]:
    """Refuse a format that would spoil some value. Return the texts, if it writes a choice."""
    width = _WIDTH.match(field.format)
    if (width and int(width[1]) > 1000) or re.search(r"\.\d{4}", field.format):
        raise InputError(f"{field} is too wide: the limit is 1,000 characters")
    parameter = None if field.expression else relations.parameters.get(field.name)
    if parameter is None:
        values = relations.extremes(field.expression or relations.derived[field.name])
    else:
        values = _extremes(parameter)
    try:
        filled = [field.write(value) for value in values or [1 if field.whole else 1.0]]
    except ValueError as error:
        hint = "use a format such as 10.4f or 12.5e, or 4d for a parameter of type int"
        if fortran := _FORTRAN.fullmatch(field.format):
            letter = fortran[1].upper().replace("F", "f").replace("I", "d")
            hint = f"write Fortran's {field.format} as {fortran[2]}{letter}"
        elif values and isinstance(values[0], str):
            hint = f'{field.name} is text; for arithmetic, define it as {{ expr = "..." }}'
        elif parameter is None:
            hint += " or for round(...)"
        raise InputError(f"{field} cannot be written ({error}); {hint}") from None
    widest = max(filled, key=len)
    if width and len(widest) > int(width[1]):
        raise InputError(_too_narrow(field, widest))
    if len(set(filled)) == 1 and values and _differ(values, exactly=parameter is not None):
        raise InputError(f"{field} writes every value as {widest}; give it more digits")
    if parameter and parameter.log and to_number(filled[0]) == 0:
        raise InputError(f"{field} writes {parameter.low:g} as 0; use a format such as 12.5e")
    unknown = encoding == UNKNOWN_CODE_PAGE
    for text in filled:
        if not text.isascii() and (unknown or not _can_encode(text, encoding)):
            raise InputError(
                f"{text!r} cannot be written in this file's code page; save it as UTF-8, or"
                ' state it: { file = "params.txt", encoding = "cp1252" }'
            )
    return filled if isinstance(parameter, Choice) else []


def _too_narrow(field: Field, text: str) -> str:
    return (
        f"{field} is too narrow for {text}, which would shift the columns after it; widen it, or"
        " give a precision"
    )


def _differ(values: list[Any], exactly: bool) -> bool:
    if exactly:
        return len(set(map(repr, values))) > 1
    return bool(values[1] - values[0] > 1e-9 * abs(values[0]))  # x + (1 - x) is not always 1


def _can_encode(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text


def _extremes(parameter: Parameter) -> list[Any]:
    """The values that are widest when written: the bounds, and one with many digits."""
    if isinstance(parameter, Choice):
        return list(parameter.options)
    low, high = parameter.low, parameter.high
    between = [low + (high - low) / 7**0.5] if parameter.step is None else []
    return [low, high, *between]


def as_written(params: Mapping[str, Any], fields: Iterable[Field], space: Space) -> dict[str, Any]:
    """The parameters that formats round, with the values that the model really saw.

    One that is rounded in two ways, or out of its range, has no such value and is left out.
    """
    seen: dict[str, set[float | None]] = {}
    for field in fields:
        if field.shows_parameter and field.name in params:
            seen.setdefault(field.name, set()).add(to_number(field.write(params[field.name])))
    rounded = {}
    for name, parameter in zip(space.names, space.parameters, strict=True):
        if parameter.step is None and len(seen.get(name, ())) == 1:
            (value,) = seen[name]
            if value not in (None, params[name]) and parameter.low <= value <= parameter.high:
                rounded[name] = value
    return rounded


def roundings(
    fields: Iterable[Field], relations: DerivedParameters
) -> dict[str, Callable[[float], float]]:
    """For each real number that has a format, what its coarsest one makes of a value."""
    formats: dict[str, list[Field]] = {}
    for field in sorted(fields, key=str):
        parameter = relations.parameters.get(field.name)
        real = field.name not in relations.whole and (parameter is None or is_numeric(parameter))
        if (field.format or field.slot) and field.shows_parameter and real:
            formats.setdefault(field.name, []).append(field)
    return {name: partial(_coarsest, own) for name, own in formats.items()}


def _coarsest(fields: list[Field], value: float) -> float:
    readings = [to_number(field.write(value)) for field in fields]
    return max((r for r in readings if r is not None), key=lambda r: abs(r - value), default=value)
