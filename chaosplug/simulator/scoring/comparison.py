"""Observed against simulated: which rows pair up, and how well they fit."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug.errors import InputError, shorten
from chaosplug.simulator.reading.dates import Moment, show
from chaosplug.simulator.reading.series import Series, Source, read_series
from chaosplug.simulator.scoring.metrics import METRICS, Fit, weighted_mean
from chaosplug.space import Array


class Pairs(NamedTuple):
    """The rows that count. Gaps in the observations are NaN."""

    name: str
    moments: list[Moment]
    observed: NDArray[np.float64]
    simulated: NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """An objective that scores the simulated series in an evaluation's folder."""

    metric: str
    observed: Series
    simulated: Source
    warmup: int = 0
    start: Moment | None = None
    end: Moment | None = None
    align: str | None = None

    @property
    def file(self) -> str:
        return self.simulated.file

    def measure(self, folder: Path, stdout: bytes, notes: list[str]) -> tuple[float, Array]:
        """Return the value and its residuals."""
        pairs = self.pairs(folder, notes)
        try:
            with np.errstate(all="ignore"):
                fit = Fit.of(METRICS[self.metric], pairs.observed, pairs.simulated)
                value, residuals = weighted_mean([fit], [1.0])
        except ValueError as error:
            raise InputError(str(error)) from None
        if not np.isfinite(value):
            raise InputError(f"{self.file} has values too large for {self.metric.upper()}")
        return value, residuals

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was compared."""
        pairs = self.pairs(folder, [])
        count = np.count_nonzero(~np.isnan(pairs.observed))
        period = f"from {show(pairs.moments[0])} to {show(pairs.moments[-1])}"
        return [f"{count} observations of {self.observed.name} matched {self.file}, {period}"]

    def pairs(self, folder: Path, notes: list[str]) -> Pairs:
        simulated = read_series(folder / self.file, self.simulated, observed=False)
        rows = len(simulated.values)
        if self.warmup >= rows:
            raise InputError(f"{self.file} has {rows} rows, all inside warmup = {self.warmup}")
        if simulated.moments is None:
            if rows != len(self.observed.values):
                raise InputError(
                    f"{self.file} has {rows} rows and {self.observed.name} has"
                    f" {len(self.observed.values)}; if the model ran to its end, give both a"
                    " date column to match them by"
                )
            moments: list[Moment] = [float(row + 1) for row in range(self.warmup, rows)]
            seen = made = list(range(self.warmup, rows))
        elif self.align:
            return self._interpolated(simulated)
        else:
            moments, seen, made = self._match(simulated, notes)
        # Where the observations have a gap, NaN still shows that the model has broken down.
        for row in np.flatnonzero(np.isnan(simulated.values[made[0] : made[-1] + 1])) + made[0]:
            cell = shorten(simulated.cells[row])
            raise InputError(f"{self.file}, line {simulated.lines[row]}: {cell!r} is not a number")
        return Pairs(
            str(self.simulated.column), moments, self.observed.values[seen], simulated.values[made]
        )

    def _interpolated(self, simulated: Series) -> Pairs:
        rows = [r for r, m in enumerate(self.observed.moments or ()) if self._in_period(m)]
        moments = [(self.observed.moments or ())[row] for row in rows]
        wanted, offered = (
            [m.timestamp() if isinstance(m, datetime) else m for m in series]
            for series in (moments, (simulated.moments or ())[self.warmup :])
        )
        made = np.interp(wanted, offered, simulated.values[self.warmup :], np.nan, np.nan)
        if np.isnan(made).any():
            raise InputError(
                f"{self.file} has no value at {show(moments[np.isnan(made).argmax()])}"
            )
        return Pairs(str(self.simulated.column), moments, self.observed.values[rows], made)

    def _match(
        self, simulated: Series, notes: list[str]
    ) -> tuple[list[Moment], list[int], list[int]]:
        """The moments to compare, and their rows in each series.

        Scoring only the rows that happen to be there would reward a model that stops early, so
        every observation from the end of the warm-up on must have its simulated value.
        """
        wanted, offered = _comparable(self.observed, simulated)
        row_of = {moment: row for row, moment in enumerate(offered)}
        first = offered[self.warmup]
        moments, seen, made = [], [], []
        for row, moment in enumerate(wanted):
            if not self._in_period(moment):
                continue
            is_gap = np.isnan(self.observed.values[row])
            if moment < offered[0] and not is_gap and not self.warmup:
                if self.start is not None:
                    raise InputError(f"{self.file} begins at {show(offered[0])}, after start")
                notes.append(f"observations before {self.file} begins are left out")
            if moment < first or (is_gap and moment not in row_of):
                continue
            if moment not in row_of:
                ended = moment > offered[-1]
                fix = f'; if it is meant to stop there, set end = "{show(offered[-1])}"' * ended
                raise InputError(
                    f"{self.file} has no row for {show(moment)}, which {self.observed.name} has"
                    f" (its rows run from {show(offered[0])} to {show(offered[-1])}){fix}"
                )
            moments.append(moment)
            seen.append(row)
            made.append(row_of[moment])
        if not moments:
            raise InputError(
                f"no observation falls between {show(first)} and {show(offered[-1])}, the rows of"
                f" {self.file} after the warm-up; {self.observed.name} runs from"
                f" {show(wanted[0])} to {show(wanted[-1])}"
            )
        return moments, seen, made

    def _in_period(self, moment: Moment) -> bool:
        if isinstance(moment, datetime):
            moment = moment.replace(tzinfo=None)
        before = self.start is not None and moment < self.start  # type: ignore[operator]
        return not (before or (self.end is not None and moment > self.end))  # type: ignore[operator]


def _comparable(observed: Series, simulated: Series) -> tuple[list[Any], list[Any]]:
    """Both series' moments, in terms in which equal means the same time step."""
    seen: list[Any] = list(observed.moments or ())
    made: list[Any] = list(simulated.moments or ())
    if isinstance(seen[0], datetime) != isinstance(made[0], datetime):
        dated, counted = (
            (observed, simulated) if isinstance(seen[0], datetime) else (simulated, observed)
        )
        raise InputError(
            f"{dated.name} has dates but {counted.name} has plain numbers in its date column;"
            " if they are a spreadsheet's day numbers, format them as dates, and if they are"
            " packed dates, give date_format"
        )
    if not isinstance(seen[0], datetime):
        return seen, made
    seen_days, made_days = ([datetime.combine(m.date(), time()) for m in s] for s in (seen, made))
    seen_daily, made_daily = len(set(seen_days)) == len(seen), len(set(made_days)) == len(made)
    if seen_daily and made_daily:
        return seen_days, made_days  # a gauge read at 09:00 still belongs to its day
    if seen_daily and all(moment.time() == time() for moment in seen):
        raise InputError(
            f"{observed.name} has dates without times but {simulated.name} has several rows a day;"
            " have the model write daily values"
        )
    if (seen[0].tzinfo is None) != (made[0].tzinfo is None):
        zoned = seen if seen[0].tzinfo else made
        if any(moment.utcoffset() for moment in zoned):
            raise InputError(
                f"only one of {observed.name} and {simulated.name} gives a time zone; write both"
                " the same way"
            )
        return [m.replace(tzinfo=None) for m in seen], [m.replace(tzinfo=None) for m in made]
    return seen, made
