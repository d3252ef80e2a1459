"""A run's value for each observation."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices, Mask
from chaosplug._base.errors import InputError, listed, suggest
from chaosplug.simulator.series.alignment import ZONE_FIX, Aligner, Alignment
from chaosplug.simulator.series.calendars import lacking_in, of_one_kind
from chaosplug.simulator.series.periods import shortest_step
from chaosplug.simulator.series.series import Series, as_array
from chaosplug.simulator.series.timeline import NUMBERS, Timeline, is_repeat
from chaosplug.simulator.series.window import Window


class Pairs(NamedTuple):
    """Each array has an entry for each row of `observed`.

    Attributes:
        simulated, places: The run's value, NaN where it has none, and where in its file that is.
        counted: The observations that are in the window, and that the run reaches.
        validating: The rows that are scored apart from the objective.
        reached: How many observations come after the model begins, in its warm-up too.
        doubt: Why the times may have been paired wrongly, if the problem file has to say.
    """

    observed: Series
    simulated: Array
    places: Indices
    counted: Mask
    validating: Mask
    reached: int = 0
    doubt: str | None = None

    def compared(self) -> Array:
        """Return the simulated values. One that is beyond a detection limit is put at it."""
        sides, limits = self.observed.censored, self.observed.values
        if sides is None:
            return self.simulated
        return np.where(sides * (self.simulated - limits) > 0, limits, self.simulated)


def pair(
    observed: Series, simulated: Series, window: Window, how: str | None, notes: list[str]
) -> Pairs:
    """Scoring only the rows that happen to be there would reward a model that stops early.

    So every observation from the end of the warm-up on must have its simulated value.
    """
    inside, validating = window.split(observed)
    matcher = _Matcher(observed, simulated, window, inside, notes)
    if observed.timeline and not simulated.timeline:
        raise InputError(f"{simulated.name} has no times that can be found; give `date` or `first`")
    if observed.timeline:
        matcher.by_time(how)
    elif observed.keys:
        matcher.by_key()
    else:
        matcher.by_position()
    return Pairs(
        observed, matcher.values, matcher.places, matcher.counted, validating, matcher.reached
    )


class _Matcher:
    def __init__(
        self, observed: Series, simulated: Series, window: Window, inside: Mask, notes: list[str]
    ) -> None:
        self._observed, self._simulated, self._window = observed, simulated, window
        self._inside, self._notes = inside, notes
        self.counted = inside & ~np.isnan(observed.values)
        self.values, self.places = np.full(len(inside), np.nan), np.zeros(len(inside), np.intp)
        self._made_places, self._broken = as_array(simulated.places), np.isnan(simulated.values)
        self._no_data, self.reached = None, 0
        if simulated.no_data is not None:  # they may be true values, if the observations are alike
            low, high = np.nanmin(observed.values), np.nanmax(observed.values)
            values, margin = simulated.values, 0.2 * (high - low)
            below = (values < low - margin) | ((values < 0) & (low >= 0))
            outside = below | (values > 3 * abs(high))
            self._no_data = simulated.no_data & (outside | self._broken)
            self._broken &= ~self._no_data

    def by_position(self) -> None:
        made, count, warmup = self._simulated, len(self._inside), self._window.warmup
        self._check_warmup(len(made.values))
        if len(made.values) != count:
            raise InputError(
                f"{made.name} has {len(made.values)} rows and {self._observed.name} has {count}; if"
                " the model ran to its end, give both a date column to match them by, or `first`"
                " and `step`"
            )
        self.counted[:warmup] = False
        self._check_numbers(warmup, count)
        self._take_rows(np.arange(count))

    def by_key(self) -> None:
        assert self._observed.keys and self._simulated.keys
        if (np.diff(self._simulated.keys.codes) == 0).any():
            raise InputError(
                f"{self._simulated.name} has several times; give the observations a `date`"
            )
        codes = np.array(self._partners())[self._observed.keys.codes]
        self._take_rows(np.searchsorted(self._simulated.keys.codes, np.maximum(codes, 0)))

    def _take_rows(self, rows: Indices) -> None:
        self.values, self.places = (
            self._simulated.values[rows],
            self._made_places[rows].astype(np.intp),
        )
        if (broken := self.counted & self._broken[rows]).any():
            self._check_numbers(first := int(rows[broken.argmax()]), first + 1)
        if self._no_data is not None and (dry := self.counted & self._no_data[rows]).any():
            raise self._no_data_error(int(rows[dry.argmax()]), int(dry.argmax()))

    def _partners(self) -> list[int]:
        """Return the simulated key for each observed one, or -1 where that does not count."""
        seen, made = self._observed.keys, self._simulated.keys
        if not (seen and made):
            return [0]
        places, has_rows = np.array(made.places_of(seen.names)), np.bincount(made.codes)
        places[~np.isin(places, has_rows.nonzero()[0])] = -1
        needed = np.bincount(seen.codes[self.counted], minlength=len(seen.names)) > 0
        if absent := [seen.names[code] for code in np.flatnonzero(needed & (places < 0))]:
            raise InputError(
                f"{self._simulated.name} has no row for {listed(absent, 5)}, which"
                f" {self._observed.name} has; {suggest(absent[0], made.names[:5000])}"
            )
        return list(np.where(needed, places, -1))

    def by_time(self, how: str | None) -> None:
        seen, made = of_one_kind(self._observed, self._simulated)
        self._own = self._observed.timeline
        self._observed = replace(self._observed, timeline=seen)
        self._simulated = replace(self._simulated, timeline=made)
        self.reached = int(np.count_nonzero(self.counted & (seen.times >= made.times.min())))
        self._unknown = self.counted & lacking_in(made.calendar, seen)
        self._begins, gathered = self._end_of_warmup(made), how in ("mean", "sum")
        if gathered and self._observed.keys and not self._observed.step:
            step = shortest_step(seen, self._observed.by_key())
            self._observed = replace(self._observed, step=step)
        # Keys that have the same simulated times are aligned together, and so by one rule.
        groups, made_rows = defaultdict(list), self._simulated.by_key()
        for rows, other in zip(self._observed.by_key(), self._partners(), strict=True):
            if other >= 0:
                alone = gathered or len(made_rows) == 1
                group = rows.start if alone else made.times[made_rows[other]].tobytes()
                groups[group].append((rows, made_rows[other]))
        for members in groups.values():
            self._align_group(members, how)
        if not self.counted.any():
            span = made.take(made.absolute >= self._begins).span()
            raise InputError(
                f"no observation falls in {span}, the rows of {self._simulated.name} after the"
                f" warm-up; {self._observed.name} runs from {seen.span()}"
            )

    def _end_of_warmup(self, made: Timeline) -> float:
        """It is the same for every key."""
        times = np.unique(made.absolute) if self._simulated.keys else made.absolute
        self._check_warmup(len(times))
        return float(times[self._window.warmup])

    def _align_group(self, members: list[tuple[slice, slice]], how: str | None) -> None:
        observed, simulated = self._observed, self._simulated.take(members[0][1])
        assert observed.timeline and simulated.timeline
        times = simulated.timeline.absolute
        warmup = min(int(np.searchsorted(times, self._begins)), len(times) - 1)
        begins_late = times[warmup] > self._begins
        rows = np.concatenate([np.arange(own.start, own.stop) for own, _ in members])
        times, entries = observed.timeline.absolute[rows], np.arange(len(rows))
        if (times[1:] > times[:-1]).all() and len(members) == 1:
            distinct, inside = observed.take(members[0][0]), self._inside[rows]
        else:
            _, firsts, entries = np.unique(times, return_index=True, return_inverse=True)
            distinct = observed.take(rows[firsts])
            inside = np.bincount(entries, self._inside[rows]) > 0
        alignment = Aligner(distinct, simulated, warmup, self._notes).align(how, inside)
        if begins_late and distinct.timeline:  # than the other keys, which is no excuse
            early = alignment.early & (distinct.timeline.absolute < self._begins)
            alignment = alignment._replace(early=early)
        for own, made in members:
            count = own.stop - own.start
            self._fill(own, made, alignment, entries[:count])
            entries = entries[count:]

    def _fill(self, own: slice, made: slice, alignment: Alignment, entries: Indices) -> None:
        """Give values to the rows of one key."""
        counted, found = self.counted[own], alignment.found[entries]
        self._leave_out(own, made, alignment.early[entries], found | alignment.late[entries])
        if (lacking := counted & ~found).any():
            row = int(lacking.argmax())
            last = np.flatnonzero((self._inside[own] & found)[:row])[-1:] + own.start
            raise self._lacks(own.start + row, made, last, alignment, entries[row])
        if not counted.any():
            return
        firsts, used = alignment.firsts[entries], entries[counted]
        first, stop = alignment.firsts[used[0]], alignment.stops[used[-1]]
        self._check_numbers(made.start + int(first), made.start + int(stop))
        values = alignment.values_of(self._simulated.values[made])[entries]
        if self._no_data is not None and (codes := self._no_data[made]).any():
            dry = alignment.values_of(codes.astype(float))[entries] > 0
            if (dry & counted).any():
                row = int((dry & counted).argmax())
                culprit = firsts[row] + int(codes[firsts[row] :].argmax())
                raise self._no_data_error(made.start + culprit, own.start + row)
            found = found & ~dry
        self.values[own] = np.where(found, values, np.nan)
        self.places[own] = self._made_places[made].take(firsts, mode="clip")

    def _leave_out(self, own: slice, made: slice, early: Mask, needed: Mask) -> None:
        """Those before the model begins, and those on days that its calendar lacks."""
        counted, name, timeline = self.counted[own], self._simulated.name, self._simulated.timeline
        assert timeline
        if not self._window.warmup and (counted & early).any():
            begins = self._simulated.label(made.start)
            if self._window.period.start is not None:
                raise InputError(f"{name} begins with {begins}, after the `start` that is set")
            self._notes.append(
                f"observations before {name} begins are left out; confirm it with `start`"
            )
        if (unknown := self._unknown[own] & ~needed).any():
            self._notes.append(
                f"{name} has the calendar {timeline.calendar}; observations on days that it lacks,"
                f" such as {self._observed.label(own.start + int(unknown.argmax()))}, are left out"
            )
        counted &= ~early & ~unknown

    def _lacks(
        self, row: int, made: slice, last: Indices, alignment: Alignment, entry: int
    ) -> InputError:
        seen, own, times = self._observed.timeline, self._own, self._simulated.timeline
        assert seen and own and times
        fix = "" if alignment.late[entry] else '; if it has other steps, set align = "interpolate"'
        if alignment.late[entry] and len(last):
            end = own.show(int(last[0]))
            end = f"end = {end}" if own.kind == NUMBERS else f'end = "{end}"'
            fix = f"; if it is meant to stop there, set {end}"
            if "period" in alignment.wanted:
                fix += ', or if each time marks the end of its period, stamp = "end"'
        elif seen.has_dates and is_repeat(seen.times[row : row + 1])[0]:
            fix = f"; that hour comes twice as the clocks go back, so {ZONE_FIX}"
        return InputError(
            f"{self._simulated.name} has no {alignment.wanted} {self._observed.label(row)}, which"
            f" {self._observed.name} has (its rows run from {times.show(made.start)} to"
            f" {times.show(made.stop - 1)}){fix}"
        )

    def _check_warmup(self, count: int) -> None:
        if (warmup := self._window.warmup) >= count:
            raise InputError(
                f"{self._simulated.name} has {count} rows, all inside warmup = {warmup}"
            )

    def _check_numbers(self, first: int, stop: int) -> None:
        """Even where the observations have a gap, NaN shows that the model has broken down."""
        if (broken := self._broken[first:stop]).any():
            row = first + int(broken.argmax())
            fix = '; if other columns have a finer step, set missing = [""]'
            raise self._simulated.error(
                row, "is not a number" + fix * (not self._simulated.written(row))
            )

    def _no_data_error(self, row: int, observation: int) -> InputError:
        message = f"marks no data, so there is no value for {self._observed.label(observation)}"
        if not np.isnan(self._simulated.values[row]):
            message += "; if every number is a result, set missing = [] in `simulated`"
        return self._simulated.error(row, message)
