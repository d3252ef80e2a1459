"""DDS steps screened by a surrogate: many are drawn and only the most promising is evaluated."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, nearest, squared_distances
from chaosplug._base.codec import Stateful
from chaosplug.operators.fitness import normalised
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.screening.branches import other_option
from chaosplug.strategies.screening.gp import ProcessScreening
from chaosplug.surrogates.archive import Archive, features, warped
from chaosplug.surrogates.rbf import cubic_prediction

_WIDEST = 0.2
_WEIGHTS = (0.3, 0.5, 0.8, 0.95)
_STEPS = 140  # candidates for each evaluation
_FITTED = 100


class RBFScreening(Stateful):
    """The step of DYCORS: Regis and Shoemaker (2013), doi:10.1080/0305215X.2012.687731.

    Attributes:
        exhausted: Whether the step has shrunk to nothing, which calls for `widen` or a restart.
    """

    def __init__(self, mutation: DDSMutation, n_candidates: int, n_points: int, warp: bool) -> None:
        self._mutation = mutation
        self._n_candidates = n_candidates
        self._n_points = n_points
        self._warp = warp
        self._turn = 0
        self.widen()

    def widen(self) -> None:
        self._deviation, self._successes, self._failures, self.exhausted = _WIDEST, 0, 0, False

    def propose(self, archive: Archive, probability: float, pending: Array) -> tuple[Array, float]:
        """Return the best blend of low prediction and distance from other points, and its step."""
        box, values = archive.box, archive.values()[0]
        best = len(values) - 1 - int(values[::-1].argmin())  # the latest of equals
        parents = np.tile(archive.points[best], (self._n_candidates, 1))
        probability = max(1 / box.dim, min(1, 20 / box.dim) * probability)
        candidates = self._mutation.mutate_rows(parents, probability, self._deviation * box.width)
        known, rows = features(box, archive.points), features(box, candidates)
        near = nearest(known, best, self._n_points)
        targets = warped(values[near], 0.5) if self._warp else values[near]
        prediction, distance = cubic_prediction(known[near], targets, rows)
        if len(pending):
            to_pending = squared_distances(rows, features(box, pending)).min(axis=1)
            distance = np.minimum(distance, np.sqrt(to_pending))
        weight = _WEIGHTS[self._turn % len(_WEIGHTS)]
        self._turn += 1
        merit = weight * normalised(prediction) + (1 - weight) * (1 - normalised(distance))
        merit += distance < self._deviation / 200
        return candidates[merit.argmin()], self._deviation

    def learn(self, success: bool, deviation: float) -> None:
        """Double the step after three successes in a row; halve it after max(D, 4) failures."""
        patience = max(self._mutation.box.dim, 4)
        if success:
            self._successes, self._failures = self._successes + 1, 0
        elif deviation == self._deviation:  # a late failure says nothing of the present step
            self._successes, self._failures = 0, self._failures + 1
        if self._successes == 3:
            self._deviation, self._successes = min(2 * self._deviation, _WIDEST), 0
        elif self._failures == patience:
            self._deviation, self._failures = self._deviation / 2, 0
            self.exhausted = self._deviation < _WIDEST / 64


class Screening(Stateful):
    """Picks each step with a Gaussian process, or else with a radial basis.

    The process finds which parameters matter and homes in. The radial basis, at DDS's full width,
    keeps trying the gaps round the best point, which pays on plateaus and rough ground. Its half of
    the steps shrinks with the share of ordered grids, which have few gaps.
    """

    def __init__(self, mutation: DDSMutation) -> None:
        self._draws = mutation.draws
        self._process = ProcessScreening(mutation)
        self._radial = RBFScreening(mutation, _STEPS, _FITTED, warp=True)
        box = mutation.box
        self._radial_share = 0.5 * float(np.mean(~box.discrete | box.categorical))

    def propose(self, archive: Archive, pending: Array) -> Array:
        option = other_option(archive, self._draws)
        if option is not None or self._draws.uniform() >= self._radial_share:
            return self._process.propose(archive, pending, option)
        return self._radial.propose(archive, 0.6 * self._draws.uniform(), pending)[0]
