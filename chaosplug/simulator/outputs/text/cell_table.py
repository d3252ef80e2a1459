"""From the cells of a table's wanted columns to their numbers, times and keys."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, Indices, Mask
from chaosplug._base.errors import InputError, listed
from chaosplug.simulator.decoding import spellings
from chaosplug.simulator.outputs.source import Filter, Source
from chaosplug.simulator.outputs.text.date_columns import read_timeline
from chaosplug.simulator.outputs.text.dates import counts_in
from chaosplug.simulator.outputs.text.numbers import UnsureMark, decimal_mark
from chaosplug.simulator.outputs.text.shapes import Cells, as_cells, text_of, to_numbers
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.date_fields import DateError
from chaosplug.simulator.series.keys import BETWEEN_PARTS, Keys
from chaosplug.simulator.series.series import Places, Series
from chaosplug.simulator.series.steps import SkippedSteps, summary_rows
from chaosplug.simulator.series.timeline import Step, Timeline

SERIES_HEADING = re.compile(
    r"(?<![a-z])(?:site|station|gau?ge|well|node|reach|rch|loc|unit\b|sub|basin|depth|layer|treat"
    r"|trno|variable|param|constituent|analyte|piezo|bore|sensor|point|time|hour)",
    re.IGNORECASE,
)
"""Rows of one time that differ in such a column are no replicates."""

_SITE = re.compile("site|station|gau?ge|well|name", re.IGNORECASE)
_TIMES_REMEMBERED = 4_000_000
_SIDES = {"<": -1, "ND<": -1, "\u2264": -1, ">": 1, "\u2265": 1}
_QUALIFIERS = {"ND": -1, "U": -1, "BDL": -1, "LT": -1, "GT": 1}

_timelines: dict[Source, tuple[list[object], Timeline]] = {}


@dataclass
class CellTable:
    """The rows that `where` keeps.

    Attributes:
        about: Which column each of `values` is.
        extras: The columns of `Source.extras`.
        labels: Columns that may count the steps, or tell series apart, under their headings.
        blocks: How many tables the rows come from.
        others: Yields more of the file's cells, which may show its decimal mark.
    """

    source: Source
    places: Places
    values: list[Cells]
    about: list[str]
    dates: list[Cells]
    date_headings: list[str]
    keys: list[Cells]
    extras: list[Cells]
    labels: list[tuple[str, Cells]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unit: str = "line"
    blocks: int = 1
    delimiter: str = ","
    others: Callable[[], Iterable[str]] = tuple

    def columns(self) -> list[Series]:
        source = self.source
        notes = self.notes
        keys = self._keys()
        timeline, summaries = self._timeline(keys)
        self.dates.clear()
        common = Series(source.file, np.empty(0), self.places, timeline, keys, self.unit)
        common = replace(common, mixed=self._mixture())
        if source.sigma is not None:
            common = replace(common, sigma=self._numbers(self.extras[0], notes))
        columns = []
        for cells, about in zip(self.values, self.about, strict=True):
            bare, censored = (
                self._without_signs(cells) if source.role == "observed" else (cells, None)
            )
            values = self._numbers(bare, notes)
            for key in self.keys if source.role == "observed" else ():
                if (nameless := (key == b"") & ~np.isnan(values)).any():
                    raise self._error(
                        int(nameless.argmax()), "its key is empty; name it in each row"
                    )
            column = replace(common, values=values, cells=cells, about=about, censored=censored)
            columns.append(column.noted(*notes))
        if summaries is None:
            return columns
        first = columns[0].place(int(summaries.argmax()))
        note = f"{source.file}: summary rows, such as that in {first}, are not counted as steps"
        return [column.take(~summaries).noted(note) for column in columns]

    def _error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source.file}, {self.unit} {self.places[row]}: {message}")

    def _numbers(self, cells: Cells, notes: list[str]) -> Array:
        decimal = self.source.layout.decimal
        likely = decimal or ("," if b"," in cells[:64].tobytes() else ".")
        numbers, examples = to_numbers(cells, likely)
        if decimal:
            return numbers
        try:
            mark = decimal_mark(
                examples, _lazily(self.others), self.delimiter, self.source.file, notes
            )
        except UnsureMark as doubt:
            raise self._error(int(np.argmax(cells == as_cells([doubt.cell]))), str(doubt)) from None
        return numbers if mark == likely else to_numbers(cells, mark)[0]

    def _without_signs(self, cells: Cells) -> tuple[Cells, NDArray[np.int8] | None]:
        """Take the signs off values such as `<0.05`, and say on which side of each the truth is."""
        sides, bare = self._qualified(), cells
        for sign, side in _SIDES.items():
            if sign.encode() in cells.tobytes():
                signed = np.char.startswith(cells, sign.encode())
                sides[signed] = side
                bare = np.where(signed, np.char.lstrip(cells, sign.encode() + b"= "), bare)
        return bare, sides if sides.any() else None

    def _qualified(self) -> NDArray[np.int8]:
        name = self.source.file
        if self.source.qualifier is None:
            for heading, _ in (label for label in self.labels if (label[1] == b"<").any()):
                self.notes.append(
                    f'{name} has "<" in a column; if it marks limits, set qualifier = "{heading}"'
                )
            return np.zeros(len(self.places), np.int8)
        distinct, places = np.unique(self.extras[-1], return_inverse=True)
        marks = [text_of(mark).upper() for mark in distinct]
        sides = [_SIDES.get(mark[:1], _QUALIFIERS.get(mark, 0)) for mark in marks]
        if others := [m for m, side in zip(marks, sides, strict=True) if not side and m.strip("=")]:
            self.notes.append(f"{name}: values marked {listed(others, 8)} are taken as measured")
        return np.array(sides, np.int8)[places]

    def _keys(self) -> Keys | None:
        if not self.keys:
            return None
        cells = self.keys[0]
        for part in self.keys[1:]:
            cells = np.char.add(np.char.add(cells, BETWEEN_PARTS.encode()), part)
        names, firsts, codes = np.unique(cells, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return Keys(tuple(map(text_of, names[order])), np.argsort(order)[codes])

    def _timeline(self, keys: Keys | None) -> tuple[Timeline | None, Mask | None]:
        """Return the rows' times, and which rows are summaries if there are any."""
        source = self.source
        if source.first is not None and source.step is not None:
            counts, summaries = self._steps(keys, source.first, source.step)
            return timelines.counted(source.first, source.step, counts), summaries
        if not self.dates:
            return None, None
        try:
            timeline = _remembered_timeline(source, self.dates, self.date_headings)
        except DateError as error:
            hint = "; if it is a summary row, leave such rows out with `where`"
            hint *= bool(len(self.dates) > 1 and error.index)
            raise self._error(error.index, f"{error}{hint}") from None
        if source.year is not None:
            if timeline.kind != timelines.YEARLESS:
                raise InputError(f"{source.file}: `year` is for dates with no year; remove it")
            timeline = timeline.in_year(source.year)
        return timeline, None

    def _steps(
        self, keys: Keys | None, first: datetime | float, step: Step
    ) -> tuple[Indices, Mask | None]:
        """Return how many steps of its key come before each row."""
        total = len(self.places)
        order = np.argsort(keys.codes, kind="stable") if keys else np.arange(total)
        groups = keys._replace(codes=keys.codes[order]).slices() if keys else [slice(None)]
        labels = [column for _, cells in self.labels for column in _as_counts(cells)]
        counts, summaries = np.zeros(total, np.intp), np.zeros(total, bool)
        for rows in (order[group] for group in groups):
            steps = timelines.counted(first, step, np.arange(len(rows)))
            try:
                summaries[rows] = summary_rows([column[rows] for column in labels], steps)
            except SkippedSteps as gap:
                message = (
                    "some steps are missing above this row, so `first` and `step` would misdate it"
                )
                raise self._error(rows[gap.args[0]], message) from None
            counts[rows] = np.cumsum(~summaries[rows]) - 1
        return counts, summaries if summaries.any() else None

    def _mixture(self) -> str | None:
        if self.blocks > 1:
            return "it has several blocks"
        for heading, cells in self.labels:
            if SERIES_HEADING.search(heading) and (cells != cells[0]).any():
                return f"its rows differ in {heading!r}"
        return None


def _lazily(cells: Callable[[], Iterable[str]]) -> Iterator[str]:
    yield from cells()


def _as_counts(cells: Cells) -> list[Array]:
    """Return a column for each number in the usual cell. One that is written otherwise has NaN."""
    distinct, places = np.unique(cells, return_inverse=True)
    texts = [*map(text_of, distinct.tolist())]
    counts = [*map(counts_in, texts)]
    styles = np.array(
        [len(own) + 0.5 * ("." in text) for own, text in zip(counts, texts, strict=True)]
    )
    usual = np.sort(styles[places])[len(places) // 2]
    rows = [
        own if style == usual else [np.nan] * int(usual)
        for own, style in zip(counts, styles, strict=True)
    ]
    return list(np.array(rows, float)[places].T)


def _remembered_timeline(source: Source, parts: list[Cells], headings: list[str]) -> Timeline:
    """Most models write the same dates in every run."""
    digests = (hashlib.sha1(part.data, usedforsecurity=False).digest() for part in parts)
    key: list[object] = [*digests, *(part.dtype for part in parts), *headings]
    known = _timelines.get(source)
    if known is None or known[0] != key:
        if sum(len(other.times) for _, other in list(_timelines.values())) > _TIMES_REMEMBERED:
            _timelines.clear()
        _timelines[source] = known = key, read_timeline(parts, source.date_format, headings)
    return known[1]


class RowFilter:
    """Applies `where`, and remembers what it passed over in case nothing is left."""

    def __init__(self, source: Source) -> None:
        self._source, self._any = source, False
        self._passed_over: list[dict[str, None]] = [{} for _ in source.where]

    def kept(self, columns: Sequence[Cells]) -> Indices:
        """Return the rows that pass, given a column for each test."""
        rows = np.arange(len(columns[0]))
        for test, cells, seen in zip(self._source.where, columns, self._passed_over, strict=True):
            cells = cells if len(rows) == len(cells) else cells[rows]
            if not self._any and len(seen) < 20:
                seen.update(dict.fromkeys(map(text_of, dict.fromkeys(cells[:200].tolist()))))
            passed = _passes(test, cells, self._source.layout.decimal)
            names_sites = self._source.role == "observed" and _SITE.search(str(test.column))
            if names_sites and (passed[:-1] > passed[1:])[cells[1:] == b""].any():
                raise InputError(
                    f"{self._source.file} has rows with an empty {test.column!r} under those with"
                    f" {test}; fill it in each row"
                )
            rows = rows[passed]
        self._any |= bool(len(rows))
        return rows

    def why_no_rows(self) -> InputError:
        name, where = self._source.file, self._source.where
        for test, values in reversed(list(zip(where, self._passed_over, strict=True))):
            if values:
                others = " beside the other conditions" * (test is not where[0])
                return InputError(
                    f"{name} has no row with {test}{others}; it has {listed(values, 10)}"
                )
        return InputError(f"{name} has no rows of data")


def _passes(test: Filter, cells: Cells, decimal: str | None) -> Mask:
    passed = np.zeros(len(cells), bool)
    for cell in as_cells([spelt for word in test.words for spelt in spellings(word)]):
        passed |= cells == cell
    if test.ranges:
        mark = decimal or ("," if b"," in cells.tobytes() else ".")
        numbers = to_numbers(cells, mark)[0]
        for low, high in test.ranges:
            passed |= (low <= numbers) & (numbers <= high)
    return passed
