"""What an engine knows of its run, for the strategies that it holds."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice, takewhile
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.core.duplicates import DuplicateFilter
from chaosplug.core.outcome import FAILED

_FIRST_EPOCH = 100
_OVERDUE = 8  # rounds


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
    newest = islice(reversed(pending.values()), 256)
    return np.array([entry[0] for entry in newest]).reshape(-1, box.dim)


class WorkerEstimate(Stateful):
    """The most candidates that were lately out at once. Those long overdue are not counted."""

    def __init__(self) -> None:
        self.count, self._seen_at = 1, 0

    def update(self, pending: Collection[int], next_id: int, asks: int) -> None:
        overdue = takewhile(lambda id: id < next_id - _OVERDUE * (self.count + 1), pending)
        out = asks + len(pending) - sum(1 for _ in overdue)
        if out >= self.count or next_id >= self._seen_at + 2 * self.count:
            self.count, self._seen_at = max(out, 1), next_id


class SearchContext:
    """The engine brings it up to date for each proposal; a strategy must not keep it.

    Attributes:
        best, score: The best point and its score; None and `FAILED` before the first success.
        evaluations, budget: As the engine has them.
        results: How many have come in, those added without spending budget included.
        gained_at: How many results had come in when the best last improved.
        stated_workers, seen_workers: What the engine was told, and its own estimate.
        untried: Returns whether a snapped point is neither pending nor recently told.
    """

    def __init__(self, box: Box, pending: dict[int, Any], duplicates: DuplicateFilter) -> None:
        self._box, self._pending, self.untried = box, pending, duplicates.is_new
        self.dim = box.dim
        self.best: Array | None = None
        self.budget: int | None = None
        self.stated_workers: int | None = None
        self.seen_workers = 1
        self.score, self.evaluations, self.results, self.gained_at = FAILED, 0, 0, 0

    @property
    def pending(self) -> int:
        return len(self._pending)

    @property
    def workers(self) -> int:
        """How many candidates are out at once, counting this one."""
        stated, seen = self.stated_workers, self.seen_workers
        return max(stated, min(seen, len(self._pending) + 1)) if stated else seen

    @property
    def idle(self) -> int:
        """How many candidates will probably be asked for before the next result, this one too."""
        return int(max(1, min(self.workers, self.remaining) - len(self._pending)))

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
