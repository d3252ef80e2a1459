"""Text with {{name}} fields: a model's input file, or one argument of its command."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug.errors import InputError, suggest
from chaosplug.simulator.limits import TEMPLATE_LIMIT
from chaosplug.simulator.reading import text as texts
from chaosplug.simulator.reading.numbers import to_number
from chaosplug.space import Choice, Parameter, Space

_FIELD = re.compile(r"\{\{\s{0,9}([^{}:\r\n]{1,200}?)\s{0,9}(?::([^{}\r\n]{0,40}))?\}\}")
_NAME_LIKE = re.compile(r"[^\W\d][\w.\- ]*")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)")
_FORTRAN = re.compile(r"([FEGI])(\d+(?:\.\d+)?)", re.IGNORECASE)


class Field(NamedTuple):
    name: str
    format: str

    def fill(self, params: Mapping[str, Any]) -> str:
        value = params[self.name]
        if isinstance(value, bool):
            value = "true" if value else "false"
        return format(value, self.format)


class Template:
    """Checked against the parameters when it is made, so that filling it cannot fail."""

    def __init__(self, decoded: texts.Decoded, name: str, space: Space) -> None:
        self._encoding, self._mark = decoded.encoding, decoded.mark
        self._parts: list[str | Field] = []
        parameters = dict(zip(space.names, space.parameters, strict=True))
        text, position = decoded.text, 0
        self._choices: list[str] = []
        checked = set()
        for opening in re.finditer(r"\{\{(?!\{)", text):
            start = opening.start()
            try:
                field, end = self._field_at(text, start, parameters)
                if field and field not in checked:
                    self._check(field, parameters[field.name])
                    checked.add(field)
            except InputError as error:
                line = f", line {texts.line_of(text, start)}" if re.search("[\r\n]", text) else ""
                raise InputError(f"{name}{line}: {error}") from None
            if field:
                self._parts += [text[position:start], field]
                position = end
        self._parts.append(text[position:])

    @classmethod
    def read(cls, path: Path, name: str, space: Space, encoding: str | None = None) -> Template:
        data = texts.read_bytes(path, TEMPLATE_LIMIT, name)
        decoded = texts.decode(data, name, encoding, space.names)
        if decoded.mark + texts.encode(decoded.text, decoded.encoding) != data:
            raise InputError(f"{name} would not be written back the same in {decoded.encoding}")
        return cls(decoded, name, space)

    @property
    def fields(self) -> list[Field]:
        return [part for part in self._parts if isinstance(part, Field)]

    @property
    def texts(self) -> list[str]:
        """All that it can hold besides numbers: its own text, and each choice as it is written."""
        return [part for part in self._parts if isinstance(part, str)] + self._choices

    @property
    def is_script(self) -> bool:
        return str(self._parts[0]).startswith("#!")

    def fill(self, params: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(params) for part in self._parts)

    def fill_bytes(self, params: Mapping[str, Any]) -> bytes:
        """The file, unchanged outside its fields: same mark, encoding and line ends."""
        return self._mark + texts.encode(self.fill(params), self._encoding)

    @staticmethod
    def _field_at(text: str, start: int, names: Mapping[str, object]) -> tuple[Field | None, int]:
        match = _FIELD.match(text, start)
        if match and match[1] in names:
            return Field(match[1], (match[2] or "").rstrip()), match.end()
        if match and _NAME_LIKE.fullmatch(match[1]):
            raise InputError(f"there is no parameter {match[1]!r}; {suggest(match[1], names)}")
        word = re.match(r"\s*(\w+)", text[start + 2 : start + 200])
        if word and word[1] in names:
            raise InputError(f"write the field as {{{{{word[1]}}}}} or {{{{{word[1]}:10.4f}}}}")
        return None, start  # the file's own braces, such as {{1, 2}, {3, 4}}

    def _check(self, field: Field, parameter: Parameter) -> None:
        shown = f"{{{{{field.name}:{field.format}}}}}"
        width = _WIDTH.match(field.format)
        if (width and int(width[1]) > 1000) or re.search(r"\.\d{4}", field.format):
            raise InputError(f"{shown} is too wide: the limit is 1,000 characters")
        try:
            filled = [field.fill({field.name: value}) for value in _extremes(parameter)]
        except ValueError as error:
            hint = "use a format such as 10.4f or 12.5e, or 4d for a parameter of type int"
            if fortran := _FORTRAN.fullmatch(field.format):
                letter = fortran[1].upper().replace("F", "f").replace("I", "d")
                hint = f"write Fortran's {field.format} as {fortran[2]}{letter}"
            raise InputError(f"{shown} cannot be written ({error}); {hint}") from None
        self._choices += filled if isinstance(parameter, Choice) else []
        widest = max(filled, key=len)
        if width and len(widest) > int(width[1]):
            raise InputError(
                f"{shown} is too narrow for {widest}, which would shift the columns after it;"
                " widen it, or give a precision"
            )
        if len(set(filled)) == 1 and parameter.low != parameter.high:
            raise InputError(f"{shown} writes every value as {widest}; give it more digits")
        if parameter.log and to_number(filled[0]) == 0:
            raise InputError(f"{shown} writes {parameter.low:g} as 0; use a format such as 12.5e")
        unknown = self._encoding == texts.UNKNOWN_CODE_PAGE
        for text in filled:
            if not text.isascii() and (unknown or not _can_encode(text, self._encoding)):
                raise InputError(
                    f"{text!r} cannot be written in this file's code page; save it as UTF-8, or"
                    ' state it: { file = "params.txt", encoding = "cp1252" }'
                )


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
        seen.setdefault(field.name, set()).add(to_number(field.fill(params)))
    rounded = {}
    for name, parameter in zip(space.names, space.parameters, strict=True):
        if parameter.step is None and len(seen.get(name, ())) == 1:
            (value,) = seen[name]
            if value not in (None, params[name]) and parameter.low <= value <= parameter.high:
                rounded[name] = value
    return rounded
