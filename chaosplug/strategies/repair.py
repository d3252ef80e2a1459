"""Moves a proposal to where models of the constraints say that it is feasible."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.strategies.trust_region.quadratic_program import nonnegative_solution
from chaosplug.surrogates.archive import features
from chaosplug.surrogates.rbf import CubicModel

_MARGIN = 0.05  # of the distance to the nearest result, which is how a model's error grows


class ConstraintRepair(Stateful):
    """Lets any search slide along a constraint, where its own steps would mostly cross it.

    It does nothing, and costs next to nothing, until one of the latest results is infeasible.
    """

    def __init__(self, box: Box) -> None:
        self._box = box
        self._places = features(box, np.empty((0, box.dim)))
        self._constraints = np.empty((0, 0))

    def learn(self, point: Array, constraints: Sequence[float]) -> None:
        if not constraints or max(map(abs, constraints)) > 1e100:
            return
        if len(constraints) != self._constraints.shape[1]:
            self._places, self._constraints = self._places[:0], np.empty((0, len(constraints)))
        kept = min(4 * self._box.dim + 20, self._box.dim + 100)
        self._places = np.vstack([self._places[-kept:], features(self._box, point[None])])
        self._constraints = np.vstack([self._constraints[-kept:], constraints])

    def repaired(self, point: Array) -> Array:
        """Return the nearest point that is predicted feasible: `point` itself, if it is."""
        box = self._box
        if len(self._places) <= box.dim or self._constraints.max() <= 0:
            return point
        moved = box.snap(point)
        place = features(box, moved[None])[0]
        lengths = np.sqrt(((self._places - place) ** 2).sum(axis=1))
        slack = 1e-6 + 0.03 * (lengths / (lengths.mean() or 1)) ** 4
        model = CubicModel(self._places, self._constraints, place, slack)
        if model.predict(place[None]).max() <= 0:
            return point
        ordered = np.flatnonzero(~box.categorical)
        movable = box.active(moved)[ordered]
        for turn in range(3):
            if turn == 2:  # integers are now rounded, and the rest make up for it
                movable &= ~box.discrete[ordered]
            columns = movable.nonzero()[0]
            values, slopes = model.linearised(place)
            shift = _least_shift(values, slopes[:, columns], place[columns], lengths.min())
            moved[ordered[columns]] += shift * box.width[ordered[columns]]
            moved = box.snap(moved)
            place = features(box, moved[None])[0]
        return moved


def _least_shift(values: Array, slopes: Array, place: Array, distance: float) -> Array:
    """Return the shortest move within the unit cube that meets the linearised constraints."""
    norms = np.sqrt((slopes**2).sum(axis=1))
    near = (norms > 1e-100) & (values > -norms)
    if not near.any():
        return np.zeros(len(place))
    sides = np.eye(len(place))
    rows = np.vstack([slopes[near] / norms[near, None], sides, -sides])
    excess = np.minimum(values[near] / norms[near], 10) + _MARGIN * distance
    give = np.repeat([1e-4, 1e-9], [len(excess), 2 * len(place)])
    right = np.concatenate([excess, place - 1, -place])
    shift: Array = -nonnegative_solution(rows @ rows.T + np.diag(give), right, 0 * right) @ rows
    return shift
