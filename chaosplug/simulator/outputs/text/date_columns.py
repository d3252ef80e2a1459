"""The columns that date a table's rows, as a timeline: text, counts, or a date's parts."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import shorten
from chaosplug.simulator.outputs.text import dates
from chaosplug.simulator.outputs.text.date_texts import DateTexts, joined_cells
from chaosplug.simulator.outputs.text.numbers import is_number
from chaosplug.simulator.outputs.text.shapes import (
    Cells,
    slices,
    text_of,
    to_numbers,
)
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.date_fields import (
    DateError,
    full_year,
    seconds_from,
    timeline_from,
)
from chaosplug.simulator.series.timeline import DATES, DAY, ELAPSED, Timeline, start_of

_PART_HEADING = re.compile(
    r"(?P<Y>year|yr|y+)|(?P<m>month|mon?)|(?P<j>.*(?:doy|jday|jul|of.?year).*|jd)"
    r"|(?P<d>day|dy|da|d+)|(?P<H>hour|hr|h+)|(?P<M>minute|min)|(?P<S>second|sec|s+)",
    re.IGNORECASE,
)


def read_timeline(parts: Sequence[Cells], layout: str | None, headings: Sequence[str]) -> Timeline:
    """Read a column of dates, or the columns that hold their parts, under these headings."""
    first = [text_of(cells[0]) for cells in parts]
    numeric = all(map(is_number, first))
    count = dates.count_of(layout)
    if len(parts) > 1 and numeric and (order := _order_of(parts, layout, headings)):
        return _from_numbers(parts, order)
    if len(parts) == 1 and numeric and (count or not _is_packed(first[0], layout)):
        return _from_count(_numbers(parts[0]), layout)
    if (
        len(parts) == 1
        and numeric
        and not (first[0].isdigit() or dates.match_date(first[0], layout))
    ):  # 2.0190501e+07
        parts = [_numbers(parts[0]).clip(0, 1e15).astype(np.int64).astype("S16")]
    timeline = DateTexts(joined_cells(parts, layout), layout).read()
    if count and count.epoch is not None and timeline.kind == ELAPSED:
        return Timeline(timeline.times + count.epoch, DATES)
    return timeline


def _is_packed(cell: str, layout: str | None) -> bool:
    return "%" in layout if layout else dates.match_date(cell, None) is not None


def _numbers(cells: Cells) -> Array:
    numbers, examples = to_numbers(cells)
    if any("," in example for example in examples):
        numbers = to_numbers(cells, ",")[0]
    if np.isnan(numbers).any():
        row = int(np.isnan(numbers).argmax())
        cell, first = shorten(text_of(cells[row])), text_of(cells[0])
        raise DateError(row, f"{cell!r} is not written like the first date, {first!r}")
    return numbers


def _from_count(numbers: Array, layout: str | None) -> Timeline:
    if layout is None:
        return Timeline(numbers)
    if (count := dates.count_of(layout)) is None:  # decimal years
        _check_range(numbers, 1, 9998, layout)
        start, end = (
            start_of((numbers // 1 - year).astype(np.int64) * 12) for year in (1970, 1969)
        )
        return Timeline(np.round((start + numbers % 1 * (end - start)) / 60) * 60, DATES)
    # Five decimals of a day, as programs print them, are good to a second and no better.
    times = np.round(numbers * count.unit, 0 if count.unit >= DAY else 6)
    if count.epoch is None:
        return Timeline(times, ELAPSED)
    times += count.epoch
    _check_range(times, -6.2e10, 2.5e11, layout)
    return timelines.since(count.epoch if " since " in layout.lower() else None, times)


def _check_range(numbers: Array, low: float, high: float, layout: str) -> None:
    if (outside := (numbers < low) | (numbers > high)).any():
        raise DateError(int(outside.argmax()), f"with date_format = {layout!r} this is not a date")


def _order_of(parts: Sequence[Cells], layout: str | None, headings: Sequence[str]) -> str | None:
    """The field that each column of numbers holds, unless they must be read as text."""
    if layout:
        letters = "".join(re.findall(r"%(.)", layout))
        return letters if len(letters) == len(parts) and set(letters) <= set("YymdjHMS") else None
    matches = map(_PART_HEADING.fullmatch, headings)
    named = "".join(str(match.lastgroup) if match else "?" for match in matches)
    named = named if "m" in named or "?" in named else named.replace("d", "j")
    if "?" not in named and len(set(named)) == len(parts) and set(named) & set("mj"):
        short = "Y" in named and _numbers(parts[named.index("Y")][:1])[0] < 100
        return named.replace("Y", "y") if short else named
    if not 1000 <= _numbers(parts[0][:1])[0] <= 9999:
        return None
    sample = to_numbers(parts[1][:: 1 + len(parts[1]) // 2000])[0]
    past_december = int(np.count_nonzero(sample > 12)) > (len(parts) > 2)
    by_day = named[1:2] == "j" or (past_december and len(parts) < 6)
    return ("YjHMS" if by_day else "YmdHMS").ljust(6, "S")[: len(parts)]


def _from_numbers(parts: Sequence[Cells], order: str) -> Timeline:
    times, ends_days = np.empty(len(parts[0])), False
    for piece in slices(len(times)):
        try:
            fields = {key: _numbers(part[piece]) for key, part in zip(order, parts, strict=True)}
        except DateError as error:
            raise DateError(piece.start + error.index, str(error)) from None
        if "y" in fields:
            fields["Y"] = full_year(fields.pop("y"))
        if order.endswith("H") and fields["H"].max() >= 100:  # as data loggers write 09:30
            fields["H"], fields["M"] = np.divmod(fields["H"], 100)
        times[piece], valid = seconds_from(fields)
        ends_days |= bool(np.any(fields.get("H") == 24))
        if not valid.all():
            row = piece.start + int(valid.argmin())
            date = " ".join(text_of(part[row]) for part in parts)
            layout = " ".join(f"%{letter}" for letter in order)
            raise DateError(row, f"{date!r} is not a date, read as date_format = {layout!r}")
    return timeline_from(times, set(order.replace("y", "Y")), None, ends_days)
