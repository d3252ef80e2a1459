"""A column of observed or simulated values, with its dates and its gaps."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chaosplug.errors import InputError, shorten
from chaosplug.simulator.reading.dates import DateError, Moment, is_date, read_dates, show
from chaosplug.simulator.reading.numbers import is_no_value, is_number, to_number
from chaosplug.simulator.reading.table import Column, Layout, Row, Table, read_table

_GAPS = frozenset(
    ("", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "n.a.", "<na>", "null", "none")
) | {"missing", "\\n", "-", "--", "---", "\u2013", "\u2014", "?", "."}
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|min|max)\b", re.IGNORECASE)
_NINES = re.compile(r"-?99+(?:\.9*0*)?")


@dataclass(frozen=True)
class Source:
    """Where a series is and how to read it."""

    file: str
    column: Column
    date: tuple[Column, ...] = ()  # one column, or year, month, day and perhaps hour, minute
    date_format: str | None = None
    missing: tuple[float | str, ...] | None = None
    layout: Layout = field(default_factory=Layout)


@dataclass(frozen=True)
class Series:
    """Values in time order, NaN in the gaps, with the line and the text that each came from."""

    name: str
    values: NDArray[np.float64]
    moments: tuple[Moment, ...] | None
    lines: list[int]
    cells: list[str]
    notes: tuple[str, ...] = ()


def read_series(path: Path, source: Source, *, observed: bool) -> Series:
    """Read a series. In observations gaps are expected, and anything else unreadable is an error.

    In a simulated series every unreadable value is NaN, and the comparison says if it matters.
    """
    table = read_table(path, source.file, (source.column, *source.date), source.layout)
    place, date_places = table.index(source.column), [table.index(c) for c in source.date]
    rows = _data_rows(table, place, date_places, source.date_format)
    grid = [table.cells(row) for row in rows]
    lines, cells = [row.line for row in rows], [row[place] for row in grid]
    decimal = source.layout.decimal or table.decimal_mark(cells)
    values = np.array([to_number(cell, decimal) for cell in cells], dtype=float)
    notes = _mark_gaps(table, values, cells, lines, source.missing) if observed else ()
    if not date_places:
        return Series(source.file, values, None, lines, cells, notes)
    try:
        moments = read_dates(tuple(_date_cell(r, date_places) for r in grid), source.date_format)
    except DateError as error:
        raise table.error(lines[error.index], str(error)) from None
    order = _in_time_order(table, moments, values, lines)
    return Series(
        source.file,
        values[order],
        tuple(moments[index] for index in order),
        [lines[index] for index in order],
        [cells[index] for index in order],
        notes,
    )


def _date_cell(cells: list[str], places: list[int]) -> str:
    parts = [cells[place] if place < len(cells) else "" for place in places]
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2 and ":" in parts[1]:
        return " ".join(parts)
    clock = ":".join(part.zfill(2) for part in [*parts[3:], "0"][:2])
    return "-".join(parts[:3]) + (f" {clock}" if parts[3:] else "")


def _data_rows(table: Table, place: int, date_places: list[int], layout: str | None) -> list[Row]:
    """Leave out unit rows above the data and totals or remarks below. Never a row in between."""

    def is_data(row: Row) -> bool:
        cell = row.cells[place] if place < len(row.cells) else ""
        if not any(row.cells) or _SUMMARY.match(row.cells[0]):
            return False
        if date_places:
            date = _date_cell(row.cells, date_places)
            # A number beside a mistyped date is data, and its date is reported.
            mistyped = is_number(cell) and (not date or any(c.isdigit() for c in date))
            return is_date(date, layout) or mistyped or bool(re.match(r"\d+[-/.]\d+[-/.]", date))
        if is_number(cell) or is_no_value(cell) or re.match(r"[-+<>]?\d*[.,]\d", cell):
            return True
        if table.header and len(row.cells) == table.width and any(map(is_date, row.cells)):
            return True  # the numbers beside it show that this cell is a gap or a mistake
        if cell.startswith("#") or (table.width == 1 and re.search(r"\d[.,]\d", cell)):
            return True
        return all(other.casefold() in _GAPS for other in row.cells) and not _is_dashes(row)

    rows = table.rows
    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        row = [row for row in rows if any(row.cells)][-1]
        sample = shorten((table.delimiter or " ").join(row.cells))
        wanted = "a date (does it need date_format?)" if date_places else "a number"
        raise table.error(row.line, f"no row has {wanted}; this one is {sample!r}")
    last = next(index for index in reversed(range(len(rows))) if is_data(rows[index]))
    # A spreadsheet saves an empty cell of a lone column as an empty line.
    blank_is_gap = table.width == 1
    return [row for row in rows[first : last + 1] if blank_is_gap or any(row.cells)]


def _is_dashes(row: Row) -> bool:
    """A row of units, where no column has one."""
    return len(row.cells) > 1 and set(row.cells) == {"-"}


def _mark_gaps(
    table: Table,
    values: NDArray[np.float64],
    cells: list[str],
    lines: list[int],
    missing: tuple[float | str, ...] | None,
) -> tuple[str, ...]:
    """Turn missing-value codes into NaN in place, and return notes on any that were inferred."""
    words = _GAPS | {code.casefold() for code in missing or () if isinstance(code, str)}
    for index in np.flatnonzero(np.isnan(values)):
        if cells[index].casefold() not in words:
            cell = shorten(cells[index])
            raise table.error(
                lines[index],
                f'{cell!r} is not a number; if it marks a gap, set missing = ["{cell}"]',
            )
    codes = [to_number(code) if isinstance(code, str) else code for code in missing or ()]
    values[np.isin(values, [code for code in codes if code is not None])] = np.nan
    if missing == ():
        return ()
    notes = []
    while (code := _suspected_code(values)) is not None:
        hits = np.flatnonzero(values == code)
        real = values[~np.isnan(values) & (values != code)]
        if not (code < 0 and _is_nines(code) and all(map(_is_nines, real[real < 0]))):
            raise table.error(
                lines[hits[0]],
                f"{cells[hits[0]]!r} looks like a missing-value code; if it is one, set"
                f" missing = [{code:.12g}], and if every number is a measurement, missing = []",
            )
        values[hits] = np.nan
        notes.append(f"{table.name}: {code:g} is taken to mark a gap ({len(hits)} of the rows)")
    return tuple(notes)


def _is_nines(value: float) -> bool:
    return _NINES.fullmatch(f"{value:.12g}") is not None


def _suspected_code(values: NDArray[np.float64]) -> float | None:
    """An extreme that stands apart from the rest as missing-value codes do."""
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 3:
        return next((float(level) for level in levels if level < 0 and _is_nines(level)), None)
    low, high = float(levels[0]), float(levels[-1])
    if low < 0 and _is_nines(low) and (levels[1] > low / 2 or _is_nines(levels[1])):
        return low
    if low < 0 <= levels[1] and low.is_integer() and (low <= -9 or np.sum(values == low) > 1):
        return low
    for extreme, neighbour in ((high, levels[-2]), (low, levels[1])):
        marker = _is_nines(extreme) or abs(extreme) >= 1e20
        if marker and abs(extreme) >= 999 and abs(extreme) > 3 * abs(neighbour):
            return extreme
    return None


def _in_time_order(
    table: Table, moments: tuple[Moment, ...], values: NDArray[np.float64], lines: list[int]
) -> list[int]:
    """Sort the rows by date. A repeated row counts once; a date with two values is an error."""
    seen: dict[Moment, int] = {}
    for index, moment in enumerate(moments):
        first = seen.setdefault(moment, index)
        one, other = values[first], values[index]
        if first != index and one != other and not (math.isnan(one) and math.isnan(other)):
            raise InputError(
                f"{table.name}: lines {lines[first]} and {lines[index]} give different values"
                f" for {show(moment)}"
            )
    return sorted(seen.values(), key=moments.__getitem__)
