"""Observed against simulated: an objective that is the fit of one series or of several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.scoring.metrics import Fit, weighted_mean
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.series import Series


class Score(NamedTuple):
    """An objective's value and its residuals, and what the search is not told."""

    value: float
    residuals: Array | None = None
    validation: float | None = None
    series: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True)
class Comparison:
    series: tuple[Pairing, ...]

    @property
    def label(self) -> str:
        labels = " and ".join(dict.fromkeys(pairing.label for pairing in self.series))
        several = "total" if self.series[0].metric == "sse" else "mean"
        return f"{several} {labels}" if len(self.series) > 1 else labels

    @property
    def notes(self) -> list[str]:
        """What the user should know before the first run."""
        notes = [note for p in self.series if p.observed for note in p.observed.notes]
        notes += [
            f"{pairing.metric.upper()} of logarithms changes with the unit of the values, and is"
            ' unstable where their mean is near 1; prefer transform = "sqrt", or metric = "nse"'
            for pairing in self.series
            if pairing.transform == "log" and pairing.metric in ("kge", "kge2012", "pbias")
        ]
        return list(dict.fromkeys(notes))

    def read(self, folder: Path) -> Iterator[tuple[Pairing, Series, Series]]:
        """Yield each series with its observed and its simulated values."""
        return ((pairing, *pairing.read(folder)) for pairing in self.series)

    def score(self, pairs: Sequence[Pairs], notes: list[str]) -> Score:
        """A series that has no observations in one of the periods counts only in the other."""
        fits: list[Fit | None] = []
        checks: list[Fit | None] = []
        is_undefined = False
        for pairing, own in zip(self.series, pairs, strict=True):
            rows, apart = own.counted & ~own.validating, own.counted & own.validating
            fits.append(pairing.fit(own, rows, notes) if rows.any() else None)
            try:
                checks.append(pairing.fit(own, apart, []) if apart.any() else None)
            except InputError as error:  # as a failure it would tell the search something
                notes.append(f"some runs have no validation score: {error}")
                checks.append(None)
                is_undefined = True
        if (total := self._combined(fits)) is None:
            raise InputError("no observation after the warm-up is left outside `validation`")
        validation = None if is_undefined else self._combined(checks)
        if not (any(checks) or is_undefined) and any(own.validating.any() for own in pairs):
            notes.append("the validation period has no observations after the warm-up")
        each = tuple(
            {"name": p.name, "metric": p.label, "value": f and f.value, "validation": c and c.value}
            for p, f, c in zip(self.series, fits, checks, strict=True)
        )
        return Score(*total, validation and validation[0], each)

    def _combined(self, fits: Sequence[Fit | None]) -> tuple[float, Array] | None:
        counted = [(f, p.weight) for f, p in zip(fits, self.series, strict=True) if f and p.weight]
        with np.errstate(all="ignore"):
            return weighted_mean(*zip(*counted, strict=True)) if counted else None
