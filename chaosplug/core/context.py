"""What an engine knows of its run, for the strategies that it holds."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.box import Box
from chaosplug.core.duplicates import DuplicateFilter
from chaosplug.core.outcome import FAILED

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


def newest_points(pending: dict[int, Any], box: Box) -> Array:
    """Return the newest of an engine's pending points as rows."""
    newest = islice(reversed(pending.values()), 64)
    return np.array([entry[0] for entry in newest]).reshape(-1, box.dim)


class SearchContext:
    """The engine brings it up to date for each proposal; a strategy must not keep it.

    Attributes:
        best, score: The best point and its score; None and `FAILED` before the first success.
        evaluations, budget: As the engine has them.
        results: How many have come in, those added without spending budget included.
        gained_at: How many results had come in when the best last improved.
        untried: Returns whether a snapped point is neither pending nor recently told.
    """

    def __init__(self, box: Box, pending: dict[int, Any], duplicates: DuplicateFilter) -> None:
        self._box, self._pending, self.untried = box, pending, duplicates.is_new
        self.best: Array | None = None
        self.budget: int | None = None
        self.score, self.evaluations, self.results, self.gained_at = FAILED, 0, 0, 0

    @property
    def pending(self) -> int:
        return len(self._pending)

    def in_flight(self) -> Array:
        return newest_points(self._pending, self._box)

    @property
    def planned(self) -> int:
        """The length of the current epoch: the budget, or else a guess."""
        return schedule(self.evaluations, self.budget)[1]

    @property
    def remaining(self) -> float:
        """What is left of the budget; infinite without one, or past it."""
        left = (self.budget or 0) - self.evaluations
        return left if left > 0 else float("inf")
