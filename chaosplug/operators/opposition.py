"""Piecewise opposition: Xu et al. (2019), Eq. 3."""

from __future__ import annotations

from chaosplug._base.arrays import Array


def opposite(points: Array, lower: Array, upper: Array) -> Array:
    """Mirror each coordinate about the middle of its own interval.

    With `lower` and `upper` both one point, this mirrors through that point.
    """
    return lower + upper - points
