"""An objective that compares series: its own keys, or those of each [[objective.series]]."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from chaosplug._base.errors import InputError, suggest
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.problem.directions import series_sections
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.source_tables import (
    SOURCE_KEYS,
    Locate,
    read_column_name,
    read_source,
)
from chaosplug.simulator.problem.time_keys import read_moment
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.metrics import METRICS
from chaosplug.simulator.scoring.pairing import TRANSFORMS, Pairing, Sigma
from chaosplug.simulator.series.alignment import ALIGNMENTS
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.window import BoundError, Period, Window

SERIES_KEYS = (
    *("metric", "observed", "simulated", "warmup", "start", "end", "validation"),
    *("align", "transform", "offset"),
)
_OBSERVED_KEYS = ("output", "sigma", "qualifier", "replicates")
_SOURCE = '{ file = "flow.csv", column = "Q", date = "Date" }'


def read_comparison(objective: Section, find_input: Locate, place_output: Locate) -> Comparison:
    tables = series_sections(objective, SERIES_KEYS)
    series: list[Pairing] = []
    names: Counter[str] = Counter()
    for table in tables:
        if "series" in objective:
            table.allow(*SERIES_KEYS, "name", "weight")
        pairing = _read_pairing(table, find_input, place_output)
        if (weight := table.get("weight", float)) is not None and weight < 0:
            raise table.error("weight", "it cannot be negative")
        name = table.get("name", str) or pairing.name
        if "series" in objective and (own := objective.values.get("name")):
            name = f"{own}: {name}"
        names[name] += 1
        name += f" ({names[name]})" * (names[name] > 1)
        series.append(replace(pairing, name=name, weight=1.0 if weight is None else weight))
    if not any(pairing.weight for pairing in series):
        raise tables[0].error("weight", "some series needs a weight above 0")
    if len({pairing.metric == "sse" for pairing in series}) > 1:
        raise objective.error(
            "series", "sse adds up and the other metrics are averaged; use one kind"
        )
    _check_periods(objective, series)
    return Comparison(tuple(series))


def _read_pairing(table: Section, find_input: Locate, place_output: Locate) -> Pairing:
    table.need("metric", str, '"nse"')
    seen, made = (table.inner(k, table.need(k, dict, _SOURCE)) for k in ("observed", "simulated"))
    seen.allow(*SOURCE_KEYS, *_OBSERVED_KEYS)
    made.allow(*SOURCE_KEYS)
    source, simulated = _read_sources(seen, made, find_input)
    simulated = replace(simulated, align=table.word("align", ALIGNMENTS))
    place_output(made, "file", simulated.file)
    transform = table.word("transform", (*TRANSFORMS, "none"))
    if "offset" in table and transform is None:
        raise table.error("offset", "it needs a transform; add one or remove this key")
    pairing = Pairing(
        *(_name_of(simulated), table.word("metric", METRICS) or "", source, simulated),
        window=_read_window(table, source),
        transform=None if transform == "none" else transform,
        offset=table.get("offset", float),
    )
    pairing = _with_sigma(seen, pairing)
    if path := _observations_file(seen, pairing, find_input, place_output):
        try:
            pairing = replace(pairing, observed=(observed := pairing.observations(path)))
            _check_observations(table, seen, pairing, observed)
        except BoundError as error:
            inside = "validation." * (getattr(pairing.window.period, error.key) != error.bound)
            raise table.error(inside + error.key, str(error)) from None
    return pairing


def _read_sources(seen: Section, made: Section, find_input: Locate) -> tuple[Source, Source]:
    """With no column, a table is wide if the other side has keys; a JSON list is one column."""
    source = read_source(seen, "observed", find_input)
    simulated = read_source(made, "simulated", find_input)
    named = [s for s in (source, simulated) if s.is_keyed and not (s.is_wide and not s.keys)]
    both_wide = all(s.is_wide and s.format != "json" and s.is_dated for s in (source, simulated))
    sources = []
    for table, own in ((seen, source), (made, simulated)):
        if own.is_wide and not (named or both_wide):
            if own.format != "json":
                key = "variable" if own.format == "netcdf" else "column"
                raise table.error(
                    key, f'it is missing; add its name ({key} = "Q") or number, from 1'
                )
            own = replace(own, column=1)
        sources.append(own)
    source, simulated = sources
    if source.is_keyed != simulated.is_keyed:
        fix = "give both series a key, or neither; leave out `column` if the headings are the keys"
        raise (made if source.is_keyed else seen).error("key", fix)
    if source.is_dated != simulated.is_dated and "netcdf" not in (source.format, simulated.format):
        fix = "give both series a date, or neither; `first` and `step` date a file that has none"
        raise (made if source.is_dated else seen).error("date", fix)
    return source, simulated


def _read_window(table: Section, source: Source) -> Window:
    apart = table.table("validation") or table.inner("validation", {})
    apart.allow("start", "end", "keys")
    if "validation" in table and not apart.values:
        raise table.error("validation", "say when, as validation = { start = 2016-01-01 }")
    dated = source.is_dated or source.format == "netcdf"
    for section, key in (
        (s, k) for s in (table, apart) for k in ("start", "end", "align") if k in s
    ):
        if not dated:
            raise section.error(key, "it needs a date column in both series")
    if "warmup" in table and source.is_keyed and not dated:
        raise table.error("warmup", "it needs a date column in both series")
    if "keys" in apart and not source.is_keyed:
        raise apart.error("keys", "it needs a key in both series")
    period, validation = (
        Period(read_moment(s, "start"), read_moment(s, "end")) for s in (table, apart)
    )
    held_out = tuple(map(str, apart.get("keys", list) or ()))
    return Window(
        table.count("warmup", 0) or 0,
        period,
        validation if validation != Period() else None,
        held_out,
    )


def _with_sigma(table: Section, pairing: Pairing) -> Pairing:
    """It is a column's name, a number, a percentage, or a table that says which."""
    if (given := table.values.get("sigma")) is None:
        return pairing
    if pairing.metric not in ("sse", "rmse", "mae"):
        raise table.error("sigma", f'{pairing.metric} has no use for it; set metric = "sse"')
    if isinstance(given, str):
        percent = re.fullmatch(r" *(\d*\.?\d+) *% *", given)
        given = {"share": float(percent[1]) / 100} if percent else {"column": given}
    keys = table.inner(
        "sigma",
        given if isinstance(given, dict) else {"at_least": table.check("sigma", given, float)},
    )
    keys.allow(*(["column"] if "column" in keys else ["share", "at_least", "column"]))
    if "column" in keys:
        if pairing.source.is_wide:
            raise table.error(
                "sigma", 'a column needs a long table; give a number, or a share as "10%"'
            )
        column = read_column_name(keys, "column", keys.values["column"])
        return replace(pairing, source=replace(pairing.source, sigma=column))
    sigma = Sigma(keys.get("at_least", float) or 0.0, keys.get("share", float) or 0.0)
    if min(sigma) < 0 or not max(sigma):
        raise table.error("sigma", "it must be above 0")
    if sigma.share and pairing.transform:
        raise table.error("sigma", "with a transform it is in the transformed units; give a number")
    return replace(pairing, sigma=sigma)


def _observations_file(
    table: Section, pairing: Pairing, find_input: Locate, place_output: Locate
) -> Path | None:
    """Return None if the model writes the observations."""
    source, in_output = pairing.source, table.get("output", bool)
    if not in_output:
        try:
            return find_input(table, "file", source.file)
        except InputError:
            if in_output is False or source.file != pairing.simulated.file:
                raise
    plain = (replace(s, missing=None, role="", align=None) for s in (source, pairing.simulated))
    if len(set(plain)) == 1:
        raise table.error("column", "it is the simulated series itself")
    place_output(table, "file", source.file)
    return None


def _check_observations(table: Section, seen: Section, pairing: Pairing, observed: Series) -> None:
    """Refuse now what would fail every run, by scoring the observations against themselves."""
    window, timeline, keys = pairing.window, observed.timeline, observed.keys
    for name, place in zip(
        window.held_out, keys.places_of(window.held_out) if keys else (), strict=False
    ):
        if place < 0 and keys:
            raise table.error(
                "validation.keys", f"{observed.name} has no {name!r}; {suggest(name, keys.names)}"
            )
    inside, apart = window.split(observed)
    if timeline and not inside.any():
        period = f"{observed.name} runs from {timeline.span()}"
        raise table.error(
            "start" if "start" in table else "end", f"it leaves no observations; {period}"
        )
    if not (measured := inside & ~np.isnan(observed.values)).any():
        raise seen.error("column", f"{observed.name}: there are no observed values to compare with")
    if window.warmup:  # the rows that count are not yet known
        pairing = replace(pairing, transform=None)
    pairs = Pairs(observed, observed.values, np.zeros(0, np.intp), measured, apart)
    try:
        if (measured & ~apart).any():
            replace(pairing, name=observed.name).fit(pairs, measured & ~apart, [])
    except InputError as error:
        raise seen.error("column", str(error)) from None


def _check_periods(objective: Section, series: list[Pairing]) -> None:
    """One series may lack either period, but not all."""
    known = [(p, p.observed) for p in series if p.observed and p.weight]
    if len(known) < sum(bool(p.weight) for p in series):
        return
    periods = [(*p.window.split(observed), ~np.isnan(observed.values)) for p, observed in known]
    if not any((inside & ~apart & measured).any() for inside, apart, measured in periods):
        raise objective.error("validation", "it leaves no observations for the objective")
    stated = any(p.window.validation or p.window.held_out for p, _ in known)
    if stated and not any((apart & measured).any() for _, apart, measured in periods):
        raise objective.error("validation", "no observation falls in it")


def _name_of(source: Source) -> str:
    columns = (
        c if isinstance(c, str) else f"column {c}" for c in source.values if not source.is_wide
    )
    column = " + ".join(columns) or source.file
    if source.format == "json" and isinstance(source.path, str) and source.column == 1:
        column = source.path
    return ", ".join([*source.after[-1:], column, *map(str, source.where)])
