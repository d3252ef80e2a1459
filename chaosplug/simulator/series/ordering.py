"""Putting a series in the order of key and time, and what it means if a time comes twice."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from chaosplug._base.arrays import Indices
from chaosplug._base.errors import InputError
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import Timeline


def in_order(series: Series, zone: tzinfo | None, repeats: str | None) -> Series:
    """Sort the rows. One that is merely repeated counts once.

    Args:
        repeats: What a time with several values is taken for. "replicates" all count; so do
            "possible replicates", unless the table is `mixed`. "jumps" may come here and there, as
            a solver writes them. With None it is an error.
    """
    if series.keys and (np.diff(series.keys.codes) < 0).any():
        series = series.take(np.argsort(series.keys.codes, kind="stable"))
    if series.timeline is None and series.keys is None:
        return series
    if zone is not None and series.timeline and series.timeline.offsets is None:
        if series.timeline.kind != timelines.DATES:
            raise InputError(
                f"{series.name} has {series.timeline.kind}, to which no timezone applies"
            )
        series = replace(series, timeline=_with_hours_marked(series).in_zone(zone))
    order, again, differ = _repeats(series)
    if order is None:
        return series
    backwards = bool((np.diff(order) < 0).any())
    simulated = repeats in (None, "jumps")  # whose rows must not depend on their values
    if series.timeline and (len(differ) or simulated) and repeats != "replicates":
        series = replace(series, timeline=_with_hours_marked(series))
        order, again, differ = _repeats(series)
    if order is None:
        return series
    if repeats == "replicates":
        return series.take(order)
    if not len(differ):
        series = series.take(np.delete(order, again + 1))
        once = f"{series.name}: a row that is repeated counts once; replicates = true counts each"
        return series.noted(once) if len(again) and not simulated else series
    one, other = int(order[differ[0]]), int(order[differ[0] + 1])
    clash = (
        f"{series.name}: {series.unit}s {series.places[one]} and {series.places[other]} give"
        f" different values for {series.label(one)}"
    )
    if repeats == "jumps" and not backwards and len(again) < 0.25 * len(order):
        return series
    if not simulated and not series.mixed:
        return series.take(order).noted(f"{clash}; they are taken for replicates, and all count")
    raise InputError(f"{clash}{_how_to_part(series, simulated)}")


def _with_hours_marked(series: Series) -> Timeline:
    timeline = series.timeline
    assert timeline
    parts = [timelines.mark_repeated_hours(timeline.take(rows)).times for rows in series.by_key()]
    return replace(timeline, times=np.concatenate(parts))


def _repeats(series: Series) -> tuple[Indices | None, Indices, Indices]:
    """Return any new order of the rows, where in it a time repeats, and where values clash."""
    nothing = np.zeros(0, np.intp)
    times = series.timeline.absolute if series.timeline else np.zeros(len(series.values))
    new_key = np.diff(series.keys.codes) > 0 if series.keys else False
    if ((times[1:] > times[:-1]) | new_key).all():
        return None, nothing, nothing
    order = np.lexsort((times, series.keys.codes) if series.keys else (times,))
    again = np.flatnonzero((np.diff(times[order]) == 0) & np.logical_not(new_key))
    differ = np.zeros(len(again), bool)
    for column in (c for c in (series.values, series.sigma, series.censored) if c is not None):
        one, other = column[order[again]], column[order[again + 1]]
        differ |= (one != other) & ~(np.isnan(one) & np.isnan(other))
    return order, again, again[differ]


def _how_to_part(series: Series, simulated: bool) -> str:
    fix = f", and {series.mixed}" if series.mixed else ""
    fix += (
        "; if it holds several series, name them with `key`, or choose one with `where` or `after`"
    )
    if series.timeline is None:
        fix += ", and if it has times, give `date`"
    elif series.timeline.detail == timelines.DAYS:
        fix += ", and if it has a column for the time of day, add that to `date`"
    return fix + "; if they are replicates, set replicates = true" * (not simulated)
