"""How the value at each observed time is got from the simulated rows. It looks only at times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices, Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.series import periods
from chaosplug.simulator.series.periods import ROUNDING, Periods, is_daily, months_apart
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import DAY, DAYS, Timeline, is_repeat

ALIGNMENTS = ("mean", "sum", "interpolate", "exact")
ZONE_FIX = 'give each its timezone, such as "Europe/Berlin" or "+01:00"'

_ALIGN_FIX = (
    'set align = "mean" or "sum" if each observation covers its period, or align = "exact" if it'
    " holds for that moment"
)


class Alignment(NamedTuple):
    """Each array has an entry for each observed time.

    Attributes:
        values_of: Turns the simulated rows' values into one for each.
        firsts, stops: The simulated rows that go into it.
        found, early, late: Whether there are such rows; whether the time is before the warm-up
            ends; and whether it is after the last row.
        wanted: What a time needs, for messages.
    """

    values_of: Callable[[Array], Array]
    firsts: Indices
    stops: Indices
    found: Mask
    early: Mask
    late: Mask
    wanted: str = "row for"


class Aligner:
    """For two series whose times are of one kind, in order, and distinct in the observations."""

    def __init__(self, observed: Series, simulated: Series, warmup: int, notes: list[str]) -> None:
        assert observed.timeline and simulated.timeline
        self._observed, self._simulated, self._warmup = observed, simulated, warmup
        self._seen, self._made, self._notes = observed.timeline, simulated.timeline, notes
        self._stamps = observed.stamp, simulated.stamp

    def align(self, how: str | None, inside: Mask) -> Alignment:
        """`inside` are the times that count."""
        if how in ("mean", "sum"):
            return self._gathered(how)
        if how == "interpolate":
            return self._interpolated()
        return self._row_for_row(inside) or self._matched(inside, stated=how is not None)

    def _row_for_row(self, inside: Mask) -> Alignment | None:
        """The usual case, with no search: where they count, both series have the same times."""
        seen, made = self._seen, self._made
        if seen.offsets is not None or made.offsets is not None or any(self._stamps):
            return None
        early = seen.times < made.times[self._warmup]
        rows = np.flatnonzero(inside & ~early if self._warmup else inside)
        if len(rows) < 3 or seen.ends_days != made.ends_days:
            return None
        shift = int(np.searchsorted(made.times, seen.times[rows[0]])) - int(rows[0])
        firsts = np.clip(np.arange(shift, shift + len(seen.times)), 0, len(made.times) - 1)
        found = made.times[firsts] == seen.times
        if not found[rows].all():
            return None
        return Alignment(lambda values: values[firsts], firsts, firsts + 1, found, early, ~found)

    def _matched(self, inside: Mask, *, stated: bool) -> Alignment:
        alignment = self._nearest_rows(*self._labels(stated))
        if (
            not alignment.found[inside].all()
            and self._stamps == (None, "end")
            and is_daily(self._seen)
        ):
            # A date may as well be the last day of a step as its first.
            last_days = (self._made.times - 1) // DAY * DAY
            other = self._nearest_rows(self._seen.times // DAY * DAY, last_days)
            if is_daily(self._made) and other.found[inside].sum() > alignment.found[inside].sum():
                return other
        if not stated and _skips_evenly(
            alignment.firsts[inside & alignment.found & ~alignment.early]
        ):
            finer = f"{self._simulated.name} has a finer step than {self._observed.name}"
            if is_daily(self._seen) and is_daily(self._made):  # a date may stand for its week
                raise InputError(f"{finer}; {_ALIGN_FIX}")
            self._notes.append(
                f"{finer}, and its rows at the observed times are used; to confirm or change that,"
                f" {_ALIGN_FIX}"
            )
        return alignment

    def _nearest_rows(self, wanted: Array, offered: Array) -> Alignment:
        nearest, slack = _nearest(wanted, offered)
        found = np.abs(offered[nearest] - wanted) <= slack
        if self._seen.has_dates and is_repeat(wanted).any():
            found &= is_repeat(wanted) == is_repeat(offered[nearest])
        early, late = wanted < offered[self._warmup] - slack, wanted > offered[-1]
        return Alignment(lambda values: values[nearest], nearest, nearest + 1, found, early, late)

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
            raise InputError(f"only one of {names} gives a time zone; {ZONE_FIX}")

    def _interpolated(self) -> Alignment:
        self._check_zones()
        wanted, times, warmup = self._seen.absolute, self._made.absolute, self._warmup
        if self._seen.has_dates and is_repeat(wanted).any() and not is_repeat(times).any():
            raise InputError(f"{self._observed.name} has an hour twice; {ZONE_FIX}")
        slack = np.maximum(_nearest(wanted, times)[1], 1e-7 * np.ptp(times))  # for a tiny last step
        early, late = wanted < times[warmup] - slack, wanted > times[-1] + slack
        found = ~late & (wanted >= times[0] - slack)
        at = np.clip(wanted, np.where(early, times[0], times[warmup]), times[-1])
        firsts, stops = np.searchsorted(times, at, "right") - 1, np.searchsorted(times, at) + 1
        return Alignment(
            lambda values: np.interp(at, times, values),
            firsts,
            np.maximum(stops, firsts + 1),
            found,
            early,
            late,
            "value at",
        )

    def _gathered(self, how: str) -> Alignment:
        seen, (stamp, made_stamp), warmup = self._seen, self._stamps, self._warmup
        by_day = is_daily(seen) and not is_daily(self._made)
        wanted = periods.periods_of(seen, stamp, self._observed.step)
        if wanted is None and len(seen.times) < 2 and not by_day:
            raise InputError(f"{self._observed.name} has one row; give its `step`")
        wanted = wanted or periods.between_rows(seen, stamp, by_day=by_day)
        made, rows = self._made.take(slice(warmup, None)), np.arange(warmup, len(self._made.times))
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
            made, rows = made.take(order), rows[order]
        if steps := periods.periods_of(made, made_stamp, self._simulated.step):
            gathered = periods.gather_steps(steps, wanted, how, made.has_dates)
            begins, ends = steps.left[0], steps.right[-1]
        else:
            gathered = periods.gather_curve(made.times, wanted, how, made_stamp == "end")
            begins, ends = made.times[0], made.times[-1]
        return Alignment(
            lambda values: gathered.values_of(values[rows]),
            *(warmup + gathered.firsts, warmup + gathered.stops, gathered.is_full),
            early=(wanted.left < begins) & ~gathered.is_full,
            late=wanted.right > ends,
            wanted="full period for",
        )


def _skips_evenly(rows: Indices) -> bool:
    """Whether these are about every nth row, as they would be for means over a longer step."""
    skips = np.diff(rows)
    return len(skips) > 1 and skips.min() > 1 and bool(np.median(skips) < 1.3 * skips.min())


def _nearest(wanted: Array, offered: Array) -> tuple[Indices, Array]:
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
