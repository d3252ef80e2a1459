"""The keys that say where a series or a number is, in a file of any format."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path, PurePath
from typing import Any

from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.outputs.source import Column, Filter, Layout, Source
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.problem.time_keys import TIME_KEYS, with_times

TABLE_KEYS = (
    "column",
    "sum",
    "variable",
    "path",
    "sheet",
    "where",
    "after",
    "delimiter",
    "widths",
    "part",
    "instructions",
)
COLUMN_KEYS = ("file", *TABLE_KEYS, "occurrence", "decimal", "encoding")
SOURCE_KEYS = (*COLUMN_KEYS, *TIME_KEYS, "key", "keys", "missing", "factor", "add")

Locate = Callable[[Section, str, str], Path]
"""Checks the path under a key, and says where it leads."""

_BY_KEY = {
    "instructions": "instructions",
    "variable": "netcdf",
    "path": "json",
    "sheet": "workbook",
}
_BY_SUFFIX = {
    **dict.fromkeys((".nc", ".nc4", ".cdf"), "netcdf"),
    **dict.fromkeys((".json", ".jsonl"), "json"),
    **dict.fromkeys((".xlsx", ".xlsm"), "workbook"),
}
_ONLY_FOR_TEXT = ("delimiter", "widths", "part")
_NOT_FOR = {
    "text": (),
    "netcdf": (
        *_ONLY_FOR_TEXT,
        "after",
        "path",
        "sheet",
        "year",
        "qualifier",
        "decimal",
        "encoding",
    ),
    "json": (*_ONLY_FOR_TEXT, "after", "sheet"),
    "instructions": (
        *(*_ONLY_FOR_TEXT, "after", "where", "path", "sheet", "variable", "decimal", "encoding"),
        *(*TIME_KEYS, "key", "qualifier"),
    ),
    "workbook": (*_ONLY_FOR_TEXT, "encoding"),
}


def read_column(table: Section, file: str, find_input: Locate) -> Source:
    """Read `COLUMN_KEYS`, but for `occurrence`, whose meaning is the caller's."""
    stated = (format for key, format in _BY_KEY.items() if key in table)
    format = next(stated, _BY_SUFFIX.get(PurePath(file).suffix.lower(), "text"))
    for key in _NOT_FOR[format]:
        if key in table:
            raise table.error(key, f"it does not apply to this kind of file, {format}; remove it")
    if len(ways := [key for key in ("column", "variable", "sum", "keys") if key in table]) > 1:
        raise table.error(ways[1], f"it cannot be combined with {ways[0]}; remove one")
    given = table.values.get("column", table.values.get("variable", "*"))
    if isinstance(given, list):
        fix = "to add columns up, list them as `sum`; to match them by heading, as `keys`"
        raise table.error(ways[0], f"give one; {fix}")
    return Source(
        file,
        None if given == "*" else read_column_name(table, ways[0], given),
        layout=_layout(table),
        where=tuple(
            _filter(table, format, *pair) for pair in (table.get("where", dict) or {}).items()
        ),
        after=_after(table),
        terms=_columns(table, "sum"),
        format=format,
        sheet=table.get("sheet", str),
        path=tuple(map(str, path))
        if isinstance(path := table.values.get("path"), list)
        else table.get("path", str),
        instructions=_instructions(table, find_input),
    )


def _instructions(table: Section, find_input: Locate) -> Instructions | None:
    if (name := table.get("instructions", str)) is None:
        return None
    name = table.path("instructions", name)
    return Instructions.read(find_input(table, "instructions", name), name)


def read_source(table: Section, role: str, find_input: Locate) -> Source:
    """Read an `observed` or a `simulated` table."""
    source = read_column(
        table, table.path("file", table.need("file", str, '"flow.csv"')), find_input
    )
    if "occurrence" in table and not source.after:
        raise table.error("occurrence", "it needs `after`; add that or remove this key")
    if source.is_wide and ("key" in table or "{key}" in "".join(source.after)):
        raise table.error(
            "column", "it is missing; or remove the key, if the headings are the keys"
        )
    if (factor := table.get("factor", float)) == 0:
        raise table.error("factor", "it cannot be 0")
    codes = _list(table, "missing")
    missing = tuple(c if isinstance(c, str) else table.check("missing", c, float) for c in codes)
    source = replace(
        source,
        role=role,
        date=_columns(table, "date"),
        key=_columns(table, "key"),
        keys=tuple(dict.fromkeys(map(str, _list(table, "keys")))),
        missing=missing if "missing" in table else None,
        occurrence=table.word("occurrence", ("first", "last", "all")),
        factor=factor or 1.0,
        add=table.get("add", float) or 0.0,
        qualifier=next(iter(_columns(table, "qualifier")), None),
        replicates=table.get("replicates", bool) or False,
    )
    return with_times(table, source)


def read_decimal(table: Section) -> str | None:
    decimal = table.get("decimal", str)
    if decimal not in (None, ".", ","):
        raise table.error("decimal", f'it must be "." or ",", not {show(decimal)}')
    return decimal


def read_column_name(table: Section, key: str, column: Any) -> Column:
    if (isinstance(column, str) and column.strip()) or (type(column) is int and column != 0):
        return column
    raise table.error(key, f"give a column's name, or its number from 1, not {show(column)}")


def _list(table: Section, key: str) -> list[Any]:
    value = table.values.get(key, [])
    return value if isinstance(value, list) else [value]


def _columns(table: Section, key: str) -> tuple[Column, ...]:
    return tuple(read_column_name(table, key, column) for column in _list(table, key))


def _after(table: Section) -> tuple[str, ...]:
    after = tuple(table.check("after", marker, str) for marker in _list(table, "after"))
    if not all(re.sub(r"\{(?:time|key)\}", "", marker).strip() for marker in after):
        raise table.error("after", 'give the text that stands above the table, such as "Link P2"')
    if any("".join(after).count(field) > 1 for field in ("{time}", "{key}")):
        raise table.error("after", "it may have {time} once, and {key} once")
    return after


def _layout(table: Section) -> Layout:
    delimiter = table.get("delimiter", str)
    delimiter = "\t" if delimiter == r"\t" else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise table.error("delimiter", 'it must be one character, such as ";", or " " for blanks')
    widths = tuple(table.check("widths", width, int) for width in table.get("widths", list) or ())
    if "widths" in table and (min(widths, default=0) < 1 or delimiter):
        raise table.error(
            "widths", "list the characters that each column takes, with no `delimiter`"
        )
    axis = table.values.get("part")
    part = "xyz".index(axis) + 1 if axis in ("x", "y", "z") else table.count("part", 1)
    return Layout(table.encoding(), delimiter, read_decimal(table), widths, part)


def _filter(table: Section, format: str, name: str, wanted: Any) -> Filter:
    key = f"where.{name}"
    column = read_column_name(
        table, key, int(name) if re.fullmatch(r"-?[0-9]{1,9}", name) else name
    )
    words, ranges, positions = [], [], []
    for item in wanted if isinstance(wanted, list) and wanted else [wanted]:
        if isinstance(item, dict) and "position" in item and format == "netcdf":
            table.inner(key, item).allow("position")
            positions.append(table.inner(key, item).count("position", 1) or 1)
        elif isinstance(item, dict):
            bounds = table.inner(key, item)
            bounds.allow("low", "high", *["position"] * (format == "netcdf"))
            low, high = bounds.get("low", float), bounds.get("high", float)
            ranges.append((-math.inf if low is None else low, math.inf if high is None else high))
        elif isinstance(item, bool):
            words += [str(item), str(item).lower(), str(item).upper()]
        elif isinstance(item, str | date):
            words.append(str(item).strip())
        else:
            ranges.append((table.check(key, item, float),) * 2)
    return Filter(column, tuple(words), tuple(ranges), tuple(positions))
