"""One simulated series and its observations: how they are read and paired, and how scored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.scoring.metrics import METRICS, Fit
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.stamps import pair_with_care
from chaosplug.simulator.series.window import Window

TRANSFORMS: dict[str, Callable[[Array], Array]] = {"log": np.log, "sqrt": np.sqrt}


class Sigma(NamedTuple):
    """Errors that no column gives: a `share` of each observation, but at `least` so much."""

    least: float = 0.0
    share: float = 0.0


@dataclass(frozen=True)
class Pairing:
    """The observations are read with each run if the model itself writes them."""

    name: str
    metric: str
    source: Source
    simulated: Source
    observed: Series | None = None
    window: Window = field(default_factory=Window)
    transform: str | None = None
    offset: float | None = None
    sigma: Sigma | None = None
    weight: float = 1.0

    @property
    def label(self) -> str:
        metric = {"pbias": "|PBIAS|", "kge2012": "KGE 2012"}.get(self.metric, self.metric.upper())
        return f"{self.transform}-{metric}" if self.transform else metric

    def observations(self, path: Path) -> Series:
        """Read them, each with its error in the units that are compared."""
        series = read_series(path, self.source)
        scale = 1.0 if self.transform else abs(self.source.factor)
        if series.sigma is not None:
            series = replace(series, sigma=scale * series.sigma)
        elif self.sigma:
            sigma = np.maximum(
                scale * self.sigma.least, self.sigma.share * np.abs(series.values - self.source.add)
            )
            series = replace(series, sigma=sigma)
        if series.sigma is not None:
            counted = self.window.split(series)[0] & ~np.isnan(series.values)
            if (wrong := counted & ~(series.sigma > 0)).any():
                fix = "give each observation one"
                fix = (
                    "set a floor, as sigma = { share = 0.1, at_least = 0.01 }"
                    if self.sigma
                    else fix
                )
                raise series.error(
                    int(wrong.argmax()), f"has no sigma that is a number above 0; {fix}"
                )
        return replace(series, cells=None)

    def read(self, folder: Path) -> tuple[Series, Series]:
        """Return the observed series and the simulated one."""
        observed = self.observed or self.observations(folder / self.source.file)
        source, timeline = self.simulated, observed.timeline
        if self.observed is None and timeline and not self.window.period.is_reached(timeline):
            last = timeline.show(int(timeline.times.argmax()))
            raise InputError(f"{observed.name} stops at {last}, before the `end` that is set")
        if observed.keys and not source.keys and (source.is_wide or source.format == "netcdf"):
            counted = self.window.split(observed)[0] & ~np.isnan(observed.values)
            codes = np.unique(observed.keys.codes[counted])
            source = replace(source, keys=tuple(observed.keys.names[code] for code in codes))
        return observed, read_series(folder / source.file, source)

    def pair(self, observed: Series, simulated: Series, notes: list[str]) -> Pairs:
        notes += [*(observed.notes if self.observed is None else ()), *simulated.notes]
        return pair_with_care(observed, simulated, self.window, self.simulated.align, notes)

    def fit(self, pairs: Pairs, rows: Mask, notes: list[str]) -> Fit:
        observed = pairs.observed
        with np.errstate(all="ignore"):
            seen, made = self._transformed(pairs, rows, notes)
            if observed.sigma is not None:
                seen, made = seen / observed.sigma[rows], made / observed.sigma[rows]
            try:
                fit = Fit.of(METRICS[self.metric], seen, made)
            except ValueError as error:
                raise InputError(f"{self.name}: {error}") from None
        if not np.isfinite(fit.value):
            raise InputError(f"{self.simulated.file} has values too large for {self.label}")
        return fit

    def _transformed(self, pairs: Pairs, rows: Mask, notes: list[str]) -> tuple[Array, Array]:
        seen, made = pairs.observed.values[rows], pairs.compared()[rows]
        if self.transform is None:
            return seen, made
        offset = self.offset or 0.0
        if self.offset is None and self.transform == "log" and seen.min() == 0:
            offset = float(seen.mean()) / 100
            notes.append(
                f"{self.name}: some observations are 0, so a hundredth of their mean, {offset:.4g},"
                " is added to both series before the logarithm; `offset` sets another amount"
            )
        results = []
        for whose, values in (("observed", seen), ("simulated", made)):
            results.append(TRANSFORMS[self.transform](values + offset))
            if (outside := ~np.isfinite(results[-1])).any():
                when = pairs.observed.label(int(np.flatnonzero(rows)[outside.argmax()]))
                raise InputError(
                    f"{self.name}: the {whose} value at {when} is {values[outside.argmax()]:g},"
                    f" which has no {self.transform}; set offset to an amount to add to both series"
                )
        return results[0], results[1]
