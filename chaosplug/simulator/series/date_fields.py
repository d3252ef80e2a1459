"""From years, months, days and hours, as whole columns, to times."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.timeline import DATES, DAY, ELAPSED, YEARLESS, Timeline, start_of

Fields = dict[str, Any]
"""Arrays or numbers under the letters of `strptime`."""

_LEAP_YEAR = 2000


class DateError(InputError):
    """A date that cannot be read, and its place in the column."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def full_year(digits: Array) -> Array:
    """Two digits mean 1969 to 2068, as for strptime."""
    return digits + np.where(digits >= 69, 1900, 2000)


def seconds_from(fields: Fields) -> tuple[Array, NDArray[np.bool_]]:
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


def timeline_from(
    times: Array, written: set[str], offsets: Array | None, ends_days: bool
) -> Timeline:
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
