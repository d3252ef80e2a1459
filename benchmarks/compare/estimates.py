"""Models fitted to data, seen as one number. Each function returns a loss and its bounds.

The tables are scikit-learn's. The aquifer, the epidemic and the solar cell have made-up readings.
"""

import numpy as np
from numba import njit

from benchmarks.compare.catchments import catchment


def table(name):
    """Return standardised features, and the target."""
    from sklearn import datasets

    features, target = getattr(datasets, f"load_{name}")(return_X_y=True)
    return (features - features.mean(axis=0)) / features.std(axis=0), target


def kernel_ridge(name):
    """Validation error, by the logarithms of each feature's length and of the ridge."""
    features, target = table(name)
    rows = np.random.default_rng(0).permutation(len(target))[:90]
    features, target = features[rows], (target[rows] - target.mean()) / target.std()
    gaps = (features[:, None] - features[:40]) ** 2

    def loss(x):
        kernel = np.exp(-gaps @ 10 ** (-2 * x[1:]))
        weights = np.linalg.solve(kernel[:40] + 10 ** x[0] * np.eye(40), target[:40])
        return float(np.mean((kernel[40:] @ weights - target[40:]) ** 2))

    return loss, [(-6, 1)] + [(-0.5, 2)] * features.shape[1]


def network(name, hidden):
    """Squared error, by every weight of a network with one hidden layer."""
    features, target = table(name)
    features = np.column_stack([features, np.ones(len(target))])[::2]
    target = ((target - target.mean()) / target.std())[::2]

    def loss(x):
        layer = np.tanh(features @ x[hidden:].reshape(-1, hidden))
        return float(np.mean((layer @ x[:hidden] - target) ** 2))

    return loss, [(-1, 1.5)] * (hidden * (features.shape[1] + 1))


def clusters(name, count):
    """The distance to the nearest of some centres, in a table's first four features."""
    features = table(name)[0][:200, :4]

    def loss(x):
        squares = ((features[:, None] - x.reshape(count, 4)) ** 2).sum(axis=2)
        return float(np.sqrt(squares.min(axis=1)).mean())

    return loss, list(zip(features.min(axis=0), features.max(axis=0), strict=True)) * count


def mixture(count):
    """The likelihood of the Fulda's log flows, under a mixture of normal distributions."""
    flows = np.log(catchment("fulda")[3][::12])[:, None]

    def loss(x):
        share, mean, deviation = x.reshape(count, 3).T
        density = np.exp(-0.5 * ((flows - mean) / deviation) ** 2) @ (share / deviation)
        return float(-np.log(density / share.sum() + 1e-300).mean())

    return loss, [(0.01, 1), (-2, 3), (0.05, 2)] * count


@njit(cache=True)
def _volatility_loss(p, series):
    variance, shock, total = 0.05, 0.0, 0.0
    for t in range(2, len(series)):
        variance = min(p[4] + p[5] * shock**2 + p[6] * variance, 1e6)
        shock = series[t] - p[0] - p[1] * series[t - 1] - p[2] * series[t - 2] - p[3] * shock
        shock = min(max(shock, -1e3), 1e3)
        total += np.log(variance) + shock**2 / variance
    return total / len(series)


def garch():
    """The likelihood of the Fulda's log flows under ARMA(2, 1) with GARCH(1, 1) errors."""
    series = np.log(catchment("fulda")[3][:1000])
    bounds = [(-0.5, 0.5), (0, 2), (-1, 0.5), (-0.9, 0.9), (1e-4, 0.1), (0, 1), (0, 1)]
    return lambda x: _volatility_loss(x, series), bounds


def _twin(simulate, bounds, noise):
    """Return the squared error against noisy readings from a point away from the centre."""
    rng = np.random.default_rng(len(bounds))
    lower, upper = np.array(bounds, dtype=float).T
    readings = simulate(lower + (upper - lower) * rng.uniform(0.1, 0.9, len(bounds)))
    readings = readings + noise * rng.standard_normal(len(readings))
    return lambda x: float(np.mean((simulate(x) - readings) ** 2)), bounds


def aquifer(side):
    """Heads under recharge and a well, by the log conductivity of each cell of a square."""
    count = side * side
    cells = np.arange(count).reshape(side, side)
    first = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    second = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    links = np.eye(count)[first] - np.eye(count)[second]
    river, inflow = cells.ravel() % side == 0, np.full(count, 1 / count)
    inflow[2 * count // 3] = -0.6

    def heads(x):
        conductance = 2 / (10 ** -x[first] + 10 ** -x[second])
        return np.linalg.solve((links.T * conductance) @ links + np.diag(river * 10**x), inflow)

    return _twin(heads, [(-1.5, 1)] * count, 0.005)


@njit(cache=True)
def _cases(p):
    exposed, ill, well, cases = 10 ** p[2], 0.0, 1.0, np.empty(160)
    for day in range(160):
        caught = min(p[4 + day * (len(p) - 4) // 160] * ill, 1.0) * well
        fallen = exposed / p[0]
        well, exposed, ill = well - caught, exposed + caught - fallen, ill + fallen - ill / p[1]
        cases[day] = np.log(1 + 1e6 * p[3] * fallen)
    return cases


def epidemic(periods):
    """Daily cases of an SEIR model, by its delays, seed, reporting and each period's contacts."""
    return _twin(_cases, [(2, 8), (2, 10), (-6, -3), (0.05, 1)] + [(0.02, 0.6)] * periods, 0.15)


def solar_cell():
    """The current of a cell with two diodes, by seven circuit values."""
    volts = np.linspace(-0.2, 0.59, 26)
    measured = 0.76 - 3.2e-7 * np.exp(volts / 0.0391) - volts / 54
    volts = volts - 0.036 * measured

    def loss(x):
        inner = volts + x[1] * measured
        diodes = sum(1e-6 * x[k] * np.expm1(inner / (0.0264 * x[k + 1])) for k in (3, 5))
        return float(np.sqrt(np.mean((x[0] - diodes - inner / x[2] - measured) ** 2)))

    return loss, [(0, 1), (0, 0.5), (1, 100), (0, 1), (1, 2), (0, 1), (1, 2)]
