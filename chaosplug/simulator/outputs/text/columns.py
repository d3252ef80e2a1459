"""The wanted columns of a table in a text file. Only they are ever held in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.limits import ROW_LIMIT
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.blocks import Blocks
from chaosplug.simulator.outputs.text.bulk import CELL_LIMIT, Cutter
from chaosplug.simulator.outputs.text.cell_table import SERIES_HEADING, CellTable, RowFilter
from chaosplug.simulator.outputs.text.cells import (
    GAP,
    NUMBER,
    Row,
    is_comment,
    misfit,
    rows_of,
    split,
)
from chaosplug.simulator.outputs.text.dates import counts_in
from chaosplug.simulator.outputs.text.grid import Grid
from chaosplug.simulator.outputs.text.headings import header_cells
from chaosplug.simulator.outputs.text.placing import Placed, forget_table, place_table
from chaosplug.simulator.outputs.text.readings import FLAG_HEADING
from chaosplug.simulator.outputs.text.shapes import Cells, as_cells
from chaosplug.simulator.outputs.text.stream import TextFile
from chaosplug.simulator.outputs.text.titles import Fields, find_titles
from chaosplug.simulator.series.series import Places, Series, as_array

Lines = NDArray[np.int32]

_AFTER_FIX = 'if the file has several tables, say which with after = "its title"'


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    file = _opened(content, source)
    try:
        table = _collect(file, source)
    except InputError:
        if not forget_table(source):
            raise
        table = _collect(file, source)
    return table.columns()


def headings(content: Path | bytes, source: Source) -> list[str]:
    file, source = _opened(content, source), replace(source, column=-1)
    table = place_table(file, source, find_titles(file, source))
    grid, above = table.grid, (header_cells(line, table.grid.delimiter) for line in table.above)
    names = [*grid.headings] or next((cells for cells in above if len(cells) == grid.width), [])
    columns = enumerate(zip(names, grid.kinds, strict=False))
    return [
        n for p, (n, kind) in columns if n and kind in (NUMBER, GAP) and p not in grid.places[1:]
    ]


def quote(content: Path | bytes, source: Source, line: int) -> str:
    return shorten(" ".join(_opened(content, source).lines(line, 1)[0].split()), 100)


def _opened(content: Path | bytes, source: Source) -> TextFile:
    return TextFile(content, source.file, source.layout.encoding, source.words)


def _collect(file: TextFile, source: Source) -> CellTable:
    titles = find_titles(file, source)
    table = place_table(file, source, titles)
    wanted = titles.fields
    if source.occurrence in ("first", "last") and source.after:
        wanted = {table.title: wanted[table.title]}
    table = table._replace(grid=replace(table.grid, labels=_labels(table, source)))
    collector = _Collector(table, source, wanted, {*titles.fields, *titles.others})
    for number, block in file.blocks(table.first):
        if collector.blocks.is_over(number):
            break
        collector.take(number, table.grid.spacing.apply(block))
    return collector.result(file)


def _labels(table: Placed, source: Source) -> tuple[int, ...]:
    """The columns that may count the steps, or show that observations are of several series."""
    grid = table.grid
    if source.first is not None:
        cells = (grid.fit(grid.row(0, table.sample[len(table.sample) > 1])) or [])[:16]
        return tuple(p for p, cell in enumerate(cells) if counts_in(cell) and p not in grid.values)
    named = (
        p
        for p, heading in enumerate(grid.headings[:40])
        if SERIES_HEADING.search(heading) or FLAG_HEADING.search(heading)
    )
    return tuple(p for p in named if source.role == "observed" and p not in grid.places)


class _Collector:
    """Regular rows go through numpy, and the few others through the grid's rules."""

    def __init__(self, table: Placed, source: Source, titles: Fields, others: set[int]) -> None:
        self._table, self._grid, self._source, self._titles = table, table.grid, source, titles
        self._cutter, self._filter = Cutter(table.grid, table.sample), RowFilter(source)
        self._others = np.array(sorted(others), np.int32)
        self.blocks = Blocks(table, source, titles, others)
        self._lines: list[Places] = []
        self._columns: list[list[Cells]] = [[] for _ in table.grid.places]
        self._in_block: list[Lines] = []  # of each row, if the titles have something to give
        self._count = 0

    def take(self, number: int, text: str) -> None:
        lines, columns, odd = self._cut(number, text)
        blocks, rows = self._sort_out(lines, odd)
        if (blocks < 0).any():
            lines, columns, blocks = (
                lines[blocks >= 0],
                [c[blocks >= 0] for c in columns],
                blocks[blocks >= 0],
            )
        if rows:
            lines = np.concatenate([lines, [row.line for row, _ in rows]], dtype=np.int32)
            order, fitted = np.argsort(lines, kind="stable"), [self._fit(row) for row, _ in rows]
            added = (
                as_cells([cells[p][:CELL_LIMIT] for cells in fitted]) for p in self._grid.places
            )
            columns = [np.concatenate(pair)[order] for pair in zip(columns, added, strict=True)]
            lines = lines[order]
            blocks = np.concatenate([blocks, [block for _, block in rows]], dtype=np.int32)[order]
        if self._source.where:
            kept = self._filter.kept(self._by_use(columns)["filters"])
            lines, columns, blocks = lines[kept], [cells[kept] for cells in columns], blocks[kept]
        self._keep(lines, columns, blocks)

    def _cut(
        self, number: int, text: str
    ) -> tuple[Lines, list[Cells], list[tuple[int, str, Row | None]]]:
        """Return the regular rows' lines and cells, and the other lines."""
        grid, cut = self._grid, self._cutter.cut(text)
        if cut is None:
            texts = text.split("\n")[:-1]
            rows = rows_of(texts, number, grid.delimiter, grid.width, grid.name)
            nothing = [as_cells([]) for _ in grid.places]
            return np.zeros(0, np.int32), nothing, [(row.line, row.text, row) for row in rows]
        regular, columns = cut
        lines = np.flatnonzero(regular).astype(np.int32) + number
        if len(self._others) and (titles := np.isin(lines, self._others)).any():
            regular[lines[titles] - number] = False
            lines, columns = lines[~titles], [cells[~titles] for cells in columns]
        texts = [] if len(lines) == len(regular) else text.split("\n")
        return (
            lines,
            columns,
            [(number + p, texts[p], None) for p in np.flatnonzero(~regular).tolist()],
        )

    def _sort_out(
        self, lines: Lines, odd: list[tuple[int, str, Row | None]]
    ) -> tuple[Lines, list[tuple[Row, int]]]:
        """Return each regular row's block, and the irregular rows that count with theirs."""
        blocks, rows, done = np.empty(len(lines), np.int32), [], 0
        stops = np.searchsorted(lines, [line for line, _, _ in odd]).tolist()
        for stop, other in zip([*stops, len(lines)], [*odd, None], strict=True):
            if stop > done:
                blocks[done:stop], strays = self.blocks.rows_come()
                rows += [(stray, int(blocks[done])) for stray in strays]
                done = stop
            if other and (row := self.blocks.as_row(*other)):
                block, strays = self.blocks.rows_come()
                rows += [(each, block) for each in (*strays, row) if block >= 0]
        return blocks, rows

    def _fit(self, row: Row) -> list[str]:
        grid = self._grid
        cells = grid.fit(row)
        is_text = any(row.cells) and not grid.is_data(row)
        if is_text and (cells is None or grid.dates or grid.keys):
            text = shorten(row.text.strip())
            raise grid.error(row.line, f"{text!r} is text among the rows of data; {_AFTER_FIX}")
        if cells is None:
            raise grid.error(row.line, misfit(len(row.cells), grid.width, grid.delimiter))
        return cells

    def _by_use(self, columns: list[Cells]) -> dict[str, list[Cells]]:
        rest = iter(columns)
        return {use: [next(rest) for _ in getattr(self._grid, use)] for use in Grid.USES}

    def _keep(self, lines: Lines, columns: list[Cells], blocks: Lines) -> None:
        if not len(lines):
            return
        self._count += len(lines)
        if self._count * len(self._grid.values) > ROW_LIMIT:
            raise InputError(f"{self._grid.name} is too long: the limit is {ROW_LIMIT:,} values")
        unbroken = lines[-1] - lines[0] == len(lines) - 1
        self._lines.append(range(lines[0], lines[-1] + 1) if unbroken else lines)
        self._in_block += [blocks] if self._titles.get(self._table.title) else []
        for pieces, cells in zip(self._columns, columns, strict=True):
            pieces.append(cells)

    def result(self, file: TextFile) -> CellTable:
        grid, source = self._grid, self._source
        if not self._count:
            raise self._filter.why_no_rows()
        self._check_last_row()
        lines: Places = range(self._lines[0][0], self._lines[-1][-1] + 1)
        if len(lines) != self._count:
            lines = np.concatenate([as_array(piece) for piece in self._lines])
        # One at a time, so that the pieces are let go.
        uses = self._by_use([np.concatenate(self._columns.pop(0)) for _ in grid.places])
        for name, use in (("time", "dates"), ("key", "keys")):
            if name in self._titles.get(self._table.title, ()):
                given = as_cells([self._titles[line][name] for line in self.blocks.titles])
                uses[use].insert(0, given[np.concatenate(self._in_block)])

        def others() -> Iterator[str]:
            for line in file.lines(self._table.first, 1000):
                yield from () if is_comment(line) else split(line, grid.delimiter)

        named = grid.headings or grid.captions or ("",) * grid.width
        about = [
            f"column {p + 1}" + f" ({shorten(named[p])})" * bool(named[p]) for p in grid.values
        ]
        headed = len(uses["dates"]) == len(grid.dates) and grid.headings
        return CellTable(
            *(source, lines, uses["values"], about),
            *(
                uses["dates"],
                [named[p] for p in grid.dates if headed],
                uses["keys"],
                uses["extras"],
            ),
            labels=[
                (named[p], cells) for p, cells in zip(grid.labels, uses["labels"], strict=True)
            ],
            notes=[*grid.notes, *self.blocks.notes[:1]],
            blocks=len(self.blocks.titles),
            delimiter=grid.delimiter,
            others=others,
        )

    def _check_last_row(self) -> None:
        """Where one number is read, an earlier row must not stand in for a broken last one."""
        source, below = self._source, next((r for r in self.blocks.strays if any(r.cells)), None)
        is_last = source.role == "number" and source.occurrence != "first" and not source.where
        if is_last and below and self._grid.is_broken_row(below):
            text = shorten(below.text.strip())
            raise self._grid.error(below.line, f"{text!r} has no number in that column")
