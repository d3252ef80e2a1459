"""Where in a file a table begins: below its titles, and after the text that `after` names."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from chaosplug._base.errors import InputError, listed, shorten
from chaosplug.simulator.limits import HEADER_LINES
from chaosplug.simulator.reading.cells import (
    GAP,
    NUMBER,
    SPACED,
    TIME,
    WORD,
    Row,
    is_comment,
    kind_of,
    rows_of,
)
from chaosplug.simulator.reading.grid import Grid
from chaosplug.simulator.reading.source import Source
from chaosplug.simulator.reading.stream import TextFile
from chaosplug.simulator.reading.survey import Survey
from chaosplug.simulator.reading.text import spellings

_NEAR = 12  # lines of text between a block's title and its first row
_MARKERS_TRIED = 20
_TABLES_REMEMBERED = 256


class Placed(NamedTuple):
    """A table's layout, and its place in the file."""

    grid: Grid
    first: int  # the number of the line with its first row
    above: list[str]  # the lines between the top of the file, or the marker, and that row
    sample: list[str]  # some of its rows


_known: dict[Source, Placed] = {}


def forget_table(source: Source) -> bool:
    """Have the next reading survey the table again. Return whether it was remembered."""
    return _known.pop(source, None) is not None


def place_table(file: TextFile, source: Source) -> Placed:
    if not source.after:
        return _table_at(file, source, 1)
    start = 1
    for marker in source.after[:-1]:
        start = next(_lines_with(file, marker, start)) + 1
    found = list(_lines_with(file, source.after[-1], start))
    tables: dict[int, tuple[int, Placed]] = {}
    failure = None
    for line in found[-_MARKERS_TRIED:] if source.occurrence == "last" else found[:_MARKERS_TRIED]:
        try:
            table = _table_after(file, source, line)
            tables[table.first] = line, table
        except InputError as error:
            failure = f"{error} (after {source.after[-1]!r} in line {line})"
    # A report may also mention the block's title elsewhere, as in a summary.
    sound = [(n, t) for n, t in tables.values() if t.grid.is_sensible(t.grid.row(0, t.sample[0]))]
    near = [(line, table) for line, table in sound if sum(map(bool, table.above)) <= _NEAR]
    choices = near or ([] if failure else sound or list(tables.values())[-1:])
    if not choices:
        raise InputError(failure)
    if len(choices) > 1 and source.occurrence is None:
        raise InputError(
            f"{file.name}: a table follows {source.after[-1]!r} in each of lines"
            f" {listed((line for line, _ in choices), 5)}; give more of the title, a list of texts"
            ' to pass in turn, or occurrence = "first" or "last"'
        )
    return choices[-1 if source.occurrence == "last" else 0][1]


def _lines_with(file: TextFile, marker: str, start: int) -> Iterator[int]:
    """The lines that hold the marker as whole words, so that `Link P2` is not in `Link P20`."""
    words = marker.split()
    before = r"(?<!\w)" if re.match(r"\w", words[0]) else ""
    behind = r"(?!\w|[-.]\w)" if re.search(r"\w$", words[-1]) else ""
    body = r"[^\S\n]+".join(f"(?:{'|'.join(map(re.escape, spellings(word)))})" for word in words)
    # Without the look behind, the search for a literal is many times as fast.
    quick, whole = re.compile(body + behind), re.compile(before + body + behind)
    last = None
    for number, block in file.blocks(start):
        position = 0
        for match in quick.finditer(block):
            number += block.count("\n", position, match.start())
            position = match.start()
            if number != last and whole.match(block, position):
                yield (last := number)
    if last is None:
        raise InputError(f"{file.name} has no line with {shorten(marker)!r}, which `after` names")


def _table_after(file: TextFile, source: Source, line: int) -> Placed:
    """The table below a marker. Its header may be the marker's own line, or the file's first."""
    try:
        return _table_at(file, source, line, marked=True)
    except InputError as error:
        if not source.names:
            raise
        try:
            table = _table_at(file, source, 1)
        except InputError:
            raise error from None
        marker, *below = file.lines(line, _NEAR)
        rows = (table.grid.row(n, text) for n, text in enumerate(below, line + 1))
        first = next((row.line for row in rows if table.grid.is_data(row)), None)
        if first is None or table.first > first:
            raise error from None
        return table._replace(first=first, above=[marker])


def _table_at(file: TextFile, source: Source, start: int, *, marked: bool = False) -> Placed:
    """Survey a table, unless it begins just as it did in the model's last run."""
    if known := _known.get(source):
        count = len(known.above)
        lines, grid = file.lines(start, count + 3), known.grid
        if len(lines) > count and [line.strip() for line in lines[:count]] == known.above:
            rows = [grid.row(0, line) for line in lines[count:]]
            full = all(len(row.cells) == grid.width and _is_usual(grid, row) for row in rows)
            if full and grid.is_sensible(rows[0]) and grid.is_data(rows[0]):
                return known._replace(first=start + count, sample=lines[count:])
    lines = file.lines(start, HEADER_LINES + 100)
    if not any(line.strip() for line in lines):
        raise InputError(f"{file.name} is empty")
    survey = Survey(["", *lines[1:]] if marked and not source.names else list(lines), source)
    grid = survey.grid()
    found = rows_of(
        survey.lines[survey.start :], start + survey.start, grid.delimiter, grid.width, grid.name
    )
    below = (grid.tidy(row) for row in found if row.text.strip() and not is_comment(row.text))
    first = _first_row(grid, below)
    above = [line.strip() for line in lines[: first.line - start]]
    if len(_known) >= _TABLES_REMEMBERED:
        _known.clear()
    _known[source] = table = Placed(grid, first.line, above, [first.text, *survey.sample])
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
    pairs = zip(grid.kinds, map(kind_of, cells or ()), strict=False)
    return bool(cells) and all(kind == usual or GAP in (kind, usual) for usual, kind in pairs)


def _is_heading(grid: Grid, row: Row) -> bool:
    words = [cell for cell in row.cells if kind_of(cell) == WORD]
    return not grid.headings and 2 * len(words) > len(row.cells) > 1 and not grid.is_data(row)


def _is_title(grid: Grid, row: Row) -> bool:
    cells, kinds = row.cells, [kind_of(cell) for cell in row.cells]
    labels = cells[1:] if cells[0] == "" else cells
    numbered = labels == [str(place) for place in range(len(labels))] and not grid.headings
    if numbered and (labels is not cells or len(cells) < grid.width or grid.kinds[0] == TIME):
        return True  # pandas numbers the columns that have no name
    if grid.fit(row) is None or (len(cells) < grid.width and grid.delimiter in SPACED):
        counts = not grid.headings and all(cell.isdigit() for cell in cells)  # of rows, say
        words = kinds.count(WORD) - grid.kinds.count(WORD)
        wordy = words > 1 or (len(cells) > grid.width and kinds[grid.value] == WORD)
        return counts or wordy or kinds[0] != grid.kinds[0]
    if len(cells) == 1 < grid.width:
        return cells[0].isdigit() and not grid.headings
    worded = kinds[0] == WORD and grid.value != 0 and not re.search(r"\d[-/.]\d", cells[0])
    return (grid.kinds[0] == TIME and kinds[0] == NUMBER and len(cells[0]) < 6) or (
        grid.kinds[0] in (TIME, NUMBER) and worded
    )
