"""A section's records by column: from its own lines, or from the tables that it names."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError, listed, shorten
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import CONTROL_LIMIT
from chaosplug.simulator.pest.sections import Place, Row, Section, spelt_on_disk

_OTHER_HEADINGS = {
    "parnme": "name",
    "partrans": "transform",
    "parval1": "value",
    "parlbnd": "lower_bound",
    "parubnd": "upper_bound",
    "pargp": "group",
    "obsnme": "name",
    "obsval": "value",
    "obgnme": "group",
}


class Record(NamedTuple):
    """A cell that is empty or marked as missing is left out."""

    place: Place
    cells: Mapping[str, str]

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise self.place.error(f"{column.upper()} is missing")
        return self.cells[column]

    def name(self, column: str) -> str:
        text = self.text(column).lower()
        if not text.isprintable() or " " in text:
            cause = "has a blank, or a letter of an unknown code page; rename it, or save as UTF-8"
            raise self.place.error(f"{column.upper()} {shorten(text)!r} {cause}")
        return text

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and column not in self.cells:
            return default
        return self.place.number(column.upper(), self.text(column))


def inline(row: Row, columns: tuple[str, ...], needed: int) -> Record:
    """Return a line of a classic section. What follows its columns is a remark."""
    if len(words := row.words()) < needed:
        wanted = " ".join(columns[:needed]).upper()
        raise row.place.error(f"it has {len(words)} of the {needed} fields {wanted}")
    return Record(row.place, {c: word for c, word in zip(columns, words, strict=False) if word})


def external(section: Section | None, folder: Path, needed: tuple[str, ...]) -> Iterator[Record]:
    """Yield the rows of each table that an `external` section names."""
    for row in section.rows if section else ():
        file, *rest = row.words() or [""]
        if len(rest) % 2:
            raise row.place.error("after a table's name come pairs of words, such as `sep w`")
        options = dict(zip(map(str.lower, rest[::2]), rest[1::2], strict=True))
        separator = options.get("sep", ",")
        if len(separator) != 1 or separator == '"':
            raise row.place.error(f"sep is {shorten(separator)!r}; give one sign, or w for blanks")
        missing = options.get("missing_values", options.get("missing_value", "")).lower()
        path = folder / spelt_on_disk(folder, file, row.place)
        try:
            lines = decoding.read_lines(path, CONTROL_LIMIT, str(path))
        except InputError as error:
            raise row.place.error(str(error)) from None
        yield from _records(_split(lines, str(path), separator), needed, missing, row.place)


def _split(lines: list[str], name: str, separator: str) -> Iterator[tuple[Place, list[str]]]:
    for number, line in enumerate(lines, 1):
        place = Place(name, number)
        try:
            if separator in "wW":
                cells = Row(place, line).words()
            elif '"' in line:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            else:
                cells = line.split(separator)
        except (csv.Error, ValueError) as error:
            raise place.error(f"it cannot be read as a row of a table ({error})") from None
        if any(cells := [cell.strip() for cell in cells]) and not cells[0].startswith("#"):
            yield place, cells


def _records(
    rows: Iterator[tuple[Place, list[str]]], needed: tuple[str, ...], missing: str, named_at: Place
) -> Iterator[Record]:
    place, headings = next(rows, (named_at, []))
    headings = [heading.lower() for heading in headings]
    for column in needed:
        if column not in headings and _OTHER_HEADINGS.get(column) in headings:
            headings[headings.index(_OTHER_HEADINGS[column])] = column
        if headings.count(column) != 1:
            fix = "; if commas do not separate its columns, add `sep ;` or `sep w` there"
            raise place.error(
                f"the table needs one column {column}, and has {listed(headings) or 'none'}; it is"
                f" named in {named_at}{fix * (len(headings) == 1)}"
            )
    for place, cells in rows:
        if any(cells[len(headings) :]):
            raise place.error(f"it has {len(cells)} cells, and the header has {len(headings)}")
        pairs = zip(headings, cells, strict=False)
        yield Record(place, {key: cell for key, cell in pairs if cell and cell.lower() != missing})
