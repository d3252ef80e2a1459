"""The sampling distribution of CMA-ES: Hansen (2016), doi:10.48550/arXiv.1604.00772."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful


class Distribution(Stateful):
    """A normal distribution that learns its mean, size and shape from ranked samples.

    Attributes:
        mean, sigma: Its centre and overall size.
        axes, lengths: Its shape: the covariance is `sigma**2 * axes @ diag(lengths**2) @ axes.T`.
        size: How many samples make a generation.
    """

    def __init__(self, mean: Array, sigma: float, size: int) -> None:
        self.mean, self.sigma, self.size = mean, sigma, size
        dim = len(mean)
        self.axes, self.lengths = np.eye(dim), np.ones(dim)
        self._sigma_path, self._shape_path = np.zeros(dim), np.zeros(dim)
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw[: size // 2], raw[size // 2 :]
        self._mass = mass = float(good.sum() ** 2 / (good @ good))
        self._c_one = 2 / ((dim + 1.3) ** 2 + mass)
        self._c_mu = min(0.5, 2 * (mass - 1.75 + 1 / mass) / ((dim + 2) ** 2 + mass))
        self._c_shape = (4 + mass / dim) / (dim + 4 + 2 * mass / dim)
        self._c_sigma = (mass + 2) / (dim + mass + 5)
        self._damping = 1 + self._c_sigma + 2 * max(0, math.sqrt((mass - 1) / (dim + 1)) - 1)
        negative = min(
            1 + self._c_one / self._c_mu, (1 - self._c_one - self._c_mu) / (dim * self._c_mu)
        )
        self._weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])

    @property
    def widest(self) -> float:
        return self.sigma * float(self.lengths.max())

    def whiten(self) -> Array:
        """Return the matrix that takes a typical sample's offset to length 1."""
        return (self.axes / self.lengths).T / (self.sigma * math.sqrt(len(self.mean)))

    def spread(self) -> Array:
        """Return the scale on each coordinate that takes a typical offset to length 1."""
        deviations = np.sqrt(self.axes**2 @ self.lengths**2)
        return self.sigma * math.sqrt(len(self.mean)) * deviations

    def points(self, normals: Array) -> Array:
        """Return the samples for rows of standard normal numbers."""
        return self.mean + self.sigma * self._shaped(normals)

    def _shaped(self, normals: Array) -> Array:
        return (normals @ self.axes * self.lengths) @ self.axes.T

    def update(self, normals: Array) -> None:
        """Learn from a generation, given as the normal numbers behind it, best first."""
        dim, half, weights = len(self.mean), self.size // 2, self._weights.copy()
        steps = self._shaped(normals)
        shift, step = weights[:half] @ normals[:half], weights[:half] @ steps[:half]
        self.mean = self.mean + self.sigma * step
        self._sigma_path = self._faded(self._sigma_path, shift, self._c_sigma)
        stride = float(self._sigma_path @ self._sigma_path)
        self._shape_path = self._faded(self._shape_path, step * (stride < 2.5 * dim), self._c_shape)

        covariance = (self.axes * self.lengths**2) @ self.axes.T
        covariance *= 1 - self._c_one - self._c_mu * weights.sum()
        weights[half:] *= dim / (normals[half:] ** 2).sum(axis=1)
        covariance += self._c_one * np.outer(self._shape_path, self._shape_path)
        covariance += self._c_mu * (steps.T * weights) @ steps
        variances, self.axes = np.linalg.eigh(covariance)
        self.lengths = np.sqrt(np.maximum(variances, 1e-14 * variances.max()))

        excess = math.sqrt(stride / (dim - 0.5 + 1 / (8 * dim))) - 1
        self.sigma *= math.exp(min(1, self._c_sigma / self._damping * excess))
        self.sigma = min(self.sigma, 0.4 / float(self.lengths.max()))

    def _faded(self, path: Array, news: Array, rate: float) -> Array:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self._mass) * news
