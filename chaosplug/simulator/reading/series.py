"""A column of observed or simulated values, with its times and its gaps."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.reading import gaps
from chaosplug.simulator.reading import timeline as timelines
from chaosplug.simulator.reading.cells import GAPS
from chaosplug.simulator.reading.columns import Columns, Lines, line_numbers, read_columns
from chaosplug.simulator.reading.date_columns import read_timeline
from chaosplug.simulator.reading.date_fields import DateError
from chaosplug.simulator.reading.numbers import to_number
from chaosplug.simulator.reading.shapes import Cells, text_of
from chaosplug.simulator.reading.source import Source
from chaosplug.simulator.reading.timeline import Timeline

_TIMES_REMEMBERED = 4_000_000

_timelines: dict[Source, tuple[list[object], Timeline]] = {}


@dataclass(frozen=True)
class Series:
    """Values in time order, NaN in the gaps, with the line and the text that each came from."""

    source: Source
    values: Array
    timeline: Timeline | None
    lines: Lines
    cells: Cells
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.source.file

    @property
    def moments(self) -> list[datetime | float]:
        return [*map(self.timeline.moment, range(len(self.values)))] if self.timeline else []

    def error(self, row: int, message: str) -> InputError:
        cell = shorten(text_of(self.cells[row]))
        return InputError(f"{self.name}, line {self.lines[row]}: {cell!r} {message}")

    def take(self, rows: NDArray[Any]) -> Series:
        timeline, lines = self.timeline and self.timeline.take(rows), line_numbers(self.lines)[rows]
        return Series(self.source, self.values[rows], timeline, lines, self.cells[rows], self.notes)


def read_series(
    path: Path,
    source: Source,
    *,
    observed: bool,
    continuous: bool = False,
    report: list[str] | None = None,
) -> Series:
    """Read a series. In observations gaps are expected, and anything else unreadable is an error.

    In a simulated series every unreadable value is NaN, and the comparison says if it matters.
    A `continuous` one may give a time twice here and there, as a solver does at a jump.
    `report` is told what was read.
    """
    columns = read_columns(path, source)
    if report is not None:
        ends = dict.fromkeys((0, len(columns.lines) - 1))
        report += [columns.describe(), *(f"  {columns.quote(row)}" for row in ends)]
    timeline = _read_times(columns, source)
    columns.dates.clear()
    notes: list[str] = []
    values = columns.numbers(source.layout.decimal, notes)
    series = Series(source, values, timeline, columns.lines, columns.values)
    if observed:
        _mark_gaps(series, notes)
    elif source.missing:
        series = series.take(np.flatnonzero(~_stated_gaps(series)))
        if not len(series.values):
            raise InputError(f"{source.file} has no rows but those that `missing` leaves out")
    return _in_time_order(replace(series, notes=tuple(notes)), observed, continuous)


def _read_times(columns: Columns, source: Source) -> Timeline | None:
    grid = columns.table.grid
    if source.first is not None and source.step is not None:
        return timelines.counted(source.first, source.step, len(columns.lines))
    if not source.date:
        return None
    headings = [grid.headings[place] for place in grid.dates] if grid.headings else []
    try:
        timeline = _remembered_timeline(source, columns.dates, headings)
    except DateError as error:
        raise grid.error(columns.lines[error.index], str(error)) from None
    if source.year is not None:
        if timeline.kind != timelines.YEARLESS:
            raise InputError(f"{source.file}: `year` is for dates with no year; remove it")
        return timeline.in_year(source.year)
    return timeline


def _remembered_timeline(source: Source, parts: list[Cells], headings: list[str]) -> Timeline:
    """Most models write the same dates in every run."""
    digests = (hashlib.sha1(part.data, usedforsecurity=False).digest() for part in parts)
    key: list[object] = [*digests, *(part.dtype for part in parts), *headings]
    known = _timelines.get(source)
    if known is None or known[0] != key:
        if sum(len(other.times) for _, other in list(_timelines.values())) > _TIMES_REMEMBERED:
            _timelines.clear()
        _timelines[source] = known = key, read_timeline(parts, source.date_format, headings)
    return known[1]


def _stated_gaps(series: Series, words: frozenset[str] = frozenset()) -> NDArray[np.bool_]:
    missing = series.source.missing or ()
    codes = [to_number(code) if isinstance(code, str) else code for code in missing]
    found = np.isin(series.values, [code for code in codes if code is not None])
    words |= {code.casefold() for code in missing if isinstance(code, str)}
    unread = np.flatnonzero(np.isnan(series.values))
    texts, text_of_row = np.unique(series.cells[unread], return_inverse=True)
    known = np.array([text_of(text).casefold() in words for text in texts], dtype=bool)
    found[unread] = known[text_of_row]
    return found


def _mark_gaps(series: Series, notes: list[str]) -> None:
    """Turn missing-value codes into NaN in place, with a note on any that were inferred."""
    values, stated = series.values, _stated_gaps(series, GAPS)
    if (unread := np.isnan(values) & ~stated).any():
        words = dict.fromkeys(series.cells[unread][:1000].tolist())
        codes = ", ".join(f'"{shorten(text_of(word))}"' for word in list(words)[:6])
        fix = f"if it marks a gap, set missing = [{codes}]"
        raise series.error(int(unread.argmax()), f"is not a number; {fix}")
    values[stated] = np.nan
    while series.source.missing != () and (code := gaps.suspected_code(values)) is not None:
        hits = np.flatnonzero(values == code)
        if not gaps.is_certain(code, values):
            raise series.error(
                hits[0],
                f"looks like a missing-value code; if it is one, set missing = [{code!r}],"
                " and if every number is a measurement, missing = []".replace(".0]", "]"),
            )
        values[hits] = np.nan
        notes.append(f"{series.name}: {code:g} is taken to mark a gap ({len(hits)} of the rows)")


def _in_time_order(series: Series, observed: bool, continuous: bool) -> Series:
    """Sort the rows by time. A repeated row counts once; a time with two values is an error."""
    timeline, zone = series.timeline, series.source.timezone
    if timeline is None:
        return series
    if zone is not None and timeline.offsets is None:
        if timeline.kind != timelines.DATES:
            raise InputError(f"{series.name} has {timeline.kind}, to which no timezone applies")
        timeline = timelines.mark_repeated_hours(timeline).in_zone(zone)
        series = replace(series, timeline=timeline)
    times = timeline.absolute
    if (times[1:] > times[:-1]).all():
        return series
    rows, clash = _distinct(times, series.values)
    if clash or not observed:  # the model's rows must not depend on its values
        timeline = timelines.mark_repeated_hours(timeline)
        rows, clash = _distinct(timeline.absolute, series.values)
    series = replace(series, timeline=timeline)
    if clash is None:
        return series.take(rows)
    if continuous and (times[1:] >= times[:-1]).all() and len(rows) > 0.75 * len(times):
        return series
    fix = "if the table holds several series, choose one with `where` or `after`"
    if timeline.detail == timelines.DAYS:
        fix += ", and if it has a column for the time of day, add that to `date`"
    raise InputError(
        f"{series.name}: lines {series.lines[clash[0]]} and {series.lines[clash[1]]} give different"
        f" values for {timeline.show(clash[0])}; {fix}"
    )


def _distinct(times: Array, values: Array) -> tuple[NDArray[np.intp], tuple[int, int] | None]:
    """Return the first row of each time, in order, and two rows that contradict each other."""
    order = np.argsort(times, kind="stable")
    again = np.flatnonzero(np.diff(times[order]) == 0)
    one, other = values[order[again]], values[order[again + 1]]
    differ = again[(one != other) & ~(np.isnan(one) & np.isnan(other))]
    clash = (int(order[differ[0]]), int(order[differ[0] + 1])) if len(differ) else None
    return np.delete(order, again + 1), clash
