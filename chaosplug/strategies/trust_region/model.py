"""A model of every output round one result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.strategies.trust_region.region import Frame
from chaosplug.surrogates.rbf import CubicModel

_LOOSENESS = 0.06  # of a result one radius away
_CLOSE = 0.3  # radii; results far nearer than this tell as little as those far beyond it
_WILD = 5.0  # times the usual slope
_QUADRATIC = 3.0


class Expansion(NamedTuple):
    """The model at one step: the cost and each constraint with their slopes, and the residuals'."""

    values: Array
    slopes: Array
    residuals: Array
    jacobian: Array


class OutputModel:
    """One radial basis for all outputs, exact at the centre and looser with distance.

    The cost is the modelled residuals' sum of squares plus a model of what that leaves out: the
    whole value if there are no residuals, or else the sketch's error. So a sketch blurs only the
    cost's curvature, and does not move its minimum.

    Args:
        outputs: The centre's.
        order: The results to fit, of which it takes the first few; by default, the most telling.
    """

    def __init__(self, frame: Frame, outputs: Array, order: NDArray[np.intp] | None = None) -> None:
        results = frame.results
        self._split = 1 + results.constraints
        if order is None:
            order = np.argsort(frame.lengths + _CLOSE**2 / (frame.lengths + 1e-100), kind="stable")
        near = order[frame.lengths[order] > 0][: results.fitted]
        steps = np.vstack([np.zeros(len(frame.place)), frame.steps[near]])
        rows = np.vstack([outputs, results.outputs[near]])
        lengths = np.append(0, frame.lengths[near])
        residuals = rows[:, self._split :]
        if 0 < results.observations == residuals.shape[1]:
            rows[:, 0] = 0
        else:
            rows[:, 0] -= np.einsum("ij,ij->i", residuals, residuals)
        self._base = rows[0].copy()
        rows -= self._base
        wildness = _wildness(residuals if results.observations else rows[:, :1], lengths)
        slack = lengths**3 * (_LOOSENESS * lengths + 1e-6 + wildness)
        slack /= float(lengths @ lengths / len(lengths)) ** 1.5 or 1.0
        self._model = CubicModel(steps, rows, steps[0], slack, _QUADRATIC)
        self._centre: Expansion | None = None

    def predict(self, steps: Array) -> Array:
        """Return the cost and each constraint, in a row for each step."""
        rows: Array = self._model.predict(steps) + self._base
        residuals = rows[:, self._split :]
        rows[:, 0] += np.einsum("ij,ij->i", residuals, residuals)
        return rows[:, : self._split]

    def expansion(self, step: Array) -> Expansion:
        if self._centre is not None and not step.any():
            return self._centre
        outputs, slopes = self._model.linearised(step)
        outputs += self._base
        residuals, jacobian = outputs[self._split :], slopes[self._split :]
        outputs[0] += residuals @ residuals
        slopes[0] += 2 * residuals @ jacobian
        found = Expansion(outputs[: self._split], slopes[: self._split], residuals, jacobian)
        if not step.any():
            self._centre = found
        return found

    def hessian(self, step: Array, there: Expansion, multipliers: Array) -> Array:
        """Return the Lagrangian's Hessian, with Gauss and Newton's for the residuals."""
        hessian: Array = 2 * there.jacobian.T @ there.jacobian
        if len(multipliers):
            shares = np.concatenate([[1], multipliers, 0 * there.residuals])
            hessian += self._model.curvature(step, shares)
        return hessian


def _wildness(changes: Array, lengths: Array) -> Array:
    """Return how far to distrust each result, since one huge value would swamp all the others."""
    slopes = np.sqrt(np.einsum("ij,ij->i", changes, changes)) / np.maximum(lengths, 1e-50)
    usual = np.sort(slopes)[3 * len(slopes) // 4]
    wildness: Array = np.minimum(slopes / (_WILD * usual or np.inf), 1e10) ** 4
    return wildness
