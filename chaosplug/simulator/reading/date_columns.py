"""Columns of dates to a timeline. What one cell leaves open, the column as a whole settles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug.errors import InputError, shorten
from chaosplug.simulator.reading import dates
from chaosplug.simulator.reading import timeline as timelines
from chaosplug.simulator.reading.dates import DAY
from chaosplug.simulator.reading.numbers import is_number
from chaosplug.simulator.reading.shapes import (
    Cells,
    Shape,
    as_cells,
    shapes_of,
    slices,
    text_of,
    to_numbers,
)
from chaosplug.simulator.reading.timeline import DATES, ELAPSED, YEARLESS, Timeline, start_of
from chaosplug.space import Array

Fields = dict[str, Any]
"""Arrays or numbers under the letters of `strptime`."""

_LEAP_YEAR = 2000
_DIGITS = ("Y", "m", "d", "j", "a", "b", "days", "H", "M", "S", "f", "zh", "zm")
_PART_HEADING = re.compile(
    r"(?P<Y>year|yr|y+)|(?P<m>month|mon?)|(?P<j>.*(?:doy|jday|jul|of.?year).*|jd)"
    r"|(?P<d>day|dy|da|d+)|(?P<H>hour|hr|h+)|(?P<M>minute|min)|(?P<S>second|sec|s+)",
    re.IGNORECASE,
)
_FORMAT_FIX = 'give its layout, such as date_format = "%d/%m/%Y"'


class DateError(InputError):
    """A date that cannot be read, and its place in the column."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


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
    timeline = _Texts(_joined(parts, layout), layout).read()
    if count and count.epoch is not None and timeline.kind == ELAPSED:
        return Timeline(timeline.times + count.epoch, DATES)
    return timeline


def unpacked(timeline: Timeline) -> Timeline | None:
    """Read numbers such as 2019, 201905, 2019121 or 20190501.0 as dates, if all of them are."""
    numbers = timeline.times
    layouts = {4: "%Y", 6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}
    digits = f"{numbers[0]:.0f}"
    if len(digits) not in layouts or not "18" <= digits[:2] <= "21" or (numbers % 1).any():
        return None
    try:
        return _Texts(numbers.astype(np.int64).astype("S12"), layouts[len(digits)]).read()
    except DateError:
        return None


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
    return Timeline(times, DATES, timelines.INSTANTS if (times % DAY).any() else timelines.DAYS)


def _check_range(numbers: Array, low: float, high: float, layout: str) -> None:
    if (outside := (numbers < low) | (numbers > high)).any():
        raise DateError(int(outside.argmax()), f"with date_format = {layout!r} this is no date")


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
            fields["Y"] = _full_year(fields.pop("y"))
        if order.endswith("H") and fields["H"].max() >= 100:  # as data loggers write 09:30
            fields["H"], fields["M"] = np.divmod(fields["H"], 100)
        times[piece], valid = _seconds(fields)
        ends_days |= bool(np.any(fields.get("H") == 24))
        if not valid.all():
            row = piece.start + int(valid.argmin())
            date = " ".join(text_of(part[row]) for part in parts)
            layout = " ".join(f"%{letter}" for letter in order)
            raise DateError(row, f"{date!r} is not a date, read as date_format = {layout!r}")
    return _timeline(times, set(order.replace("y", "Y")), None, ends_days)


def _full_year(digits: Array) -> Array:
    """Two digits mean 1969 to 2068, as for strptime."""
    return digits + np.where(digits >= 69, 1900, 2000)


def _seconds(fields: Fields) -> tuple[Array, NDArray[np.bool_]]:
    """Return the times that the fields spell, and which of them exist."""
    year, month, day = (fields.get(k, d) for k, d in (("Y", _LEAP_YEAR), ("m", 1), ("d", 1)))
    hour, minute, second = (fields.get(letter, 0) for letter in "HMS")
    clock = np.asarray(hour * 3600 + minute * 60 + second)
    valid = (minute < 60) & (second < 62) & (clock >= 0)
    if not fields.keys() & {"Y", "m", "j"}:
        return clock + fields.get("days", 0) * DAY, valid
    valid &= (hour <= 24) & (month >= 1) & (month <= 12) & (year >= 1) & (year < 9999)
    whole = np.atleast_1d(np.where(valid, (year - 1970) * 12 + month - 1, 0))
    months = whole.astype(np.int64)
    midnight = start_of(months) + (fields.get("j", day) - 1) * DAY
    valid &= (months == whole) & (fields.get("j", day) >= 1)
    valid &= midnight < start_of(months + (12 if "j" in fields else 1))
    return midnight + clock, valid


def _timeline(times: Array, written: set[str], offsets: Array | None, ends_days: bool) -> Timeline:
    if not written & {"Y", "m", "j", "a"}:
        return Timeline(times, ELAPSED)
    finest = [written & {"Y"}, written & {"m"}, written & {"d", "j", "a"}, written & {"H"}]
    detail = max(level for level, present in enumerate(finest) if present)
    if "Y" in written:
        return Timeline(times, DATES, detail, offsets, ends_days)
    # These were read in a leap year. Go on to the next year where December turns to January.
    years = np.concatenate([[0], np.cumsum(np.diff(times) < -300 * DAY)])
    months = timelines.months_of(times - ends_days)
    into = times - start_of(months)
    leap_day = (months % 12 == 1) & (into - ends_days >= 28 * DAY)
    years += -years[leap_day.argmax()] if leap_day.any() else 1
    if "j" in written:  # it counts from New Year, leap year or not
        into, months = times - start_of(months - months % 12), months - months % 12
        years = years - years[0] + (0 if into.max() - ends_days >= 365 * DAY else 1)
    return Timeline(start_of(months + 12 * years) + into, YEARLESS, detail, offsets, ends_days)


def _joined(parts: Sequence[Cells], layout: str | None) -> Cells:
    cells = parts[0]
    if len(parts) > 1:
        first = [text_of(part[0]) for part in parts]
        if ":" in "".join(first[:2]) and dates.joined(first, layout) == " ".join(first):
            cells = _side_by_side(parts)
        else:
            rows = zip(*(part.tolist() for part in parts), strict=True)
            cells = as_cells([dates.joined([*map(text_of, row)], layout) for row in rows])
    if not layout and cells.view(np.uint8).max() > 127:
        cells = as_cells([dates.in_ascii(text_of(cell)) for cell in cells.tolist()])
    return cells


def _side_by_side(parts: Sequence[Cells]) -> Cells:
    """Join cells with blanks. Short ones are padded, which the patterns allow for."""
    codes = np.zeros((len(parts[0]), sum(part.itemsize + 1 for part in parts) - 1), np.uint8)
    left = 0
    for part in parts:
        codes[:, left : left + part.itemsize] = part.view(np.uint8).reshape(len(part), -1)
        left += part.itemsize + 1
    np.maximum(codes, ord(" "), out=codes)
    return codes.view(f"S{codes.shape[1]}")[:, 0]


class _Texts:
    """Reads dates that stand in one cell each."""

    def __init__(self, cells: Cells, layout: str | None) -> None:
        self._cells, self._layout = cells, layout
        self._proof: dict[bool, int] = {}  # a row that has the day first, and one the month
        self._open: int | None = None  # a row that reads both ways

    def read(self) -> Timeline:
        if not dates.patterns_for(self._layout):
            return self._by_strptime(self._layout or "")
        timeline, wrong = self._read(day_first=True)
        if len(self._proof) == 2:
            day, month = self._text(self._proof[True]), self._text(self._proof[False])
            mixed = f"{day!r} has the day first and {month!r} the month"
            raise DateError(max(self._proof.values()), f"{mixed}; write all the dates one way")
        if False in self._proof:
            del timeline
            timeline, wrong = self._read(day_first=False)
        if wrong is not None:
            raise self._no_date(wrong)
        if not self._proof and self._open is not None:
            raise self._ambiguous(self._open)
        return timeline

    def _read(self, *, day_first: bool) -> tuple[Timeline, int | None]:
        times, offsets = np.empty(len(self._cells)), None
        written: set[str] = set()
        wrong, ends_days, style = [], False, None
        for piece in slices(len(times)):
            for shape in shapes_of(self._cells[piece]):
                rows = np.arange(piece.start, piece.stop)[shape.rows]
                fields = self._fields(shape, rows, day_first)
                own = (
                    "Y" in fields,
                    bool(fields.keys() & {"m", "j"}) or "Y" in fields,
                    "z" in fields,
                )
                if own != (style := style or own):
                    message = f"{self._text(rows[0])!r} is not written like the first date"
                    raise DateError(rows[0], f"{message}, {self._text(0)!r}")
                times[rows], valid = _seconds(fields)
                if "z" in fields:
                    offsets = np.zeros(len(times)) if offsets is None else offsets
                    offsets[rows] = fields["z"]
                wrong += rows[~np.broadcast_to(valid, len(rows))][:1].tolist()
                written |= fields.keys()
                ends_days |= bool(np.any(fields.get("H") == 24))
        return _timeline(times, written, offsets, ends_days), min(wrong, default=None)

    def _fields(self, shape: Shape, rows: NDArray[np.intp], day_first: bool) -> Fields:
        text = shape.example.rstrip()
        match = dates.match_date(text, self._layout)
        if match is None:
            raise self._no_date(rows[0])
        found = {name: value for name, value in match.groupdict().items() if value}
        names = [name for name in _DIGITS if name in found]
        spans = (range(*(len(text[:end].encode()) for end in match.span(name))) for name in names)
        fields: Fields = dict(zip(names, shape.read(*spans), strict=True))
        if len(found.get("Y", "")) == 2:
            fields["Y"] = _full_year(fields["Y"])
        if "name" in found:
            fields["m"] = dates.month_of(match)
        if "a" in fields:
            self._weigh(fields["a"], fields["b"], rows, found["mark"])
            fields["d"], fields["m"] = (fields[name] for name in ("ab" if day_first else "ba"))
        if "f" in fields:
            fields["S"] = fields.get("S", 0) + fields["f"] / 10 ** len(found["f"])
        if "p" in found and "H" in fields:
            fields["H"] = fields["H"] % 12 + 12 * (found["p"].upper() == "PM")
        if "zone" in found:
            fields["z"] = dates.ZONES[found["zone"].lower()] * 3600
        elif "sign" in found:
            fields["z"] = (fields["zh"] * 60 + fields.get("zm", 0)) * int(f"{found['sign']}60")
        return fields

    def _weigh(self, first: Array, second: Array, rows: NDArray[np.intp], mark: str) -> None:
        """Note what these dates show about the order of day and month."""
        for day_first, shows in ((True, first > 12), (False, (second > 12) & (first <= 12))):
            if shows.any():
                self._proof.setdefault(day_first, int(rows[shows.argmax()]))
        # With points, the day comes first wherever they are used.
        if self._open is None and mark != "." and (first != second).any():
            self._open = int(rows[(first != second).argmax()])

    def _by_strptime(self, layout: str) -> Timeline:
        times = np.empty(len(self._cells))
        for row in range(len(times)):
            if (moment := dates.by_strptime(self._text(row), layout)) is None:
                raise self._no_date(row)
            times[row] = dates.seconds_of(moment)
        timeline = Timeline(times, DATES)
        return timeline if (times % DAY).any() else replace(timeline, detail=timelines.DAYS)

    def _text(self, row: int) -> str:
        return text_of(self._cells[row]).strip()

    def _no_date(self, row: int) -> DateError:
        fix = f"it does not fit date_format = {self._layout!r}" if self._layout else _FORMAT_FIX
        return DateError(row, f"{shorten(self._text(row))!r} is not a date; {fix}")

    def _ambiguous(self, row: int) -> DateError:
        cell = self._text(row)
        match = dates.match_date(cell, None)
        assert match
        found = match.groupdict()
        mark = found["mark"]
        rest = f"{mark}%{'Y' if len(found['Y']) == 4 else 'y'}" if found.get("Y") else ""
        rest += ("", " %H:%M", " %H:%M:%S")[min(cell.count(":"), 2)] + ".%f" * bool(found["f"])
        rest = rest.replace("%H", "%I") + " %p" if found["p"] else rest
        return DateError(
            row,
            f"{cell!r} is ambiguous: no date shows whether the day or the month comes first; set"
            f' date_format = "%d{mark}%m{rest}" or "%m{mark}%d{rest}"',
        )
