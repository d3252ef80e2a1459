"""Whether a model's times mark the starts of its steps, or their ends."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.series.pairs import Pairs, pair
from chaosplug.simulator.series.periods import months_apart
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import DAY, DAYS, MONTHS, Timeline, months_of, start_of
from chaosplug.simulator.series.window import Window

_FAR_BETTER = 3


def pair_with_care(
    observed: Series, simulated: Series, window: Window, how: str | None, notes: list[str]
) -> Pairs:
    """Return `pair`'s pairs, in `doubt` if the times read both ways and the fit does not tell."""
    seen, made = observed.timeline, simulated.timeline
    likely = None
    if seen and made and not simulated.stamp and how not in ("exact", "interpolate"):
        likely = _likely_stamp(seen, made, how is not None)
    if likely is None:
        return pair(observed, simulated, window, how, notes)
    ends = None
    with suppress(InputError):
        ends = pair(observed, replace(simulated, stamp="end"), window, how, [])
    try:
        starts = pair(observed, simulated, window, how, notes)
    except InputError as error:
        fix = '; if each time is the end of a step, set stamp = "end" in `simulated`'
        raise InputError(f"{error}{fix}") if ends else error from None
    if ends is None or not (rows := np.flatnonzero(starts.counted & ends.counted)).size:
        return starts
    as_starts, as_ends = (
        np.linalg.norm((p.simulated - observed.values)[rows]) for p in (starts, ends)
    )
    settled = (
        _FAR_BETTER * as_starts < as_ends if likely == "end" else as_starts <= _FAR_BETTER * as_ends
    )
    if settled:
        return starts
    row = int(rows[0])
    both = [f"{simulated.unit} {p.places[row]} ({p.simulated[row]:.6g})" for p in (ends, starts)]
    return starts._replace(
        doubt=f"the times in {simulated.name} may be the ends of steps, or their starts. The"
        f' observation for {observed.label(row)} goes with {both[0]} if you set stamp = "end" in'
        f' `simulated`, and with {both[1]} if you set stamp = "start"'
    )


def _likely_stamp(seen: Timeline, made: Timeline, gathered: bool) -> str | None:
    """Return None if nothing suggests that the times are ends."""
    dated_by_day = not (seen.times % DAY).any()
    if not (seen.has_dates and made.has_dates and (dated_by_day or gathered)):
        return None
    if seen.epoch is not None or made.ends is not None or made.ends_days or made.detail <= MONTHS:
        return None
    times, days = np.unique(made.times), np.unique(seen.times)
    if (
        months_apart(Timeline(times, made.kind))
        and _begin_months(times)
        and _begin_months(days + DAY)
    ):
        return "start" if made.epoch is None and made.detail == DAYS else "end"
    if made.epoch is None or len(times) < 2:
        return None
    # A model that counts elapsed time writes its first row after one step.
    elapsed = times[0] - made.epoch
    is_day_one = elapsed == DAY and (_begin_months(times[:1]) or days[0] == times[0])
    return "end" if 0 < elapsed <= 1.2 * np.diff(times).max() and not is_day_one else None


def _begin_months(times: Array) -> bool:
    return bool((start_of(months_of(times)) == times).all())
