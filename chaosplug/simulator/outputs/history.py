"""Results from a CSV file, such as an export, as a warm start."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug._base.errors import shorten
from chaosplug.core.space import Choice, Parameter, Space
from chaosplug.simulator.outputs.source import Layout
from chaosplug.simulator.outputs.text.numbers import is_no_value, is_number, to_number
from chaosplug.simulator.outputs.text.table import Table, read_table
from chaosplug.store.history_csv import as_text, heading_of


class Earlier(NamedTuple):
    """A result from earlier work, and the line that it stands on."""

    line: int
    params: dict[str, Any]
    values: list[float | None]
    constraints: list[float] | None


def read_history(
    path: Path, space: Space, columns: Sequence[str], decimal: str | None
) -> Iterator[Earlier]:
    """Read a table with a column for each parameter that can vary, and for each value."""
    parameters = dict(zip(space.names, space.parameters, strict=True))
    free = [name for name, parameter in parameters.items() if parameter.low != parameter.high]
    words = [str(option) for p in space.parameters for option in getattr(p, "options", ())]
    table = read_table(path, str(path), [*columns, *map(heading_of, free)], Layout(), words)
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
        name: read(heading_of(name), parameter)
        if table.has(heading_of(name))
        else [parameter.value_of(parameter.low)] * len(rows)
        for name, parameter in parameters.items()
    }
    limits = [read(name) for name in table.header if re.fullmatch(r"constraint_\d+", name)]
    status = table.index("status") if table.has("status") else None
    for index, values in enumerate(zip(*map(read, columns), strict=True)):
        if status is not None and grid[index][status] == "refunded":  # the set-up's fault
            continue
        constraints = [limit[index] for limit in limits if limit[index] is not None]
        params = {name: cells[index] for name, cells in points.items()}
        yield Earlier(rows[index].line, params, list(values), constraints or None)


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
