"""What a problem file's objectives are called, and which way each is better."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from chaosplug.core.outcome import read_direction
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.scoring.metrics import METRICS
from chaosplug.store.history_csv import OWN_COLUMNS
from chaosplug.store.status import default_names

_WAYS_TO_NAME_VALUES = {"column", "variable", "sum", "keys"}
_DIRECTIONS = ("minimize", "maximize", "minimise", "maximise")


def objective_sections(document: Section) -> list[Section]:
    """Return [objective], which may be left out, or each of [[objectives]]."""
    if "objectives" not in document:
        if isinstance(document.values.get("objective"), list):
            raise document.error(
                "objective", "for several objectives, start each with [[objectives]]"
            )
        return [document.table("objective") or document.inner("objective", {})]
    if "objective" in document:
        raise document.error(
            "objective", "it cannot be combined with [[objectives]]; make it one of them"
        )
    listed = document.values["objectives"]
    if not isinstance(listed, list) or not listed:
        raise document.error("objectives", "write [[objectives]], with two brackets, above each")
    return [document.inner(f"objectives[{n}]", values) for n, values in enumerate(listed, 1)]


def series_sections(objective: Section, shared: Collection[str]) -> list[Section]:
    """Return the objective, or each of its series with its `shared` keys as their defaults."""
    if "series" not in objective:
        return [objective]
    listed = objective.values["series"]
    if not isinstance(listed, list) or not listed:
        raise objective.error("series", "write [[objective.series]], with two brackets, above each")
    tables = []
    for number, own in enumerate(listed, 1):
        values = {key: objective.values[key] for key in shared if key in objective}
        for key, value in objective.check("series", own, dict).items():
            default = values.get(key)
            both = isinstance(default, dict) and isinstance(value, dict)
            if both and value.keys() & _WAYS_TO_NAME_VALUES:
                default = {k: v for k, v in values[key].items() if k not in _WAYS_TO_NAME_VALUES}
            values[key] = default | value if both else value
        tables.append(objective.inner(f"series[{number}]", values))
    return tables


def read_directions(
    document: Section, parameters: Collection[str]
) -> tuple[str | tuple[str, ...], list[str]]:
    """Return the engine's `direction`, and the objectives' names."""
    tables, top = objective_sections(document), document.values.get("direction")
    words = top if isinstance(top, list) else [top] * len(tables)
    stated = [_word(document, word) for word in words]
    if "objectives" not in document and len(stated) > 1:  # enough for `ask` and `tell`
        return read_direction([word or "" for word in stated]), default_names(len(stated))
    if len(stated) != len(tables):
        raise document.error("direction", f"give one for each of the {len(tables)} objectives")
    directions = [_direction(document, *pair) for pair in zip(tables, stated, strict=True)]
    names = _names(tables, parameters) if len(tables) > 1 else default_names(1)
    return read_direction(directions), names


def _word(table: Section, word: Any) -> str | None:
    if word is None:
        return None
    known = Section({"direction": word}, table.file).word("direction", _DIRECTIONS)
    return known and known.replace("ise", "ize")


def _direction(document: Section, table: Section, stated: str | None) -> str:
    own = _word(table, table.values.get("direction")) if "objectives" in document else None
    named = (series.word("metric", METRICS) for series in series_sections(table, ["metric"]))
    stated, metrics = own or stated, {METRICS[name].direction: name for name in named if name}
    if not metrics:
        return stated or "minimize"
    if len(metrics) > 1:
        mixed = f"{metrics['maximize']} is maximized and {metrics['minimize']} minimized"
        raise table.error("series", f"{mixed}, so they have no mean; see [[objectives]]")
    direction, metric = metrics.popitem()
    if stated not in (None, direction):
        where = table if own else document
        raise where.error("direction", f"{metric} is always {direction}d; remove this key")
    return direction


def _names(tables: list[Section], parameters: Collection[str]) -> list[str]:
    names: list[str] = []
    for table in tables:
        name = table.need("name", str, '"cost"').strip()
        if not name or name in (*names, *parameters, "on_front") or OWN_COLUMNS.fullmatch(name):
            raise table.error(
                "name", f"{name!r} is empty or already in use as a column of `export`"
            )
        names.append(name)
    return names
