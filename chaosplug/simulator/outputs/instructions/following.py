"""Follow instructions through an output, as the PEST++ manual describes them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import INSTRUCTED_LIMIT
from chaosplug.simulator.outputs.instructions.parsing import (
    ADVANCE,
    BLANKS,
    DUMMY,
    FIXED,
    FREE,
    MARKER,
    TAB,
    Instructions,
    Item,
)
from chaosplug.simulator.outputs.text.numbers import fortran_number


class Found(NamedTuple):
    """The number for each of the instructions' names, and the line that it stands in."""

    values: list[float]
    lines: list[int]


def follow(instructions: Instructions, content: Path | bytes, name: str) -> Found:
    if isinstance(content, Path):
        content = decoding.read_bytes(content, INSTRUCTED_LIMIT, name)
    text = decoding.decode(content, name, None, list(set(instructions.markers()))).text
    cursor = _Cursor(instructions, decoding.plain(text), name)
    for row in instructions.rows:
        cursor.follow(row)
    return cursor.found


class _Cursor:
    """It only moves down. The text is never split, since most of a listing is skipped."""

    def __init__(self, instructions: Instructions, text: str, name: str) -> None:
        self._instructions, self._text, self._name = instructions, text, name
        self.found = Found([], [])
        self._line, self._number, self._column = "", 0, 0  # `_column` characters are used up
        self._next = 0  # where the next line begins
        extra = re.escape(instructions.delimiters)
        self._separators = " \t," + instructions.delimiters
        self._gap = re.compile(rf"[^ \t{extra}]*+[ \t{extra}]++(?=.)")
        self._comma = re.compile(r"[^,]*+,(?=.)")
        self._cell = re.compile(rf"[ \t{extra}]*+(,?)[ \t{extra}]*+([^ \t,{extra}]*)")

    def follow(self, row: list[Item]) -> None:
        opening = next((n for n, item in enumerate(row) if item.kind != MARKER), len(row))
        if opening:
            self._search(row[:opening])
        for place in range(opening, len(row)):
            item = row[place]
            if item.kind == MARKER:
                if not self._passes(item.text):
                    where = f"after column {self._column}" if self._column else "in this line"
                    raise self._error(item, f"there is no {shorten(item.text)!r} {where}")
            elif item.kind == FREE:
                following = row[place + 1] if place + 1 < len(row) else item
                self._keep(item, self._free(item, following))
            elif item.kind == ADVANCE:
                self._advance(item)
            elif item.kind == BLANKS:
                self._skip_blanks(item)
            elif item.kind == TAB:
                self._reach(item)
                self._column = item.first
            else:
                self._keep(item, self._in_columns(item))

    def _enter(self, start: int) -> None:
        end = self._text.find("\n", start)
        end = len(self._text) if end < 0 else end
        self._number += 1 + self._text.count("\n", self._next, start)
        self._line, self._column, self._next = self._text[start:end], 0, end + 1

    def _advance(self, item: Item) -> None:
        for _ in range(item.first):
            if self._next >= len(self._text):
                raise self._error(item, f"the file ends before l{item.first} is done")
            self._enter(self._next)

    def _search(self, markers: list[Item]) -> None:
        """Go down to the first line that has them all, in order."""
        began = self._number
        while (at := self._text.find(markers[0].text, self._next)) >= 0:
            self._enter(self._text.rfind("\n", 0, at) + 1)
            if all(self._passes(marker.text) for marker in markers):
                return
        texts = " and then ".join(repr(shorten(marker.text)) for marker in markers[:5])
        where = f"after line {began} of" if began else "of"
        raise self._instructions.error(markers[0].line, f"no line {where} {self._name} has {texts}")

    def _passes(self, marker: str) -> bool:
        if (at := self._line.find(marker, self._column)) >= 0:
            self._column = at + len(marker)
        return at >= 0

    def _skip_blanks(self, item: Item) -> None:
        """PEST's own `w` stops only at blanks. Where it would fail, a comma serves."""
        line, column = self._line, self._column
        if (gap := self._gap.match(line, column) or self._comma.match(line, column)) is None:
            raise self._error(item, f"w finds nothing more after column {column}")
        self._column = gap.end()

    def _free(self, item: Item, following: Item) -> str:
        cell = self._cell.match(self._line, self._column)
        assert cell
        start, end = cell.span(2)
        # To skip both of two commas would read the next cell in the place of an empty one.
        if start == end or (cell[1] and self._line.endswith(",", 0, self._column)):
            raise self._error(item, f"there is nothing for {item.text} after column {self._column}")
        if following.kind == MARKER:
            at = self._line.find(following.text, start + 1, end + len(following.text))
            end = end if at < 0 else at
        self._column = end
        return self._line[start:end]

    def _reach(self, item: Item) -> None:
        if item.first > len(self._line):
            raise self._error(item, f"the line ends before column {item.first}")

    def _in_columns(self, item: Item) -> str:
        self._reach(item)
        line, start, end = self._line, item.first - 1, min(item.last, len(self._line))
        if item.kind != FIXED:
            start = end - len(line[max(start, self._column) : end].lstrip(self._separators))
            if start == end:
                raise self._error(item, f"columns {item.first} to {item.last} hold no {item.text}")
            end = start
            while start > self._column and line[start - 1] not in self._separators:
                start -= 1
            while end < len(line) and line[end] not in self._separators:
                end += 1
        self._column = end
        return line[start:end]

    def _keep(self, item: Item, text: str) -> None:
        if item.text == DUMMY:
            return
        if (value := fortran_number(text)) is None:
            raise self._error(item, f"{item.text} is {shorten(text.strip())!r}, and not a number")
        self.found.values.append(value)
        self.found.lines.append(self._number)

    def _error(self, item: Item, cause: str) -> InputError:
        around = self._line[max(0, self._column - 30) :].strip()
        place = f"{self._name}, line {self._number}" if self._number else f"{self._name} is empty"
        shown = f" (the line has {shorten(around, 80)!r})" if around else ""
        return self._instructions.error(item.line, f"{place}: {cause}{shown}")
