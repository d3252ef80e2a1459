"""Models of every objective and constraint near one member of the front."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chaosplug._base.arrays import Array, Mask, nearest, quantile, squared_distances
from chaosplug.strategies.pareto.acquisition import Acquisition
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.gaussian_process import GaussianProcess
from chaosplug.surrogates.rbf import CubicModel
from chaosplug.surrogates.warps import compressed

_FITTED = 100
_LEAST_UNIT = 0.2  # of the front's extent: on a floor, the median says nothing of the scale
_OPTIMISM = 1.5  # standard deviations, at most


class LocalModels:
    """A Gaussian process for each objective, and one radial basis for all the constraints.

    Attributes:
        fitted: The archive's rows that were used: the nearest to the centre of the `goal`.
    """

    def __init__(
        self,
        archive: Archive,
        goal: Acquisition,
        processes: Sequence[GaussianProcess],
        rng: np.random.Generator,
    ) -> None:
        self._inputs, self._known = archive.transform.inputs, archive.inputs
        order = nearest(self._known, centre := self._known[goal.centre], len(archive))
        order = order[~archive.failed[order] & (order != goal.centre)]
        self.fitted = near = np.append(goal.centre, order[: _FITTED - 1])
        self._lowest, self._optimism = archive.costs[near].min(axis=0), _OPTIMISM * rng.random()
        excess, inputs = (archive.costs[near] - self._lowest).T, self._known[near]
        self._typical = np.maximum([quantile(e, 0.5) for e in excess], _LEAST_UNIT * goal.span)
        targets = map(compressed, excess, self._typical.tolist())
        self._posteriors = [gp.fit(inputs, row) for gp, row in zip(processes, targets, strict=True)]
        limits = _limits(archive.constraints[near], archive.violations[near])
        self._limits = CubicModel(inputs, limits, centre) if limits.size else None
        self._failures = FailureModel(self._known, archive.failed, centre)

    def costs(self, points: Array) -> Array:
        """Return lower confidence bounds, which explore."""
        rows = self._inputs(points)
        predictions = (posterior.predict(rows) for posterior in self._posteriors)
        bounds = np.column_stack([mean - self._optimism * spread for mean, spread in predictions])
        costs: Array = self._lowest + self._typical * np.expm1(np.minimum(bounds, 14))
        return costs

    def penalties(self, points: Array) -> Array:
        """Return 0 for each point worth a try; more if it should be infeasible, fail or repeat."""
        rows = self._inputs(points)
        repeats = squared_distances(rows, self._known).min(axis=1) < 1e-12
        penalties: Array = 1e3 * repeats + self._failures.risk(rows)
        if self._limits is not None:
            penalties += np.maximum(self._limits.predict(rows), 0).sum(axis=1)
        return penalties

    def beside(self, points: Array, pending: Array) -> Mask:
        """Return which points are so near a pending one that they would tell little more."""
        others = self._inputs(pending)
        reach = squared_distances(others, self._known).min(axis=1) / 4 + 1e-12
        return np.asarray((squared_distances(self._inputs(points), others) < reach).any(axis=1))


def _limits(constraints: Array, violations: Array) -> Array:
    """Return the constraints that some of these results break, on like scales, as columns."""
    limits = violations[:, None] if np.isnan(constraints).any() else constraints
    limits = limits[:, limits.max(axis=0) > 0]
    typical = np.array([quantile(abs(column[column != 0]), 0.5) for column in limits.T])
    with np.errstate(over="ignore"):
        scaled = np.arcsinh(np.clip(limits / typical, -1e6, 1e6))
    # Where all that is feasible reads 0, a model would put half of it above.
    return np.where((limits == 0) & (limits.min(axis=0) == 0), -0.5, scaled)
