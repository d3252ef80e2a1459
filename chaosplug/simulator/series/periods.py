"""The stretch of time that each row of a series stands for, and means and sums over those."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.simulator.series.timeline import (
    DATES,
    DAY,
    DAYS,
    MONTHS,
    REPEAT,
    YEARS,
    Step,
    Timeline,
    months_of,
    start_of,
)

ROUNDING = 0.02
"""Two times are the same if they differ by less than this part of a step."""


class Periods(NamedTuple):
    left: Array
    right: Array


def months_apart(timeline: Timeline) -> int | None:
    """The step of a series of months, quarters or years, dated at their start, middle or end."""
    times = timeline.times - timeline.ends_days
    if not timeline.has_dates or (np.diff(times[:50]) < 27 * DAY).any():
        return None
    months = months_of(times)
    if timeline.detail == YEARS:
        return 12
    day, left = (times - start_of(months)) // DAY + 1, start_of(months + 1) - times
    alike = (day == 1).all() or (left <= DAY).all() or ((day >= 14) & (day <= 16)).all()
    if timeline.detail != MONTHS and not (alike and len(months) > 1 and np.diff(months).all()):
        return None
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 1
    return 12 if step % 12 == 0 else step if step in (3, 6) else 1


def usual_step(timeline: Timeline) -> float | None:
    """The step of a regular series, which may lack some rows."""
    steps = np.diff(timeline.times)
    if timeline.has_dates:  # pass over an hour that comes twice
        steps = steps[(steps > 0) & (steps != REPEAT)]
    if not len(steps) or (step := float(np.quantile(steps, 0.4, method="lower"))) <= 0:
        return DAY if timeline.has_dates and timeline.detail == DAYS else None
    counts = np.maximum(np.round(steps / step), 1)
    if (np.abs(steps / step - counts) > 2.5 * ROUNDING * counts).any():
        return None
    return float(np.round(step)) if timeline.has_dates and step > 50 else steps.sum() / counts.sum()


def shortest_step(timeline: Timeline, keys: list[slice]) -> Step | None:
    """The step of a table in which some keys have too few rows to show it."""
    whole = timeline.take(np.unique(timeline.times, return_index=True)[1])
    if months := months_apart(whole):
        return Step(months, in_months=True)
    own = (np.unique(timeline.times[rows], return_index=True)[1] + rows.start for rows in keys)
    steps = [usual_step(timeline.take(rows)) for rows in own if len(rows) > 2]
    return Step(min(filter(None, steps))) if steps and all(steps) else None


def is_daily(timeline: Timeline) -> bool:
    """Whether no day has two rows."""
    return timeline.has_dates and bool(np.diff(timeline.times // DAY).all())


def periods_of(timeline: Timeline, stamp: str | None, stated: Step | None = None) -> Periods | None:
    """Return None if the rows are irregular. `stamp` is which end of its period a time marks."""
    if timeline.ends is not None:
        return Periods(timeline.times, timeline.ends)
    times, ending = timeline.times, stamp == "end" or (stamp is None and timeline.ends_days)
    months = months_apart(timeline)
    if stated:
        months = int(stated.length) if stated.in_months else None
    if months:
        first = months_of(times - ending * (timeline.detail > MONTHS))
        day = (times[0] - start_of(first[:1])[0]) / DAY
        if timeline.detail > YEARS:
            first -= months - 1 if ending or day > 26 else (months - 1) // 2 if day > 12 else 0
        return Periods(start_of(first), start_of(first + months))
    step = stated.length if stated else usual_step(timeline)
    if step is None:
        return None
    if stamp is None and not ending and step % DAY == 0 and timeline.has_dates:
        times = times // DAY * DAY  # a daily value belongs to its day, whatever its time
    if ending and step > DAY and timeline.detail == DAYS and timeline.epoch is None:
        times = times + DAY  # a week that ends on a date includes that day
    return Periods(times - step, times) if ending else Periods(times, times + step)


def between_rows(timeline: Timeline, stamp: str | None, *, by_day: bool) -> Periods:
    """Periods for irregular rows: their days, or else from each row to its neighbour."""
    times = timeline.times
    if by_day:
        return Periods(times // DAY * DAY, times // DAY * DAY + DAY)
    steps = np.diff(times) if len(times) > 1 else np.zeros(1)
    if stamp == "end":
        return Periods(np.append(times[0] - steps[0], times[:-1]), times)
    return Periods(times, np.append(times[1:], times[-1] + steps[-1]))


class Gathered(NamedTuple):
    """How each period gets its value, whether the rows fill it, and which begin and end it."""

    values_of: Callable[[Array], Array]
    is_full: NDArray[np.bool_]
    firsts: NDArray[np.intp]
    stops: NDArray[np.intp]


def gather_steps(steps: Periods, wanted: Periods, how: str, dated: bool) -> Gathered:
    """The mean or the sum of the regular rows that begin in each wanted period."""
    lengths = steps.right - steps.left
    shortest = lengths.min()
    firsts, stops = (np.searchsorted(steps.left, edge - ROUNDING * shortest) for edge in wanted)
    for row in np.flatnonzero(steps.left[1:] - steps.right[:-1] >= 3600)[:1000] if dated else ():
        if _never_was(steps.right[row], steps.left[row + 1]):
            lengths[row] += steps.left[row + 1] - steps.right[row]
    lacking = wanted.right - wanted.left - _sums(lengths, firsts, stops)
    is_full = (lacking < (1 - 3 * ROUNDING) * shortest) & (stops > firsts)
    is_full &= wanted.right - wanted.left > (1 - 3 * ROUNDING) * shortest
    counts = 1 if how == "sum" else np.maximum(stops - firsts, 1)
    return Gathered(lambda values: _sums(values, firsts, stops) / counts, is_full, firsts, stops)


def gather_curve(times: Array, wanted: Periods, how: str, ending: bool) -> Gathered:
    """For a solver's own steps: the mean under straight lines between them, or the rows' sum."""
    slack = 1e-6 * (wanted.right - wanted.left)
    is_full = (times[0] <= wanted.left + slack) & (times[-1] >= wanted.right - slack)
    shift = slack if ending else -slack
    firsts, stops = (np.searchsorted(times, edge + shift) for edge in wanted)
    if how == "sum":
        return Gathered(lambda values: _sums(values, firsts, stops), is_full, firsts, stops)
    knots = np.sort(np.concatenate([times, *wanted]))

    def means(values: Array) -> Array:
        heights = np.interp(knots, times, values)
        areas = np.diff(knots) * (heights[1:] + heights[:-1]) / 2
        totals = _sums(areas, *(np.searchsorted(knots, edge) for edge in wanted))
        return totals / (wanted.right - wanted.left)

    return Gathered(means, is_full, firsts, stops)


def _sums(values: Array, firsts: NDArray[np.intp], stops: NDArray[np.intp]) -> Array:
    edges = np.stack([firsts, stops], axis=1).ravel()
    return np.where(stops > firsts, np.add.reduceat(np.append(values, 0.0), edges)[::2], 0.0)


def _never_was(start: float, end: float) -> bool:
    """Whether a hole is the hour that clocks skip, or the leap day that a 365-day model lacks."""
    moment = Timeline(np.array([start]), DATES).moment(0)
    assert isinstance(moment, datetime)
    if end - start == DAY:
        return (moment.month, moment.day, moment.hour) == (2, 29, 0)
    in_spring = moment.month in (3, 4, 9, 10) and moment.weekday() == 6
    return bool(end - start == 3600 and in_spring and moment.hour <= 3)
