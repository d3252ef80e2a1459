"""Putting two series on one calendar, when one has packed dates or dates with no year."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import numpy as np

from chaosplug._base.errors import InputError
from chaosplug.simulator.reading.date_columns import unpacked
from chaosplug.simulator.reading.series import Series
from chaosplug.simulator.reading.timeline import (
    ELAPSED,
    NUMBERS,
    YEARLESS,
    Timeline,
)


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
