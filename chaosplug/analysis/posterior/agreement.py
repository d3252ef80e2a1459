"""How well real runs of members agreed with the model that they were drawn from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices

_LEAST_CHECKS, _LEAST_SHARE, _MOST_SHIFT = 20, 0.7, 0.2


class Agreement(NamedTuple):
    """It is measured before the model learns from those runs, so it errs on the low side.

    Attributes:
        checked: How many members were run last.
        share: The overlap, from 0 to 1, of equal weights on them and the weights that their real
            likelihoods give.
        shift: How far the members moved once the model had learnt from the last runs, in standard
            deviations. It is a mean over the parameters, and about 0.07 by chance.
        leads: How many places away from the members the model cannot rule out as another basin.
            Most prove to be none, so they add a caution and do not count against `enough`.
    """

    checked: int = 0
    share: float = 0.0
    shift: float = 0.0
    leads: int = 0

    @property
    def enough(self) -> bool:
        return self._doubt() is None

    def _doubt(self) -> str | None:
        if self.checked < _LEAST_CHECKS:
            return f"fewer than {_LEAST_CHECKS} members were checked"
        if self.share < _LEAST_SHARE:
            return f"that is below {_LEAST_SHARE:.0%}"
        if self.shift > _MOST_SHIFT:
            return f"the members still moved by {self.shift:.2f} standard deviations"
        return None

    def __str__(self) -> str:
        found = f"real runs of {self.checked} members agreed with the model to {self.share:.0%}"
        verdict = f"more runs are needed: {doubt}" if (doubt := self._doubt()) else "that is enough"
        if self.leads and not doubt:
            verdict += " where the members are, but another basin is not ruled out"
        return f"{found}; {verdict}" if self.checked else verdict


def importance_weights(surprises: Array, rounds: Indices) -> Array:
    """Return weights that add up to 1, from each run's real log density less its predicted one.

    They are truncated (Ionides 2008, doi:10.1198/106186008X320456), so that no run is all.
    """
    weights = np.zeros(len(surprises))
    for number in np.unique(rounds):
        own = (rounds == number) & (surprises > -np.inf)
        if own.any():
            raw = np.exp(surprises[own] - surprises[own].max())
            for _ in range(3):
                raw = np.minimum(raw, raw.mean() * np.sqrt(len(raw)))
            weights[own] = raw / raw.mean()
    return weights / (weights.sum() or 1.0)


def overlap(weights: Array) -> float:
    return float(np.minimum(weights, 1 / max(len(weights), 1)).sum())


def shift_between(before: Array, after: Array) -> float:
    """Return Wasserstein's distance between the marginals of two equally large samples."""
    apart = np.abs(np.sort(before, axis=0) - np.sort(after, axis=0)).mean(axis=0)
    return float(np.mean(apart / np.maximum(before.std(axis=0), after.std(axis=0)).clip(1e-12)))
