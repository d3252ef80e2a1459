"""What a problem file says about where a series or a number is."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import NamedTuple

from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.series.timeline import Step

Column = str | int
"""A column's name, or its number from 1. Negative numbers count from the last column."""


@dataclass(frozen=True)
class Layout:
    """How a file is written. Whatever is None is worked out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    widths: tuple[int, ...] = ()  # of fixed columns
    part: int | None = None  # of each vector, from 1


class Filter(NamedTuple):
    """Rows whose cell in a column is one of some words, or a number in one of some ranges."""

    column: Column
    words: tuple[str, ...] = ()
    ranges: tuple[tuple[float, float], ...] = ()
    positions: tuple[int, ...] = ()  # along a NetCDF dimension, from 1

    def __str__(self) -> str:
        numbers = (f"{a:.15g}" if a == b else f"{a:.15g} to {b:.15g}" for a, b in self.ranges)
        name = self.column if isinstance(self.column, str) else f"column {self.column}"
        places = (f"position {position}" for position in self.positions)
        return f"{name} = {' or '.join([*map(repr, self.words), *numbers, *places])}"


@dataclass(frozen=True)
class Source:
    """Where a series is and how to read it.

    Attributes:
        column, terms, keys: One column; or else columns to add up; or else, in a wide table, the
            headings that are its keys. With none, all its columns of numbers.
        format: "text", "netcdf", "json" or "workbook". `sheet` and `path` lead to a table in those.
            Or "instructions": those make one row, with a column for each name that they read.
        date, key: One column each, or their parts.
        occurrence: Which table, if several follow `after`: "first", "last" or "all".
        first: The time of the first row, if there is no `date`.
        stamp: Whether a row's time is the "start" or the "end" of its step.
        sigma, qualifier: The columns with each observation's error, and with its < or >.
        role: "observed", "simulated" or "number", which differ in what they may lack and repeat.
        align: How it will be brought to the observed times.
    """

    file: str
    column: Column | None
    date: tuple[Column, ...] = ()
    date_format: str | None = None
    missing: tuple[float | str, ...] | None = None
    layout: Layout = field(default_factory=Layout)
    where: tuple[Filter, ...] = ()
    after: tuple[str, ...] = ()
    occurrence: str | None = None
    first: datetime | float | None = None
    step: Step | None = None
    year: int | None = None
    timezone: tzinfo | None = None
    stamp: str | None = None
    terms: tuple[Column, ...] = ()
    keys: tuple[str, ...] = ()
    key: tuple[Column, ...] = ()
    factor: float = 1.0
    add: float = 0.0
    sigma: Column | None = None
    qualifier: Column | None = None
    replicates: bool = False
    format: str = "text"
    sheet: str | None = None
    path: tuple[str, ...] | str | None = None
    role: str = "simulated"
    align: str | None = None
    instructions: Instructions | None = None

    @property
    def values(self) -> tuple[Column, ...]:
        return self.terms or ((*self.keys,) if self.column is None else (self.column,))

    @property
    def extras(self) -> tuple[Column, ...]:
        return tuple(column for column in (self.sigma, self.qualifier) if column is not None)

    @property
    def columns(self) -> tuple[Column, ...]:
        filters = (test.column for test in self.where)
        return (*self.values, *self.date, *self.key, *filters, *self.extras)

    @property
    def names(self) -> list[str]:
        return [column for column in self.columns if isinstance(column, str)]

    @property
    def is_wide(self) -> bool:
        return self.column is None and not self.terms

    @property
    def is_dated(self) -> bool:
        """Whether the problem file says so. A NetCDF file may have times all the same."""
        return bool(self.date) or self.first is not None or "{time}" in "".join(self.after)

    @property
    def is_keyed(self) -> bool:
        return bool(self.key) or self.is_wide or "{key}" in "".join(self.after)

    @property
    def words(self) -> list[str]:
        """All that is looked for in the file, which helps to tell its code page."""
        return [*self.names, *self.after, *(word for test in self.where for word in test.words)]
