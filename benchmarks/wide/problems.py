"""Made-up wide fits. Each parameter runs from -2 to 2 and starts at 0; a truth is N(0, 0.8).

The residuals are in units of the noise that was added to the observations.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    """The parameters that are `idle` have no effect on any residual."""

    residuals: Callable
    dim: int
    idle: np.ndarray


def _observed(model, dim, rng, idle=()):
    """The noise is a twentieth of the misfit at the start."""
    clean = model(np.clip(0.8 * rng.standard_normal(dim), -2, 2))
    noise = 0.05 * np.sqrt(np.mean((model(np.zeros(dim)) - clean) ** 2))
    seen = clean + noise * rng.standard_normal(len(clean))
    return Problem(lambda x: (model(np.asarray(x)) - seen) / noise, dim, np.array(idle, int))


def blur(rng, dim=300):
    """A profile's exponential, seen through 40 broad windows. A third of it is in none."""
    places, seen = np.linspace(0, 1, dim * 2 // 3), dim * 2 // 3
    windows = np.exp(-(((places - np.linspace(0, 1, 40)[:, None]) / 0.06) ** 2))
    return _observed(lambda x: windows @ np.exp(0.6 * x[:seen]), dim, rng, range(seen, dim))


def aquifer(rng, side=14):
    """Steady heads in 25 wells, from each cell's log conductivity."""
    cells = np.arange(side * side).reshape(side, side)
    a = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    b = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    wells, river = rng.choice(cells.size, 25, replace=False), cells[:, 0]

    def heads(x):
        k = np.exp(1.15 * x)
        matrix = np.zeros((cells.size, cells.size))
        matrix[a, b] = matrix[b, a] = -2 / (1 / k[a] + 1 / k[b])
        matrix[np.diag_indices(cells.size)] = -matrix.sum(axis=1)
        matrix[river, river] += 2 * k[river]
        return np.linalg.solve(matrix, np.ones(cells.size))[wells]

    return _observed(heads, cells.size, rng)


def runoff(rng, days=120):
    """A nonlinear store's flow on every third day, from a factor on each day's rain and loss."""
    rain = rng.exponential(8, days) * (rng.random(days) < 0.5)

    def flows(x):
        gains, losses = rain * np.exp(0.3 * x[:days]), 0.02 * np.exp(0.5 * x[days:-2])
        rate, power, level, out = 0.01 * np.exp(0.5 * x[-2]), 1.5 + 0.1 * x[-1], 40.0, []
        for gain, loss in zip(gains.tolist(), losses.tolist(), strict=True):
            out.append(rate * level**power)
            level = max(level * (1 - loss) + gain - out[-1], 0.0)
        return np.array(out[2::3])

    return _observed(flows, 2 * days + 2, rng, np.flatnonzero(rain == 0))


def few_matter(rng, dim=400):
    """A small network of 30 outputs, in which only 25 of the parameters have a part."""
    first, second = rng.standard_normal((20, 25)) / 5, rng.standard_normal((30, 20))
    return _observed(lambda x: second @ np.tanh(first @ x[:25]), dim, rng, range(25, dim))


def all_matter(rng, dim=200):
    """500 residuals, to which all parameters count, with slowly falling singular values."""
    first = rng.standard_normal((80, dim)) / np.sqrt(dim)
    second = rng.standard_normal((500, 80)) / np.arange(1, 81)
    return _observed(lambda x: second @ np.tanh(first @ x), dim, rng)


def sloppy(rng):
    """The aquifer with a solver whose error is a fifth of the noise, and that fails one in ten."""
    exact = aquifer(rng)

    def residuals(x):
        chance = np.random.default_rng(zlib.crc32(np.asarray(x).tobytes()))
        own = exact.residuals(x)
        failed = np.any(x) and chance.random() < 0.1
        return own + (np.nan if failed else 0.2 * chance.standard_normal(len(own)))

    return exact._replace(residuals=residuals)


PROBLEMS = {f.__name__: f for f in (blur, aquifer, runoff, few_matter, all_matter, sloppy)}
