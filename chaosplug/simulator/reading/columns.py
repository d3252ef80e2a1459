"""The wanted columns of a table, as text. Only they are ever held in memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, listed, shorten
from chaosplug.simulator.limits import ROW_LIMIT
from chaosplug.simulator.reading.bulk import CELL_LIMIT, Cutter, Mask
from chaosplug.simulator.reading.cells import Row, is_comment, misfit, rows_of, split
from chaosplug.simulator.reading.grid import Grid
from chaosplug.simulator.reading.numbers import UnsureMark, decimal_mark
from chaosplug.simulator.reading.placing import Placed, forget_table, place_table
from chaosplug.simulator.reading.shapes import Cells, as_cells, text_of, to_numbers
from chaosplug.simulator.reading.source import Filter, Source
from chaosplug.simulator.reading.stream import TextFile
from chaosplug.simulator.reading.text import spellings

Lines = range | NDArray[np.int32]
"""The number of the line that each row stands in."""

_AFTER_FIX = 'if the file has several tables, say which with after = "its title"'


class Columns(NamedTuple):
    """The rows that `where` keeps."""

    table: Placed
    file: TextFile
    lines: Lines
    values: Cells
    dates: list[Cells]
    below: Row | None  # the first line of text after the table

    def numbers(self, decimal: str | None, notes: list[str]) -> Array:
        """Return the values, with NaN for whatever is not a number."""
        grid = self.table.grid
        likely = decimal or ("," if b"," in self.values[:64].tobytes() else ".")
        numbers, examples = to_numbers(self.values, likely)
        if decimal:
            return numbers

        def others() -> Iterator[str]:
            for line in self.file.lines(self.table.first, 1000):
                yield from () if is_comment(line) else split(line, grid.delimiter)

        try:
            mark = decimal_mark(examples, others(), grid.delimiter, grid.name, notes)
        except UnsureMark as doubt:
            row = int(np.argmax(self.values == as_cells([doubt.cell])))
            raise grid.error(self.lines[row], str(doubt)) from None
        return numbers if mark == likely else to_numbers(self.values, mark)[0]

    def describe(self) -> str:
        """Say which column and which lines these are, for a person to check."""
        grid = self.table.grid
        heading = grid.headings[grid.value] if grid.headings else ""
        column = f"column {grid.value + 1}" + (f" ({shorten(heading)})" if heading else "")
        rows = f"{len(self.lines):,} rows in lines {self.lines[0]} to {self.lines[-1]}"
        return f"{grid.name}: {column}, {rows if len(self.lines) > 1 else 'one row'}"

    def quote(self, row: int) -> str:
        line = int(self.lines[row])
        return f"line {line}: {shorten(self.file.lines(line, 1)[0].strip(), 100)}"


def read_columns(content: Path | bytes, source: Source) -> Columns:
    file = TextFile(content, source.file, source.layout.encoding, source.words)
    try:
        return _collect(file, source)
    except InputError:
        if not forget_table(source):
            raise
    return _collect(file, source)


def _collect(file: TextFile, source: Source) -> Columns:
    table = place_table(file, source)
    collector = _Collector(table, source)
    for number, block in file.blocks(table.first):
        if not collector.take(number, block):
            break
    return collector.result(file)


class _Collector:
    """Regular rows go through numpy, and the few others through the grid's rules."""

    def __init__(self, table: Placed, source: Source) -> None:
        self._table, self._grid, self._source = table, table.grid, source
        self._cutter = Cutter(table.grid, table.sample)
        self._page_head = {" ".join(line.split()) for line in table.above[-12:]}
        self._lines: list[Lines] = []
        self._columns: list[list[Cells]] = [[] for _ in range(1 + len(table.grid.dates))]
        self._count = 0
        self._strays: list[Row] = []  # remarks at the end, unless more data follow
        self._passed_over: list[dict[str, None]] = [{} for _ in source.where]

    def take(self, number: int, block: str) -> bool:
        """Add a block of lines, and return whether the table may go on."""
        grid, cut = self._grid, self._cutter.cut(block)
        if cut is None:
            lines, columns = np.zeros(0, np.int32), [as_cells([]) for _ in grid.places]
            texts = block.split("\n")[:-1]
            odd = list(rows_of(texts, number, grid.delimiter, grid.width, grid.name))
        else:
            lines, columns = np.flatnonzero(cut.regular).astype(np.int32) + number, cut.columns
            texts = [] if len(lines) == len(cut.regular) else block.split("\n")
            places = np.flatnonzero(~cut.regular).tolist()
            odd = [Row(number + p, split(texts[p], grid.delimiter), texts[p]) for p in places]
        rows, end = self._sort_out(odd, int(lines[-1]) if len(lines) else 0)
        if end is not None:
            lines, columns = lines[lines < end], [cells[lines < end] for cells in columns]
        if rows:
            lines = np.concatenate([lines, [row.line for row in rows]], dtype=np.int32)
            order = np.argsort(lines, kind="stable")
            fitted = [self._fit(row) for row in rows]
            added = ([cells[place][:CELL_LIMIT] for cells in fitted] for place in grid.places)
            pairs = zip(columns, map(as_cells, added), strict=True)
            lines, columns = lines[order], [np.concatenate(pair)[order] for pair in pairs]
        self._keep(lines, columns)
        return end is None

    def _sort_out(self, odd: list[Row], last_regular: int) -> tuple[list[Row], int | None]:
        """Return the irregular rows that count, and the line at which a report's block ends."""
        grid, in_block = self._grid, bool(self._source.after)
        titled_by_comment = in_block and is_comment(self._table.above[0])
        rows: list[Row] = []
        for row in odd:
            text = " ".join(row.text.split())
            if is_comment(row.text) and not (titled_by_comment and text.startswith("#")):
                continue
            row = grid.tidy(row)
            if not any(row.cells):
                # A spreadsheet saves an empty cell of a lone column as an empty line.
                self._strays += [row] * (grid.width == 1)
            elif grid.is_data(row) and not is_comment(row.text):
                rows += [*self._strays, row]
                self._strays = []
            elif self._repeats_heading(text):
                continue
            elif in_block and not self._is_stated_gap(row):
                rows += [stray for stray in self._strays if stray.line < last_regular < row.line]
                self._strays = [row]
                return rows, row.line
            elif len(self._strays) < 100_000 or row.line < last_regular:
                self._strays.append(row)
        rows += [row for row in self._strays if row.line < last_regular]
        self._strays = [row for row in self._strays if row.line > last_regular]
        return rows, None

    def _repeats_heading(self, text: str) -> bool:
        """Whether it heads a new page. Without dates, a second table could not be told from one."""
        is_marker = bool(self._source.after) and text == " ".join(self._table.above[0].split())
        paged = bool(self._grid.dates) or not self._source.is_dated
        return paged and text in self._page_head and not is_marker

    def _is_stated_gap(self, row: Row) -> bool:
        cells = self._grid.fit(row)
        return cells is not None and cells[self._grid.value] in (self._source.missing or ())

    def _fit(self, row: Row) -> list[str]:
        grid = self._grid
        cells = grid.fit(row)
        is_text = any(row.cells) and not grid.is_data(row)
        if is_text and (cells is None or grid.dates):
            text = shorten(row.text.strip())
            raise grid.error(row.line, f"{text!r} is text among the rows of data; {_AFTER_FIX}")
        if cells is None:
            raise grid.error(row.line, misfit(len(row.cells), grid.width, grid.delimiter))
        return cells

    def _keep(self, lines: NDArray[np.int32], columns: list[Cells]) -> None:
        for index, test in enumerate(self._source.where):
            cells = columns[len(self._columns) + index]
            if not self._count and len(seen := self._passed_over[index]) < 20:
                seen.update(dict.fromkeys(map(text_of, dict.fromkeys(cells[:200].tolist()))))
            kept = np.flatnonzero(_passes(test, cells, self._source.layout.decimal))
            lines, columns = lines[kept], [cells[kept] for cells in columns]
        if not len(lines):
            return
        self._count += len(lines)
        if self._count > ROW_LIMIT:
            raise InputError(f"{self._grid.name} is too long: the limit is {ROW_LIMIT:,} rows")
        unbroken = lines[-1] - lines[0] == len(lines) - 1
        self._lines.append(range(lines[0], lines[-1] + 1) if unbroken else lines)
        for pieces, cells in zip(self._columns, columns, strict=False):
            pieces.append(cells)

    def result(self, file: TextFile) -> Columns:
        if not self._count:
            raise InputError(_why_no_rows(self._grid, self._source.where, self._passed_over))
        lines: Lines = range(self._lines[0][0], self._lines[-1][-1] + 1)
        if len(lines) != self._count:
            lines = np.concatenate([line_numbers(piece) for piece in self._lines])
        columns = []
        while self._columns:  # one at a time, so that the pieces are let go
            columns.append(np.concatenate(self._columns.pop(0)))
        below = next((row for row in self._strays if any(row.cells)), None)
        return Columns(self._table, file, lines, columns[0], columns[1:], below)


def line_numbers(lines: Lines) -> NDArray[np.int32]:
    return np.arange(lines.start, lines.stop, dtype=np.int32) if isinstance(lines, range) else lines


def _passes(test: Filter, cells: Cells, decimal: str | None) -> Mask:
    passed = np.zeros(len(cells), bool)
    for cell in as_cells([spelt for word in test.words for spelt in spellings(word)]):
        passed |= cells == cell
    if test.ranges:
        mark = decimal or ("," if b"," in cells.tobytes() else ".")
        numbers = to_numbers(cells, mark)[0]
        for low, high in test.ranges:
            passed |= (low <= numbers) & (numbers <= high)
    return passed


def _why_no_rows(grid: Grid, where: Sequence[Filter], seen: Sequence[dict[str, None]]) -> str:
    for test, values in reversed(list(zip(where, seen, strict=True))):
        if values:
            others = " beside the other conditions" * (test is not where[0])
            return f"{grid.name} has no row with {test}{others}; it has {listed(values, 10)}"
    return f"{grid.name} has no rows of data"
