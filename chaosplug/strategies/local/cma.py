"""The sampling distribution of CMA-ES."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful

_MOST_C_MU = 0.5
_LONG_PATH = 2.5  # the squared length of p_sigma, for each coordinate, that sets h_sigma to 0
_WIDEST = 0.4  # standard deviation, in a unit cube


class CMA(Stateful):
    """A normal distribution that learns its mean, size and shape from ranked samples.

    Hansen (2016), doi:10.48550/arXiv.1604.00772: Figure 6 and Table 1, in its symbols. Departures:
    the three caps above; and negative weights are not limited by mu_eff, nor is C corrected when
    h_sigma is 0.

    Attributes:
        mean, sigma: Its centre and overall size.
        B, D: Its shape: the covariance is `sigma**2 * B @ diag(D**2) @ B.T`.
        popsize: How many samples make a generation.
    """

    def __init__(self, mean: Array, sigma: float, popsize: int) -> None:
        self.mean, self.sigma, self.popsize, n = mean, sigma, popsize, len(mean)
        self.B, self.D = np.eye(n), np.ones(n)
        self._p_sigma, self._p_c = np.zeros(n), np.zeros(n)
        raw = math.log((popsize + 1) / 2) - np.log(np.arange(1, popsize + 1))
        good, bad = raw[: popsize // 2], raw[popsize // 2 :]
        self._mu_eff = mu_eff = float(good.sum() ** 2 / (good @ good))
        self._c_1 = c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        c_mu = 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
        self._c_mu = c_mu = min(c_mu, _MOST_C_MU)
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self._d_sigma = 1 + self._c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
        negative = min(1 + c_1 / c_mu, (1 - c_1 - c_mu) / (n * c_mu))
        self._weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])

    def whitening(self) -> Array:
        """Return the matrix that takes typical samples' offsets, as rows, to length 1."""
        return self.B / (self.D * self.sigma * math.sqrt(len(self.mean)))

    def points(self, z: Array) -> Array:
        """Return the samples for rows of standard normal numbers."""
        return self.mean + self.sigma * (z @ self.B * self.D) @ self.B.T

    def update(self, z: Array) -> None:
        """Learn from a generation, given as the normal numbers behind it, best first."""
        n, mu, weights = len(self.mean), self.popsize // 2, self._weights.copy()
        y = (z @ self.B * self.D) @ self.B.T
        z_w, y_w = weights[:mu] @ z[:mu], weights[:mu] @ y[:mu]
        self.mean = self.mean + self.sigma * y_w
        self._p_sigma = self._cumulated(self._p_sigma, z_w, self._c_sigma)
        squared_path = float(self._p_sigma @ self._p_sigma)
        self._p_c = self._cumulated(self._p_c, y_w * (squared_path < _LONG_PATH * n), self._c_c)

        covariance = (self.B * self.D**2) @ self.B.T * (1 - self._c_1 - self._c_mu * weights.sum())
        weights[mu:] *= n / (z[mu:] ** 2).sum(axis=1)
        covariance += self._c_1 * np.outer(self._p_c, self._p_c) + self._c_mu * (y.T * weights) @ y
        variances, self.B = np.linalg.eigh(covariance)
        self.D = np.sqrt(np.maximum(variances, 1e-14 * variances.max()))

        excess = math.sqrt(squared_path / (n - 0.5 + 1 / (8 * n))) - 1
        self.sigma *= math.exp(min(1, self._c_sigma / self._d_sigma * excess))
        self.sigma = min(self.sigma, _WIDEST / float(self.D.max()))

    def _cumulated(self, path: Array, news: Array, rate: float) -> Array:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self._mu_eff) * news
