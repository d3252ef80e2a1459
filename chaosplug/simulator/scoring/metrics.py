"""Measures of fit between an observed and a simulated series, and their residuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from chaosplug._base.arrays import Array


def rmse(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Root mean square error; 0 is a perfect fit. NaN or masked observations are gaps."""
    return float(np.sqrt(np.mean(_errors(*_without_gaps(observed, simulated)) ** 2)))


def mae(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Mean absolute error; 0 is a perfect fit. NaN or masked observations are gaps."""
    return float(np.mean(np.abs(_errors(*_without_gaps(observed, simulated)))))


def pbias(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Percent bias, positive if the simulation is too high. NaN or masked observations are gaps."""
    return float(_bias(*_without_gaps(observed, simulated))[0])


def nse(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency; 1 is a perfect fit. NaN or masked observations are gaps.

    Nash and Sutcliffe (1970), doi:10.1016/0022-1694(70)90255-6.
    """
    seen, made = _without_gaps(observed, simulated)
    if np.ptp(seen) == 0:
        raise ValueError("NSE is undefined: the observed values are all equal")
    return float(1 - np.mean((made - seen) ** 2) / seen.var())


def kge(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Kling-Gupta efficiency; 1 is a perfect fit. NaN or masked observations are gaps.

    Gupta et al. (2009), doi:10.1016/j.jhydrol.2009.08.003. A constant simulation is given
    a correlation of 0, so that it scores badly rather than not at all.
    """
    return float(1 - np.linalg.norm(_kge_terms(*_without_gaps(observed, simulated))))


def kge2012(observed: ArrayLike, simulated: ArrayLike) -> float:
    """`kge` with the ratio of coefficients of variation for that of standard deviations.

    Kling, Fuchs and Paulin (2012), doi:10.1016/j.jhydrol.2012.01.011.
    """
    return float(1 - np.linalg.norm(_kge2012_terms(*_without_gaps(observed, simulated))))


def _sse(observed: ArrayLike, simulated: ArrayLike) -> float:
    return float(np.sum(_errors(*_without_gaps(observed, simulated)) ** 2))


def _errors(seen: Array, made: Array) -> Array:
    return made - seen


def _bias(seen: Array, made: Array) -> Array:
    if seen.sum() == 0:
        raise ValueError("percent bias is undefined: the observed values add up to zero")
    return np.array([100 * np.sum(made - seen) / abs(seen.sum())])


def _kge_terms(seen: Array, made: Array) -> Array:
    if np.ptp(seen) == 0 or seen.mean() == 0:
        raise ValueError("KGE is undefined: the observed values are all equal or average zero")
    correlation = np.corrcoef(seen, made)[0, 1] if np.ptp(made) != 0 else 0.0
    ratios = correlation, made.std() / seen.std(), made.mean() / seen.mean()
    return np.array([ratio - 1 for ratio in ratios])


def _kge2012_terms(seen: Array, made: Array) -> Array:
    correlation, spread, mean = _kge_terms(seen, made) + 1
    if mean == 0 and spread != 0:
        raise ValueError("KGE 2012 is undefined: the simulated values average zero")
    return np.array([ratio - 1 for ratio in (correlation, spread / mean if spread else 0.0, mean)])


def _spread_out(terms: Callable[[Array, Array], Array], seen: Array, made: Array) -> Array:
    """KGE's terms, with that of the correlation shared among the rows; their length is the same.

    1 - r is half the mean square of the difference between the standardised series. Row by row
    that difference tells a search where the timing is wrong, which the one number does not.
    """
    correlation, *others = terms(seen, made)
    apart = (made - made.mean()) / (made.std() or 1.0) - (seen - seen.mean()) / seen.std()
    return np.concatenate([apart * (-correlation / (np.linalg.norm(apart) or 1.0)), others])


def _without_gaps(observed: ArrayLike, simulated: ArrayLike) -> tuple[Array, Array]:
    seen, made = _unmasked(observed), _unmasked(simulated)
    if seen.shape != made.shape:
        raise ValueError(f"observed has shape {seen.shape} and simulated has shape {made.shape}")
    kept = ~np.isnan(seen)
    if not kept.any():
        raise ValueError("there are no observed values to compare with")
    return (seen.ravel(), made.ravel()) if kept.all() else (seen[kept], made[kept])


def _unmasked(values: ArrayLike) -> Array:
    """Masked values become NaN: what lies under a mask is a fill value, such as 1e20."""
    if isinstance(values, list | tuple) and any(hasattr(item, "mask") for item in values):
        return np.array([_unmasked(item) for item in values])
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    return np.asarray(values, dtype=float)


class Metric(NamedTuple):
    """A score, and the terms that are all zero where it is perfect."""

    score: Callable[[ArrayLike, ArrayLike], float]
    direction: str
    terms: Callable[[Array, Array], Array]
    is_squared: bool = False  # its distance from perfect is a sum of squares, not a length
    adds_up: bool = False  # over several series it is the weighted sum, not the mean


METRICS = {
    "nse": Metric(nse, "maximize", _errors, is_squared=True),
    "kge": Metric(kge, "maximize", partial(_spread_out, _kge_terms)),
    "kge2012": Metric(kge2012, "maximize", partial(_spread_out, _kge2012_terms)),
    "rmse": Metric(rmse, "minimize", _errors),
    "sse": Metric(_sse, "minimize", _errors, is_squared=True, adds_up=True),
    "mae": Metric(mae, "minimize", _errors),
    "pbias": Metric(lambda seen, made: abs(pbias(seen, made)), "minimize", _bias),
}


class Fit(NamedTuple):
    """How well one series fits."""

    metric: Metric
    value: float
    terms: Array

    @classmethod
    def of(cls, metric: Metric, observed: Array, simulated: Array) -> Fit:
        seen, made = _without_gaps(observed, simulated)
        return cls(metric, metric.score(seen, made), metric.terms(seen, made))


def weighted_mean(fits: Sequence[Fit], weights: Sequence[float]) -> tuple[float, Array]:
    """Return the mean value, and residuals whose sum of squares falls exactly as it improves.

    Each series' terms are scaled to carry its share of the mean loss, the distance from a perfect
    score. The squares add up to that loss for NSE, and to its square otherwise. So the scales are
    constants for one RMSE or KGE, and for any number of NSEs, and elsewhere they stay the same
    when all errors shrink alike: the residuals are as nearly linear as the model's output.
    """
    shares = np.array(weights) / (1 if fits[0].metric.adds_up else sum(weights))
    values = np.array([fit.value for fit in fits])
    losses = 1 - values if fits[0].metric.direction == "maximize" else values
    squares = shares * losses
    if not all(fit.metric.is_squared for fit in fits):
        squares *= squares.sum()
    residuals = [
        fit.terms * (np.sqrt(square) / (np.linalg.norm(fit.terms) or 1.0))
        for fit, square, share in zip(fits, squares, shares, strict=True)
    ]
    return float(shares @ values), np.concatenate(residuals)
