"""Measures of fit between an observed and a simulated series."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def rmse(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Root mean square error; 0 is a perfect fit. Observations that are NaN are gaps."""
    seen, made = _without_gaps(observed, simulated)
    return float(np.sqrt(np.mean((made - seen) ** 2)))


def nse(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency; 1 is a perfect fit. Observations that are NaN are gaps.

    Nash and Sutcliffe (1970), doi:10.1016/0022-1694(70)90255-6.
    """
    seen, made = _without_gaps(observed, simulated)
    if np.ptp(seen) == 0:
        raise ValueError("NSE is undefined: the observed values are all equal")
    return float(1 - np.mean((made - seen) ** 2) / seen.var())


def kge(observed: ArrayLike, simulated: ArrayLike) -> float:
    """Kling-Gupta efficiency; 1 is a perfect fit. Observations that are NaN are gaps.

    Gupta et al. (2009), doi:10.1016/j.jhydrol.2009.08.003. A constant simulation is given
    a correlation of 0, so that it scores badly rather than not at all.
    """
    seen, made = _without_gaps(observed, simulated)
    if np.ptp(seen) == 0 or seen.mean() == 0:
        raise ValueError("KGE is undefined: the observed values are all equal or average zero")
    correlation = np.corrcoef(seen, made)[0, 1] if np.ptp(made) != 0 else 0.0
    ratios = np.array([correlation, made.std() / seen.std(), made.mean() / seen.mean()])
    return float(1 - np.linalg.norm(ratios - 1))


def _without_gaps(
    observed: ArrayLike, simulated: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    seen, made = np.asarray(observed, dtype=float), np.asarray(simulated, dtype=float)
    if seen.shape != made.shape:
        raise ValueError(f"observed has shape {seen.shape} and simulated has shape {made.shape}")
    kept = ~np.isnan(seen)
    if not kept.any():
        raise ValueError("there are no observed values to compare with")
    return seen[kept], made[kept]


class Metric(NamedTuple):
    score: Callable[[ArrayLike, ArrayLike], float]
    direction: str


METRICS = {
    "nse": Metric(nse, "maximize"),
    "kge": Metric(kge, "maximize"),
    "rmse": Metric(rmse, "minimize"),
}
