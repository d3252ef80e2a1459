"""Scales for an objective's values on which the bad ones cannot dominate a fit."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, quantile

_STRENGTHS = np.array([1, 0.1, 0.3, 3, 10, 100])  # times the typical excess
_SPREAD = 1.5  # of their logarithms' prior


def compressed(excess: Array, typical: float) -> Array:
    """Return amounts above the best: about linear up to `typical`, and logarithmic beyond."""
    typical = max(typical or excess.max() or 1.0, 1e-300)  # numpy 1.26 overflows on a denormal
    logs: Array = np.log1p(np.minimum(excess, 1e6 * min(typical, 1e300)) / typical)
    return logs


def warps(values: Array, share: float = 0.5) -> tuple[Array, Array]:
    """Return a column for each of several strengths, and its log prior plus its log Jacobian.

    The likeliest beforehand is about linear over the best `share` of the values.
    """
    excess = values - values.min()
    ratios = np.expm1(compressed(excess, quantile(excess, share) or quantile(excess, 0.5)))[:, None]
    odds = -np.log(ratios + _STRENGTHS).sum(axis=0) - (np.log(_STRENGTHS) / _SPREAD) ** 2 / 2
    return np.log1p(ratios / _STRENGTHS), odds
