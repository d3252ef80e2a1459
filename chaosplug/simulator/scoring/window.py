"""The part of a series that counts: after the warm-up, and from `start` to `end`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.reading.date_columns import unpacked
from chaosplug.simulator.reading.dates import DAY, seconds_of
from chaosplug.simulator.reading.timeline import DATES, ELAPSED, NUMBERS, YEARLESS, Timeline

Bound = datetime | float | str
"""A date, a number, or text for the other kinds of time: `12-31` or `36:00:00`."""

_EXAMPLES = {DATES: "2016-12-31", YEARLESS: '"12-31"', ELAPSED: '"36:00:00"', NUMBERS: "100"}


class BoundError(InputError):
    """`start` or `end` is not the kind of time that the observations have."""

    def __init__(self, key: str, timeline: Timeline) -> None:
        example = f"{key} = {_EXAMPLES[timeline.kind]}"
        super().__init__(f"the observations have {timeline.kind}, so write {example} or the like")
        self.key = key


@dataclass(frozen=True)
class Window:
    warmup: int = 0
    start: Bound | None = None
    end: Bound | None = None

    def rows(self, timeline: Timeline) -> slice:
        """Return the observations from `start` to `end`."""
        if self.start is None and self.end is None:
            return slice(0, len(timeline.times))
        times, start, end = self._limits(timeline)
        inside = np.flatnonzero((times >= start) & (times <= end))
        return slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)

    def is_reached(self, timeline: Timeline) -> bool:
        """Whether the rows go on to `end`, or to within a step of it."""
        times, _, end = self._limits(timeline)
        step = np.diff(times[-13:]).max(initial=0)
        end -= isinstance(self.end, datetime)  # the last instant of a day is its last second
        return self.end is None or bool(times[-1] >= end or times[-1] + step * (1 - 1e-9) > end)

    def _limits(self, timeline: Timeline) -> tuple[Array, float, float]:
        if timeline.kind == NUMBERS and isinstance(self.start or self.end, datetime):
            timeline = unpacked(timeline) or timeline
        start = -np.inf if self.start is None else _time("start", self.start, timeline)
        end = np.inf if self.end is None else _time("end", self.end, timeline)
        if timeline.has_dates:
            return timeline.times, start, end
        # 0.1 added up three times is past 0.3.
        return timeline.times, start - 1e-12 * abs(start), end + 1e-12 * abs(end)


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
    raise BoundError(key, timeline)
