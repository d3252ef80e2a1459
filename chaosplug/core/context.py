"""What an engine knows of its run, for the strategies that it holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from chaosplug._base.arrays import Array
from chaosplug.core.outcome import Score

_FIRST_EPOCH = 100


def schedule(evaluations: int, budget: int | None, skipped: int = 0) -> tuple[int, int]:
    """Return (evaluations spent, evaluations planned) in the current epoch.

    The budget is one epoch. Past it, or without one, each epoch doubles the total so far. The
    first epoch leaves out `skipped` evaluations, such as an initial design.
    """
    start, end = 0, budget or _FIRST_EPOCH
    while evaluations >= end:
        start, end = end, max(2 * end, _FIRST_EPOCH)
    start = start or skipped
    return evaluations - start, end - start


class SearchContext(NamedTuple):
    """It is made for one proposal; do not keep it.

    Attributes:
        best, score: The best point and its score; None and `FAILED` before the first success.
        evaluations, budget: As the engine has them.
        pending: How many candidates are out.
        in_flight: Returns the newest of those as rows.
        untried: Returns whether a snapped point is neither pending nor recently told.
    """

    best: Array | None
    score: Score
    evaluations: int
    budget: int | None
    pending: int
    in_flight: Callable[[], Array]
    untried: Callable[[Array], bool]

    @property
    def planned(self) -> int:
        """The length of the current epoch: the budget, or else a guess."""
        return schedule(self.evaluations, self.budget)[1]

    @property
    def remaining(self) -> float:
        """What is left of the budget; infinite without one, or past it."""
        left = (self.budget or 0) - self.evaluations
        return left if left > 0 else float("inf")

    @property
    def spent(self) -> int:
        return schedule(self.evaluations, self.budget)[0]

    @property
    def budgeted(self) -> bool:
        return self.remaining < float("inf")
