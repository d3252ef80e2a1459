"""What a problem file says about one column of a table."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import NamedTuple

Column = str | int
"""A column's name, or its number from 1. Negative numbers count from the last column."""


@dataclass(frozen=True)
class Layout:
    """How a file is written. Whatever is None is worked out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


class Filter(NamedTuple):
    """Rows whose cell in a column is one of some words, or a number in one of some ranges."""

    column: Column
    words: tuple[str, ...] = ()
    ranges: tuple[tuple[float, float], ...] = ()

    def __str__(self) -> str:
        numbers = (f"{a:.15g}" if a == b else f"{a:.15g} to {b:.15g}" for a, b in self.ranges)
        name = self.column if isinstance(self.column, str) else f"column {self.column}"
        return f"{name} = {' or '.join([*map(repr, self.words), *numbers])}"


class Step(NamedTuple):
    """A length of time: in calendar months, or else in seconds or a model's own unit."""

    length: float
    in_months: bool = False


@dataclass(frozen=True)
class Source:
    """Where a column is and how to read it."""

    file: str
    column: Column
    date: tuple[Column, ...] = ()  # one column, or the parts of a date
    date_format: str | None = None
    missing: tuple[float | str, ...] | None = None
    layout: Layout = field(default_factory=Layout)
    where: tuple[Filter, ...] = ()
    after: tuple[str, ...] = ()
    occurrence: str | None = None  # which table, if several follow `after`
    first: datetime | float | None = None  # the time of the first row, if there is no `date`
    step: Step | None = None
    year: int | None = None
    timezone: tzinfo | None = None
    stamp: str | None = None  # whether a row's time is the "start" or the "end" of its step

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column, *self.date, *(test.column for test in self.where))

    @property
    def names(self) -> list[str]:
        return [column for column in self.columns if isinstance(column, str)]

    @property
    def is_dated(self) -> bool:
        return bool(self.date) or self.first is not None

    @property
    def words(self) -> list[str]:
        """All that is looked for in the file, which helps to tell its code page."""
        return [*self.names, *self.after, *(word for test in self.where for word in test.words)]
