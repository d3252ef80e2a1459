"""What a run says besides its score: each series in and beyond its observations, and forecasts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.number import Number
from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.calendars import of_one_kind
from chaosplug.simulator.series.pairs import Pairs, pair
from chaosplug.simulator.series.periods import shortest_step
from chaosplug.simulator.series.series import Series, as_array
from chaosplug.simulator.series.timeline import Timeline, months_of, start_of
from chaosplug.simulator.series.window import Window
from chaosplug.store.rows import storable
from chaosplug.store.sample_rows import OutputRow

_MOST_UNOBSERVED = 100_000  # rows of one series


class Forecast(NamedTuple):
    """An output that has no observations."""

    name: str
    source: Number | Source | Callable[[Path], list[Stretch]]

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> list[Stretch]:
        if isinstance(self.source, Number):
            return [Stretch("", None, np.array([self.source.read(folder, stdout, notes)]))]
        if callable(self.source):
            return _bounded(self.name, self.source(folder), notes)
        series = read_series(folder / self.source.file, self.source)
        return _bounded(self.name, [_stretch(series, rows) for rows in series.by_key()], notes)


class Stretch(NamedTuple):
    """One key's simulated values, where there are no observations."""

    key: str
    timeline: Timeline | None
    values: Array


def unobserved(
    pairing: Pairing, pairs: Pairs, made: Series, folder: Path, notes: list[str]
) -> list[Stretch]:
    """Return the values after each key's last observation, and those of keys that have none."""
    seen, found = pairs.observed, []
    partners = made.keys.places_of(seen.keys.names) if made.keys and seen.keys else [0]
    made_rows, unmatched = made.by_key(), set(range(len(made.by_key())))
    for rows, partner in zip(seen.by_key(), partners, strict=True):
        if partner >= 0 and (counted := np.flatnonzero(pairs.counted[rows])).size:
            unmatched.remove(partner)
            if seen.timeline and made.timeline:
                own = seen.take(slice(rows.start, rows.start + int(counted[-1]) + 1))
                run, place = made.take(made_rows[partner]), pairs.places[rows][counted[-1]]
                found += _after(own, run, int(place), pairing.simulated.align)
    found += [_stretch(made, made_rows[key]) for key in sorted(unmatched)]
    # A table with a column for each site was read only for those that have observed values.
    if seen.keys and pairing.simulated.is_wide and not pairing.simulated.keys:
        for name in (seen.keys.names[code] for code, own in enumerate(partners) if own < 0):
            with suppress(InputError):
                source = replace(pairing.simulated, keys=(name,))
                found.append(_stretch(read_series(folder / source.file, source), slice(None)))
    return _bounded(pairing.name, found, notes)


def _stretch(series: Series, rows: slice) -> Stretch:
    own = series.take(rows)
    key = own.keys.of(0) if own.keys and len(own.values) else ""
    values = own.values if own.no_data is None else np.where(own.no_data, np.nan, own.values)
    return Stretch(key, own.timeline, values)


def _after(seen: Series, made: Series, place: int, how: str | None) -> list[Stretch]:
    """Pair the run with times that go on as the observations' do, so that both mean the same.

    Where those have no even step, take the run's own rows after the last one paired, at `place`.
    """
    key, (times, own) = seen.keys.of(0) if seen.keys else "", of_one_kind(seen, made)
    with suppress(InputError):
        if (later := _continued(replace(seen, timeline=times), own, how)) is not None:
            values = np.append(seen.values, np.full(len(later.times) - len(seen.values), np.nan))
            longer = Series(seen.name, values, range(len(values)), later, stamp=seen.stamp)
            run, count = replace(made, keys=None, timeline=own), len(seen.values)
            values[: count - 1] = np.nan
            paired = pair(replace(longer, step=seen.step), run, Window(), how, []).simulated
            rows = np.flatnonzero(~np.isnan(paired[count:])) + count
            if len(rows):
                return [Stretch(key, later.take(rows), paired[rows])]
    if how in ("mean", "sum"):
        return []
    first = int((as_array(made.places) == place).argmax()) + 1
    first = max(first, int(np.searchsorted(own.times, times.times[-1], "right")))
    return [_stretch(replace(made, timeline=own), slice(first, None))._replace(key=key)]


def _continued(seen: Series, made: Timeline, how: str | None) -> Timeline | None:
    assert seen.timeline
    times, end = seen.timeline.times, made.times[-1]
    if len(times) < 3 or times[-1] >= end or (np.diff(times) <= 0).any():
        return None
    step = seen.step or shortest_step(seen.timeline, [slice(0, len(times))])
    if step is None or not step.length:
        return None
    if step.in_months:
        last = months_of(times[-1:])
        months = np.arange(last[0], months_of(made.times[-1:])[0] + 1, int(step.length))[1:]
        is_end = months_of(times[-1:] + 86400)[0] > last[0]
        later = start_of(months + is_end) + (times[-1] - start_of(last + is_end))
    elif how in ("mean", "sum") or np.median(np.diff(times)) < 1.001 * step.length:
        count = min((end - times[-1]) / step.length + 1, _MOST_UNOBSERVED)
        later = times[-1] + step.length * np.arange(1, count)
    else:
        return None
    offsets = seen.timeline.offsets
    offsets = None if offsets is None else np.pad(offsets, (0, len(later)), "edge")
    return replace(seen.timeline, times=np.append(times, later), offsets=offsets, ends=None)


def _bounded(name: str, stretches: list[Stretch], notes: list[str]) -> list[Stretch]:
    kept, room = [], _MOST_UNOBSERVED
    for key, timeline, values in stretches:
        if len(values) > room:
            notes.append(f"{name} has bands for only {_MOST_UNOBSERVED:,} of its unobserved values")
        if len(values) and room > 0:
            kept.append(Stretch(key, timeline and timeline.take(slice(room)), values[:room]))
        room -= len(values)
    return kept


class Outlook(NamedTuple):
    """One run's outputs. There are `stretches` for each series, and then for each forecast."""

    names: Sequence[str]
    pairs: Sequence[Pairs]
    stretches: Sequence[list[Stretch]]

    def values(self) -> Array:
        """Return one for each of `rows`."""
        parts = []
        for number, stretches in enumerate(self.stretches):
            parts += [own.simulated[_shown(own)] for own in self.pairs[number : number + 1]]
            parts += [stretch.values for stretch in stretches]
        return np.concatenate(parts)

    def rows(self) -> Iterator[OutputRow]:
        for number, (name, stretches) in enumerate(zip(self.names, self.stretches, strict=True)):
            for own in self.pairs[number : number + 1]:
                yield from _observed_rows(name, own)
            for key, timeline, values in stretches:
                for row in range(len(values)):
                    when = _when(timeline, row, is_numbered=len(values) > 1)
                    yield OutputRow(name, storable(key) or "", *when, "forecast")


def _shown(pairs: Pairs) -> Mask:
    """Return the observations that count, and the gaps between them."""
    shown = pairs.counted.copy()
    for rows in pairs.observed.by_key():
        counted = pairs.counted[rows]
        between = np.maximum.accumulate(counted) & np.maximum.accumulate(counted[::-1])[::-1]
        gaps = np.isnan(pairs.observed.values[rows]) & ~np.isnan(pairs.simulated[rows])
        shown[rows] |= between & gaps
    return shown


def _observed_rows(name: str, pairs: Pairs) -> Iterator[OutputRow]:
    seen = pairs.observed
    for row in np.flatnonzero(_shown(pairs)).tolist():
        counted = bool(pairs.counted[row])
        yield OutputRow(
            name,
            (seen.keys and storable(seen.keys.of(row))) or "",
            *_when(seen.timeline, row, is_numbered=not seen.keys),
            "validation" if pairs.validating[row] else "calibration",
            seen.values.item(row) if counted else None,
            seen.sigma.item(row) if counted and seen.sigma is not None else None,
            0 if seen.censored is None else int(seen.censored[row]),
        )


def _when(timeline: Timeline | None, row: int, *, is_numbered: bool) -> tuple[str, float]:
    if timeline is None:
        return str(row + 1) * is_numbered, row + 1.0
    return timeline.show(row), timeline.times.item(row)
