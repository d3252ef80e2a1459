"""How a series' errors are correlated in time.

They are a first-order autoregression in continuous time, so gaps count, plus independent noise. A
fit absorbs the slowest part of such errors, and its residuals look less correlated than they were.
The restricted likelihood (Patterson and Thompson 1971, doi:10.1093/biomet/58.3.545) allows for
that. A short series leaves the correlation in doubt, so a grid of them is weighed, not one chosen.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array

_MEMORIES = 16
_NOISE_SHARES = {0.0: 0.7, 0.2: 0.1, 0.5: 0.1, 0.8: 0.1}  # with their prior weights
_LEAST_FREEDOM = 12  # fewer residuals cannot tell correlation from chance
_ODDS = 3.0  # for correlation, below which the errors count as independent
_CHUNK = 256


class Correlations(NamedTuple):
    """The correlation across a lag is `(1 - noise) * exp(-lag / memory)`. An entry for each."""

    weights: Array
    memories: Array
    noises: Array
    variances: Array

    def covariances(self, columns: Array, lags: Array) -> Array:
        """Return the covariance of `columns.T @ errors` under each."""
        memories, places = np.unique(self.memories, return_inverse=True)
        carried = np.zeros((len(memories), columns.shape[1]))
        products = np.zeros((*carried.shape, columns.shape[1]))
        for rows, decays in _chunks(columns, lags, memories):
            earlier = np.empty((len(rows), *carried.shape))
            for t, row in enumerate(rows):
                carried = np.multiply(carried, decays[t, :, None], out=earlier[t]) + row
            products += earlier.transpose(1, 2, 0) @ rows
        lagged = (products + products.transpose(0, 2, 1))[places] * (1 - self.noises)[:, None, None]
        found: Array = (columns.T @ columns + lagged) * self.variances[:, None, None]
        return found

    def matched(self, residuals: Array, fitted: Array, sizes: Array, lags: Array) -> Correlations:
        """Return these with the variances at which the fit would leave the residuals that it did.

        Small errors, as of low flows, often last longest. Their variance would overstate a flood's.
        """
        unit = self._replace(variances=np.ones(len(self.weights)))
        absorbed = np.trace(unit.covariances(fitted * sizes[:, None], lags), axis1=1, axis2=2)
        left = np.maximum(sizes @ sizes - absorbed, 1e-9 * (sizes @ sizes))
        return self._replace(variances=residuals @ residuals / left)


def correlations_of(residuals: Array, fitted: Array, lags: Array) -> Correlations | None:
    """Return None if nothing speaks for correlation. The fit has absorbed the columns `fitted`."""
    freedom, linked = len(residuals) - fitted.shape[1], np.isfinite(lags)
    if min(freedom, linked.sum()) < _LEAST_FREEDOM:
        return None
    span = lags[linked].sum() / (~linked).sum()
    memories, noises, prior = _grid(span if (~linked).sum() == 1 else 10 * span)
    grams, log_determinants = _filtered(
        np.column_stack([fitted, residuals]), lags, memories, noises
    )
    grams += 1e-12 * grams * np.eye(grams.shape[1]) + 1e-200 * np.eye(grams.shape[1])
    pivots = np.linalg.cholesky(grams).diagonal(axis1=1, axis2=2)
    scores = -log_determinants / 2 - np.log(pivots[:, :-1]).sum(axis=1)
    scores -= freedom * np.log(pivots[:, -1])
    weights = prior * np.exp(scores - scores.max())
    if weights[1:].sum() < _ODDS * weights[0]:
        return None
    kept = weights > 1e-3 * weights.max()
    variances = pivots[kept, -1] ** 2 / freedom
    return Correlations(
        weights[kept] / weights[kept].sum(), memories[kept], noises[kept], variances
    )


def _grid(span: float) -> tuple[Array, Array, Array]:
    """Independence comes first, with half the prior. The rest is flat in the lag-1 correlation.

    Jeffreys' prior favours long memories, which residuals cannot refute since the fit absorbs them.
    """
    memories = np.geomspace(0.5, max(span / 2, 4), _MEMORIES)
    prior = np.outer(np.gradient(np.exp(-1 / memories)), [*_NOISE_SHARES.values()])
    return (
        np.append(memories[0], np.repeat(memories, len(_NOISE_SHARES))),
        np.append(1.0, np.tile([*_NOISE_SHARES], _MEMORIES)),
        np.append(1.0, prior / prior.sum()),
    )


def _filtered(columns: Array, lags: Array, memories: Array, noises: Array) -> tuple[Array, Array]:
    """Return `columns.T @ inv(C) @ columns` and `log det C` for each C, by Kalman's filter."""
    state, doubt = np.zeros((len(memories), columns.shape[1])), np.zeros(len(memories))
    grams, log_determinants = np.zeros((*state.shape, columns.shape[1])), np.zeros(len(memories))
    for rows, decays in _chunks(columns, lags, memories):
        surprises, variances = np.empty((len(rows), *state.shape)), np.empty(decays.shape)
        kept, fresh = decays**2, (1 - decays**2) * (1 - noises) + 1e-12
        for t, row in enumerate(rows):
            state *= decays[t, :, None]
            doubt = kept[t] * doubt + fresh[t]
            gain = doubt / np.add(doubt, noises, out=variances[t])
            state += gain[:, None] * np.subtract(row, state, out=surprises[t])
            doubt = gain * noises
        whitened = (surprises / np.sqrt(variances)[:, :, None]).transpose(1, 0, 2)
        grams += whitened.transpose(0, 2, 1) @ whitened
        log_determinants += np.log(variances).sum(axis=0)
    return grams, log_determinants


def _chunks(columns: Array, lags: Array, memories: Array) -> Iterator[tuple[Array, Array]]:
    for start in range(0, len(columns), _CHUNK):
        rows = slice(start, start + _CHUNK)
        yield columns[rows], np.exp(-lags[rows, None] / memories)
