"""The [objective], [[constraints]] and [[forecasts]] tables: what is read from a model's output."""

from __future__ import annotations

from dataclasses import replace

from chaosplug.core.outcome import Direction, signs_of
from chaosplug.simulator.outputs.number import STANDARD_OUTPUT, Number
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.problem.directions import objective_sections
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.series_tables import SERIES_KEYS, read_comparison
from chaosplug.simulator.problem.source_tables import (
    COLUMN_KEYS,
    SOURCE_KEYS,
    TABLE_KEYS,
    Locate,
    read_column,
    read_decimal,
    read_source,
)
from chaosplug.simulator.scoring.objectives import Constraint, Objective, Objectives
from chaosplug.simulator.scoring.outlook import Forecast

_NUMBER_KEYS = (*COLUMN_KEYS, "pattern")


def read_objectives(
    document: Section, direction: Direction, find_input: Locate, place_output: Locate
) -> Objectives:
    """Check [objective] or [[objectives]], and [[constraints]]. Read any observations."""
    own = ("name", "direction") if "objectives" in document else ()
    tables, signs = objective_sections(document), signs_of(direction)
    if len(tables) != len(signs):
        raise document.error("objectives", "`run` needs an [[objectives]] table for each direction")
    objectives = []
    for table, sign in zip(tables, signs, strict=True):
        objective = _read_objective(table, own, find_input, place_output)
        if isinstance(objective, Number):
            stated = "direction" in table or "direction" in document
            objective = replace(objective, sign=sign, is_directed=stated)
        objectives.append(objective)
    return Objectives(objectives, _read_constraints(document, find_input, place_output))


def _read_objective(
    table: Section, own: tuple[str, ...], find_input: Locate, place_output: Locate
) -> Objective:
    table.allow(*_NUMBER_KEYS, *SERIES_KEYS, "series", *own)
    if not any(key in table for key in (*SERIES_KEYS, "series")):
        return _read_number(table, find_input, place_output)
    if "series" not in table:
        table.need("metric", str, '"nse"')
    for key in table.values.keys() & _NUMBER_KEYS:
        fix = "move it into observed or simulated" if key in COLUMN_KEYS else "remove it"
        raise table.error(key, f"it cannot be combined with metric; {fix}")
    return read_comparison(table, find_input, place_output)


def _read_constraints(
    document: Section, find_input: Locate, place_output: Locate
) -> list[Constraint]:
    constraints = []
    if isinstance(document.values.get("constraints"), dict):
        raise document.error("constraints", "write [[constraints]], with two brackets, above each")
    for number, values in enumerate(document.get("constraints", list) or [], 1):
        table = document.inner(f"constraints[{number}]", values)
        if "expr" in table:  # on the parameters, and read with them
            continue
        table.allow(*_NUMBER_KEYS, "at_most", "at_least")
        reader = _read_number(table, find_input, place_output)
        if "at_least" not in table:
            table.need("at_most", float, "0")
        for key, sign in (("at_least", -1.0), ("at_most", 1.0)):
            if (limit := table.get(key, float)) is not None:
                constraints.append(Constraint(reader, limit, sign))
    return constraints


def read_forecasts(
    document: Section, taken: list[str], find_input: Locate, place_output: Locate
) -> list[Forecast]:
    """Check [[forecasts]]: each is a number or a `simulated` series, with a name not `taken`."""
    forecasts: list[Forecast] = []
    if isinstance(document.values.get("forecasts"), dict):
        raise document.error("forecasts", "write [[forecasts]], with two brackets, above each")
    for number, values in enumerate(document.get("forecasts", list) or [], 1):
        table = document.inner(f"forecasts[{number}]", values)
        table.allow("name", "simulated", *(() if "simulated" in table else _NUMBER_KEYS))
        if (name := table.need("name", str, '"peak"')) in (*taken, *(f.name for f in forecasts)):
            raise table.error("name", f"another series or forecast is called {name!r}")
        if made := table.table("simulated"):
            made.allow(*SOURCE_KEYS)
            forecasts.append(Forecast(name, source := read_source(made, "simulated", find_input)))
            place_output(made, "file", source.file)
        else:
            forecasts.append(Forecast(name, _read_number(table, find_input, place_output)))
    return forecasts


def _read_number(table: Section, find_input: Locate, place_output: Locate) -> Number:
    file, text = table.get("file", str), table.get("pattern", str)
    if file is not None:
        file = table.path("file", file)
        place_output(table, "file", file)
    pattern = None if text is None else table.pattern("pattern", text)
    if pattern and (pattern.groups > 1 or not text):
        raise table.error(
            "pattern",
            r"put one pair of parentheses around the number, as in 'RMSE\s*=\s*(\S+)', and write"
            " any others as (?:...)",
        )
    keys = [key for key in TABLE_KEYS if key in table]
    if pattern and keys:
        raise table.error(keys[0], "it is for a table, and cannot be combined with pattern")
    if "occurrence" in table and not (pattern or keys):
        raise table.error("occurrence", "it needs a pattern or a column; add one or remove it")
    occurrence = table.word("occurrence", ("first", "last"))
    column = _read_cell(table, file, occurrence, find_input) if keys else None
    return Number(file, pattern, occurrence, read_decimal(table), table.encoding(), column)


def _read_cell(
    table: Section, file: str | None, occurrence: str | None, find_input: Locate
) -> Source:
    source = read_column(table, file or STANDARD_OUTPUT, find_input)
    if file is None and source.format in ("netcdf", "workbook"):
        raise table.error("file", "it is missing; add the file that the model writes")
    if source.is_wide and source.format != "json":
        raise table.error("column", 'it is missing; add its name (column = "Q") or number, from 1')
    column = 1 if source.is_wide else source.column
    return replace(source, column=column, occurrence=occurrence, role="number")
