"""What a tuning step is worth, by one fit to the results."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, nearest, squared_distances
from chaosplug.strategies.screening.branches import Option
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.gaussian_process import GaussianProcess, expected_improvement
from chaosplug.surrogates.warps import warps

_FITTED, _BELIEVED = 100, 64  # results, and pending points
_TRUST = 80.0  # over the number of results, it is the weight of a run that agrees
_CREDIT = 5  # results' worth of belief that a related run agrees


class ExpectedImprovement:
    """It is over the best *fitted* value, since the best result may be a lucky one.

    Related runs favour their own good ground with a weight that fades, as the prior of Hvarfner et
    al. (2022), doi:10.48550/arXiv.2204.11051, does. Here it fades faster for one that disagrees.

    Args:
        option: A step that is held to this only has to beat that option's best.
        greedy: Go by the mean alone.

    Attributes:
        ranked: The points to beat, best first.
    """

    def __init__(
        self,
        archive: Archive,
        process: GaussianProcess,
        pending: Array,
        option: Option | None,
        greedy: bool,
    ) -> None:
        self._archive, self._greedy = archive, greedy
        points, self._tried, values = archive.points, archive.inputs, archive.values()
        rivals = known = values < np.inf
        if option is not None and option[1] in points[known, option[0]]:
            rivals = known & (points[:, option[0]] == option[1])
        centre = self._tried[np.where(rivals, values, np.inf).argmin()]
        near = np.flatnonzero(known)[nearest(self._tried[known], centre, _FITTED)]
        # A mild warp keeps a bowl's shape. Among choices a strong one tells good results apart.
        share = 0.5 - 0.25 * archive.box.categorical.mean()
        rows = self._rows(points[near])
        self._posterior = process.fit(rows, *warps(values[near], share))
        self._trust = _trust(rows[:, self._tried.shape[1] :], values[near])
        order = np.argsort(self._posterior.fitted)
        order = order[rivals[near[order]]] if rivals[near].any() else order
        self.ranked, self._to_beat = points[near[order]], self._posterior.fitted[order[0]]
        self._failures = FailureModel(self._tried, ~known, centre)
        if len(pending):
            rows = self._rows(pending[:_BELIEVED])
            self._tried = np.vstack([self._tried, archive.transform.inputs(pending)])
            self._posterior = self._posterior.believing(rows)
            if option is None:
                self._to_beat = self._posterior.mean(rows).min(initial=self._to_beat)

    def _rows(self, points: Array) -> Array:
        rows, related = self._archive.transform.inputs(points), self._archive.related
        return rows if related is None else np.hstack([rows, related.predict(points)])

    def mean(self, points: Array) -> Array:
        return self._posterior.mean(self._rows(points))

    def scores(self, points: Array) -> Array:
        """Return more for a better step, and minus infinity for one that has been made."""
        rows = self._rows(points)
        if self._greedy:
            scores = -self._posterior.mean(rows)
        else:
            mean, deviation = self._posterior.predict(rows)
            scores = expected_improvement(self._to_beat - mean, deviation)
            if self._trust.any():
                scores *= np.exp(-rows[:, -len(self._trust) :] @ self._trust)
        apart = squared_distances(rows[:, : self._tried.shape[1]], self._tried).min(axis=1)
        return np.where(apart < 1e-14, -np.inf, scores)

    def penalties(self, points: Array, scores: Array) -> Array:
        """Return 0 for each point worth a try; more if it should fail, and most for a repeat."""
        risks = np.zeros(len(points))
        if self._archive.failed.any():
            risks = self._failures.risk(self._archive.transform.inputs(points))
        return np.where(scores == -np.inf, np.inf, risks)


def _trust(predicted: Array, values: Array) -> Array:
    """Return a weight for each related run, given its predictions of these results."""
    count, runs = predicted.shape
    if not runs:
        return np.zeros(0)
    orders = np.sign(predicted[:, None] - predicted), np.sign(values[:, None] - values)
    kendall = np.einsum("ijk,ij->k", *orders) / (count * (count - 1))
    agreement = np.maximum(count * kendall + _CREDIT, 0) / (count + _CREDIT)
    weights: Array = _TRUST * agreement / (count * runs)
    return weights
