"""Models of every objective and constraint near one member of the front."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, quantile, squared_distances
from chaosplug.core.box import Box
from chaosplug.strategies.pareto.acquisition import Aim
from chaosplug.strategies.pareto.archive import FrontArchive
from chaosplug.surrogates.archive import features
from chaosplug.surrogates.gaussian_process import GaussianProcess
from chaosplug.surrogates.rbf import CubicModel

_FITTED = 100
_LEAST_UNIT = 0.2  # of the front's extent
_OPTIMISM = 1.5  # standard deviations, at most


class LocalModels:
    """A Gaussian process for each objective, and one radial basis for all the constraints.

    They are made for one step, from the results nearest to the centre of its `aim`.

    Attributes:
        fitted: The archive's rows that were used.
    """

    def __init__(
        self,
        box: Box,
        archive: FrontArchive,
        aim: Aim,
        processes: Sequence[GaussianProcess],
        rng: np.random.Generator,
    ) -> None:
        self._box, centre = box, aim.centre
        self._known = known = features(box, archive.points)
        self._failed = aim.failed
        order = np.argsort(squared_distances(known[[centre]], known)[0], kind="stable")
        order = order[~self._failed[order] & (order != centre)]
        self.fitted = near = np.append(centre, order[: _FITTED - 1])
        self._lowest = archive.costs[near].min(axis=0)
        compressed = list(
            map(_compressed, (archive.costs[near] - self._lowest).T, aim.span.tolist())
        )
        self._typical = np.array([typical for _, typical in compressed])
        self._posteriors = [
            process.fit(known[near], values)
            for process, (values, _) in zip(processes, compressed, strict=True)
        ]
        limits = _limits(archive, near)
        self._limits = CubicModel(known[near], limits, known[centre]) if limits.size else None
        self._optimism, self._daring = _OPTIMISM * rng.random(), rng.uniform(0.15, 0.6)

    def costs(self, points: Array) -> Array:
        """Return hopeful costs: the mean less some standard deviations, which explores."""
        rows = features(self._box, points)
        predictions = (posterior.predict(rows) for posterior in self._posteriors)
        hopes = np.column_stack([mean - self._optimism * spread for mean, spread in predictions])
        costs: Array = self._lowest + self._typical * np.expm1(np.minimum(hopes, 14))
        return costs

    def objections(self, points: Array) -> Array:
        """Return 0 for each point worth a try; more if it should be infeasible, fail or repeat."""
        rows = features(self._box, points)
        squares = squared_distances(rows, self._known)
        objections: Array = np.where(squares.min(axis=1) < 1e-12, 1e3, 0.0)
        if self._limits is not None:
            objections += np.maximum(self._limits.predict(rows), 0).sum(axis=1)
        if self._failed.any():
            closeness = 1 / (squares + 1e-12) ** 3
            objections += np.maximum(
                closeness @ self._failed / closeness.sum(axis=1) - self._daring, 0
            )
        return objections

    def shadowed(self, points: Array, pending: Array) -> NDArray[np.bool_]:
        """Return which points are so near a pending one that they would tell little more."""
        others = features(self._box, pending)
        reach = squared_distances(others, self._known).min(axis=1) / 4 + 1e-12
        near: NDArray[np.bool_] = squared_distances(features(self._box, points), others) < reach
        return np.asarray(near.any(axis=1))


def _compressed(excess: Array, span: float) -> tuple[Array, float]:
    """Return costs above the lowest with the bad ones' size played down, and the unit of that."""
    # Where many results lie on a floor, their median says nothing of the scale.
    typical = max(quantile(excess, 0.5), _LEAST_UNIT * span)
    return np.log1p(np.minimum(excess, 1e6 * typical) / typical), typical


def _limits(archive: FrontArchive, rows: NDArray[np.intp]) -> Array:
    """Return the constraints that some of these results break, on like scales, as columns."""
    violations = archive.violations[rows]
    if not violations.any():
        return np.empty(0)
    listed = [archive.constraints[row] for row in rows]
    limits = np.array(listed) if len(set(map(len, listed))) == 1 else violations[:, None]
    limits = limits[:, limits.max(axis=0) > 0]
    typical = np.array([quantile(abs(column[column != 0]), 0.5) for column in limits.T])
    with np.errstate(over="ignore"):
        scaled = np.arcsinh(np.clip(limits / typical, -1e6, 1e6))
    # Where all that is feasible reads 0, a model would put half of it above.
    return np.where((limits == 0) & (limits.min(axis=0) == 0), -0.5, scaled)
