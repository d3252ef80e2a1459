"""A PEST template: a `ptf` line, and then text with a space of fixed width for each value."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.inputs.fields import Field
from chaosplug.simulator.inputs.slots import Slot
from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.parameters.relations import DerivedParameters, is_numeric

_HEADER = re.compile(r"[ \t]*[pj]tf[ \t]+([^\w\s])[ \t]*(?:\r\r?\n|\r|\n|\Z)", re.IGNORECASE)


class Meaning(NamedTuple):
    """What a name in a template stands for: a parameter times `factor`, plus `offset`."""

    parameter: str
    factor: float = 1.0
    offset: float = 0.0


class Vocabulary(NamedTuple):
    """The names that templates may use, in lower case, and how numbers are to be written."""

    meanings: Mapping[str, Meaning]
    source: str = "the problem file"
    exponents: bool = True
    zeros: bool = False


def is_pest_template(text: str) -> bool:
    return _HEADER.match(text) is not None


class PestTemplate(Template):
    """Without a `vocabulary`, each name is that of a parameter, in any case.

    Attributes:
        narrowest: The width of each name's narrowest space, and where in the text that begins.
    """

    def __init__(
        self,
        decoded: decoding.Decoded,
        name: str,
        relations: DerivedParameters,
        vocabulary: Vocabulary | None = None,
    ) -> None:
        super().__init__(decoded._replace(text=""), name, relations)
        self._name, self._text, self._relations = name, decoded.text, relations
        if (header := _HEADER.match(self._text)) is None:
            raise InputError(
                f"{name}, line 1: a template begins with ptf and one sign that marks its"
                " parameters, such as `ptf ~`"
            )
        self._vocabulary = vocabulary or _own_names(relations)
        self.narrowest: dict[str, tuple[int, int]] = {}
        self._spaces: list[tuple[str, int]] = []
        self.texts, position, mark = [], header.end(), re.escape(header[1])
        for space in re.compile(rf"{mark}(?:([^{mark}\r\n]*){mark})?").finditer(
            self._text, position
        ):
            word, width = self._word(space), len(space[0])
            self.texts.append(self._text[position : space.start()])
            self._spaces.append((word, width))
            if word not in self.narrowest or width < self.narrowest[word][0]:
                self.narrowest[word] = width, space.start()
            position = space.end()
        self.texts.append(self._text[position:])
        self.keep_to({})

    def place(self, position: int) -> str:
        return f"{self._name}, line {decoding.line_of(self._text, position)}"

    def keep_to(self, rooms: Mapping[str, int]) -> None:
        """Give each name no more characters than its narrowest space here, or than `rooms` do."""
        words, distinct = self._vocabulary, dict[Field, int]()
        self._order = []
        for word, width in self._spaces:
            name, factor, offset = words.meanings[word]
            narrowest, position = self.narrowest[word]
            room = min(narrowest, rooms.get(word, width))
            slot = Slot(width, room, factor, offset, words.exponents, words.zeros)
            field = Field(name, "", whole=name in self._relations.whole, slot=slot)
            if field not in distinct and not rooms:
                self._check(field, word, position)
            self._order.append(distinct.setdefault(field, len(distinct)))
        self._distinct = list(distinct)
        self._parts = [self.texts[0]]
        for place, text in zip(self._order, self.texts[1:], strict=True):
            self._parts += [self._distinct[place], text]

    def fill(self, values: Mapping[str, Any]) -> str:
        """Thousands of tied parameters share a few values, so each is written out only once."""
        try:
            written = [field.fill(values) for field in self._distinct]
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        pieces = [""] * len(self._parts)
        pieces[::2], pieces[1::2] = self.texts, [written[place] for place in self._order]
        return "".join(pieces)

    def _word(self, space: re.Match[str]) -> str:
        word, words = (space[1] or "").strip().lower(), self._vocabulary
        if word in words.meanings:
            return word
        if space[1] is None:
            cause = f"a {space[0]} has no partner; if the model needs that sign, choose another"
        elif not word:
            cause = f"there is no name in {shorten(space[0])!r}"
        elif len(alike := [n for n in self._relations.names if n.lower() == word]) > 1:
            cause = f"case does not count here, so {word!r} may be {' or '.join(alike)}; rename one"
        else:
            hint = suggest(shorten(word, 200), words.meanings)
            cause = f"{words.source} has no parameter {shorten(word)!r}; {hint}"
        raise InputError(f"{self.place(space.start())}: {cause}")

    def _check(self, field: Field, word: str, position: int) -> None:
        relations = self._relations
        if (parameter := relations.parameters.get(field.name)) is None:
            values = relations.extremes(relations.derived[field.name])
        elif is_numeric(parameter):
            ends = (parameter.value_of(end) for end in (parameter.low, parameter.high))
            values = list(getattr(parameter, "options", ends))
        else:
            cause = "is not a number, and a PEST template holds only those"
            raise InputError(f"{self.place(position)}: {word} {cause}")
        try:
            for value in values:
                field.write(value)
        except InputError as error:
            raise InputError(f"{self.place(position)}: {word}: {error}; widen its space") from None


def share_digits(templates: Iterable[Template]) -> None:
    """Have a parameter written alike in all files: with the digits of its narrowest space."""
    own = [template for template in dict.fromkeys(templates) if isinstance(template, PestTemplate)]
    rooms: dict[str, int] = {}
    for template in own:
        for word, (width, _) in template.narrowest.items():
            rooms[word] = min(width, rooms.get(word, width))
    for template in own:
        if any(rooms[word] < width for word, (width, _) in template.narrowest.items()):
            template.keep_to(rooms)


def _own_names(relations: DerivedParameters) -> Vocabulary:
    spelt: dict[str, list[str]] = {}
    for name in relations.names:
        spelt.setdefault(name.lower(), []).append(name)
    return Vocabulary({word: Meaning(own[0]) for word, own in spelt.items() if len(own) == 1})
