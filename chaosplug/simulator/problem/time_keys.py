"""The keys that say how the rows of a series are dated."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.dates import count_of
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.series.timeline import SECONDS_IN, Step

TIME_KEYS = ("date", "date_format", "first", "step", "year", "timezone", "stamp")

_MONTHS_IN = {"month": 1, "year": 12}


def with_times(table: Section, source: Source) -> Source:
    """Add `TIME_KEYS` to a source that has its `date`."""
    if len(source.date) > 6:
        raise table.error("date", "list at most year, month, day, hour, minute and second")
    has_times = source.is_dated or source.format == "netcdf"
    for key in ("year", "timezone") if not has_times else ():
        if key in table:
            raise table.error(key, "it needs a date column")
    if (year := table.count("year", 1)) and year > 9000:
        raise table.error("year", f"{year} is not a year")
    first, step = _first_and_step(table, source.is_dated, has_times)
    return replace(
        source,
        date_format=_date_format(table),
        first=first,
        step=step,
        year=year,
        timezone=_timezone(table),
        stamp=table.word("stamp", ("start", "end")),
    )


def read_moment(table: Section, key: str) -> datetime | float | str | None:
    """Read a date or a number. Other text is left for the series to make sense of."""
    value = table.values.get(key)
    if value is None or isinstance(value, time):
        return None if value is None else value.isoformat()
    if not isinstance(value, date | str):
        return table.check(key, value, float)
    text = value.isoformat() if isinstance(value, date) else value
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return text
    # A day given as the end is included whole.
    return datetime.combine(moment, time.max) if key == "end" and ":" not in text else moment


def _first_and_step(
    table: Section, stated: bool, has_times: bool
) -> tuple[datetime | float | None, Step | None]:
    first, step = read_moment(table, "first"), _step(table)
    if first is None:
        if step and not has_times:
            raise table.error("first", "it is missing; add the first row's time, as 2012-01-01")
        return None, step
    if stated:
        raise table.error("first", "it dates rows that have no date column; remove it or `date`")
    if isinstance(first, str):
        raise table.error("first", f"write a date as 2012-01-01, or a number, not {show(first)}")
    if step is None or isinstance(first, datetime) != isinstance(table.values["step"], str):
        example = '"1 day"' if isinstance(first, datetime) else "0.5"
        raise table.error("step", f"give the time from one row to the next, as step = {example}")
    return first, step


def _step(table: Section) -> Step | None:
    value = table.values.get("step")
    if value is None:
        return None
    if not isinstance(value, str):
        step = Step(table.check("step", value, float))
    elif match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)? *([a-z]+?)s?", value.strip().lower()):
        unit = SECONDS_IN.get(match[2]) or _MONTHS_IN.get(match[2], 0)
        step = Step(float(match[1] or 1) * unit, match[2] in _MONTHS_IN)
    else:
        step = Step(0)
    if step.length <= 0 or (step.in_months and step.length % 1):
        raise table.error("step", 'write it as "15 minutes", "1 day" or "1 month", or as a number')
    return step


def _date_format(table: Section) -> str | None:
    layout = table.get("date_format", str)
    if layout is None or count_of(layout) or layout == "decimal year":
        return layout
    try:
        fits = datetime.strptime(datetime(2001, 2, 3, 4, tzinfo=UTC).strftime(layout), layout)
    except (ValueError, re.error):
        fits = None
    if fits is None or fits == datetime(1900, 1, 1) or ("%d" in layout and fits.month != 2):
        raise table.error(
            "date_format",
            'write it as for strptime, such as "%d/%m/%Y %H:%M"; or for numbers "excel", "matlab",'
            ' "unix", "decimal year", "hours" or "days since 1990-01-01"',
        )
    return layout


def _timezone(table: Section) -> tzinfo | None:
    name = table.get("timezone", str)
    if name is None or name.upper() in ("UTC", "GMT", "Z"):
        return None if name is None else UTC
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise table.error(
            "timezone",
            f'{name!r} is not known; write it as "Europe/Berlin" or "+01:00" (on Windows, names'
            " need `pip install tzdata`)",
        ) from None
