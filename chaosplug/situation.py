"""What an engine knows of its run, for a search that it holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from chaosplug.outcome import Score
from chaosplug.space import Array


class Situation(NamedTuple):
    """It is made for one proposal; do not keep it.

    Attributes:
        best, score: The best point and its score; None and `FAILED` before the first success.
        spent, planned: Evaluations in the present epoch of the schedule.
        budgeted: Whether `planned` is the user's budget rather than a guess.
        pending: How many candidates are out.
        in_flight: Returns the newest of those as rows.
        untried: Returns whether a snapped point is neither pending nor recently told.
    """

    best: Array | None
    score: Score
    spent: int
    planned: int
    budgeted: bool
    pending: int
    in_flight: Callable[[], Array]
    untried: Callable[[Array], bool]
