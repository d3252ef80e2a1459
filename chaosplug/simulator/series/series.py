"""A column of observed or simulated values, whatever kind of file it came from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, Mask
from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.series.keys import Keys
from chaosplug.simulator.series.timeline import Step, Timeline

Places = range | NDArray[np.int32]
"""The number of the line, or the like, that each row stands in."""

_BY_ROW = "values", "cells", "sigma", "censored", "no_data"


@dataclass(frozen=True)
class Series:
    """Values, NaN in the gaps. Once it is read, the rows are in the order of key and then of time.

    Attributes:
        name, unit, about: The file, what `places` count in it, and which of its columns this is.
        cells: The values as they were written, if that was as text.
        sigma: Each observation's standard error.
        censored: -1 where the truth is below the value, as with a detection limit, and 1 above.
        no_data: Which simulated values look like a code for none.
        stamp, step: Which end of its period a time marks, and that period, if they are stated.
        mixed: What shows that rows of one time belong to different series, if anything does.
    """

    name: str
    values: Array
    places: Places
    timeline: Timeline | None = None
    keys: Keys | None = None
    unit: str = "line"
    about: str = ""
    cells: NDArray[np.bytes_] | None = None
    sigma: Array | None = None
    censored: NDArray[np.int8] | None = None
    no_data: Mask | None = None
    stamp: str | None = None
    step: Step | None = None
    mixed: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def moments(self) -> list[datetime | float]:
        return [*map(self.timeline.moment, range(len(self.values)))] if self.timeline else []

    def place(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    def label(self, row: int) -> str:
        """Say which observation a row is."""
        parts = [shorten(self.keys.of(row)) or "''"] if self.keys else []
        parts += [self.timeline.show(row)] if self.timeline else []
        return " at ".join(parts) or f"row {row + 1}"

    def written(self, row: int) -> str:
        if self.cells is None:
            return "fill value" if np.isnan(self.values[row]) else f"{self.values[row]:.10g}"
        return str(self.cells[row].decode("utf-8", "surrogateescape"))

    def error(self, row: int, message: str) -> InputError:
        return InputError(
            f"{self.name}, {self.place(row)}: {shorten(self.written(row))!r} {message}"
        )

    def noted(self, *notes: str) -> Series:
        return replace(self, notes=(*self.notes, *notes))

    def take(self, rows: NDArray[Any] | slice) -> Series:
        parts = {name: part[rows] for name in _BY_ROW if (part := getattr(self, name)) is not None}
        return replace(
            self,
            places=self.places[rows] if isinstance(rows, slice) else as_array(self.places)[rows],
            timeline=self.timeline and self.timeline.take(rows),
            keys=self.keys and self.keys._replace(codes=self.keys.codes[rows]),
            **parts,
        )

    def by_key(self) -> list[slice]:
        return self.keys.slices() if self.keys else [slice(0, len(self.values))]


def as_array(places: Places) -> NDArray[np.int32]:
    if isinstance(places, range):
        return np.arange(places.start, places.stop, places.step, dtype=np.int32)
    return places


def stacked(columns: list[Series], names: tuple[str, ...]) -> Series:
    """Return the columns of a wide table as one series, with a key for each."""
    first, lengths = columns[0], [len(column.values) for column in columns]
    parts: dict[str, Any] = {}
    for name in _BY_ROW:
        own = [getattr(column, name) for column in columns]
        if any(part is not None for part in own):
            kind = next(part.dtype for part in own if part is not None)
            pairs = zip(own, lengths, strict=True)
            parts[name] = np.concatenate([np.zeros(n, kind) if p is None else p for p, n in pairs])
    rows = np.tile(np.arange(lengths[0]), len(columns))
    keys = Keys(names, np.repeat(np.arange(len(names)), lengths))
    notes = tuple(dict.fromkeys(note for column in columns for note in column.notes))
    return replace(first.take(rows), keys=keys, notes=notes, **parts)


def summed(columns: list[Series]) -> Series:
    """Return the sum of a table's columns. A gap in one is a gap in the sum."""
    total = replace(columns[0], values=np.sum([column.values for column in columns], axis=0))
    for column in columns:
        if column.censored is not None:
            raise column.error(int(column.censored.nonzero()[0][0]), "cannot be part of a sum")
    for column in columns[1:]:
        odd = np.isnan(column.values) | (False if column.no_data is None else column.no_data)
        if column.no_data is not None:
            flagged = column.no_data if total.no_data is None else column.no_data | total.no_data
            total = replace(total, no_data=flagged)
        if column.cells is not None and total.cells is not None:  # an error quotes the culprit
            total = replace(total, cells=np.where(odd, column.cells, total.cells))
    return total.noted(*(note for column in columns[1:] for note in column.notes))
