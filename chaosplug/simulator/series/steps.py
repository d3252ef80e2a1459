"""Telling the steps of a table from its summary rows, such as a year's among the months."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from chaosplug._base.arrays import Array, Mask

_LAST_OF_A_CYCLE = (4, 6, 7, 11, 12, 23, 24, 28, 29, 30, 31, 52, 53, 364, 365, 366)


def summary_rows(labels: Iterable[Array], count: int) -> Mask:
    """Return the rows that interrupt a column which counts months, days, hours or years.

    Args:
        labels: Columns that may count, with NaN for whatever is not a whole number.
    """
    found = np.zeros(count, bool)
    for column in labels:
        if (interrupting := _interruptions(column)) is not None:
            found |= interrupting
    return found


def _interruptions(labels: Array) -> Mask | None:
    """Return None unless the other rows count up by one, and start again as a calendar does."""
    follows = np.diff(labels) == 1
    kept = np.append(True, follows) | np.append(follows, False)
    if np.isnan(labels[0]) or not follows.any():
        return None
    least = labels[kept].min()
    if labels[kept].max() - least == 12 and least <= 1 and (np.diff(labels[kept]) == -12).any():
        kept &= (labels >= 1) & (labels <= 12)  # the year is written as month 0 or 13
        least = 1
    last = int(np.flatnonzero(kept)[-1])
    if labels[last] in _LAST_OF_A_CYCLE and len(lone := np.flatnonzero(labels[last:] == least)):
        kept[last + lone[0]] = True  # a last row that begins another year
    steps = labels[kept]
    turns = np.flatnonzero(np.diff(steps) != 1)
    by_calendar = np.isin(steps[turns], _LAST_OF_A_CYCLE) & (steps[turns + 1] == least)
    longest = np.diff(np.flatnonzero(np.append(kept, True))).max() - 1
    return ~kept if by_calendar.all() and longest <= 3 and 2 * len(steps) >= len(kept) else None
