"""Bringing a simulated series to the times of the observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.reading.dates import DAY
from chaosplug.simulator.reading.series import Series
from chaosplug.simulator.reading.timeline import (
    DAYS,
    NUMBERS,
    Timeline,
    is_repeat,
)
from chaosplug.simulator.scoring import periods
from chaosplug.simulator.scoring.calendars import of_one_kind
from chaosplug.simulator.scoring.periods import ROUNDING, Periods, is_daily, months_apart
from chaosplug.simulator.scoring.window import Window

ALIGNMENTS = ("mean", "sum", "interpolate", "exact")

Rows = slice | NDArray[np.intp]
Mask = NDArray[np.bool_]

_ALIGN_FIX = (
    'set align = "mean" or "sum" if each observation covers its period, or align = "exact" if it'
    " holds for that moment"
)
_ZONE_FIX = 'give each its timezone, such as "Europe/Berlin" or "+01:00"'


def align(
    observed: Series, simulated: Series, window: Window, how: str | None, notes: list[str]
) -> tuple[Rows, Array]:
    """Return the observations that count, and the simulated value for each.

    Scoring only the rows that happen to be there would reward a model that stops early, so
    every observation from the end of the warm-up on must have its simulated value.
    """
    count = len(simulated.values)
    if window.warmup >= count:
        raise InputError(f"{simulated.name} has {count} rows, all inside warmup = {window.warmup}")
    if observed.timeline is not None and simulated.timeline is not None:
        return _Aligner(observed, simulated, window, notes).align(how)
    if count != len(observed.values):
        raise InputError(
            f"{simulated.name} has {count} rows and {observed.name} has {len(observed.values)}; if"
            " the model ran to its end, give both a date column to match them by, or `first` and"
            " `step`"
        )
    _check_numbers(simulated, window.warmup, count)
    return slice(window.warmup, count), simulated.values[window.warmup :]


def _check_numbers(simulated: Series, first: int, stop: int) -> None:
    """Even where the observations have a gap, NaN shows that the model has broken down."""
    broken = np.isnan(simulated.values[first:stop])
    if broken.any():
        row = first + int(broken.argmax())
        fix = '; if other columns have a finer step, set missing = [""]' * (
            not simulated.cells[row]
        )
        raise simulated.error(row, f"is not a number{fix}")


class _Aligner:
    def __init__(
        self, observed: Series, simulated: Series, window: Window, notes: list[str]
    ) -> None:
        assert observed.timeline and simulated.timeline
        self._observed, self._simulated, self._window = observed, simulated, window
        self._notes = notes
        self._rows = window.rows(observed.timeline)
        self._seen, self._made = of_one_kind(observed, simulated)
        self._stamps = observed.source.stamp, simulated.source.stamp

    def align(self, how: str | None) -> tuple[Rows, Array]:
        if how in ("mean", "sum"):
            return self._gathered(how)
        if how == "interpolate":
            return self._interpolated()
        return self._row_for_row() or self._matched(stated=how is not None)

    def _row_for_row(self) -> tuple[Rows, Array] | None:
        """The usual case, with no search and no copy: both series have the same times."""
        seen, made, warmup = self._seen, self._made, self._window.warmup
        if seen.offsets is not None or made.offsets is not None or any(self._stamps):
            return None
        start, stop = self._rows.start, self._rows.stop
        if stop - start < 3 or seen.ends_days != made.ends_days:
            return None
        if seen.times[start] < made.times[warmup]:
            if not warmup:
                return None
            start = int(np.searchsorted(seen.times, made.times[warmup]))
        wanted = seen.times[start:stop]
        first = int(np.searchsorted(made.times, wanted[0])) if len(wanted) > 2 else len(made.times)
        if len(wanted) < 3 or not np.array_equal(made.times[first : first + len(wanted)], wanted):
            return None
        _check_numbers(self._simulated, first, first + len(wanted))
        return slice(start, stop), self._simulated.values[first : first + len(wanted)]

    def _matched(self, *, stated: bool) -> tuple[Rows, Array]:
        wanted, offered = self._labels(stated)
        nearest, slack = _nearest(wanted, offered)
        found = np.abs(offered[nearest] - wanted) <= slack
        if self._seen.has_dates and is_repeat(wanted).any():
            found &= is_repeat(wanted) == is_repeat(offered[nearest])
        early = wanted < offered[self._window.warmup] - slack
        rows = self._choose(early, found, wanted > offered[-1], "row for")
        made = nearest[rows]
        _check_numbers(self._simulated, int(made[0]), int(made[-1]) + 1)
        if not stated and _skips_evenly(made):
            finer = f"{self._simulated.name} has a finer step than {self._observed.name}"
            if is_daily(self._seen) and is_daily(self._made):  # a date may stand for its week
                raise InputError(f"{finer}; {_ALIGN_FIX}")
            self._notes.append(
                f"{finer}, and its rows at the observed times are used; to confirm or change that,"
                f" {_ALIGN_FIX}"
            )
        return rows, self._simulated.values[made]

    def _labels(self, stated: bool) -> tuple[Array, Array]:
        """Both series' times, in terms in which equal means the same step."""
        seen, made = self._seen, self._made
        names = self._observed.name, self._simulated.name
        months, made_months = months_apart(seen), months_apart(made)
        if months and months == made_months:
            first, second = map(periods.periods_of, (seen, made), self._stamps)
            assert first and second
            return first.left, second.left
        if months and not stated and (made_months or 0) < months:
            step = {1: "month", 12: "year"}.get(months, f"{months} months")
            raise InputError(
                f"{names[0]} has one value every {step} and {names[1]} has more; {_ALIGN_FIX}"
            )
        seen, made = (
            _from_start(timeline, stamp, other)
            for timeline, stamp, other in zip((seen, made), self._stamps, (made, seen), strict=True)
        )
        if is_daily(seen) and is_daily(made):
            return seen.times // DAY * DAY, made.times // DAY * DAY  # even if read at 09:00
        if not stated and is_daily(seen) and not (seen.times % DAY).any():
            raise InputError(
                f"{names[0]} has dates without times but {names[1]} has several rows a day;"
                f" {_ALIGN_FIX}"
            )
        self._check_zones()
        return seen.absolute, made.absolute

    def _check_zones(self) -> None:
        zoned = [t.offsets for t in (self._seen, self._made) if t.offsets is not None]
        if len(zoned) == 1 and zoned[0].any():
            names = f"{self._observed.name} and {self._simulated.name}"
            raise InputError(f"only one of {names} gives a time zone; {_ZONE_FIX}")

    def _interpolated(self) -> tuple[Rows, Array]:
        self._check_zones()
        wanted, times, warmup = self._seen.absolute, self._made.absolute, self._window.warmup
        if self._seen.has_dates and is_repeat(wanted).any() and not is_repeat(times).any():
            raise InputError(f"{self._observed.name} has an hour twice; {_ZONE_FIX}")
        nearest, slack = _nearest(wanted, times)
        slack = np.maximum(slack, 1e-7 * (times[-1] - times[0]))  # a last step may be tiny
        early, late = wanted < times[warmup] - slack, wanted > times[-1] + slack
        rows = self._choose(early, ~late, late, "value at")
        first = max(warmup, int(np.searchsorted(times, wanted[rows[0]], "right")) - 1)
        stop = max(int(np.searchsorted(times, wanted[rows[-1]])), int(nearest[rows[-1]])) + 1
        _check_numbers(self._simulated, first, stop)
        return rows, np.interp(wanted[rows], times[first:stop], self._simulated.values[first:stop])

    def _gathered(self, how: str) -> tuple[Rows, Array]:
        seen, (stamp, made_stamp), warmup = self._seen, self._stamps, self._window.warmup
        by_day = is_daily(seen) and not is_daily(self._made)
        wanted = periods.periods_of(seen, stamp, self._observed.source.step)
        if wanted is None and len(seen.times) < 2 and not by_day:
            raise InputError(f"{self._observed.name} has one row; give its `step`")
        wanted = wanted or periods.between_rows(seen, stamp, by_day=by_day)
        made = self._made.take(slice(warmup, None))
        values = self._simulated.values[warmup:]
        if not is_daily(seen):
            self._check_zones()
            made_stamp = made_stamp or ("end" if seen.ends_days else stamp)
        if seen.offsets is not None and made.offsets is not None:
            following = np.minimum(np.searchsorted(seen.times, wanted.right), len(seen.times) - 1)
            adjoins = (seen.times[following] == wanted.right) & is_daily(seen)
            ahead = np.where(adjoins, seen.offsets[following], seen.offsets)
            wanted = Periods(wanted.left - seen.offsets, wanted.right - ahead)
            made = replace(made, times=made.absolute, offsets=None)
        elif made.offsets is not None:
            order = np.argsort(made.times, kind="stable")
            made, values = made.take(order), values[order]
        if steps := periods.periods_of(made, made_stamp, self._simulated.source.step):
            gathered = periods.gather_steps(steps, values, wanted, how, made.has_dates)
            begins, ends = steps.left[0], steps.right[-1]
        else:
            gathered = periods.gather_curve(made.times, values, wanted, how, made_stamp == "end")
            begins, ends = made.times[0], made.times[-1]
        early = (wanted.left < begins) & ~gathered.is_full
        rows = self._choose(early, gathered.is_full, wanted.right > ends, "full period for")
        first, stop = int(gathered.firsts[rows[0]]), int(gathered.stops[rows[-1]])
        _check_numbers(self._simulated, warmup + first, warmup + stop)
        return rows, gathered.values[rows]

    def _choose(self, early: Mask, found: Mask, late: Mask, what: str) -> NDArray[np.intp]:
        """Return the observations that count, or say which one lacks its simulated value."""
        seen, made, window = self._seen, self._made, self._window
        name, span = self._simulated.name, f"{made.show(0)} to {made.show(-1)}"
        inside = np.zeros(len(early), bool)
        inside[self._rows] = True
        measured = inside & ~np.isnan(self._observed.values)
        if not window.warmup and (measured & early).any():
            if window.start is not None:
                raise InputError(f"{name} begins at {made.show(0)}, after the `start` that is set")
            self._notes.append(f"observations before {name} begins are left out")
        rows = np.flatnonzero(inside & ~early & found)
        lacking = measured & ~early & ~found
        if lacking.any():
            row = int(lacking.argmax())
            raise InputError(
                f"{name} has no {what} {seen.show(row)}, which {self._observed.name} has (its rows"
                f" run from {span}){self._fix(row, rows, bool(late[row]), what)}"
            )
        if not measured[rows].any():
            raise InputError(
                f"no observation falls between {made.show(window.warmup)} and {made.show(-1)}, the"
                f" rows of {name} after the warm-up; {self._observed.name} runs from"
                f" {seen.show(0)} to {seen.show(-1)}"
            )
        return rows

    def _fix(self, row: int, rows: NDArray[np.intp], late: bool, what: str) -> str:
        seen, own = self._seen, self._observed.timeline
        assert own
        if late and len(rows):
            last = own.show(int(rows[-1]))
            fix = f"end = {last}" if own.kind == NUMBERS else f'end = "{last}"'
            stamp = ', or if each time marks the end of its period, stamp = "end"'
            return f"; if it is meant to stop there, set {fix}" + stamp * ("period" in what)
        if seen.has_dates and is_repeat(seen.times[row : row + 1])[0]:
            return f"; that hour comes twice as the clocks go back, so {_ZONE_FIX}"
        return '; if the model has other steps, set align = "interpolate"' * (not late)


def _skips_evenly(rows: NDArray[np.intp]) -> bool:
    """Whether these are about every nth row, as they would be for means over a longer step."""
    skips = np.diff(rows)
    return len(skips) > 1 and skips.min() > 1 and bool(np.median(skips) < 1.3 * skips.min())


def _nearest(wanted: Array, offered: Array) -> tuple[NDArray[np.intp], Array]:
    """The offered row nearest to each wanted time, and how far off rounding could put it."""
    nearest = np.searchsorted((offered[1:] + offered[:-1]) / 2, wanted)
    steps = np.diff(offered) if len(offered) > 1 else np.zeros(1)
    step = np.minimum(steps.take(nearest - 1, mode="clip"), steps.take(nearest, mode="clip"))
    if len(wanted) > 1:
        step = np.minimum(step, np.median(np.diff(wanted)))
    return nearest, ROUNDING * step


def _from_start(timeline: Timeline, stamp: str | None, other: Timeline) -> Timeline:
    """Date each row by the start of its step, if it is dated by the end."""
    whole_days = timeline.ends_days and other.detail == DAYS and is_daily(timeline)
    if stamp != "end" and not (stamp is None and whole_days):
        return timeline
    step = periods.periods_of(timeline, "end") or periods.between_rows(
        timeline, "end", by_day=False
    )
    return replace(timeline, times=step.left, ends_days=False)
