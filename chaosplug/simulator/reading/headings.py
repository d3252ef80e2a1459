"""The line that names a table's columns, and which column each name stands for."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from chaosplug._base.errors import InputError, listed, shorten, suggest
from chaosplug.simulator.limits import HEADER_LINES
from chaosplug.simulator.reading.cells import (
    BLANKS,
    TOKEN,
    WHOLE_LINE,
    WIDE_GAPS,
    WORD,
    clock_spans,
    kind_of,
    split,
)
from chaosplug.simulator.reading.numbers import is_number
from chaosplug.simulator.reading.source import Column

Extent = tuple[int, int]
"""The characters of a line that a column takes up."""

_DELIMITERS = ("\t", ";", ",", "|", BLANKS, WIDE_GAPS, WHOLE_LINE)
# numpy.savetxt and many models put the header in a comment, and MODFLOW in quotation marks.
_HEADER_MARK = re.compile(r'^[#%!] *([^,;\t ])|^ *"DATA:([^"]*)" *$')


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").split())


def places_of(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this name; case counts only where it tells two apart."""
    name, tidied = _tidy(name), [_tidy(cell) for cell in header]
    exact = [place for place, cell in enumerate(tidied) if cell == name]
    return exact or [p for p, cell in enumerate(tidied) if cell.casefold() == name.casefold()]


def mentions(line: str, name: str) -> bool:
    return _tidy(name).casefold() in _tidy(line.replace('""', '"')).casefold()


def index_of(column: Column, headings: Sequence[Sequence[str]], width: int, name: str) -> int:
    """Where a column is in each row of the table `name`, under one or more lines of headings."""
    if isinstance(column, int):
        if abs(column) > width:
            raise InputError(f"{name} has no column {column}: it has {width}")
        return column - 1 if column > 0 else width + column
    places = next(filter(None, (places_of(column, line) for line in headings)), [])
    if not places:
        raise InputError(f"{name} has no column {column!r}")
    if len(places) > 1:
        numbers = " and ".join(str(place + 1) for place in places)
        raise InputError(f"{name}: columns {numbers} are both {column!r}; give one by number")
    return places[0]


def declared_delimiter(lines: list[str], stated: str | None) -> str | None:
    """The stated delimiter, or that of Excel's own hint, whose line is then emptied."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        lines[0] = ""
        return stated or declared[1]
    return stated


def find_header(
    lines: list[str], names: list[str], stated: str | None, name: str
) -> tuple[int, str, list[str]]:
    """The line after the header, the delimiter and the headings.

    A title may mention the columns too, so the header is the last line to name them all
    before the numbers begin.
    """
    found = None
    delimiters = (stated,) if stated else _DELIMITERS
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        if found and _holds_data(line, found[1], len(found[2])):
            break
        if found and line.lstrip().startswith("#") and lines[found[0] - 1][0] != "#":
            continue
        if not mentions(line, names[0]):
            continue
        for delimiter in delimiters:
            cells = split(_HEADER_MARK.sub(r"\1\2", line), delimiter)
            if (len(cells) > 1 or delimiter == delimiters[-1]) and all(
                places_of(wanted, cells) for wanted in names
            ):
                if delimiter == BLANKS and not stated:
                    delimiter, cells = _blanks_or_gaps(line, cells, lines[number:], names)
                found = number, delimiter, cells
                break
    if found is None:
        raise InputError(_why_no_header(lines, names, name))
    return found


def _blanks_or_gaps(
    line: str, cells: list[str], below: list[str], names: list[str]
) -> tuple[str, list[str]]:
    """Aligned columns may have headings with a blank in them, such as `Rain (mm)`."""
    wide = split(line, WIDE_GAPS)
    rows = [row for row in below if re.search(r"(?<!\S)[-+.]?\d", row)][:5]
    fits = len(wide) < len(cells) and any(len(split(row, WIDE_GAPS)) == len(wide) for row in rows)
    if fits and all(places_of(wanted, wide) for wanted in names):
        return WIDE_GAPS, wide
    return BLANKS, cells


def _holds_data(line: str, delimiter: str, width: int) -> bool:
    cells = split(line, delimiter)
    return len(cells) >= width and any(map(is_number, cells)) and cells[0][:1].isdigit()


def _why_no_header(lines: list[str], names: list[str], name: str) -> str:
    splits = [split(line, mark) for line in lines[:HEADER_LINES] for mark in _DELIMITERS[:5]]
    wordy = [c for c in splits if c and not any(re.match(r"[-+.]?\d", cell) for cell in c)]
    if not wordy:
        return f"{name} has no header naming {listed(names)}; give columns by number, from 1"
    header = max(wordy, key=lambda c: (sum(bool(places_of(n, c)) for n in names), len(c)))
    absent = next((wanted for wanted in names if not places_of(wanted, header)), names[0])
    longer = [cell for cell in header if cell.casefold().startswith(absent.casefold())]
    hint = f"did you mean {shorten(longer[0])!r}?" if longer else suggest(absent, header)
    return f"{name} has no column {absent!r}; {hint}"


def with_units_joined(header: list[str]) -> list[list[str]]:
    """Between blanks `Rain (mm)` is two cells. Return the headings with and without such units."""
    whole = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(header))
    return [whole, [heading.partition(" ")[0] for heading in whole]]


def extents_of(lines: Sequence[str], joining: int, width: int) -> list[Extent]:
    """Where each column lies in the lines that have all `width`, if those are aligned."""
    alike = defaultdict(list)  # by where their words are, so that prose of that length is left out
    for line in lines:
        tokens = list(TOKEN.finditer(line))
        spans = clock_spans([token[0] for token in tokens], joining)
        if len(spans) == width and "\t" not in line:
            words = tuple(kind_of(tokens[first][0]) == WORD for first, _ in spans)
            alike[words].append([(tokens[a].start(), tokens[b].end()) for a, b in spans])
    rows = max(alike.values(), key=len, default=[])
    columns = [tuple(zip(*column, strict=True)) for column in zip(*rows, strict=True)]
    extents = [(min(starts), max(ends)) for starts, ends in columns]
    padded = any("  " in line for line in lines)
    return extents if padded and all(a[1] < b[0] for a, b in pairwise(extents)) else []


def headings_over(line: str, extents: Sequence[Extent]) -> list[list[str]]:
    """What stands above each aligned column, if the headings are set right, and if set left."""
    line = re.sub(r"^[#%!]", " ", line)
    starts, ends = zip(*extents, strict=True)
    return [
        [
            line[left:right].strip() if line[start:end].strip() else ""
            for (left, right), (start, end) in zip(pairwise(cuts), extents, strict=True)
        ]
        for cuts in ((0, *ends[:-1], ends[-1] + 1), (0, *starts[1:], len(line)))
    ]
