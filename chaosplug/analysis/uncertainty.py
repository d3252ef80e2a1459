"""What the data determine: read off the model of the residuals, with no further evaluation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.strategies.trust_region.model import OutputModel
from chaosplug.strategies.trust_region.region import Frame
from chaosplug.strategies.trust_region.results import Results
from chaosplug.strategies.trust_region.sqp import best_step

_STRONG = 0.9
_FOLDS = 4
_STEADY, _SHAKY = math.log(1.05), math.log(1.5)  # how far a figure moves as results are left out
_NOISY_WITHIN = (0, 1e-6, 1e-4, 1e-3, 1e-2)
_WIDEST = 0.1  # results within a few times this share of the ranges must span every direction


class Uncertainty(NamedTuple):
    """A linearised view of the best fit. It covers real parameters; the rest are held fixed.

    Standard errors assume independent residuals of equal variance. Correlated ones, as in most
    time series, make them optimistic.

    Attributes:
        sensitivity: How much the residuals change across each parameter's range, at its slope at
            the best point, as a share of the largest such change.
        standard_error: In the parameter's own units. It is infinite if it would exceed the range,
            and None where the model is too poor to tell.
        correlations: `(name, name, correlation)` for each pair at 0.9 or more in size.
        at_bound: The parameters that the bounds have decided.
        caveat: Why there are no standard errors, if there are none.
    """

    sensitivity: dict[str, float]
    standard_error: dict[str, float | None]
    correlations: list[tuple[str, str, float]]
    at_bound: list[str]
    caveat: str | None = None

    def __str__(self) -> str:
        width = max(map(len, ["parameter", *self.sensitivity]))
        header = f"{'parameter':{width}}  sensitivity" + "  standard error" * (not self.caveat)
        lines = [header] if self.sensitivity else []
        for name, share in self.sensitivity.items():
            notes = [] if self.caveat else [self.error_text(name)]
            notes += ["(at a bound)"] * (name in self.at_bound)
            lines.append(f"{name:{width}}  {share:11.3f}  {' '.join(notes)}".rstrip())
        lines += [f"{a} and {b} are correlated: {r:+.3f}" for a, b, r in self.correlations[:10]]
        if len(self.correlations) > 10:
            lines.append(f"and so are {len(self.correlations) - 10} more pairs")
        usual = "standard errors are linearised, and optimistic if the residuals are correlated"
        return "\n".join([*lines, self.caveat or usual])

    def error_text(self, name: str) -> str:
        error = self.standard_error.get(name)
        if error is None:
            return "cannot tell"
        return f"{error:.3g}" if error < math.inf else "not determined"


def uncertainty_of(results: Results, caveat: str | None = None) -> Uncertainty | None:
    """Return the report, or None if there are no residuals or no real parameters.

    Args:
        caveat: A reason that the caller knows of to give no standard errors.
    """
    chart, box = results.chart, results.chart.box
    if not results.observations or not len(results) or not box.names:
        return None
    frame = Frame(results, results.best_point, np.full(results.places.shape[1], 1 / _WIDEST))
    frame.free = real = frame.real()
    if not len(real):
        return None
    near = frame.steps[(frame.lengths > 0) & (frame.lengths < 3)]
    directions = near[:, real] / np.sqrt((near**2).sum(axis=1))[:, None]
    if np.linalg.eigvalsh(directions.T @ directions)[0] < 1e-3:
        return Uncertainty({}, {}, [], [], "too poor a model to tell: few runs are near the best")
    variance = results.best_outputs[0] / max(results.observations - len(real), 1)
    jacobian, covariances, shakiness = _steadiest(results, real, variance)
    errors = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    undetermined, told = errors.min(axis=0) > 1, shakiness < _SHAKY
    if results.observations <= len(real):
        caveat = caveat or "no standard errors: they need more residuals than parameters"
    elif np.mean(told | undetermined) < 0.5:
        caveat = caveat or "too poor a model for standard errors: they hang on single runs"
    elif not _settled(frame):
        caveat = caveat or "no standard errors yet: the fit is still improving"

    names = [box.names[j] for j in chart.ordered[real]]
    per_unit = chart.slopes(frame.place)[real]
    effects = np.sqrt((jacobian**2).sum(axis=0)) / per_unit
    sensitivity = dict(zip(names, (effects / (effects.max() or 1)).tolist(), strict=True))
    at_bound = [
        n for n, at in zip(names, frame.place[real], strict=True) if abs(at - 0.5) > 0.499999
    ]
    if caveat:
        return Uncertainty(sensitivity, dict.fromkeys(names), [], at_bound, caveat)
    point, j = results.best_point, chart.ordered[real]
    units = per_unit * box.width[j] * np.exp(point[j] * box.logarithmic[j])
    stated = np.where(undetermined | (errors[0] > 1), math.inf, errors[0] * units).tolist()
    known = zip(names, stated, told | undetermined, strict=True)
    correlation = covariances / np.maximum(errors[:, :, None] * errors[:, None], 1e-300)
    strong = (np.abs(correlation[0]) >= _STRONG) & (np.ptp(correlation, axis=0) < 0.2)
    pairs = [
        (names[a], names[b], correlation[0, a, b].item())
        for a, b in np.argwhere(np.triu(strong, 1))
    ]
    pairs.sort(key=lambda pair: -abs(pair[2]))
    return Uncertainty(sensitivity, {n: e if k else None for n, e, k in known}, pairs, at_bound)


def _steadiest(
    results: Results, real: NDArray[np.intp], variance: float
) -> tuple[Array, Array, Array]:
    """Return the Jacobian, its covariance followed by those of each fold, and their disagreement.

    Results very near the best give the truest slopes of a smooth model, and mere noise for one
    that is rounded or has thresholds. So more and more of them are left out until the folds agree.
    """
    found = []
    for floor in _NOISY_WITHIN:
        jacobians = [_jacobian(results, floor, fold)[:, real] for fold in range(-1, _FOLDS)]
        covariances = np.array([_covariance(jacobian, variance) for jacobian in jacobians])
        logs = np.log(np.maximum(covariances.diagonal(axis1=1, axis2=2), 1e-300)) / 2
        shakiness = np.abs(logs - logs[0]).max(axis=0)
        found.append((jacobians[0], covariances, shakiness))
        if shakiness.max() < _STEADY:
            break
    return min(found, key=lambda estimate: float(np.minimum(estimate[2], 2 * _SHAKY).mean()))


def _jacobian(results: Results, floor: float, fold: int) -> Array:
    """Return the slopes at the best, less the results within `floor` and one fold of the rest."""
    frame = Frame(results, results.best_point, np.ones(results.places.shape[1]))
    order = np.argsort(frame.lengths, kind="stable")
    order = order[frame.lengths[order] > floor]
    radius = frame.lengths[order[: len(frame.free)]].max(initial=1e-12)
    frame = Frame(results, results.best_point, frame.stretch / radius)
    model = OutputModel(frame, results.best_outputs, order[np.arange(len(order)) % _FOLDS != fold])
    jacobian: Array = model.expansion(np.zeros(len(frame.place))).jacobian / radius
    return jacobian


def _covariance(jacobian: Array, variance: float) -> Array:
    """The faint prior, a hundred ranges wide, keeps a parameter with no effect from the others."""
    amounts, axes = np.linalg.eigh(jacobian.T @ jacobian)
    variance = max(variance, 1e-20 * amounts[-1], 1e-290)  # even a perfect fit has rounding errors
    covariance: Array = axes / (np.maximum(amounts, 0) / variance + 1e-4) @ axes.T
    return covariance


def _settled(frame: Frame) -> bool:
    """Return whether the model sees no large gain left."""
    results = frame.results
    model = OutputModel(frame, results.best_outputs)
    step = best_step(frame, model, 0.2, np.zeros(results.constraints))[1]
    small = float(np.abs(step).max()) * _WIDEST < 1e-4
    return small or bool(model.predict(step[None])[0, 0] > 0.8 * results.best_outputs[0])
