"""Observed against simulated: an objective that is the fit of one series or of several."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.reading.series import Series, read_series
from chaosplug.simulator.reading.source import Source
from chaosplug.simulator.reading.timeline import Timeline
from chaosplug.simulator.scoring.alignment import align
from chaosplug.simulator.scoring.metrics import METRICS, Fit, weighted_mean
from chaosplug.simulator.scoring.window import Window

TRANSFORMS: dict[str, Callable[[Array], Array]] = {"log": np.log, "sqrt": np.sqrt}


class Pairs(NamedTuple):
    """The rows that count, before any transform. Gaps in the observations are NaN."""

    name: str
    timeline: Timeline | None
    observed: Array
    simulated: Array


@dataclass(frozen=True)
class Pairing:
    """One simulated series and its observations, which may stand in the model's output too."""

    name: str
    metric: str
    observed: Series | Source
    simulated: Source
    window: Window = field(default_factory=Window)
    align: str | None = None
    transform: str | None = None
    offset: float | None = None
    weight: float = 1.0
    _counts: set[int] = field(default_factory=set, compare=False)  # of observations in the output

    @property
    def label(self) -> str:
        metric = {"pbias": "|PBIAS|", "kge2012": "KGE 2012"}.get(self.metric, self.metric.upper())
        return f"{self.transform}-{metric}" if self.transform else metric

    def pairs(self, folder: Path, notes: list[str], report: list[str] | None = None) -> Pairs:
        source, continuous = self.simulated, self.align == "interpolate"
        simulated = read_series(
            folder / source.file, source, observed=False, continuous=continuous, report=report
        )
        observed = self.observed
        if isinstance(observed, Source):
            observed = read_series(folder / observed.file, observed, observed=True, report=report)
            self._check_whole(observed)
            notes += observed.notes
        notes += simulated.notes
        rows, values = align(observed, simulated, self.window, self.align, notes)
        timeline = observed.timeline and observed.timeline.take(rows)
        return Pairs(self.name, timeline, observed.values[rows], values)

    def fit(self, pairs: Pairs, notes: list[str]) -> Fit:
        with np.errstate(all="ignore"):
            seen, made = self._transformed(pairs, notes)
            try:
                fit = Fit.of(METRICS[self.metric], seen, made)
            except ValueError as error:
                raise InputError(f"{self.name}: {error}") from None
        if not np.isfinite(fit.value):
            raise InputError(f"{self.simulated.file} has values too large for {self.label}")
        return fit

    def _check_whole(self, observed: Series) -> None:
        """A model that stops early takes its observations with it, and must not gain by that."""
        timeline = observed.timeline
        if timeline and not self.window.is_reached(timeline):
            raise InputError(
                f"{observed.name} stops at {timeline.show(-1)}, before the `end` that is set"
            )
        values = observed.values[self.window.rows(timeline)] if timeline else observed.values
        self._counts.add(count := int(np.count_nonzero(~np.isnan(values))))
        if count < (most := max(self._counts.copy())):
            raise InputError(
                f"{observed.name} has {count} observations, and another run had {most}"
            )

    def _transformed(self, pairs: Pairs, notes: list[str]) -> tuple[Array, Array]:
        if self.transform is None:
            return pairs.observed, pairs.simulated
        offset = self.offset or 0.0
        if self.offset is None and self.transform == "log" and np.nanmin(pairs.observed) == 0:
            offset = float(np.nanmean(pairs.observed)) / 100
            notes.append(
                f"{self.name}: some observations are 0, so a hundredth of their mean, {offset:.4g},"
                " is added to both series before the logarithm; `offset` sets another amount"
            )
        measured = ~np.isnan(pairs.observed)
        results = []
        for whose, values in (("observed", pairs.observed), ("simulated", pairs.simulated)):
            results.append(TRANSFORMS[self.transform](values + offset))
            if (outside := measured & ~np.isfinite(results[-1])).any():
                row = int(outside.argmax())
                when = f" at {pairs.timeline.show(row)}" if pairs.timeline else ""
                raise InputError(
                    f"{self.name}: the {whose} value{when} is {values[row]:g}, which has no"
                    f" {self.transform}; set offset to an amount to add to both series"
                )
        return results[0], results[1]


@dataclass(frozen=True)
class Comparison:
    """An objective that scores the simulated series in an evaluation's folder."""

    series: tuple[Pairing, ...]

    @property
    def label(self) -> str:
        labels = " and ".join(dict.fromkeys(pairing.label for pairing in self.series))
        return f"mean {labels}" if len(self.series) > 1 else labels

    @property
    def notes(self) -> list[str]:
        """What the user should know about the observations."""
        known = (p.observed for p in self.series if isinstance(p.observed, Series))
        return list(dict.fromkeys(note for series in known for note in series.notes))

    def measure(self, folder: Path, stdout: bytes, notes: list[str]) -> tuple[float, Array]:
        """Return the value and its residuals."""
        fits = [pairing.fit(pairing.pairs(folder, notes), notes) for pairing in self.series]
        with np.errstate(all="ignore"):
            return weighted_mean(fits, [pairing.weight for pairing in self.series])

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say which rows were read, what they were compared with, and how well they fit."""
        lines: list[str] = []
        for pairing in self.series:
            pairs = pairing.pairs(folder, [], lines)
            value, rows = pairing.fit(pairs, []).value, np.flatnonzero(~np.isnan(pairs.observed))
            observed = pairing.observed
            source = observed if isinstance(observed, Source) else observed.source
            matched = f"{len(rows):,} observations in {source.file} matched"
            if times := pairs.timeline:
                matched += f", from {times.show(rows[0])} to {times.show(rows[-1])}"
            matched += f", with align = {pairing.align!r}" if pairing.align else ""
            means = (f"{values[rows].mean():.5g}" for values in (pairs.observed, pairs.simulated))
            weight = f", weight {pairing.weight:g}" * (len(self.series) > 1)
            lines += [
                f"  {matched}" + ("" if times else ", row by row"),
                "  mean observed {}, simulated {}; ".format(*means)
                + f"{pairing.label} {value:.6g}{weight}",
            ]
        return lines
