"""What the adapters of all hosts have in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.engine import Engine
from chaosplug.core.outcome import FAILED, Outcome
from chaosplug.core.record import Front

_Item = TypeVar("_Item")


def check_engine(
    engine: object, options: Mapping[str, Any], host: str, decided: Mapping[str, str]
) -> type[Engine]:
    """Return an engine class, unless an option is one that the host has `decided` and says why."""
    if not (isinstance(engine, type) and issubclass(engine, Engine)):
        raise TypeError(f"engine must be an Engine class such as chaosplug.CDDS, not {engine!r}")
    for name in options.keys() & decided.keys():
        raise TypeError(f"{name} is not an option under {host}: {decided[name]}")
    return engine


def drawn_seed(seed: int | np.random.Generator | None) -> int:
    """Return a user's seed as a number."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return check_integer("seed", seed, 0)


class BestTracker(Generic[_Item]):
    """The best of a host's own objects, among them any that lie outside the engine's box.

    Attributes:
        best: By violation and then by the first objective; None before the first success.
    """

    def __init__(self, objectives: int) -> None:
        self.best: _Item | None = None
        self._best_score = FAILED
        self._front = Front([1.0] * objectives) if objectives > 1 else None
        self._members: dict[int, _Item] = {}
        self._added = 0

    @property
    def front(self) -> list[_Item]:
        """The feasible results that nothing dominates, if there are several objectives."""
        return list(self._members.values())

    def add(self, item: _Item, x: Array, outcome: Outcome) -> None:
        if outcome.score() < self._best_score:
            self.best, self._best_score = item, outcome.score()
        if self._front is None or any(
            known.values == outcome.values and np.array_equal(at, x)
            for _, at, known in self._front.entries
        ):
            return
        self._added += 1
        self._members[self._added] = item
        self._front.add((self._added, x, outcome.without_residuals()))
        self._members = {id: self._members[id] for id, _, _ in self._front.entries}
