"""When each row of a series is."""

from __future__ import annotations

import calendar
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array

DAY = 86400.0
SECONDS_IN = {
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": DAY,
    "week": 7 * DAY,
}
DATES, YEARLESS, ELAPSED, NUMBERS = "dates", "dates with no year", "elapsed times", "plain numbers"
YEARS, MONTHS, DAYS, INSTANTS = range(4)

REPEAT = 2.0**-10
"""Added to the times of the hour that comes again when the clocks go back, to tell them apart."""

_EPOCH = datetime(1970, 1, 1)


class Step(NamedTuple):
    """A length of time: in calendar months, or else in seconds or a model's own unit."""

    length: float
    in_months: bool = False


@dataclass(frozen=True)
class Timeline:
    """Times as written: seconds since 1970 or since a model's start, or its own numbers."""

    times: Array
    kind: str = NUMBERS
    detail: int = INSTANTS  # the finest field that is written
    offsets: Array | None = None  # seconds ahead of UTC, if the zone is known
    ends_days: bool = False  # whether midnight is written 24:00
    epoch: float | None = None  # if the file counts the time since a date
    calendar: str | None = None  # "noleap" or "360_day", which lack some dates
    ends: Array | None = None  # if the file says that each row's period runs until then

    @property
    def has_dates(self) -> bool:
        return self.kind in (DATES, YEARLESS)

    @property
    def absolute(self) -> Array:
        return self.times if self.offsets is None else self.times - self.offsets

    def take(self, rows: NDArray[Any] | slice) -> Timeline:
        offsets, ends = (None if part is None else part[rows] for part in (self.offsets, self.ends))
        return replace(self, times=self.times[rows], offsets=offsets, ends=ends)

    def moment(self, row: int) -> datetime | float:
        time = float(self.times[row])
        return _EPOCH + timedelta(seconds=time) if self.has_dates else time

    def show(self, row: int) -> str:
        """A row's time as it is written in messages, and as `start` and `end` take it."""
        time = float(self.times[row])
        if self.kind == NUMBERS:
            return f"{time:.12g}"
        if self.kind == ELAPSED:
            return f"{int(time // 3600)}:{int(time % 3600 // 60):02}:{time % 60:02g}"
        text = (_EPOCH + timedelta(seconds=round(time, 2))).isoformat(" ")
        return text.removesuffix(" 00:00:00")[5 if self.kind == YEARLESS else 0 :]

    def span(self) -> str:
        return f"{self.show(int(self.times.argmin()))} to {self.show(int(self.times.argmax()))}"

    def in_year(self, year: int) -> Timeline:
        """Move dates that had no year, so that they begin in this one."""
        start = int(months_of(self.times[:1] - self.ends_days)[0]) // 12 + 1970
        months = months_of(self.times - self.ends_days)
        moved = self.times - start_of(months) + start_of(months + 12 * (year - start))
        return replace(self, times=moved, kind=DATES)

    def in_zone(self, zone: tzinfo) -> Timeline:
        """Give local times their offsets. Those of a repeated hour must be marked already."""

        def offset(time: float, fold: int = 0) -> float:
            local = (_EPOCH + timedelta(seconds=time)).replace(tzinfo=zone, fold=fold)
            return (local.utcoffset() or timedelta()).total_seconds()

        again = is_repeat(self.times)
        times = self.times - REPEAT * again
        days, day_of = np.unique(times // DAY * DAY, return_inverse=True)
        first, last = (np.array([offset(day + hour) for day in days]) for hour in (0, DAY))
        offsets = first[day_of]
        for row in np.flatnonzero((first != last)[day_of]):
            offsets[row] = offset(times[row], int(again[row]))
        return replace(self, times=times, offsets=offsets)


def seconds_of(moment: datetime) -> float:
    """Seconds since 1970, by the moment's own clock."""
    return calendar.timegm(moment.timetuple()) + moment.microsecond / 1e6


def is_repeat(times: Array) -> NDArray[np.bool_]:
    return np.asarray(times % 1 == REPEAT)


def months_of(times: Array) -> NDArray[np.int64]:
    """Months since January 1970."""
    days = np.floor(times / DAY).astype(np.int64)
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def start_of(months: NDArray[np.int64]) -> Array:
    if len(months) > 64 and (span := int(np.ptp(months))) < len(months) // 2:
        first = months.min()
        return np.asarray(start_of(np.arange(first, first + span + 1))[months - first])
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)


def since(epoch: float | None, times: Array) -> Timeline:
    """Dates that a file gives as counts, and so not to any particular detail."""
    return Timeline(times, DATES, INSTANTS if (times % DAY).any() else DAYS, epoch=epoch)


def counted(first: datetime | float, step: Step, counts: NDArray[np.intp]) -> Timeline:
    """The times of rows that have none of their own, but are so many steps after the first."""
    steps = counts * step.length
    if not isinstance(first, datetime):
        return Timeline(first + steps)
    start = seconds_of(first)
    if not step.in_months:
        whole_days = start % DAY == step.length % DAY == 0
        return Timeline(start + steps, DATES, DAYS if whole_days else INSTANTS)
    months = months_of(np.array([start])) + steps.astype(np.int64)
    yearly = step.length == 12 and first.month == 1
    return Timeline(start_of(months), DATES, YEARS if yearly else MONTHS)


def mark_repeated_hours(timeline: Timeline) -> Timeline:
    """Find where local time goes back by an hour: early on a weekend in spring or autumn."""
    times = timeline.times
    if not timeline.has_dates or timeline.offsets is not None or len(times) < 3:
        return timeline
    times = times.copy()
    forward = times if times[0] <= times[-1] else times[::-1]
    steps = np.diff(forward)
    turns = np.flatnonzero(steps <= 0) + 1
    if np.median(steps) > 3600 or (np.diff(forward[turns]) < 150 * DAY).any():
        return timeline
    for turn in turns:
        moment = _EPOCH + timedelta(seconds=forward[turn])
        weekend = moment.weekday() >= 5 or timeline.kind == YEARLESS
        at_night = moment.hour <= 3 or moment.hour == 23
        if steps[turn - 1] > -3600 and weekend and at_night and moment.month in (3, 4, 9, 10, 11):
            end = turn + np.searchsorted(forward[turn : turn + 3601], forward[turn - 1], "right")
            forward[turn:end] += REPEAT
    return replace(timeline, times=times)
