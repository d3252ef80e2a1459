"""Where in a file a table begins: below its titles, and after the text that `after` names."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.limits import HEADER_LINES
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.cells import (
    GAP,
    NUMBER,
    SPACED,
    TIME,
    WORD,
    Row,
    is_comment,
    is_row,
    kind_of,
    rows_of,
)
from chaosplug.simulator.outputs.text.grid import Grid
from chaosplug.simulator.outputs.text.stream import TextFile
from chaosplug.simulator.outputs.text.survey import survey
from chaosplug.simulator.outputs.text.titles import Titles

_TITLES_TRIED = 20
_TABLES_REMEMBERED = 256


class Placed(NamedTuple):
    """A table's layout, and its place in the file."""

    grid: Grid
    first: int  # the number of the line with its first row
    above: list[str]  # the lines between the top of the file, or the title, and that row
    sample: list[str]  # some of its rows
    title: int = 0  # the line with the text that `after` names


_known: dict[Source, Placed] = {}


def forget_table(source: Source) -> bool:
    """Have the next reading survey the table again. Return whether it was remembered."""
    return _known.pop(source, None) is not None


def place_table(file: TextFile, source: Source, titles: Titles) -> Placed:
    """Return the first table under one of the titles, or the last if `occurrence` says so."""
    if not titles.fields:
        return _table_at(file, source, 1)
    doubtful: list[Placed] = []
    errors: list[InputError] = []
    # A report may also mention the block's title elsewhere, as in a summary.
    for line in list(titles.fields)[:: -1 if source.occurrence == "last" else 1][:_TITLES_TRIED]:
        where = f"right after {source.after[-1]!r} in line {line}"
        try:
            table = _table_after(file, source, line)._replace(title=line)
        except InputError as error:
            errors.append(InputError(f"{error} (in the table {where})"))
            continue
        between = (n for n in (*titles.fields, *titles.others) if line < n < table.first)
        if other := next((n for n in between if not _names_columns(table, n - line)), None):
            errors.insert(
                0, InputError(f"{file.name} has no table {where}; line {other} begins another")
            )
        elif table.grid.is_sensible(table.grid.row(0, table.sample[0])):
            return table
        else:
            doubtful.append(table)
    if errors:
        raise errors[-1]
    return doubtful[0]


def _names_columns(table: Placed, index: int) -> bool:
    """Whether a line that is like a title, as `Gauge Flow` is like `Gauge Ford`, is the header."""
    line = table.above[index] if index < len(table.above) else ""
    is_last = not any(map(str.isalpha, "".join(table.above[index + 1 :])))
    return is_last and len(line.split()) == table.grid.width and not re.search(r"\d", line)


def _table_after(file: TextFile, source: Source, line: int) -> Placed:
    """The table below a title. Its header may be the title's own line, or the file's first."""
    try:
        return _table_at(file, source, line)
    except InputError:
        title, *below = file.lines(line, 12)
        with suppress(InputError, StopIteration):
            table = _table_at(file, replace(source, after=()), 1)
            row = table.grid.row(*next((n, t) for n, t in enumerate(below, line + 1) if t.strip()))
            if source.names and table.first <= row.line and table.grid.is_data(row):
                return table._replace(first=row.line, above=[title])
        raise


def _table_at(file: TextFile, source: Source, start: int) -> Placed:
    """Survey a table, unless it begins just as it did in the model's last run."""
    if known := _known.get(source):
        count, grid = len(known.above), known.grid
        lines = grid.spacing.apply("\n".join(file.lines(start, count + 3))).split("\n")
        if len(lines) > count and [line.strip() for line in lines[:count]] == known.above:
            rows = [grid.row(0, line) for line in lines[count:]]
            full = all(len(row.cells) == grid.width and _is_usual(grid, row) for row in rows)
            if full and grid.is_sensible(rows[0]) and grid.is_data(rows[0]):
                return known._replace(first=start + count, sample=lines[count:])
    lines = file.lines(start, HEADER_LINES + 100)
    if not any(line.strip() for line in lines):
        raise InputError(f"{file.name} is empty")
    found, grid = survey(["", *lines[1:]] if source.after and not source.names else lines, source)
    rest = found.lines[found.start :]
    split = rows_of(rest, start + found.start, grid.delimiter, grid.width, grid.name)
    filled = (row for row in split if row.text.strip() and not is_comment(row.text))
    first = _first_row(grid, map(grid.tidy, filled))
    above = [grid.spacing.apply(line).strip() for line in lines[: first.line - start]]
    if len(_known) >= _TABLES_REMEMBERED:
        _known.clear()
    _known[source] = table = Placed(grid, first.line, above, [first.text, *found.sample.lines])
    return table


def _first_row(grid: Grid, rows: Iterator[Row]) -> Row:
    """Pass over titles and units, even those that look like a row, but never over a mistake."""
    top: list[Row] = []
    streak = 0
    for row in islice(rows, HEADER_LINES + 100):
        top.append(row)
        streak = streak + 1 if grid.is_sensible(row) and _is_usual(grid, row) else 0
        if streak == 4:
            break
    headings = [index for index, row in enumerate(top) if _is_heading(grid, row)]
    for index, row in enumerate(top):
        if not grid.is_data(row):
            continue
        heading = next((place for place in headings if place > index), None) if streak else None
        if heading is not None and (heading == index + 1 or not _is_usual(grid, row)):
            continue
        if not (streak and _is_title(grid, row)):
            return row
    if not top:
        raise InputError(f"{grid.name} has no rows of data")
    wanted = "a date (does it need date_format?)" if grid.dates else "a number"
    raise grid.error(top[-1].line, f"no row has {wanted}; this one is {shorten(top[-1].text)!r}")


def _is_usual(grid: Grid, row: Row) -> bool:
    """Whether each cell is of its column's kind."""
    cells = grid.fit(row)
    pairs = enumerate(zip(grid.kinds, map(kind_of, cells or ()), strict=False))
    return bool(cells) and all(a == b or GAP in (a, b) or p in grid.names for p, (a, b) in pairs)


def _is_heading(grid: Grid, row: Row) -> bool:
    return not (grid.headings or grid.is_data(row) or is_row(row.text, 1)) and len(row.cells) > 1


def _is_title(grid: Grid, row: Row) -> bool:
    cells, kinds = row.cells, [kind_of(cell) for cell in row.cells]
    labels = cells[1:] if cells[0] == "" else cells
    short = len(cells) < grid.width and (grid.delimiter in SPACED or len(cells) == 1)
    if not grid.headings and all(map(str.isdigit, labels)):  # sizes, or pandas' numbers for names
        numbered = labels == [str(place) for place in range(len(labels))]
        if short or not grid.fit(row) or (numbered and (cells[0] == "" or grid.kinds[0] == TIME)):
            return True
    if grid.fit(row) is None or (short and grid.delimiter in SPACED):
        words = kinds.count(WORD) - grid.kinds.count(WORD)
        valueless = NUMBER not in kinds[grid.value :][:1] and (words > 0 or not is_row(row.text))
        return words > 1 or valueless or kinds[0] != grid.kinds[0]
    worded = kinds[0] == WORD and not re.search(r"\d[-/.]\d", cells[0])
    if worded and 0 not in {grid.value, *grid.names} and len(cells) > 1:
        return grid.kinds[0] in (TIME, NUMBER)
    return grid.kinds[0] == TIME and kinds[0] == NUMBER and len(cells[0]) < 6
