"""What the data determine: read off the model of the residuals, with no further evaluation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices
from chaosplug.strategies.trust_region.sqp import best_step
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.output_model import OutputModel
from chaosplug.surrogates.region import InterpolationSet, TrustRegion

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


def uncertainty_of(archive: Archive, caveat: str | None = None) -> Uncertainty | None:
    """Return the report, or None if there are no residuals or no real parameters.

    Args:
        caveat: A reason that the caller knows of to give no standard errors.
    """
    box, transform = archive.box, archive.transform
    if reason := archive.validator.distrust:
        return Uncertainty({}, {}, [], [], f"the residuals cannot tell, since {reason}")
    if (
        not (archive.sketch_sizes and archive.sketches)
        or archive.costs.shape[1] > 1
        or not box.names
    ):
        return None
    results, observations = InterpolationSet(archive), sum(archive.validator.shape[0])
    region = TrustRegion(results, results.points[results.best], 1 / _WIDEST)
    region.free = real = region.real
    if not len(real):
        return None
    near = region.steps[(region.lengths > 0) & (region.lengths < 3)]
    directions = near[:, real] / np.sqrt((near**2).sum(axis=1))[:, None]
    if np.linalg.eigvalsh(directions.T @ directions)[0] < 1e-3:
        return Uncertainty({}, {}, [], [], "too poor a model to tell: few runs are near the best")
    variance = results.values[results.best, 0] / max(observations - len(real), 1)
    jacobian, covariances, spread = _steadiest(results, real, variance)
    errors = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    undetermined, told = errors.min(axis=0) > 1, spread < _SHAKY
    if observations <= len(real):
        caveat = caveat or "no standard errors: they need more residuals than parameters"
    elif np.mean(told | undetermined) < 0.5:
        caveat = caveat or "too poor a model for standard errors: they hang on single runs"
    elif not _settled(region):
        caveat = caveat or "no standard errors yet: the fit is still improving"

    names = [box.names[j] for j in transform.ordered[real]]
    per_unit = transform.slopes(region.origin)[real]
    effects = np.sqrt((jacobian**2).sum(axis=0)) / per_unit
    sensitivity = dict(zip(names, (effects / (effects.max() or 1)).tolist(), strict=True))
    at_bound = [
        n for n, at in zip(names, region.origin[real], strict=True) if abs(at - 0.5) > 0.499999
    ]
    if caveat:
        return Uncertainty(sensitivity, dict.fromkeys(names), [], at_bound, caveat)
    point, j = region.centre, transform.ordered[real]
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
    results: InterpolationSet, real: Indices, variance: float
) -> tuple[Array, Array, Array]:
    """Return the Jacobian, its covariance followed by those of each fold, and the jackknife spread.

    Results very near the best give the truest slopes of a smooth model, and mere noise for one
    that is rounded or has thresholds. So more and more of them are left out until the folds agree.
    """
    found = []
    for floor in _NOISY_WITHIN:
        jacobians = [_jacobian(results, floor, fold)[:, real] for fold in range(-1, _FOLDS)]
        covariances = np.array([_covariance(jacobian, variance) for jacobian in jacobians])
        logs = np.log(np.maximum(covariances.diagonal(axis1=1, axis2=2), 1e-300)) / 2
        spread = np.abs(logs - logs[0]).max(axis=0)
        found.append((jacobians[0], covariances, spread))
        if spread.max() < _STEADY:
            break
    return min(found, key=lambda estimate: float(np.minimum(estimate[2], 2 * _SHAKY).mean()))


def _jacobian(results: InterpolationSet, floor: float, fold: int) -> Array:
    """Return the slopes at the best, less the results within `floor` and one fold of the rest."""
    region = TrustRegion(results, results.points[results.best], 1)
    order = np.argsort(region.lengths, kind="stable")
    order = order[region.lengths[order] > floor]
    radius = region.lengths[order[: len(region.free)]].max(initial=1e-12)
    region = TrustRegion(results, region.centre, 1 / radius)
    kept = order[np.arange(len(order)) % _FOLDS != fold]
    model = OutputModel(region, results.outputs(results.best), kept)
    jacobian: Array = model.expansion(0 * region.origin).jacobian / radius
    return jacobian


def _covariance(jacobian: Array, variance: float) -> Array:
    """The faint prior, a hundred ranges wide, keeps a parameter with no effect from the others."""
    amounts, axes = np.linalg.eigh(jacobian.T @ jacobian)
    variance = max(variance, 1e-20 * amounts[-1], 1e-290)  # even a perfect fit has rounding errors
    covariance: Array = axes / (np.maximum(amounts, 0) / variance + 1e-4) @ axes.T
    return covariance


def _settled(region: TrustRegion) -> bool:
    """Return whether the model sees no large gain left."""
    best = region.results.outputs(region.results.best)
    model = OutputModel(region, best)
    step = best_step(region, model, 0.2, np.zeros(region.results.constraints))[1]
    small = float(np.abs(step).max()) * _WIDEST < 1e-4
    return small or bool(model.predict(step[None])[0, 0] > 0.8 * best[0])
