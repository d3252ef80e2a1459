"""Text with {{fields}}: a model's input file, or one argument of its command."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.inputs.fields import Field, check_format
from chaosplug.simulator.limits import EXPRESSION_LIMIT, TEMPLATE_LIMIT
from chaosplug.simulator.parameters.expression import NAME, Expression, known_as
from chaosplug.simulator.parameters.relations import DerivedParameters, check_numeric

_FIELD = re.compile(r"\{\{([^{}:\r\n]++)(?::([^{}\r\n]{0,40}))?\}\}")
_UNCLOSED = re.compile(rf"\{{\{{([^{{}}:]{{1,{EXPRESSION_LIMIT}}})")
_ESCAPE = re.compile(r"""\{\{ ?(["'])\{\{\1 ?\}\}""")
_NAME_LIKE = re.compile(r"[^\W\d][\w.\- ]*")
_WORD = re.compile(rf"(?<![\w.]){NAME.pattern}")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_BRACKETS = re.compile(r"\([^()]*\)")
_FORMULA = re.compile(r"[\w\s.,()\[\]+\-*/%^<>=!]*")
_OPERATION = re.compile(r"[*/^%]|[\d.)]\s*[-+]")
_OWN_BRACES = """; for literal braces, write {{"{{"}}"""


class Template:
    """Checked against the parameters when it is made.

    Attributes:
        texts: All that it can hold besides numbers: its own text, and each choice as written.
        notes: Of braces that are left as they stand, but that may have been meant as a field.
    """

    def __init__(self, decoded: decoding.Decoded, name: str, relations: DerivedParameters) -> None:
        self._encoding, self._mark = decoded.encoding, decoded.mark
        self._parts: list[str | Field] = []
        self.texts: list[str] = []
        self.notes: list[str] = []
        text, position = decoded.text, 0
        checked: dict[str, Field] = {}
        for opening in re.finditer(r"\{\{(?!\{)", text):
            start = opening.start()
            if start < position:
                continue
            if escape := _ESCAPE.match(text, start):
                self._parts.append(text[position:start] + "{{")
                position = escape.end()
                continue
            match = _FIELD.match(text, start)
            try:
                if match is None:
                    _check_unclosed(text, start, relations)
                elif match[0] not in checked and (field := self._read_field(match, relations)):
                    checked[match[0]] = field
            except InputError as error:
                raise InputError(f"{_place(name, text, start)}: {error}") from None
            if match and match[0] in checked:
                self._parts += [text[position:start], checked[match[0]]]
                position = match.end()
            elif match and not self.notes and _is_doubtful(match[1], relations):
                shown = f"{_place(name, text, start)}: {shorten(match[0])}"
                self.notes.append(f"{shown} is not a field, and reaches the model unchanged")
        self._parts.append(text[position:])
        self.texts += [part for part in self._parts if isinstance(part, str)]

    @classmethod
    def read(
        cls, path: Path, name: str, relations: DerivedParameters, encoding: str | None = None
    ) -> Template:
        return cls(read_exactly(path, name, relations, encoding), name, relations)

    @classmethod
    def literal(cls, text: str, relations: DerivedParameters) -> Template:
        """Return one that has no fields, whatever braces the text holds."""
        return cls(decoding.Decoded(text.replace("{{", '{{"{{"}}'), "utf-8"), "", relations)

    @property
    def fields(self) -> list[Field]:
        return [part for part in self._parts if isinstance(part, Field)]

    @property
    def is_script(self) -> bool:
        return str(self._parts[0]).startswith("#!")

    def fill(self, values: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(values) for part in self._parts)

    def fill_bytes(self, values: Mapping[str, Any]) -> bytes:
        """The file, unchanged outside its fields: same mark, encoding and line ends."""
        return self._mark + decoding.encode(self.fill(values), self._encoding)

    def filled_lines(self, values: Mapping[str, Any]) -> dict[int, str]:
        """The lines that hold a field, by their numbers."""
        numbers, line = [], 1
        for part in self._parts:
            numbers += [] if isinstance(part, str) else [line]
            line += decoding.plain(part if isinstance(part, str) else part.fill(values)).count("\n")
        lines = decoding.plain(self.fill(values)).split("\n")
        return {number: lines[number - 1] for number in numbers}

    def _read_field(self, match: re.Match[str], relations: DerivedParameters) -> Field | None:
        body, format = match[1].strip(), (match[2] or "").rstrip()
        if name := known_as(body, relations.names):
            field = Field(name, format, None, name in relations.whole, name in relations.derived)
        elif _is_meant_as_a_field(body, relations):
            try:
                expression = check_numeric(Expression(body, relations.names), relations.parameters)
            except InputError as error:
                mentions = _mentions(body, relations)
                if _NAME_LIKE.fullmatch(body) and not (mentions and "-" in body):
                    hint = suggest(body, relations.names)
                    raise InputError(f"there is no parameter {shorten(body)!r}; {hint}") from None
                hint = "" if mentions else _OWN_BRACES
                raise InputError(f"{shorten(match[0])}: {error}{hint}") from None
            if not expression.names:  # {{1-5}} may as well be a range
                fix = f"write the number itself{_OWN_BRACES}"
                raise InputError(f"{shorten(match[0])} names no parameter; {fix}")
            field = Field(body, format, expression, expression.is_whole(relations.whole), True)
        else:
            return None
        self.texts += check_format(field, relations, self._encoding)
        return field


def read_exactly(
    path: Path, name: str, relations: DerivedParameters, encoding: str | None = None
) -> decoding.Decoded:
    """Return a template's text, provided that it can be written back byte for byte."""
    data = decoding.read_bytes(path, TEMPLATE_LIMIT, name)
    decoded = decoding.decode(data, name, encoding, list(relations.names))
    if decoded.mark + decoding.encode(decoded.text, decoded.encoding) != data:
        raise InputError(f"{name} would not be written back the same in {decoded.encoding}")
    return decoded


def _place(name: str, text: str, position: int) -> str:
    return f"{name}, line {decoding.line_of(text, position)}" if re.search("[\r\n]", text) else name


def _mentions(body: str, relations: DerivedParameters) -> bool:
    words = NAME.findall(_QUOTED.sub("", body))
    return any(known_as(n, relations.names) for word in words for n in (word, word.split(".")[0]))


def _is_a_list(body: str) -> bool:
    """As C and Modelica write one: {{0, x}}. But 0,5*x has a decimal comma."""
    for _ in range(10):
        body = _BRACKETS.sub("", body)
    return "(" not in body and bool(re.search(r"(?<!\d),|,(?!\d)", body) or body.count(",") > 1)


def _is_meant_as_a_field(body: str, relations: DerivedParameters) -> bool:
    first = re.match(r"\w*", body)
    if _NAME_LIKE.fullmatch(body) or (first and first[0] in relations.names):
        return True
    if _is_a_list(body):
        return False
    code = _QUOTED.sub("", body)
    is_formula = _FORMULA.fullmatch(code) and (_WORD.search(code) or _OPERATION.search(code))
    return bool(is_formula) or _mentions(body, relations)


def _is_doubtful(body: str, relations: DerivedParameters) -> bool:
    """A list that names a parameter, or an odd word."""
    if _is_a_list(body):
        return _mentions(body, relations)
    return bool(_WORD.search(_QUOTED.sub("", body)))


def _check_unclosed(text: str, start: int, relations: DerivedParameters) -> None:
    """Refuse what is nearly a field. The file's own braces, such as {{1, 2}, {3, 4}}, pass."""
    word = re.match(r"\s*(\w+)", text[start + 2 : start + 200])
    meant = word[1] if word and word[1] in relations.names else None
    match = _UNCLOSED.match(text, start)
    if match and not text.startswith("},", match.end()) and _mentions(match[1], relations):
        for body in (match[1].splitlines()[0], match[1]):
            with suppress(InputError):
                meant = shorten(Expression(body, relations.names).text)
    if meant:
        raise InputError(f"write the field as {Field(meant, '')} or {Field(meant, '10.4f')}")
