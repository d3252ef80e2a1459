"""The front of an optimizer with several losses.

Nevergrad's own drops points beyond its reference, keeps infeasible ones, draws subsets with
replacement, and computes a hypervolume at each tell.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import nevergrad as ng
import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_option
from chaosplug.interop.hosts import BestTracker

_RULES = ("random", "loss-covering", "domain-covering", "EPS", "hypervolume")


class LossFront(BestTracker[ng.p.Parameter]):
    """It has the members that Nevergrad reads from its `HypervolumePareto`."""

    def __init__(self, objectives: int) -> None:
        super().__init__(objectives)
        self.num_objectives = objectives
        self.reference: Any = None

    def get_min_losses(self) -> Array:
        return np.asarray(self._losses().min(axis=0, initial=np.inf))

    def pareto_front(self, size: int | None, subset: str, tries: int) -> list[ng.p.Parameter]:
        """Return all members, or the best of `tries` random subsets by the rule `subset`."""
        front = self.front
        check_option("subset", subset, _RULES)
        if size is None or check_integer("size", size, 1) >= len(front):
            return front
        rng = np.random.default_rng(len(front))  # to look must not change the search
        drawn = [np.sort(rng.choice(len(front), size, replace=False)) for _ in range(max(tries, 1))]
        chosen = drawn[0] if subset == "random" else min(drawn, key=self._cost(subset))
        return [front[index] for index in chosen]

    def _losses(self) -> Array:
        return np.reshape([member.losses for member in self.front], (-1, self.num_objectives))

    def _cost(self, rule: str) -> Callable[[Any], float]:
        rows, front = self._losses(), self.front
        if rule == "hypervolume":
            import moocore

            beyond = rows.max(axis=0) + 0.1 * np.ptp(rows, axis=0)
            reference = beyond if self.reference is None else self.reference
            return lambda chosen: -float(moocore.hypervolume(rows[chosen], ref=reference))
        if rule == "EPS":
            return lambda chosen: float((rows[chosen, None] - rows).max(axis=2).min(axis=0).max())
        if rule == "domain-covering":
            rows = np.array([member.get_standardized_data(reference=front[0]) for member in front])
        return lambda chosen: float(((rows[chosen, None] - rows) ** 2).sum(2).min(axis=0).sum())
