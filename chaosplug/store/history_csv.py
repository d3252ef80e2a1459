"""A run's history as CSV, and results from a CSV file as a warm start."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from chaosplug.errors import shorten
from chaosplug.simulator.reading.numbers import is_no_value, is_number, to_number
from chaosplug.simulator.reading.table import Layout, Table, read_table
from chaosplug.space import Choice, Parameter, Space
from chaosplug.store.sqlite_file import Record, to_json

_OWN_COLUMNS = re.compile(r"id|status|value|violation|constraint_\d+|source|reason|finished")
# Also after a semicolon or tab, where a spreadsheet set for another country would split the cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])')


def as_text(value: Any) -> str:
    """A cell that no spreadsheet takes for a formula. Numbers stay numbers."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    return repr(value) if isinstance(value, int | float) else as_text(to_json(value))


def _heading(name: str) -> str:
    return as_text(f"parameter.{name}" if _OWN_COLUMNS.fullmatch(name) else name)


def write_history(records: Sequence[Record], names: Sequence[str], file: TextIO) -> None:
    width = max((len(record.constraints or ()) for record in records), default=0)
    limits = [f"constraint_{number + 1}" for number in range(width)]
    writer = csv.writer(file)
    headings = [*map(_heading, names), *(["violation", *limits] if width else [])]
    writer.writerow(["id", "status", "value", *headings, "source", "finished", "reason"])
    for record in records:
        row = [record.id, record.status, record.value, *(record.params[name] for name in names)]
        if width:
            row += [record.violation, *[*(record.constraints or ()), *[None] * width][:width]]
        told = datetime.fromtimestamp(record.told, UTC) if record.told else None
        row += [record.source, told and told.isoformat(timespec="seconds"), record.reason]
        writer.writerow(map(as_text, row))


class Earlier(NamedTuple):
    """A result from earlier work, and the line that it stands on."""

    line: int
    params: dict[str, Any]
    value: float | None
    constraints: list[float] | None


def read_history(path: Path, space: Space, column: str, decimal: str | None) -> Iterator[Earlier]:
    """Read a table with a column for each parameter that can vary, and one for the value."""
    parameters = dict(zip(space.names, space.parameters, strict=True))
    free = [name for name, parameter in parameters.items() if parameter.low != parameter.high]
    words = [str(option) for p in space.parameters for option in getattr(p, "options", ())]
    table = read_table(path, str(path), [column, *map(_heading, free)], Layout(), words)
    rows = [row for row in table.rows if any(row.cells)]
    if not any(is_number(cell) or cell in (*words, "failed") for cell in rows[0].cells):
        del rows[0]  # units
    grid = [table.cells(row) for row in rows]

    def read(heading: str, parameter: Parameter | None = None) -> list[Any]:
        place = table.index(heading)
        cells = [(row.line, cells[place]) for row, cells in zip(rows, grid, strict=True)]
        if isinstance(parameter, Choice):
            return [_option(parameter, cell) for _, cell in cells]
        mark = decimal or table.decimal_mark([cell for _, cell in cells])
        return [_number(table, *cell, mark, required=parameter is not None) for cell in cells]

    points = {
        name: read(_heading(name), parameter)
        if table.has(_heading(name))
        else [parameter._value(parameter.low)] * len(rows)
        for name, parameter in parameters.items()
    }
    limits = [read(name) for name in table.header if re.fullmatch(r"constraint_\d+", name)]
    for index, value in enumerate(read(column)):
        constraints = [limit[index] for limit in limits if limit[index] is not None]
        params = {name: values[index] for name, values in points.items()}
        yield Earlier(rows[index].line, params, value, constraints or None)


def _number(table: Table, line: int, cell: str, mark: str, *, required: bool) -> float | None:
    number = to_number(cell, mark)
    if number is None and (required or (cell and not is_no_value(cell))):
        raise table.error(line, f"{shorten(cell)!r} is not a number")
    return math.nan if number is None and cell else number


def _option(parameter: Choice, cell: str) -> Any:
    """The option that a cell stands for, or else the cell, for the space to refuse."""
    for option in parameter.options:
        if cell in (as_text(option).strip(), option):
            return option
    for option in parameter.options:  # as a spreadsheet saves them again: TRUE, and 2 for 2.0
        if not isinstance(option, str) and (
            cell.lower() == as_text(option) or option in (to_number(cell), to_number(cell, ","))
        ):
            return option
    alike = [o for o in parameter.options if isinstance(o, str) and _fold(o) == _fold(cell)]
    return alike[0] if len(alike) == 1 else cell


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
