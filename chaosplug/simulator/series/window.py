"""The parts of a series that count: for the objective, and for validation."""

from __future__ import annotations

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.series.calendars import unpacked
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import (
    DATES,
    DAY,
    ELAPSED,
    NUMBERS,
    YEARLESS,
    Timeline,
    seconds_of,
)

Bound = datetime | float | str
"""A date, a number, or text for the other kinds of time: `12-31` or `36:00:00`."""

_EXAMPLES = {DATES: "2016-12-31", YEARLESS: '"12-31"', ELAPSED: '"36:00:00"', NUMBERS: "100"}


class BoundError(InputError):
    """`start` or `end` is not the kind of time that the observations have."""

    def __init__(self, key: str, bound: Bound, timeline: Timeline) -> None:
        example = f"{key} = {_EXAMPLES[timeline.kind]}"
        super().__init__(f"the observations have {timeline.kind}, so write {example} or the like")
        self.key, self.bound = key, bound


class Period(NamedTuple):
    """From `start` to `end`, both included."""

    start: Bound | None = None
    end: Bound | None = None

    def holds(self, timeline: Timeline) -> Mask:
        times, start, end = self.limits(timeline)
        return (times >= start) & (times <= end)

    def is_reached(self, timeline: Timeline) -> bool:
        """Whether the rows go on to `end`, or to within a step of it."""
        times, _, end = self.limits(timeline)
        last, step = times.max(), np.diff(times[-13:]).max(initial=0)
        end -= isinstance(self.end, datetime)  # the last instant of a day is its last second
        return self.end is None or bool(last >= end or last + step * (1 - 1e-9) > end)

    def limits(self, timeline: Timeline) -> tuple[Array, float, float]:
        """Return the rows' times, and the start and the end in the same terms."""
        if timeline.kind == NUMBERS and isinstance(self.start or self.end, datetime):
            timeline = unpacked(timeline) or timeline
        start = -np.inf if self.start is None else _time("start", self.start, timeline)
        end = np.inf if self.end is None else _time("end", self.end, timeline)
        if timeline.has_dates:
            return timeline.times, start, end
        # 0.1 added up three times is past 0.3.
        return timeline.times, start - 1e-12 * abs(start), end + 1e-12 * abs(end)


class Window(NamedTuple):
    """Which observations count.

    Attributes:
        warmup: Simulated rows to pass over.
        validation, held_out: A period, and keys, that are scored apart from the objective.
    """

    warmup: int = 0
    period: Period = Period()
    validation: Period | None = None
    held_out: tuple[str, ...] = ()

    def split(self, observed: Series) -> tuple[Mask, Mask]:
        """Return the rows that count at all, and those of them that are for validation."""
        timeline, count = observed.timeline, len(observed.values)
        inside = self.period.holds(timeline) if timeline else np.ones(count, bool)
        apart = np.zeros(count, bool)
        if timeline and self.validation:
            apart = self.validation.holds(timeline)
            # Where it is open, it stops with the period; unless it lies wholly outside that.
            if (apart & inside).any():
                start = self.period.start if self.validation.start is None else None
                end = self.period.end if self.validation.end is None else None
                apart &= Period(start, end).holds(timeline)
        if observed.keys and self.held_out:
            apart |= inside & np.isin(observed.keys.codes, observed.keys.places_of(self.held_out))
        return inside | apart, apart


def _time(key: str, bound: Bound, timeline: Timeline) -> float:
    if isinstance(bound, float) and not timeline.has_dates:
        return bound
    if isinstance(bound, datetime) and timeline.kind == DATES:
        return seconds_of(bound)
    text = f"{bound:%m-%d %H:%M:%S}" if isinstance(bound, datetime) else str(bound)
    try:
        if timeline.kind == DATES and re.fullmatch(r"\d{8}\.0", text):
            return seconds_of(datetime.fromisoformat(text[:8])) + (DAY - 1e-3) * (key == "end")
        if timeline.kind == ELAPSED and re.fullmatch(r"\d+(:\d\d){1,2}(\.\d+)?", text):
            return sum(float(part) * 60.0 ** (2 - n) for n, part in enumerate(text.split(":")))
        if timeline.kind == YEARLESS:
            first, last = timeline.moment(0), timeline.moment(-1)
            assert isinstance(first, datetime) and isinstance(last, datetime)
            moment = datetime.fromisoformat(f"{first.year}-{text.replace('/', '-')}")
            if moment.date() < first.date() and first.year < last.year:
                moment = moment.replace(year=first.year + 1)
            return seconds_of(moment) + (DAY - 1e-3) * (key == "end" and ":" not in text)
    except ValueError:
        pass
    raise BoundError(key, bound, timeline)
