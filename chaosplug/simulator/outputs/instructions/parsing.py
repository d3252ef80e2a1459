"""An instruction file, checked and split into its items."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import CONTROL_LIMIT, OBSERVATION_LIMIT

DUMMY = "dum"
ADVANCE, MARKER, BLANKS, TAB, FREE, FIXED, SEMI_FIXED = "l", "marker", "w", "t", "!", "[", "("

_HEADER = re.compile(r"\s*[pj]if\s+([^\w\s!\[\]():&])\s*", re.IGNORECASE)
_MOVE = re.compile(r"([lt])([0-9]{1,9})")
_FREE = re.compile(r"!([^!]+)!")
_COLUMNS = re.compile(r"(\[.+\]|\(.+\))([0-9]{1,9}):([0-9]{1,9})")
_FORMS = "l3, w, t20, !name!, [name]1:10, (name)1:10 or a marker"


class Item(NamedTuple):
    """`text` is a marker or a name. `first` and `last` are columns, or `first` counts lines."""

    kind: str
    line: int
    text: str = ""
    first: int = 0
    last: int = 0


class Instructions:
    """The way through one output file.

    Attributes:
        rows: The items of each line, with those that continue it.
        names: Each name that is read, in order, with its line here.
        delimiters: What ends a number, besides a blank and a comma.
    """

    def __init__(self, lines: list[str], name: str, delimiters: str = "") -> None:
        self.name, self.delimiters = name, delimiters
        if not lines or (header := _HEADER.fullmatch(lines[0])) is None:
            raise self.error(
                1,
                "an instruction file begins with pif and one sign that encloses its markers, such"
                " as `pif @`; that cannot be a letter, a digit or one of ! [ ] ( ) : &",
            )
        self.rows: list[list[Item]] = []
        self.names: dict[str, int] = {}
        mark = re.escape(header[1])
        words = re.compile(rf"{mark}[^{mark}]*{mark}?|![^\s!]+!|[^\s{mark}]+")
        for number, line in enumerate(lines[1:], 2):
            if found := words.findall(line):
                self._add(found, number, header[1])

    @classmethod
    def read(cls, path: Path, name: str, delimiters: str = "") -> Instructions:
        return cls(decoding.read_lines(path, CONTROL_LIMIT, name), name, delimiters)

    @property
    def checksum(self) -> str:
        steps = [[item._replace(line=0) for item in row] for row in self.rows]
        return f"checksum {zlib.crc32(ascii([steps, self.delimiters]).encode()):08x}"

    def markers(self) -> Iterator[str]:
        return (item.text for row in self.rows for item in row if item.kind == MARKER)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")

    def _add(self, words: list[str], line: int, mark: str) -> None:
        continues = words[0] == "&"
        items = [self._item(word, line, mark) for word in words[continues:]]
        if continues and self.rows:
            self.rows[-1] += items
        elif not continues and items[0].kind in (ADVANCE, MARKER):
            self.rows.append(items)
        else:
            start = "l1 or the like, with a marker, or with & to continue the line above"
            raise self.error(line, f"it begins with {shorten(words[0])!r}, and not with {start}")

    def _item(self, word: str, line: int, mark: str) -> Item:
        if word[0] == mark:
            if len(word) < 3 or word[-1] != mark:
                raise self.error(line, f"the marker {shorten(word)!r} is empty or never closed")
            return Item(MARKER, line, word[1:-1])
        lower = word.lower()
        if lower == BLANKS:
            return Item(BLANKS, line)
        if free := _FREE.fullmatch(lower):
            return Item(FREE, line, self._new(free[1], line))
        if (move := _MOVE.fullmatch(lower)) and int(move[2]):
            return Item(move[1], line, first=int(move[2]))
        if span := _COLUMNS.fullmatch(lower):
            if not 0 < int(span[2]) <= int(span[3]):
                raise self.error(line, f"in {shorten(word)}, columns count from 1, the lower first")
            return Item(lower[0], line, self._new(span[1][1:-1], line), int(span[2]), int(span[3]))
        raise self.error(line, f"{shorten(word)!r} is no instruction; write {_FORMS}")

    def _new(self, name: str, line: int) -> str:
        if name in self.names:
            raise self.error(line, f"{shorten(name)} is already read in line {self.names[name]}")
        if name != DUMMY:
            self.names[name] = line
        if len(self.names) > OBSERVATION_LIMIT:
            raise self.error(line, f"there are too many names: the limit is {OBSERVATION_LIMIT:,}")
        return name
