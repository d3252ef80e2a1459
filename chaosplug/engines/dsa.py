"""The dolphin swarm algorithm."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.core.outcome import FAILED, Score
from chaosplug.core.space import SpaceLike
from chaosplug.engines.population import Population, PopulationOptions
from chaosplug.operators.step_size import StepSize


def _norms(vectors: Array) -> Array:
    norms: Array = np.sqrt(np.add.reduce(vectors * vectors, axis=-1))
    return norms


class DSAOptions(PopulationOptions, total=False):
    """The keywords of `DSA`."""

    speed: float | None
    n_directions: int | None
    search_time: int | None
    acceleration: float
    reduction: float | None


class DSA(Population):
    """Dolphins sound out their surroundings, call their finds to each other and close in.

    Wu, Yao and Yang (2016), as described by Qiao and Yang (2019), doi:10.1109/ACCESS.2019.2931910.
    Its tables are matched only in order of magnitude.

    Departures: Eq. 24 keeps the lower value, Eq. 23 takes the sign of Eq. 20, and their ratio of
    values counts as 1 unless it lies in [0, 1]. The paper leaves M and T2 open: we take 3 and 1000.

    The paper's speed is fixed, in the user's units. The default's is a share of each range that
    follows success, no call takes longer than two iterations, and the ratio of values is always 1,
    so that adding a constant to the objective changes nothing.

    Args:
        speed: The length of a sound's step: at most 0.25 of the range, or 2 units for "paper".
        n_directions: M, the sounds that a dolphin makes in an iteration: 2, or 3 for "paper".
        search_time: T1, the points along each sound: 1, or up to 20 for "paper".
        acceleration: A, how much faster than `speed` a call travels.
        reduction: e; the nearer to 2, the faster dolphins close in: 2.5, or 4 for "paper".
    """

    _paper_size = 50

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        speed: float | None = None,
        n_directions: int | None = None,
        search_time: int | None = None,
        acceleration: float = 2.0,
        reduction: float | None = None,
        **common: Unpack[PopulationOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        size, paper = self.population_size, self._paper
        if speed is None:
            speed = 2.0 if paper else 0.25
        self._speed = StepSize(
            check_number("speed", speed, positive=True), growth=1 if paper else 1.3, target=0.4
        )
        if n_directions is None:
            n_directions = 3 if paper else 2
        self._n_directions = check_integer("n_directions", n_directions, 1)
        if search_time is None:
            affordable = (self.budget or 1000) // (10 * size * self._n_directions)
            search_time = min(20, max(1, affordable)) if paper else 1
        self._search_time = check_integer("search_time", search_time, 1)
        self._acceleration = check_number("acceleration", acceleration, positive=True)
        if reduction is None:
            reduction = 4.0 if paper else 2.5
        self._reduction = check_number("reduction", reduction, 2)
        self._longest_call = 1000.0 if paper else 2.0
        self._dolphins = self._members.copy()  # the members are the best points they know, K
        self._finds, self._find_scores = self._members.copy(), [FAILED] * size  # L
        self._calls = np.full((size, size), self._longest_call)  # TS

    def _size(self, budget: int) -> float:
        return super()._size(budget) / 2

    def _breed(self) -> Array:
        if self._generation % 2:
            return self._search()
        self._call_and_receive()
        return self._prey()

    def _search(self) -> Array:
        """Eq. 4."""
        self._finds, self._find_scores = self._members.copy(), [FAILED] * self.population_size
        times = self._speed.value * np.arange(1, self._search_time + 1)
        sounds = self._directions(self._n_directions, self.population_size) * self._unit()
        points: Array = self._dolphins + times[:, None, None, None] * sounds
        return points.reshape(-1, self.box.dim)

    def _call_and_receive(self) -> None:
        """Eqs. 9-13."""
        scores, slots = self._scores, np.arange(self.population_size)
        places = {score: place for place, score in enumerate(sorted(scores))}
        place = np.array([places[score] for score in scores])
        distances = self._lengths(self._dolphins[:, None] - self._dolphins)
        delays = np.ceil(distances / (self._acceleration * self._speed.value))
        better = place < place[:, None]
        self._calls = np.where(better, np.minimum(self._calls, delays), self._calls) - 1
        arrived = self._calls <= 0
        self._calls[arrived] = self._longest_call
        heard = arrived & better
        source = np.where(heard.any(1), np.where(heard, place, len(place)).argmin(1), slots)
        self._members, self._scores = self._members[source], [scores[i] for i in source.tolist()]

    def _prey(self) -> Array:
        """Eqs. 14-23."""
        known, e = self._members, self._reduction
        dk, dkl = self._lengths(self._dolphins - known), self._lengths(self._finds - known)
        radius = dk - (dk + (dk - dkl) * self._ratios()) / e
        circling = radius[:, None] * self._directions(self.population_size) * self._unit()
        # K often lies exactly R1 away. The default does not let rounding decide that case.
        near = dk <= self._search_time * self._speed.value * (1 if self._paper else 1.001)
        moved = known + np.where(near[:, None], (1 - 2 / e) * (self._dolphins - known), circling)
        inside: Array = np.minimum(np.maximum(moved, self.box.lower), self.box.upper)
        self._dolphins = inside.copy()
        return inside

    def _ratios(self) -> Array | float:
        if not self._paper:
            return 1.0
        pairs = zip(self._scores, self._find_scores, strict=True)
        return np.array([k / f if 0 <= k < f < np.inf else 1.0 for (_, k), (_, f) in pairs])

    def _directions(self, *counts: int) -> Array:
        normal = self.rng.standard_normal((*counts, self.box.dim))
        directions: Array = normal / _norms(normal)[..., None]
        return directions

    def _lengths(self, offsets: Array) -> Array:
        return _norms(offsets / self._unit())

    def _learn_trial(self, slot: int, point: Array, score: Score, generation: int) -> None:
        super()._learn_trial(slot, point, score, generation)
        if generation == self._generation and generation % 2 and score < self._find_scores[slot]:
            self._finds[slot], self._find_scores[slot] = point, score

    def _adopted(self, slot: int) -> None:
        self._dolphins[slot] = self._members[slot]

    def _review(self, gained: bool) -> None:
        self._speed.update(gained)
