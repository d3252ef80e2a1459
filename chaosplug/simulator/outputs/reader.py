"""One series from a file of any format, with its gaps marked and its rows in order."""

from __future__ import annotations

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.cells import GAPS
from chaosplug.simulator.outputs.text.numbers import to_number
from chaosplug.simulator.outputs.text.shapes import text_of
from chaosplug.simulator.series import gaps
from chaosplug.simulator.series.ordering import in_order
from chaosplug.simulator.series.series import Series, stacked, summed

_MODULES = {"text": "text.columns", "netcdf": "netcdf", "json": "json_file", "workbook": "workbook"}
_MODULES["instructions"] = "instructions.columns"


class Format(Protocol):
    """What the module for a kind of file supplies. It is given a path, or what a model printed."""

    def read_columns(self, content: Path | bytes, source: Source) -> list[Series]:
        """Return each of `source.values` in the file's order, with NaN for what is no number."""

    def headings(self, content: Path | bytes, source: Source) -> list[str]:
        """Return the names of the columns of numbers that `source` has no other use for."""


def format_of(source: Source) -> Format:
    return cast(Format, import_module(f"{__package__}.{_MODULES[source.format]}"))


def read_series(path: Path, source: Source) -> Series:
    """In observations gaps are expected, and anything else that is unreadable is an error.

    In a simulated series every unreadable value is NaN, and the comparison says if it matters.
    """
    reader, observed = format_of(source), source.role == "observed"
    if not source.values:
        source = replace(source, keys=tuple(reader.headings(path, source)))
        if not source.keys:
            raise InputError(f"{source.file} has no columns of numbers with names; give `column`")
    columns = reader.read_columns(path, source)
    if observed:
        columns = [_with_gaps(column, source) for column in columns]
    elif source.missing != ():
        columns = [_with_codes_marked(column) for column in columns]
    skipped = [_stated_gaps(c, source) for c in columns] if source.missing and not observed else []
    if source.is_wide:
        series = replace(stacked(columns, source.keys), about=f"{len(columns)} columns")
    elif source.terms:
        series = replace(summed(columns), about=" + ".join(column.about for column in columns))
    else:
        (series,) = columns
    if skipped:
        series = series.take(~(np.concatenate(skipped) if source.is_wide else np.any(skipped, 0)))
        if not len(series.values):
            raise InputError(f"{source.file} has no rows but those that `missing` leaves out")
    repeats = "jumps" if source.align == "interpolate" else None
    if observed:
        repeats = "replicates" if source.replicates else "possible replicates"
    series = replace(series, stamp=source.stamp, step=source.step)
    if (source.factor, source.add) != (1, 0):
        censored = (
            None if series.censored is None else series.censored * int(np.sign(source.factor))
        )
        series = replace(series, values=converted(series.values, source), censored=censored)
    return in_order(series, source.timezone, repeats)


def converted(values: Array, source: Source) -> Array:
    """Return values in the units that `factor` and `add` lead to."""
    with np.errstate(over="ignore"):
        return values * source.factor + source.add


def _with_codes_marked(series: Series) -> Series:
    codes, filled = gaps.no_data_codes(series.values), series.no_data
    return replace(
        series, no_data=filled if codes is None else codes if filled is None else codes | filled
    )


def _stated_gaps(series: Series, source: Source, words: frozenset[str] = frozenset()) -> Mask:
    missing = source.missing or ()
    codes = [to_number(code) if isinstance(code, str) else code for code in missing]
    numbers = [code for code in codes if code is not None]
    found = np.isin(series.values, numbers)
    unread = np.flatnonzero(np.isnan(series.values))
    if series.cells is None:  # a binary file, perhaps of single precision
        with np.errstate(over="ignore"):
            found |= np.isin(series.values, np.array(numbers, np.float32))
        found[unread] = bool(words) or "" in missing
        return found
    if series.censored is not None:  # `<0.05` is not the number 0.05, but may be called a gap
        unread = np.union1d(unread, series.censored.nonzero()[0])
    words |= {code.casefold() for code in missing if isinstance(code, str)}
    texts, text_of_row = np.unique(series.cells[unread], return_inverse=True)
    known = np.array([text_of(text).casefold() in words for text in texts], dtype=bool)
    found[unread] = known[text_of_row]
    return found


def _with_gaps(series: Series, source: Source) -> Series:
    """Turn missing-value codes into NaN, with a note on any that were inferred."""
    values, stated = series.values, _stated_gaps(series, source, GAPS)
    if (unread := np.flatnonzero(np.isnan(values) & ~stated)).size:
        words = dict.fromkeys(map(series.written, unread[:1000]))
        codes = ", ".join(f'"{shorten(word)}"' for word in list(words)[:6])
        fix = f"if it marks a gap, set missing = [{codes}]"
        if re.match(r"(?i)[<>]|n\.?d\b|bdl|lod", series.written(unread[0])):
            fix = f"write a non-detect with its limit, as <0.05; or {fix}"
        raise series.error(unread[0], f"is not a number; {fix}")
    values[stated] = np.nan
    if series.censored is not None:
        series.censored[stated] = 0
        series = series if series.censored.any() else replace(series, censored=None)
    while source.missing != () and (code := gaps.suspected_code(values)) is not None:
        hits = np.flatnonzero(values == code)
        if not gaps.is_certain(code, values):
            raise series.error(
                hits[0],
                f"looks like a missing-value code; if it is one, set missing = [{code!r}],"
                " and if every number is a measurement, missing = []".replace(".0]", "]"),
            )
        values[hits] = np.nan
        series = series.noted(
            f"{series.name}: {code:g} is taken to mark a gap ({len(hits)} of the rows)"
        )
    return series
