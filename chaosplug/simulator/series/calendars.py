"""Putting two series on one calendar, when one has packed dates or dates with no year."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import numpy as np

from chaosplug._base.arrays import Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.series.date_fields import seconds_from, timeline_from
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import (
    DAY,
    ELAPSED,
    NUMBERS,
    YEARLESS,
    Timeline,
    months_of,
    start_of,
)

_PACKED = {4: "Y", 6: "Ym", 7: "Yj", 8: "Ymd", 10: "YmdH", 12: "YmdHM"}  # by the number of digits


def unpacked(timeline: Timeline) -> Timeline | None:
    """Read numbers such as 2019, 201905, 2019121 or 20190501.0 as dates, if all of them are."""
    rest, digits, fields = timeline.times, f"{timeline.times[0]:.0f}", {}
    if len(digits) not in _PACKED or not "18" <= digits[:2] <= "21" or (rest % 1).any():
        return None
    for letter in _PACKED[len(digits)][:0:-1]:
        rest, fields[letter] = np.divmod(rest, 1000 if letter == "j" else 100)
    times, valid = seconds_from(fields | {"Y": rest})
    if not (valid & (rest >= 1000)).all():
        return None
    return timeline_from(times, {"Y", *fields}, None, bool(np.any(fields.get("H") == 24)))


def lacking_in(calendar: str | None, timeline: Timeline) -> Mask:
    """Return which rows are on days that a model's calendar does not have."""
    if calendar is None or not timeline.has_dates:
        return np.zeros(len(timeline.times), bool)
    months = months_of(timeline.times)
    days = (timeline.times - start_of(months)) // DAY + 1
    return np.asarray(days == 31 if calendar == "360_day" else (months % 12 == 1) & (days == 29))


def of_one_kind(observed: Series, simulated: Series) -> tuple[Timeline, Timeline]:
    seen, made = observed.timeline, simulated.timeline
    assert seen and made
    if seen.has_dates and made.kind == NUMBERS:
        made = unpacked(made) or made
    elif made.has_dates and seen.kind == NUMBERS:
        seen = unpacked(seen) or seen
    if (
        made.kind == YEARLESS
        and seen.has_dates
        and not (seen.kind == YEARLESS and _year(made) < 2001)
    ):
        return seen, _in_year_of(seen, made, simulated.name)
    if seen.kind == YEARLESS and made.has_dates:
        return _in_year_of(made, seen, observed.name), made
    if seen.kind == made.kind:
        return seen, made
    if seen.has_dates or made.has_dates:
        fix = '"excel", "matlab", "days since 1990-01-01" or the like'
    else:
        fix = '"seconds", "minutes", "hours" or "days"'
    vague = NUMBERS if NUMBERS in (seen.kind, made.kind) else ELAPSED
    raise InputError(
        f"{observed.name} has {seen.kind} but {simulated.name} has {made.kind} in its date column;"
        f" say what the {vague} count, with date_format = {fix}"
    )


def _year(timeline: Timeline, row: int = 0) -> int:
    moment = timeline.moment(row)
    assert isinstance(moment, datetime)
    return moment.year


def _in_year_of(dated: Timeline, yearless: Timeline, name: str) -> Timeline:
    """Put dates that have no year into the one in which they meet the other series."""
    ends = yearless.take(np.array([0, -1]))
    shared = {}
    for year in range(_year(dated) - 1, _year(dated, -1) + 1):
        first, last = ends.in_year(year).times
        shared[year] = np.count_nonzero((dated.times >= first) & (dated.times <= last))
    best = max(shared, key=lambda year: (shared[year], year == _year(dated)))
    if dated.kind != YEARLESS and sum(count > 0.05 * shared[best] for count in shared.values()) > 1:
        raise InputError(
            f"the dates in {name} have no year, and the other series has several; set year = {best}"
            " or whichever it begins in"
        )
    return replace(yearless.in_year(best), kind=dated.kind)
