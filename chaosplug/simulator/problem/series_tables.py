"""An objective that compares series: its own keys, or those of each [[objective.series]]."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chaosplug._base.errors import InputError
from chaosplug.simulator.problem.directions import series_sections
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.source_tables import (
    COLUMN_KEYS,
    TIME_KEYS,
    read_moment,
    read_source,
)
from chaosplug.simulator.reading.series import Series, read_series
from chaosplug.simulator.reading.source import Source
from chaosplug.simulator.scoring.alignment import ALIGNMENTS
from chaosplug.simulator.scoring.comparison import TRANSFORMS, Comparison, Pairing, Pairs
from chaosplug.simulator.scoring.metrics import METRICS
from chaosplug.simulator.scoring.window import BoundError, Window

SERIES_KEYS = (
    *("metric", "observed", "simulated", "warmup", "start", "end", "align", "transform", "offset"),
)
_SOURCE = '{ file = "flow.csv", column = "Q", date = "Date" }'

Locate = Callable[[Section, str, str], Path]
"""Checks the path under a key, and says where it leads."""


def read_comparison(objective: Section, find_input: Locate, place_output: Locate) -> Comparison:
    tables = series_sections(objective, SERIES_KEYS)
    series = []
    for table in tables:
        pairing = _read_pairing(table, find_input, place_output)
        if "series" in objective:
            table.allow(*SERIES_KEYS, "name", "weight")
            weight = table.get("weight", float)
            if weight is not None and weight < 0:
                raise table.error("weight", "it cannot be negative")
            name = table.get("name", str) or pairing.name
            pairing = replace(pairing, name=name, weight=1.0 if weight is None else weight)
        series.append(pairing)
    if not any(pairing.weight for pairing in series):
        raise tables[0].error("weight", "some series needs a weight above 0")
    return Comparison(tuple(series))


def _read_pairing(table: Section, find_input: Locate, place_output: Locate) -> Pairing:
    table.need("metric", str, '"nse"')
    seen, made = (table.inner(k, table.need(k, dict, _SOURCE)) for k in ("observed", "simulated"))
    seen.allow(*COLUMN_KEYS, *TIME_KEYS, "missing", "output")
    made.allow(*COLUMN_KEYS, *TIME_KEYS, "missing")
    source, simulated = read_source(seen), read_source(made)
    if source.is_dated != simulated.is_dated:
        fix = "give both series a date, or neither; `first` and `step` date a file that has none"
        raise (made if source.is_dated else seen).error("date", fix)
    for key in ("start", "end", "align"):
        if key in table and not source.is_dated:
            raise table.error(key, "it needs a date column in both series")
    place_output(made, "file", simulated.file)
    transform = table.word("transform", (*TRANSFORMS, "none"))
    if "offset" in table and transform is None:
        raise table.error("offset", "it needs a transform; add one or remove this key")
    pairing = Pairing(
        _name_of(simulated),
        table.word("metric", METRICS) or "",
        _read_observed(seen, source, simulated, find_input, place_output),
        simulated,
        Window(
            table.count("warmup", 0) or 0, read_moment(table, "start"), read_moment(table, "end")
        ),
        table.word("align", ALIGNMENTS),
        None if transform == "none" else transform,
        table.get("offset", float),
    )
    if isinstance(observed := pairing.observed, Series):
        _check_observations(table, seen, pairing, observed)
    return pairing


def _read_observed(
    table: Section, source: Source, simulated: Source, find_input: Locate, place_output: Locate
) -> Series | Source:
    """Read the observations now, unless the model writes them."""
    in_output = table.get("output", bool)
    if not in_output:
        try:
            path = find_input(table, "file", source.file)
        except InputError:
            if in_output is False or source.file != simulated.file:
                raise
        else:
            return read_series(path, source, observed=True)
    if replace(source, missing=None) == replace(simulated, missing=None):
        raise table.error("column", "it is the simulated series itself")
    place_output(table, "file", source.file)
    return source


def _check_observations(table: Section, seen: Section, pairing: Pairing, observed: Series) -> None:
    """Refuse now what would fail every run, by scoring the observations against themselves."""
    values, timeline = observed.values, observed.timeline
    if timeline is not None:
        try:
            rows = pairing.window.rows(timeline)
        except BoundError as error:
            raise table.error(error.key, str(error)) from None
        if rows.start == rows.stop:
            period = f"{observed.name} runs from {timeline.show(0)} to {timeline.show(-1)}"
            raise table.error(
                "start" if "start" in table else "end", f"it leaves no observations; {period}"
            )
        values, timeline = values[rows], timeline.take(rows)
    if pairing.window.warmup or np.isnan(values).all():  # the rows that count are not yet known
        pairing = replace(pairing, transform=None)
    try:
        pairing.fit(Pairs(observed.name, timeline, values, values), [])
    except InputError as error:
        raise seen.error("column", str(error)) from None


def _name_of(source: Source) -> str:
    column = source.column if isinstance(source.column, str) else f"column {source.column}"
    return ", ".join([*source.after[-1:], column, *map(str, source.where)])


def column_meaning(source: Source) -> dict[str, Any]:
    """Which quantity a column is. Keys that are not given are left out, as in older stores."""
    rows = {"where": sorted(map(str, source.where)), "after": list(source.after)}
    return {"column": source.column} | {key: value for key, value in rows.items() if value}


def comparison_meaning(comparison: Comparison) -> dict[str, Any]:
    meanings = [_meaning(pairing) for pairing in comparison.series]
    if len(meanings) == 1:
        return meanings[0]
    total = sum(pairing.weight for pairing in comparison.series)
    for meaning, pairing in zip(meanings, comparison.series, strict=True):
        meaning["weight"] = round(pairing.weight / total, 12)
    counted = (meaning for meaning in meanings if meaning["weight"])
    metric = "+".join(dict.fromkeys(pairing.metric for pairing in comparison.series))
    return {"metric": metric, "series": {str(n): m for n, m in enumerate(counted, 1)}}


def _meaning(pairing: Pairing) -> dict[str, Any]:
    window, observed = pairing.window, pairing.observed
    if isinstance(observed, Series):
        values = np.ascontiguousarray(observed.values[~np.isnan(observed.values)], dtype="<f8")
        seen: Any = f"{len(values)} values with checksum {zlib.crc32(values.tobytes()):08x}"
    else:
        seen = column_meaning(observed)
    optional = {
        "align": pairing.align if pairing.align != "exact" else None,
        "transform": pairing.transform,
        "offset": pairing.offset,
    }
    return {
        "metric": pairing.metric,
        "warmup": window.warmup,
        "start": None if window.start is None else str(window.start),
        "end": None if window.end is None else str(window.end),
        "observed": seen,
        "simulated": column_meaning(pairing.simulated),
    } | {key: value for key, value in optional.items() if value is not None}
