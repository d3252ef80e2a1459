"""Telling the steps of a table from its summary rows, such as a year's among the months."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug.simulator.series.timeline import DAY, Timeline, months_of, start_of

_IN_A_ROW = 3  # summaries: a month's, a year's and the whole run's
_SURELY_A_COUNT = 8  # rows


class SkippedSteps(Exception):
    """Its argument is the row before which some steps are missing."""


def summary_rows(labels: Sequence[Array], steps: Timeline) -> Mask:
    """Return the rows that interrupt a column which otherwise counts the steps.

    Args:
        labels: Columns that may count, with NaN for whatever is not a whole number.
        steps: The times that the rows would have if none were a summary.
    """
    found, calendar = np.zeros(len(steps.times), bool), [*_calendar_counts(steps)]
    if any(np.array_equal(column, count) for column in labels for count in calendar):
        return found
    for column in labels:
        # Without a calendar to go by, only a year or a word is surely no step.
        odd = np.isnan(column) | ((column > 1000) & (column > 2 * np.nanmedian(column)))
        plain = np.arange(len(column)) + column[0]
        loosely = (_interruptions(column, count, False) for count in (plain, (plain - 1) % 12 + 1))
        dated = (_interruptions(column, count, True) for count in calendar)
        ways = [rows for rows in loosely if rows is not None and odd[rows].all()]
        ways += [rows for rows in dated if rows is not None and (odd[0] or not rows[0])]
        found |= min(ways, key=np.count_nonzero, default=False)
    return found


def _calendar_counts(steps: Timeline) -> Iterator[Array]:
    """Yield the day of the month and of the year, or the month, or the year."""
    if not steps.has_dates or len(steps.times) < 2:
        return
    months, days = months_of(steps.times), (steps.times[1] - steps.times[0]) / DAY
    if days == 1:
        yield from ((steps.times - start_of(m)) // DAY + 1 for m in (months, months - months % 12))
    elif 28 <= days <= 31:
        yield (months % 12 + 1).astype(float)
    elif 365 <= days <= 366:
        yield (months // 12 + 1970).astype(float)


def _interruptions(column: Array, count: Array, is_dated: bool) -> Mask | None:
    """Return the rows without which the column is the count, if they are few."""
    between, row, step = np.zeros(len(column), bool), 0, 0
    while row < len(column):
        ahead = column[row : row + 400]
        same = int(np.append(ahead == count[step : step + len(ahead)], False).argmin())
        row, step = row + same, step + same
        if same == len(ahead):
            continue
        following = column[row : row + _IN_A_ROW + 1]
        resumes = np.flatnonzero(following == count[step])
        if not len(resumes) and len(following) > _IN_A_ROW:
            jumps = (
                column[row - 1] + 1 < column[row] <= count.max()
                and following[1] == following[0] + 1
            )
            if is_dated and jumps and step >= _SURELY_A_COUNT:
                raise SkippedSteps(row)
            return None
        skipped = int(resumes[0]) if len(resumes) else len(following)
        if column[row] == column[row - 1] + 1 and column[row] not in (13, 32, 367) and row:
            return None  # it counts on, and so counts something else
        between[row : row + skipped], row = True, row + skipped
    return between if 2 * step >= len(column) and step > 1 else None
