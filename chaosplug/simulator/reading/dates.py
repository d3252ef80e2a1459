"""A column of dates. The order of day and month is settled for the column as a whole."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

from chaosplug.errors import InputError, shorten
from chaosplug.simulator.reading.numbers import to_number

Moment = datetime | float
"""When a row is: a date, or a plain number where a model counts its time steps."""

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_TIME = re.compile(
    r"(?:T|,? +|_)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([AP]M)?"
    r" *(Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. \u5e74] *(\d\d?)(?:[-/. \u6708] *(\d\d?)[.\u65e5]?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) *(\d\d?)\2 *(\d{4}|\d\d)")
_PACKED = re.compile(r"((?:1[6-9]|2[0-3])\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.IGNORECASE)
_FORMAT_FIX = 'give its layout, such as date_format = "%d/%m/%Y"'


class DateError(InputError):
    """A date that cannot be read, and its place in the column."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def is_date(cell: str, layout: str | None = None) -> bool:
    """Whether the cell is a date or a step number under some reading."""
    return any(_read(cell, layout, day_first) is not None for day_first in (True, False))


@lru_cache(maxsize=2)  # a model writes the same dates in every run
def read_dates(cells: tuple[str, ...], layout: str | None = None) -> tuple[Moment, ...]:
    """Read every cell, by `layout` (as for strptime) if there is one."""
    day_first = layout is not None or _is_day_first(cells)
    moments: list[Moment] = []
    for index, cell in enumerate(cells):
        moment = _read(cell, layout, day_first)
        if moment is None:
            fix = f"it does not fit date_format = {layout!r}" if layout else _FORMAT_FIX
            raise DateError(index, f"{shorten(cell)!r} is not a date; {fix}")
        if moments and _kind(moment) != _kind(moments[0]):
            raise DateError(index, f"{cell!r} is not written like the first date, {cells[0]!r}")
        moments.append(moment)
    return tuple(moments)


def show(moment: Moment) -> str:
    """A moment as it is written in messages."""
    if isinstance(moment, datetime):
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    return f"step {moment:g}"


def _kind(moment: Moment) -> tuple[bool, bool]:
    return isinstance(moment, datetime), getattr(moment, "tzinfo", None) is None


def _is_day_first(cells: tuple[str, ...]) -> bool:
    proof: dict[bool, str] = {}
    open_question = None
    for index, cell in enumerate(cells):
        match = _YEAR_LAST.match(cell)
        if not match:
            continue
        first, second = int(match[1]), int(match[3])
        if max(first, second) > 12:
            proof.setdefault(first > 12, cell)
        elif first != second and match[2] != "." and open_question is None:
            open_question = index  # with points, the day comes first wherever they are used
        if len(proof) == 2:
            mixed = f"{proof[True]!r} has the day first and {proof[False]!r} the month"
            raise DateError(index, f"{mixed}; write all the dates one way")
    if not proof and open_question is not None:
        cell = cells[open_question]
        match = _YEAR_LAST.match(cell)
        assert match
        mark, year = match[2], "%Y" if len(match[4]) == 4 else "%y"
        time = ("", " %H:%M", " %H:%M:%S")[min(cell.count(":"), 2)]
        raise DateError(
            open_question,
            f"{cell!r} is ambiguous: no date shows whether the day or the month comes first; set"
            f' date_format = "%d{mark}%m{mark}{year}{time}" or "%m{mark}%d{mark}{year}{time}"',
        )
    return False not in proof


def _read(cell: str, layout: str | None, day_first: bool) -> Moment | None:
    try:
        if layout:
            return datetime.strptime(cell, layout)
        if packed := _PACKED.fullmatch(cell):
            year, month, day, hour, minute, second = (int(part or 0) for part in packed.groups())
            return datetime(year, month, day) + timedelta(0, hour * 3600 + minute * 60 + second)
        time = _TIME.search(cell)
        date = _read_day(cell[: time.start()] if time else cell, day_first)
        if date is None:
            return to_number(cell) if "," not in cell else to_number(cell, ",")
        return _at_time(date, time) if time else date
    except (ValueError, OverflowError):
        return None


def _read_day(text: str, day_first: bool) -> datetime | None:
    if match := _YEAR_FIRST.fullmatch(text):
        if match[3] is None and "." in text:
            return None  # 2012.5 is a number
        return datetime(int(match[1]), int(match[2]), int(match[3] or 1))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return datetime(_full_year(match[4]), int(month), int(day))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    words, numbers = re.findall(r"[^\W\d]+", text.lower()), re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3:
        return None
    months = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    if not months or len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return datetime(_full_year(year), months[0], int(day))


def _full_year(digits: str) -> int:
    """Two digits mean 1969 to 2068, as for strptime."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 69 else 2000)


def _at_time(date: datetime, time: re.Match[str]) -> datetime | None:
    hour, minute = int(time[1]), int(time[2])
    if hour > 24 or minute > 59:  # gauges write the end of a day as 24:00
        return None
    if time[4]:
        hour = hour % 12 + (12 if time[4].upper() == "PM" else 0)
    date += timedelta(hours=hour, minutes=minute, seconds=float((time[3] or "0").replace(",", ".")))
    if time[6]:
        offset = timedelta(hours=int(time[7]), minutes=int(time[8] or 0))
        return date.replace(tzinfo=timezone(offset if time[6] == "+" else -offset))
    return date.replace(tzinfo=UTC) if time[5] else date
