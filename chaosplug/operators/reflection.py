"""Bringing a step that left the box back inside."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array


def reflect(points: Array, lower: Array, upper: Array) -> Array:
    """Mirror each coordinate at the bound it violates; if that passes the other, take the bound."""
    bound = np.minimum(np.maximum(points, lower), upper)
    mirrored = bound + (bound - points)
    return np.where((mirrored < lower) | (mirrored > upper), bound, mirrored)


def reflect_or_clip(value: float, low: float, high: float, coin: float) -> float:
    """DDS's rule for one number: `reflect` it if the uniform `coin` is below a half, else clip.

    Clipping is what lets the search land exactly on a bound.
    """
    bound = min(max(value, low), high)
    mirrored = bound + (bound - value)
    return mirrored if coin < 0.5 and low <= mirrored <= high else bound
