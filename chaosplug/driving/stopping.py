"""When a run has done enough."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import numpy as np

from chaosplug._base.checks import check_integer, check_number
from chaosplug.core.engine import Engine, record_of
from chaosplug.core.outcome import Direction, signs_of

RULES = ("target", "patience", "max_time")
BUDGET_SPENT = "budget spent"


class Stopping:
    """The budget, and three rules that can end a run sooner. The clock starts when it is made.

    Args:
        target: A value that is good enough, if feasible; or one for each objective.
        patience: How many evaluations in a row may bring no gain.
        max_time: Seconds after which nothing new starts.
    """

    def __init__(
        self,
        direction: Direction,
        target: float | Sequence[float] | None = None,
        patience: int | None = None,
        max_time: float | None = None,
    ) -> None:
        self._signs = np.array(signs_of(direction))
        self._target = None if target is None else self._signs * _read(target, len(self._signs))
        self._patience = None if patience is None else check_integer("patience", patience, 1)
        seconds = None if max_time is None else check_number("max_time", max_time, positive=True)
        self._deadline = seconds and time.monotonic() + seconds

    def reason(self, engine: Callable[[], Engine], remaining: float) -> str | None:
        """Return why the run should stop, if it should. A store reads its engine only if asked."""
        if self._target is not None:
            winners = record_of(engine()).winners()
            if any((self._signs * entry[2].values <= self._target).all() for entry in winners):
                return "target reached"
        if remaining <= 0:
            return BUDGET_SPENT
        if self._patience is not None:
            now = engine()
            if now.evaluations - record_of(now).gained_at >= self._patience:
                return f"patience ran out: no gain in {self._patience} evaluations"
        if self._deadline is not None and time.monotonic() >= self._deadline:
            return "max_time reached"
        return None


def _read(target: float | Sequence[float], objectives: int) -> list[float]:
    values = list(target) if isinstance(target, (list, tuple, np.ndarray)) else [target]
    if len(values) != objectives:
        raise ValueError(f"target must have one number for each of the {objectives} objectives")
    return [check_number("target", value) for value in values]
