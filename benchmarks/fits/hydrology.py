"""Catchment models on measured flows, and an aquifer on synthetic heads."""

from functools import partial

import numpy as np
from numba import njit

from benchmarks.compare import catchments
from benchmarks.fits.problem import Problem, generator


@njit(cache=True)
def spill(water, stored, capacity, exponent):
    deepest = capacity * (1 + exponent)
    level = deepest * (1 - max(0.0, 1 - stored / capacity) ** (1 / (1 + exponent)))
    room = capacity * max(0.0, 1 - (level + water) / deepest) ** (1 + exponent)
    return min(water, max(0.0, water - (capacity - stored) + room))


@njit(cache=True)
def xinanjiang(p, water, pet):
    """The model of examples/xinanjiang, compiled, and without its whole days of lag."""
    k, wum, wlm, c, wm, b, imp, sm, ex, kss, kg, kkss, kkg, cs = p
    sizes = np.array([wum, wlm, wm - wum - wlm])
    soil, flow = sizes / 2, np.empty_like(water)
    free, saturated, inter, ground, out = 0.0, 0.1, 0.0, 0.0, 0.0
    for t in range(len(water)):
        net, runoff, surface = water[t] - k * pet[t], 0.0, 0.0
        if net < 0:
            upper = min(soil[0], -net)
            unmet, net = -net - upper, 0.0
            lower = min(soil[1], max(c * unmet, unmet * soil[1] / wlm))
            soil[0], soil[1] = soil[0] - upper, soil[1] - lower
            soil[2] -= min(soil[2], max(0.0, c * unmet - lower))
        else:
            runoff = spill(net, soil.sum(), wm, b)
            soaking = net - runoff
            for layer in range(3):
                taken = min(soaking, sizes[layer] - soil[layer])
                soil[layer], soaking = soil[layer] + taken, soaking - taken
        if runoff > 1e-9:
            saturated = runoff / net
            over = max(0.0, free / saturated - sm)
            surface = saturated * (over + spill(net, free / saturated - over, sm, ex))
        free += runoff - surface
        inter += (1 - kkss) * ((1 - imp) * kss * free - inter)
        ground += (1 - kkg) * ((1 - imp) * kg * free - ground)
        free *= 1 - kss - kg
        out += (1 - cs) * ((1 - imp) * surface + imp * net + inter + ground - out)
        flow[t] = out
    return flow


def two_zones(p, water, pet):
    """Two HBV models side by side, and the first one's share of the area."""
    return p[20] * catchments.hbv(p[:10], water, pet) + (1 - p[20]) * catchments.hbv(
        p[10:20], water, pet
    )


def zones(simulate, count, p, water, pet):
    """Models side by side, each on half the area of the one before."""
    areas = 0.5 ** np.arange(count) / (2 - 0.5 ** (count - 1))
    return areas @ [simulate(part, water, pet) for part in p.reshape(count, -1)]


MODELS = {name: catchments.MODELS[name] for name in ("hymod", "gr4j", "hbv", "tank")}
MODELS["zones"] = two_zones, [*MODELS["hbv"][1] * 2, (0.1, 0.9)]
for _name, _count in (("hymod", 2), ("hymod", 4), ("gr4j", 3)):
    _simulate, _bounds = MODELS[_name]
    MODELS[f"{_count}-{_name}"] = partial(zones, _simulate, _count), _bounds * _count
MODELS["xinanjiang"] = (
    xinanjiang,
    [
        *[(0.2, 1.5), (5, 30), (10, 90), (0.05, 0.3), (120, 300), (0.05, 0.6), (0, 0.1)],
        *[(5, 100), (0.5, 2.5), (0.01, 0.49), (0.01, 0.5), (0.3, 0.95), (0.9, 0.999), (0, 0.9)],
    ],
)


def four_digits(values):
    unit = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-30))) - 3)
    return np.rint(values / unit) * unit


def catchment(model, name, treatment=None):
    """Flows against the gauge: as they are, "rounded", as their "log", or with "crashes"."""
    simulate, bounds = MODELS[model]
    rain, pet, temperature, observed = catchments.catchment(name)
    observed = observed[catchments.WARM_UP :]

    def residuals(x):
        water = rain if temperature is None else catchments.melt(rain, temperature, x[-2], x[-1])
        flow = simulate(np.array(x[: len(bounds)]), water, pet)[catchments.WARM_UP :]
        if treatment == "crashes" and generator(x.tobytes()).random() < 0.1:
            return flow * np.nan
        if treatment == "log":
            return np.log((flow + 0.01) / (observed + 0.01))
        return (four_digits(flow) if treatment == "rounded" else flow) - observed

    return Problem(residuals, bounds + ([] if temperature is None else [(-3, 3), (0.5, 8)]))


def aquifer(zones, side=10):
    """Conductivities of square zones, from noisy steady heads under three pumping tests."""
    rng, cells = generator("aquifer", zones), side * side
    band = np.arange(side) * zones // side
    zone, index = (band[:, None] * zones + band).ravel(), np.arange(cells).reshape(side, side)
    a = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    b = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    sources, wells = np.full((cells, 3), 0.3), rng.choice(cells, 30, replace=False)
    sources[wells[:3], range(3)] = -25

    def heads(x):
        k, matrix = x[zone], np.zeros((cells, cells))
        matrix[a, b] = matrix[b, a] = -2 * k[a] * k[b] / (k[a] + k[b])
        river = np.isin(np.arange(cells), index[0]) * 2 * k
        np.fill_diagonal(matrix, river - matrix.sum(axis=1))
        return np.linalg.solve(matrix, sources)[wells].ravel()

    truth = heads(10 ** rng.uniform(0, 1.8, zones * zones))
    observed = truth + 0.03 * truth.std() * rng.standard_normal(len(truth))
    return Problem(lambda x: heads(x) - observed, [(0.3, 100)] * zones**2)
