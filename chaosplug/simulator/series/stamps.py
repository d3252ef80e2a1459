"""Whether a model's times mark the starts of its steps, or their ends."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.series.calendars import of_one_kind
from chaosplug.simulator.series.pairs import Pairs, pair
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import DAY, DAYS, MONTHS, Timeline, months_of, start_of
from chaosplug.simulator.series.window import Window

_CLEARLY = 3  # times smaller errors


def pair_with_care(
    observed: Series, simulated: Series, window: Window, how: str | None, notes: list[str]
) -> Pairs:
    """Return `pair`'s pairs, in `doubt` if the times read both ways and the fit does not tell."""
    likely = None
    if observed.timeline and simulated.timeline and not simulated.stamp and how != "interpolate":
        likely = _likely_stamp(*of_one_kind(observed, simulated), how)
    if likely is None:
        return pair(observed, simulated, window, how, notes)
    ends = None
    with suppress(InputError):
        ends = pair(observed, replace(simulated, stamp="end"), window, how, [])
    try:
        starts = pair(observed, simulated, window, how, notes)
    except InputError as error:
        fix = '; if each time is the end of a step, set stamp = "end" in `simulated`'
        raise (InputError(f"{error}{fix}") if ends else error) from None
    if ends is None or not (rows := np.flatnonzero(starts.counted & ends.counted)).size:
        return starts
    as_starts, as_ends = ((own.simulated - observed.values)[rows] for own in (starts, ends))
    if np.array_equal(starts.places[rows], ends.places[rows]) or (
        fits_far_better(as_starts, as_ends, _CLEARLY)
        if likely == "end"
        else not fits_far_better(as_ends, as_starts, _CLEARLY)
    ):
        return starts
    row = int(rows[0])
    both = [f"{simulated.unit} {p.places[row]} ({p.simulated[row]:.6g})" for p in (ends, starts)]
    return starts._replace(
        doubt=f"the times in {simulated.name} may be the ends of steps, or their starts. The"
        f' observation for {observed.label(row)} goes with {both[0]} if you set stamp = "end" in'
        f' `simulated`, and with {both[1]} if you set stamp = "start"'
    )


def fits_far_better(errors: Array, others: Array, times: float) -> bool:
    """Whether the errors are so many times smaller; or are once the bias is taken out of both."""
    sizes = np.linalg.norm(errors), np.linalg.norm(others)
    tighter = len(errors) > 4 and times * errors.std() < others.std() - 1e-9 * sizes[1]
    return bool(tighter or times * sizes[0] < sizes[1])


def _likely_stamp(seen: Timeline, made: Timeline, how: str | None) -> str | None:
    """Return None if the times cannot well be ends, and else which they are more likely to be."""
    gathered = how in ("mean", "sum")
    if not (seen.has_dates and made.has_dates and (gathered or not (seen.times % DAY).any())):
        return None
    if seen.epoch is not None or made.ends is not None or made.ends_days or made.detail <= MONTHS:
        return None
    if how == "exact" or (made.epoch is None and not gathered and made.times[0] % DAY):
        return None
    if len(times := np.unique(made.times[:50_000])) < 2:
        return None
    step, days = np.diff(times).max(), np.unique(seen.times[:50_000])
    if step > 27 * DAY and _begin_months(times) and _begin_months(days + DAY):
        return "start" if made.epoch is None and made.detail == DAYS else "end"
    if made.epoch is None:  # such as hours from 01:00 to midnight
        whole_days = step < DAY and times[0] % DAY == step and not made.times[-1] % DAY
        return "end" if whole_days and gathered else None
    # A model that counts elapsed time writes its first row after one step.
    elapsed = times[0] - made.epoch
    is_day_one = elapsed == DAY and (_begin_months(times[:1]) or days[0] == times[0])
    return "end" if 0 < elapsed <= 1.2 * step and not is_day_one else "start"


def _begin_months(times: Array) -> bool:
    return bool((start_of(months_of(times)) == times).all())
