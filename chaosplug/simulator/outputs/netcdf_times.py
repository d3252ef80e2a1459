"""The times of a NetCDF file, in any calendar of the CF conventions."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import cftime
import numpy as np

from chaosplug._base.arrays import Array, Indices, Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.date_columns import read_timeline
from chaosplug.simulator.outputs.text.shapes import as_cells
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.timeline import DAY, Timeline, start_of

_ZONE = re.compile(r"(?<=:\d\d)(?:\.\d*)? *([+-])(\d\d?)(?::?(\d\d))? *$")
_WITH_FEWER_DAYS = {"noleap": "noleap", "365_day": "noleap", "360_day": "360_day"}


def is_time(variable: Any) -> bool:
    dated = " since " in str(getattr(variable, "units", "")).lower()
    return bool(variable.ndim == 1 and (dated or variable.name.lower() == "time"))


def read_times(clock: Any, bounds: Any, rows: Indices, source: Source) -> tuple[Timeline, Mask]:
    """Return the rows' times, and which rows are kept: 30 February has no date.

    A row that is a day or longer, and has `bounds`, is dated by the start of its period.
    """
    units, everything = str(getattr(clock, "units", "")), np.ones(len(rows), bool)
    calendar = str(getattr(clock, "calendar", "standard")).lower()
    if np.ma.is_masked(written := clock[:][rows]) and clock.dtype != "S1":
        raise InputError(
            f"{source.file}: some of {clock.name!r} was never written; did the model stop?"
        )
    if source.date_format or " since " not in units.lower():
        texts = [
            row.tobytes().strip(b"\0").decode() if np.ndim(row) else str(row) for row in written
        ]
        return read_timeline([as_cells(texts)], source.date_format, []), everything
    ahead = None
    if zone := _ZONE.search(units):  # the times stay as they are written
        units, ahead = (
            units[: zone.start()],
            int(f"{zone[1]}60") * (int(zone[2]) * 60 + int(zone[3] or 0)),
        )
    try:
        counts = [np.ma.getdata(written).astype(float)]
        if bounds is not None and bounds.shape == (len(clock), 2) and source.stamp is None:
            counts += list(np.sort(np.ma.filled(bounds[:][rows].astype(float), np.nan)).T)
        (times, exist), *edges = (_seconds(each, units, calendar, False) for each in counts)
        epoch = _seconds(np.zeros(1), units, calendar, False)[0].item()
        if source.align in ("mean", "sum") and calendar == "360_day":
            step = np.diff(counts[0]).min() if len(rows) > 1 else 0
            spans = counts[1:] or [begins := counts[0] - counts[0][0] % (step or 1), begins + step]
            left, right = (_seconds(each, units, calendar, True)[0] for each in spans)
            return Timeline(left, timelines.DATES, ends=right), everything
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{source.file}: the times in {units!r} cannot be read ({error});"
            " set `first` and `step`"
        ) from None
    timeline = timelines.since(epoch, times)
    if edges:
        (left, exist), (right, _) = edges
        if (right - left >= DAY)[exist].all() or (
            source.align in ("mean", "sum") and (right > left).all()
        ):
            timeline = replace(timelines.since(None, left), ends=right)
    offsets = np.full(len(rows), float(ahead)) if ahead else None
    return replace(timeline, calendar=_WITH_FEWER_DAYS.get(calendar), offsets=offsets).take(
        exist
    ), exist


def _seconds(counts: Array, units: str, calendar: str, stretched: bool) -> tuple[Array, Mask]:
    """Return the times that have the same dates in our calendar, and which of those exist.

    If `stretched`, each month's 30 days are spread over the real month.
    """
    if not np.isfinite(counts).all():
        raise ValueError("some are not numbers")
    first, second = cftime.num2date([counts.min(), counts.min() + 1], units, calendar)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    unit = round((second - first).total_seconds(), 9)
    times = (counts - counts.min()) * unit + (first - midnight).total_seconds()
    times.round(0 if unit >= 60 else 6, out=times)  # in place: there may be millions
    place = (distinct := np.unique(times // DAY)).searchsorted(times // DAY)
    dates = cftime.num2date(distinct, f"days since {midnight.isoformat(' ')}", calendar)
    year, month, day = np.array([(date.year, date.month, date.day) for date in dates]).T
    start, end = (start_of((year - 1970) * 12 + month + later) for later in (-1, 0))
    times %= DAY
    times += ((day - 1) * DAY)[place]
    if stretched:
        times *= ((end - start) / (30 * DAY))[place]
    times += start[place]
    exist = times < end[place]
    return np.minimum(times, end[place], out=times), exist
