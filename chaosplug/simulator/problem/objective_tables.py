"""The [objective] and [[constraints]] tables: how numbers are read from a model's output."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from chaosplug.simulator.problem.directions import objective_sections
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.series_tables import (
    SERIES_KEYS,
    Locate,
    column_meaning,
    comparison_meaning,
    read_comparison,
)
from chaosplug.simulator.problem.source_tables import COLUMN_KEYS, read_column, read_decimal
from chaosplug.simulator.reading.output import STANDARD_OUTPUT, Number
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.objectives import Constraint, Objective

_NUMBER_KEYS = (*COLUMN_KEYS, "pattern")


def read_objectives(document: Section, find_input: Locate, place_output: Locate) -> list[Objective]:
    """Check [objective] or each of [[objectives]], and read the observations if there are any."""
    own = ("name", "direction") if "objectives" in document else ()
    tables = objective_sections(document)
    return [_read_objective(table, own, find_input, place_output) for table in tables]


def _read_objective(
    table: Section, own: tuple[str, ...], find_input: Locate, place_output: Locate
) -> Objective:
    table.allow(*_NUMBER_KEYS, *SERIES_KEYS, "series", *own)
    if not any(key in table for key in (*SERIES_KEYS, "series")):
        return _read_number(table, place_output)
    if "series" not in table:
        table.need("metric", str, '"nse"')
    for key in table.values.keys() & _NUMBER_KEYS:
        fix = "move it into observed or simulated" if key in COLUMN_KEYS else "remove it"
        raise table.error(key, f"it cannot be combined with metric; {fix}")
    return read_comparison(table, find_input, place_output)


def read_constraints(document: Section, place_output: Locate) -> list[Constraint]:
    constraints = []
    if isinstance(document.values.get("constraints"), dict):
        raise document.error("constraints", "write [[constraints]], with two brackets, above each")
    for number, values in enumerate(document.get("constraints", list) or [], 1):
        table = document.inner(f"constraints[{number}]", values)
        if "expr" in table:  # on the parameters, and read with them
            continue
        table.allow(*_NUMBER_KEYS, "at_most", "at_least")
        reader = _read_number(table, place_output)
        if "at_least" not in table:
            table.need("at_most", float, "0")
        for key, sign in (("at_least", -1.0), ("at_most", 1.0)):
            if (limit := table.get(key, float)) is not None:
                constraints.append(Constraint(reader, limit, sign))
    return constraints


def meaning(objective: Objective) -> dict[str, Any]:
    """What must stay the same for two of an objective's values to be comparable."""
    if isinstance(objective, Comparison):
        return comparison_meaning(objective)
    pattern = objective.pattern and objective.pattern.pattern
    column = column_meaning(objective.column) if objective.column else {}
    return {"file": objective.file, "pattern": pattern} | column


def _read_number(table: Section, place_output: Locate) -> Number:
    file, text = table.get("file", str), table.get("pattern", str)
    if file is not None:
        file = table.path("file", file)
        place_output(table, "file", file)
    pattern = None
    if text is not None:
        if re.search(r"[\x08\x0c]", text):
            raise table.error("pattern", "put it in 'single quotes', which keep backslashes")
        try:
            pattern = re.compile(text, re.MULTILINE)
        except (re.error, OverflowError) as error:
            raise table.error("pattern", f"it is not a regular expression: {error}") from None
        if pattern.groups > 1 or not text:
            raise table.error(
                "pattern",
                r"put one pair of parentheses around the number, as in 'RMSE\s*=\s*(\S+)', and"
                " write any others as (?:...)",
            )
    elif "occurrence" in table and "column" not in table:
        raise table.error("occurrence", "it needs a pattern or a column; add one or remove it")
    occurrence, column = table.word("occurrence", ("first", "last")), None
    for key in table.values.keys() & {"column", "where", "after", "delimiter"}:
        if pattern:
            raise table.error(key, "it is for a table, and cannot be combined with pattern")
        column = read_column(table, file or STANDARD_OUTPUT)
        column = replace(column, occurrence=occurrence)
    return Number(file, pattern, occurrence, read_decimal(table), table.encoding(), column)
