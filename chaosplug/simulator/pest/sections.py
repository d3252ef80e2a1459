"""A control file cut into its sections, as rows that know where they stand."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import CONTROL_LIMIT
from chaosplug.simulator.outputs.text.numbers import fortran_number

COMMANDS = "model command line"

_WORD = re.compile(r""""([^"]*)"(?!\S)|'([^']*)'(?!\S)|(#.*)|(\S+)""")
_OPTION = re.compile(r"(?<!\w)(\w++)\s*+\(([^()]*+)\)")


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")

    def number(self, title: str, text: str) -> float:
        if (value := fortran_number(text)) is None:
            fix = "; write it with a decimal point and no commas" * ("," in text)
            raise self.error(f"{title} is {shorten(text)!r}, and not a number{fix}")
        return value


class Row(NamedTuple):
    place: Place
    text: str

    def words(self) -> list[str]:
        """Return them without their quotes, up to any comment."""
        if not any(sign in self.text for sign in "\"'#"):
            return self.text.split()
        return [a or b or bare for a, b, comment, bare in _WORD.findall(self.text) if not comment]


class Section(NamedTuple):
    place: Place
    rows: list[Row]


def read_sections(path: Path) -> tuple[dict[str, Section], dict[str, Row]]:
    """Return the sections by their titles, and the value of each ++ option."""
    name, sections, options = str(path), dict[str, Section](), dict[str, Row]()
    lines = enumerate(map(str.strip, decoding.read_lines(path, CONTROL_LIMIT, name)), 1)
    rows = (Row(Place(name, number), text) for number, text in lines if text[:1] not in "#")
    first = next(rows, Row(Place(name, 1), ""))
    if not first.text.lower().startswith("pcf"):
        raise first.place.error("a PEST control file begins with pcf")
    current: list[Row] | None = None
    for row in rows:
        if row.text.startswith("++"):
            for key, value in _OPTION.findall(row.text.partition("#")[0]):
                options[key.lower()] = Row(row.place, value.strip())
        elif row.text.startswith("*"):
            title = " ".join(row.text[1:].partition("#")[0].lower().split())
            title = title.replace("regulariz", "regularis")
            if title in sections:
                earlier = sections[title].place.line
                raise row.place.error(f"the section {shorten(title)!r} began in line {earlier} too")
            sections[title] = Section(row.place, current := [])
        elif current is None:
            raise row.place.error("a section such as `* control data` should begin here")
        else:
            current.append(row)
    return sections, options


def spelt_on_disk(folder: Path, name: str, place: Place) -> str:
    """Return a path with forward slashes. On Windows, where it may be from, case did not count."""
    if not name.strip() or re.search(r"[\x00-\x1f]", name) or len(name) > 1000:
        raise place.error(f"{shorten(name)!r} is not the name of a file")
    parts = name.replace("\\", "/").split("/")
    if max(len(part.encode(errors="replace")) for part in parts) > 255:
        raise place.error(f"{shorten(name)!r} is too long for the name of a file")
    for depth, part in enumerate(parts if parts[0] else ()):
        parent = folder.joinpath(*parts[:depth])
        if os.path.isdir(parent) and not os.path.lexists(parent / part):
            alike = sorted(own for own in os.listdir(parent) if own.lower() == part.lower())
            if len(alike) > 1:
                raise place.error(f"{part} could be {' or '.join(alike)}; give the exact name")
            parts[depth] = alike[0] if alike else part
    return "/".join(parts)
