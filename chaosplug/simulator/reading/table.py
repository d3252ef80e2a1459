"""Text to rows and columns: finds the delimiter, the header and the columns asked for."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from chaosplug.errors import InputError, listed, shorten, suggest
from chaosplug.simulator.limits import DATA_LIMIT, HEADER_LINES, LINE_LIMIT
from chaosplug.simulator.reading import text as texts
from chaosplug.simulator.reading.numbers import is_number, proven_marks, reads_both_ways

Column = str | int
"""A column's name, or its number from 1."""

_WHOLE_LINE, _WIDE_GAPS, _BLANKS = "", "  ", " "
_DELIMITERS = ("\t", ";", ",", "|", _BLANKS, _WIDE_GAPS, _WHOLE_LINE)
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/?[AV]\b|#+\s*(?:$|[,;]))|[-=_+| ]{4,}$)")
_CLOCK = re.compile(r"\d\d?:\d\d(?::[\d.]+)?|[AP]M")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """What the user says about a file. Whatever is None is worked out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Table:
    """The rows under a file's header, as text."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str
    width: int

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def index(self, column: Column) -> int:
        """Where a column is in each row."""
        if isinstance(column, int):
            if column > self.width:
                raise InputError(f"{self.name} has no column {column}: it has {self.width}")
            return column - 1
        places = _places(column, self.header)
        if len(places) > 1:
            numbers = " and ".join(str(place + 1) for place in places)
            raise InputError(f"{self.name}: columns {numbers} are both {column!r}; rename one")
        return places[0]

    def has(self, column: str) -> bool:
        return bool(_places(column, self.header))

    def cells(self, row: Row) -> list[str]:
        """A row of data, padded to the table's width, if its cells are sure to be in place."""
        cells = row.cells
        if len(cells) == self.width:
            return cells
        shifted = self.delimiter in (_BLANKS, _WIDE_GAPS) and 1 < len(cells) < self.width
        if shifted or any(cells[self.width :]):
            cause = "an empty cell, or two numbers run together" if shifted else "a missing heading"
            if self.delimiter == ",":
                cause = "an unquoted comma in a number or a name"
            raise self.error(row.line, f"{len(cells)} cells in {self.width} columns ({cause}?)")
        return (cells + [""] * self.width)[: self.width]

    def decimal_mark(self, column: Sequence[str]) -> str:
        """The decimal mark that a column's cells prove, or failing that the other columns'."""
        proof = proven_marks(column)
        fix = 'set decimal = "," or decimal = "."'
        if len(proof) == 2:
            raise InputError(
                f"{self.name} mixes decimal marks: {proof['.']!r} and {proof[',']!r}; use one"
            )
        unsure = [cell for cell in column if reads_both_ways(cell)]
        if not proof and unsure:
            proof = proven_marks(cell for row in self.rows[:1000] for cell in row.cells)
        if len(proof) == 1 or not unsure:
            return next(iter(proof), ".")
        # 987 beside 1.234 suggests thousands, and so does a semicolon between cells.
        whole = self.delimiter != "," and any(re.fullmatch(r"\d{3}", cell) for cell in column)
        if whole or self.delimiter == ";" or any("," in cell for cell in unsure):
            line = next(row.line for row in self.rows if unsure[0] in row.cells)
            raise self.error(line, f"{unsure[0]!r} may be a fraction or in the thousands; {fix}")
        return "."


def read_table(
    path: Path, name: str, columns: Sequence[Column], layout: Layout, words: Sequence[str] = ()
) -> Table:
    """Read the table that has these columns, whatever stands above it.

    `words` are what its cells may hold, which helps to tell its code page.
    """
    names = [column for column in columns if isinstance(column, str)]
    data = texts.read_bytes(path, DATA_LIMIT, name)
    text = texts.plain(texts.decode(data, name, layout.encoding, [*names, *words]).text)
    if not text.strip():
        raise InputError(f"{name} is empty")
    if "\0" in text:
        raise InputError(f"{name} is not text: it holds zero bytes")
    if text.count("\n") > LINE_LIMIT:
        raise InputError(f"{name} is too long: the limit is {LINE_LIMIT:,} lines")
    lines = text.rstrip().split("\n")
    delimiter = layout.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's own hint
        delimiter, lines[0] = delimiter or declared[1], ""
    try:
        if names:
            start, delimiter, header = _find_header(lines, names, delimiter, name)
        else:
            start, header = 0, []
            delimiter = delimiter or _guess_delimiter(lines, layout.decimal, name)
        rows = list(_rows(lines, start, delimiter, len(header), name))
    except csv.Error as error:
        raise InputError(f"{name} cannot be read as a table: {error}") from None
    widths = sorted(len(row.cells) for row in rows if any(row.cells))
    if not widths:
        raise InputError(f"{name} has no rows of data")
    return Table(name, header, rows, delimiter, len(header) or widths[len(widths) // 2])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _WHOLE_LINE:
        return [line.strip().strip('"')]
    if delimiter == _WIDE_GAPS:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == _BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").split())


def _places(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this name; case counts only where it tells two apart."""
    name, tidied = _tidy(name), [_tidy(cell) for cell in header]
    exact = [place for place, cell in enumerate(tidied) if cell == name]
    return exact or [p for p, cell in enumerate(tidied) if cell.casefold() == name.casefold()]


def _find_header(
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
        if _tidy(names[0]).casefold() not in _tidy(line.replace('""', '"')).casefold():
            continue
        for delimiter in delimiters:
            # numpy.savetxt and many models put the header in a comment.
            cells = _split(re.sub(r"^[#%!] *(?=[^,;\t ])", "", line), delimiter)
            if (len(cells) > 1 or delimiter == delimiters[-1]) and all(
                _places(wanted, cells) for wanted in names
            ):
                if delimiter == _BLANKS and not stated:
                    delimiter, cells = _blanks_or_gaps(line, cells, lines[-1], names)
                found = number, delimiter, cells
                break
    if found is None:
        raise InputError(_why_no_header(lines, names, name))
    return found


def _blanks_or_gaps(
    line: str, cells: list[str], last: str, names: list[str]
) -> tuple[str, list[str]]:
    """Aligned columns may have headings with a blank in them, such as `Rain (mm)`."""
    wide = _split(line, _WIDE_GAPS)
    fits = len(_split(last, _WIDE_GAPS)) == len(wide) < len(cells)
    if fits and all(_places(wanted, wide) for wanted in names):
        return _WIDE_GAPS, wide
    return _BLANKS, cells


def _holds_data(line: str, delimiter: str, width: int) -> bool:
    cells = _split(line, delimiter)
    return len(cells) >= width and any(map(is_number, cells)) and cells[0][:1].isdigit()


def _why_no_header(lines: list[str], names: list[str], name: str) -> str:
    splits = [_split(line, mark) for line in lines[:HEADER_LINES] for mark in _DELIMITERS[:5]]
    wordy = [c for c in splits if c and not any(re.match(r"[-+.]?\d", cell) for cell in c)]
    if not wordy:
        return f"{name} has no header naming {listed(names)}; give columns by number, from 1"
    header = max(wordy, key=lambda c: (sum(bool(_places(n, c)) for n in names), len(c)))
    absent = next((wanted for wanted in names if not _places(wanted, header)), names[0])
    longer = [cell for cell in header if cell.casefold().startswith(absent.casefold())]
    hint = f"did you mean {shorten(longer[0])!r}?" if longer else suggest(absent, header)
    return f"{name} has no column {absent!r}; {hint}"


def _guess_delimiter(lines: list[str], decimal: str | None, name: str) -> str:
    filled = [line.strip() for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = filled[len(filled) // 2 :][:50]
    for delimiter in "\t;|,":
        if sum(delimiter in line for line in sample) * 2 > len(sample):
            break
    else:
        return _BLANKS
    if delimiter != "," or decimal == ".":
        return delimiter
    if decimal is None and all(is_number(word) for line in sample for word in line.split()):
        raise InputError(
            f"{name}: the comma in {shorten(sample[0])!r} may part two columns or be a decimal"
            ' mark; set delimiter = "," or decimal = ","'
        )
    return _BLANKS if decimal == "," and '"' not in sample[0] else ","


def _rows(lines: list[str], start: int, delimiter: str, width: int, name: str) -> Iterator[Row]:
    number = start
    while number < len(lines):
        line, first = lines[number], number + 1
        number += 1
        if _COMMENT.match(line):
            continue
        if delimiter in (_BLANKS, _WIDE_GAPS, _WHOLE_LINE):
            cells = _split(line, delimiter)
            if len(cells) > width and ":" in line:
                cells = _join_clock(cells)
        elif '"' not in line:
            cells = [cell.strip() for cell in line.split(delimiter)]
        else:  # a quoted cell may run over several lines
            rest = (lines[index] + "\n" for index in range(first - 1, len(lines)))
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
            cells = [cell.strip() for cell in next(reader)]
            number = first - 1 + reader.line_num
            taken = lines[first:number]
            if any(more[:1].isdigit() and more.count(delimiter) >= width - 1 for more in taken):
                raise InputError(f"{name}, line {first}: a quotation mark is not closed")
        yield Row(first, cells)


def _join_clock(cells: list[str]) -> list[str]:
    """Between blanks, a time of day belongs to the date before it."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _CLOCK.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
