"""A small table with a header, whole and as text. columns.py reads the large ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from chaosplug._base.errors import InputError
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import DATA_LIMIT, LINE_LIMIT
from chaosplug.simulator.outputs.source import Layout
from chaosplug.simulator.outputs.text.cells import (
    SPACED,
    WITH_DATE,
    Row,
    is_comment,
    join_clock,
    misfit,
    rows_of,
)
from chaosplug.simulator.outputs.text.headings import (
    Headings,
    declared_delimiter,
    find_header,
    why_no_header,
)
from chaosplug.simulator.outputs.text.numbers import UnsureMark, decimal_mark


@dataclass(frozen=True)
class Table:
    """The rows under a file's header."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def index(self, column: str) -> int:
        return Headings(self.header).index_of(column, len(self.header), self.name)

    def has(self, column: str) -> bool:
        return bool(Headings(self.header).places_of(column))

    def cells(self, row: Row) -> list[str]:
        """A row of data, padded to the table's width, if its cells are sure to be in place."""
        cells, width, spaced = row.cells, len(self.header), self.delimiter in SPACED
        if spaced and len(cells) > width:
            cells = join_clock(cells, WITH_DATE)
        if (spaced and 1 < len(cells) < width) or any(cells[width:]):
            raise self.error(row.line, misfit(len(cells), width, self.delimiter))
        return (cells + [""] * width)[:width]

    def decimal_mark(self, column: Sequence[str]) -> str:
        others = (cell for row in self.rows[:1000] for cell in row.cells)
        try:
            return decimal_mark(column, others, self.delimiter, self.name)
        except UnsureMark as doubt:
            line = next(row.line for row in self.rows if doubt.cell in row.cells)
            raise self.error(line, str(doubt)) from None


def read_table(
    path: Path, name: str, names: list[str], layout: Layout, words: Sequence[str] = ()
) -> Table:
    """Read the table that has these columns, whatever stands above it.

    `words` are what its cells may hold, which helps to tell its code page.
    """
    data = decoding.read_bytes(path, DATA_LIMIT, name)
    text = decoding.plain(decoding.decode(data, name, layout.encoding, [*names, *words]).text)
    if not text.strip():
        raise InputError(f"{name} is empty")
    if "\0" in text:
        raise InputError(f"{name} is not text: it holds zero bytes")
    if text.count("\n") > LINE_LIMIT:
        raise InputError(f"{name} is too long: the limit is {LINE_LIMIT:,} lines")
    lines = text.rstrip().split("\n")
    if not (located := find_header(lines, names, declared_delimiter(lines, layout.delimiter))):
        raise why_no_header(lines, names, name)
    start, delimiter, header = located
    found = rows_of(lines[start:], start + 1, delimiter, len(header), name)
    rows = [row for row in found if not is_comment(row.text)]
    if not any(any(row.cells) for row in rows):
        raise InputError(f"{name} has no rows of data")
    return Table(name, header, rows, delimiter)
