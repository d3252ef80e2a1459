"""The keys that say where a column is in a table, and how its rows are dated."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any

from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.reading.dates import SECONDS_IN, count_of
from chaosplug.simulator.reading.source import Column, Filter, Layout, Source, Step

COLUMN_KEYS = ("file", "column", "where", "after", "occurrence", "decimal", "delimiter", "encoding")
TIME_KEYS = ("date", "date_format", "first", "step", "year", "timezone", "stamp")

_MONTHS_IN = {"month": 1, "year": 12}


def read_column(table: Section, file: str) -> Source:
    """Read `COLUMN_KEYS`, but for `occurrence`, whose meaning is the caller's."""
    if "column" not in table:
        raise table.error("column", 'it is missing; add its name (column = "Q") or number, from 1')
    delimiter = table.get("delimiter", str)
    delimiter = "\t" if delimiter == r"\t" else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise table.error("delimiter", 'it must be one character, such as ";", or " " for blanks')
    after = tuple(table.check("after", marker, str) for marker in _list(table, "after"))
    if not all(marker.strip() for marker in after):
        raise table.error("after", 'give the text that stands above the table, such as "Link P2"')
    return Source(
        file,
        _column(table, "column", table.values["column"]),
        layout=Layout(table.encoding(), delimiter, read_decimal(table)),
        where=tuple(_filter(table, *pair) for pair in (table.get("where", dict) or {}).items()),
        after=after,
    )


def read_source(table: Section) -> Source:
    """Read an `observed` or a `simulated` table."""
    source = read_column(table, table.path("file", table.need("file", str, '"flow.csv"')))
    dates = tuple(_column(table, "date", column) for column in _list(table, "date"))
    if len(dates) > 6:
        raise table.error("date", "list at most year, month, day, hour, minute and second")
    if "occurrence" in table and not source.after:
        raise table.error("occurrence", "it needs `after`; add that or remove this key")
    first, step = _first_and_step(table)
    for key in ("year", "timezone") if not dates else ():
        if key in table:
            raise table.error(key, "it needs a date column")
    if (year := table.count("year", 1)) and year > 9000:
        raise table.error("year", f"{year} is not a year")
    codes = _list(table, "missing")
    missing = tuple(c if isinstance(c, str) else table.check("missing", c, float) for c in codes)
    return replace(
        source,
        date=dates,
        date_format=_date_format(table),
        missing=missing if "missing" in table else None,
        occurrence=table.word("occurrence", ("first", "last")),
        first=first,
        step=step,
        year=year,
        timezone=_timezone(table),
        stamp=table.word("stamp", ("start", "end")),
    )


def read_decimal(table: Section) -> str | None:
    decimal = table.get("decimal", str)
    if decimal not in (None, ".", ","):
        raise table.error("decimal", f'it must be "." or ",", not {show(decimal)}')
    return decimal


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


def _list(table: Section, key: str) -> list[Any]:
    value = table.values.get(key, [])
    return value if isinstance(value, list) else [value]


def _column(table: Section, key: str, column: Any) -> Column:
    if (isinstance(column, str) and column.strip()) or (type(column) is int and column != 0):
        return column
    raise table.error(key, f"give a column's name, or its number from 1, not {show(column)}")


def _filter(table: Section, name: str, wanted: Any) -> Filter:
    key = f"where.{name}"
    column = _column(table, key, int(name) if re.fullmatch(r"-?[0-9]{1,9}", name) else name)
    words, ranges = [], []
    for item in wanted if isinstance(wanted, list) and wanted else [wanted]:
        if isinstance(item, dict):
            bounds = table.inner(key, item)
            bounds.allow("low", "high")
            low, high = bounds.get("low", float), bounds.get("high", float)
            ranges.append((-math.inf if low is None else low, math.inf if high is None else high))
        elif isinstance(item, bool):
            words += [str(item), str(item).lower(), str(item).upper()]
        elif isinstance(item, str | date):
            words.append(str(item).strip())
        else:
            ranges.append((table.check(key, item, float),) * 2)
    return Filter(column, tuple(words), tuple(ranges))


def _first_and_step(table: Section) -> tuple[datetime | float | None, Step | None]:
    first, step = read_moment(table, "first"), _step(table)
    if first is None:
        if step and "date" not in table:
            raise table.error("first", "it is missing; add the first row's time, as 2012-01-01")
        return None, step
    if "date" in table:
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
