"""What instructions read, as a table of one row with a column for each name."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator.outputs.instructions.following import follow
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.series.series import Series


def headings(content: Path | bytes, source: Source) -> list[str]:
    assert source.instructions
    return list(source.instructions.names)


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    assert source.instructions
    places = {name: place for place, name in enumerate(source.instructions.names)}
    found, columns = follow(source.instructions, content, source.file), []
    for column in (str(column).strip().lower() for column in source.values):
        if (place := places.get(column)) is None:
            hint = suggest(column, places)
            raise InputError(f"{source.instructions.name} reads no {shorten(column)!r}; {hint}")
        value, line = found.values[place], found.lines[place]
        columns.append(Series(source.file, np.array([value]), range(line, line + 1), about=column))
    return columns
