"""The [objective] and [[constraints]] tables: how numbers are read from a model's output."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chaosplug.simulator.problem.directions import objective_sections
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.reading.dates import Moment
from chaosplug.simulator.reading.output import Number
from chaosplug.simulator.reading.series import Series, Source, read_series
from chaosplug.simulator.reading.table import Column, Layout
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.metrics import METRICS

_NUMBER_KEYS = ("file", "pattern", "occurrence", "decimal", "encoding")
_SERIES_KEYS = ("metric", "observed", "simulated", "warmup", "start", "end", "align")
_SOURCE_KEYS = ("file", "column", "date", "date_format", "decimal", "delimiter", "encoding")
_SOURCE = '{ file = "flow.csv", column = "Q", date = "Date" }'


Objective = Number | Comparison


class Constraint(NamedTuple):
    """A number in the output that must stay on one side of a limit."""

    number: Number
    limit: float
    sign: float

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> float:
        return self.sign * (self.number.read(folder, stdout, notes) - self.limit)

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was read, and whether it keeps the limit."""
        verdict = "kept" if self.read(folder, stdout, []) <= 0 else "broken"
        limit = f"{'at most' if self.sign > 0 else 'at least'} {self.limit:g}: {verdict}"
        return [*self.number.explain(folder, stdout), limit]


Locate = Callable[[Section, str, str], Path]
"""Checks the path under a key, and says where it leads."""


def read_objectives(document: Section, find_input: Locate, place_output: Locate) -> list[Objective]:
    """Check [objective] or each of [[objectives]], and read the observations if there are any."""
    own = ("name", "direction") if "objectives" in document else ()
    tables = objective_sections(document)
    return [_read_objective(table, own, find_input, place_output) for table in tables]


def _read_objective(
    table: Section, own: tuple[str, ...], find_input: Locate, place_output: Locate
) -> Objective:
    table.allow(*_NUMBER_KEYS, *_SERIES_KEYS, *own)
    if not any(key in table for key in _SERIES_KEYS):
        return _read_number(table, place_output)
    table.need("metric", str, '"nse"')
    for key in table.values.keys() & _NUMBER_KEYS:
        fix = "move it into observed or simulated" if key in _SOURCE_KEYS else "remove it"
        raise table.error(key, f"it cannot stand beside metric; {fix}")
    seen, made = (table.inner(k, table.need(k, dict, _SOURCE)) for k in ("observed", "simulated"))
    seen.allow(*_SOURCE_KEYS, "missing")
    made.allow(*_SOURCE_KEYS)
    source, simulated = _read_source(seen), _read_source(made)
    if bool(source.date) != bool(simulated.date):
        raise (made if source.date else seen).error("date", "give both series a date, or neither")
    place_output(made, "file", simulated.file)
    observed = read_series(find_input(seen, "file", source.file), source, observed=True)
    metric = table.word("metric", METRICS) or ""
    try:
        METRICS[metric].score(observed.values, observed.values)
    except ValueError as error:
        raise seen.error("column", str(error)) from None
    period = (_read_moment(table, key, observed) for key in ("start", "end"))
    warmup, align = table.count("warmup", 0) or 0, table.word("align", ("interpolate",))
    return Comparison(metric, observed, simulated, warmup, *period, align=align)


def read_constraints(document: Section, place_output: Locate) -> list[Constraint]:
    constraints = []
    if isinstance(document.values.get("constraints"), dict):
        raise document.error("constraints", "write [[constraints]], with two brackets, above each")
    for number, values in enumerate(document.get("constraints", list) or [], 1):
        table = document.inner(f"constraints[{number}]", values)
        table.allow(*_NUMBER_KEYS, "at_most", "at_least")
        reader = _read_number(table, place_output)
        if "at_least" not in table:
            table.need("at_most", float, "0")
        for key, sign in (("at_least", -1.0), ("at_most", 1.0)):
            if (limit := table.get(key, float)) is not None:
                constraints.append(Constraint(reader, limit, sign))
    return constraints


def meaning(objective: Objective) -> dict[str, Any]:
    """What must stay the same for two of an objective's values to be comparable."""
    if isinstance(objective, Number):
        pattern = objective.pattern and objective.pattern.pattern
        return {"file": objective.file, "pattern": pattern}
    values = objective.observed.values
    measured = np.ascontiguousarray(values[~np.isnan(values)], dtype="<f8")
    return {
        "metric": objective.metric,
        "warmup": objective.warmup,
        "start": None if objective.start is None else str(objective.start),
        "end": None if objective.end is None else str(objective.end),
        "observed": f"{len(measured)} values with checksum {zlib.crc32(measured.tobytes()):08x}",
        "simulated": {"column": objective.simulated.column},
    }


def _read_number(table: Section, place_output: Locate) -> Number:
    file, text = table.get("file", str), table.get("pattern", str)
    if file is not None:
        file = table.path("file", file)
        place_output(table, "file", file)
    pattern = None
    if text is not None:
        if re.search(r"[\x08\x0c]", text):
            raise table.error("pattern", "put it in 'single quotes', which keep backslashes")
        try:
            pattern = re.compile(text, re.MULTILINE)
        except (re.error, OverflowError) as error:
            raise table.error("pattern", f"it is not a regular expression: {error}") from None
        if pattern.groups > 1 or not text:
            raise table.error(
                "pattern",
                r"put one pair of parentheses round the number, as in 'RMSE\s*=\s*(\S+)', and"
                " write any others as (?:...)",
            )
    elif "occurrence" in table:
        raise table.error("occurrence", "it needs a pattern; add one or remove this key")
    occurrence = table.word("occurrence", ("first", "last"))
    return Number(file, pattern, occurrence, _read_decimal(table), table.encoding())


def _read_decimal(table: Section) -> str | None:
    decimal = table.get("decimal", str)
    if decimal not in (None, ".", ","):
        raise table.error("decimal", f'it must be "." or ",", not {show(decimal)}')
    return decimal


def _read_source(table: Section) -> Source:
    file = table.path("file", table.need("file", str, '"flow.csv"'))
    if "column" not in table:
        raise table.error("column", 'it is missing; add its name (column = "Q") or number, from 1')
    dates = table.values.get("date", [])
    dates = dates if isinstance(dates, list) else [dates]
    if len(dates) > 5:
        raise table.error("date", "list at most year, month, day, hour and minute")
    delimiter = table.get("delimiter", str)
    delimiter = "\t" if delimiter == r"\t" else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise table.error("delimiter", 'it must be one character, such as ";", or " " for blanks')
    missing = table.values.get("missing")
    if missing is not None:
        codes = missing if isinstance(missing, list) else [missing]
        missing = tuple(
            c if isinstance(c, str) else table.check("missing", c, float) for c in codes
        )
    return Source(
        file,
        _read_column(table, "column", table.values["column"]),
        tuple(_read_column(table, "date", column) for column in dates),
        _read_date_format(table),
        missing,
        Layout(table.encoding(), delimiter, _read_decimal(table)),
    )


def _read_date_format(table: Section) -> str | None:
    layout = table.get("date_format", str)
    if layout is not None:
        try:
            fits = datetime.strptime(datetime(2001, 2, 3, tzinfo=UTC).strftime(layout), layout)
        except (ValueError, re.error):
            fits = None
        if fits is None or fits.year != 2001 or ("%d" in layout and fits.month != 2):
            raise table.error("date_format", 'write it as for strptime, such as "%d/%m/%Y %H:%M"')
    return layout


def _read_column(table: Section, key: str, column: Any) -> Column:
    if (isinstance(column, str) and column.strip()) or (type(column) is int and column >= 1):
        return column
    raise table.error(key, f"give a column's name, or its number from 1, not {show(column)}")


def _read_moment(table: Section, key: str, observed: Series) -> Moment | None:
    if key not in table:
        return None
    if observed.moments is None:
        raise table.error(key, "it needs a date column in both series")
    value = table.values[key]
    if not isinstance(observed.moments[0], datetime):
        return table.check(key, value, float)
    text = value.isoformat() if isinstance(value, date) else str(value)
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise table.error(key, f"write a date as 2016-12-31, not {show(value)}") from None
    # A day given as the end is included whole.
    return datetime.combine(moment, time.max) if key == "end" and ":" not in text else moment
