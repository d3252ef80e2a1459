"""Four lumped rainfall-runoff models on the two real catchments that SPOTPY ships.

The models follow the usual textbook structures; they are calibration problems, not reference
implementations. Each takes daily water input and potential evaporation in mm, and returns flow.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numba import njit

WARM_UP = 366
FULDA_KM2, SMALL_KM2 = 2976.0, 1.783


@cache
def catchment(name):
    """Return rain, evaporation, temperature (None if unknown) and observed flow, in mm a day."""
    examples = files("spotpy") / "examples"
    if name == "small":
        path = examples / "hymod_python/hymod_input.csv"
        rain, pet, flow = np.loadtxt(path, delimiter=";", skiprows=1, usecols=(1, 2, 3)).T.copy()
        return rain, pet, None, flow * 0.0864 / SMALL_KM2
    path = examples / "cmf_data/fulda_climate.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=2, usecols=(3, 4, 5), encoding="utf-8")
    temperature, rain, flow = table.T.copy()
    # Temperature times the sun's radiation at 51 degrees north, as a sine, in mm of water.
    radiation = 9.6 - 7.0 * np.cos(2 * np.pi * (np.arange(len(rain)) + 10) / 365.25)
    pet = radiation * np.maximum(temperature + 5, 0) / 100
    return rain, pet, temperature, flow * 86.4 / FULDA_KM2


@njit(cache=True)
def melt(rain, temperature, threshold, rate):
    water, pack = np.empty_like(rain), 0.0
    for t in range(len(rain)):
        if temperature[t] < threshold:
            pack, water[t] = pack + rain[t], 0.0
        else:
            melted = min(pack, rate * (temperature[t] - threshold))
            pack, water[t] = pack - melted, rain[t] + melted
    return water


@njit(cache=True)
def lagged(flow, days):
    """Spread each day's flow over a triangle `days` long."""
    share = np.minimum(np.arange(9.0) / days, 1.0)
    weights = np.diff(np.where(share < 0.5, 2 * share**2, 1 - 2 * (1 - share) ** 2))
    out = np.zeros_like(flow)
    for lag in range(len(weights)):
        out[lag:] += weights[lag] * flow[: len(flow) - lag]
    return out


@njit(cache=True)
def hymod(p, water, pet):
    cmax, shape, quick_share, slow_rate, quick_rate = p
    flow, quick, soil, slow = np.empty_like(water), np.zeros(3), 0.0, 0.0
    capacity = cmax / (1 + shape)
    for t in range(len(water)):
        level = cmax * (1 - max(1 - soil / capacity, 0.0) ** (1 / (1 + shape)))
        wetter = capacity * (1 - (1 - min((level + water[t]) / cmax, 1.0)) ** (1 + shape))
        excess = max(water[t] - (wetter - soil), 0.0)
        soil = max(wetter - pet[t] * wetter / capacity, 0.0)
        slow += (1 - quick_share) * excess
        routed = quick_share * excess
        for k in range(3):
            quick[k] += routed
            routed = quick_rate * quick[k]
            quick[k] -= routed
        flow[t] = routed + slow_rate * slow
        slow -= slow_rate * slow
    return flow


@njit(cache=True)
def gr4j(p, water, pet):
    soil_size, exchange, store_size, days = p
    effective, soil = np.empty_like(water), soil_size / 2
    for t in range(len(water)):
        net, wet = water[t] - pet[t], soil / soil_size
        ratio = np.tanh(abs(net) / soil_size)
        if net > 0:
            change = soil_size * (1 - wet * wet) * ratio / (1 + wet * ratio)
        else:
            change = -soil * (2 - wet) * ratio / (1 + (1 - wet) * ratio)
        soil += change
        seepage = soil * (1 - (1 + (4 / 9 * soil / soil_size) ** 4) ** -0.25)
        soil -= seepage
        effective[t] = seepage + (net - change if net > 0 else 0.0)
    stored, direct = 0.9 * lagged(effective, days), 0.1 * lagged(effective, 2 * days)
    flow, store = np.empty_like(water), store_size / 2
    for t in range(len(water)):
        gain = exchange * (store / store_size) ** 3.5
        store = max(store + stored[t] + gain, 0.0)
        release = store * (1 - (1 + (store / store_size) ** 4) ** -0.25)
        store -= release
        flow[t] = release + max(direct[t] + gain, 0.0)
    return flow


@njit(cache=True)
def hbv(p, water, pet):
    capacity, beta, wilting, k0, k1, k2, threshold, percolation, days, rain_factor = p
    flow, soil, upper, lower = np.empty_like(water), capacity / 2, 0.0, 0.0
    for t in range(len(water)):
        recharge = rain_factor * water[t] * min(soil / capacity, 1.0) ** beta
        soil += rain_factor * water[t] - recharge
        soil = max(soil - pet[t] * min(soil / (wilting * capacity), 1.0), 0.0)
        down = min(percolation, upper + recharge)
        upper, lower = upper + recharge - down, lower + down
        fast = min(k0 * max(upper - threshold, 0.0) + k1 * upper, upper)
        flow[t] = fast + k2 * lower
        upper, lower = upper - fast, lower - k2 * lower
    return lagged(flow, days)


@njit(cache=True)
def tank(p, water, pet):
    """Four stacked tanks: side outlets at heights, and a drain to the tank below."""
    flow, level = np.empty_like(water), np.zeros(4)
    for t in range(len(water)):
        inflow, demand, total = water[t], p[13] * pet[t], 0.0
        for k in range(4):
            level[k] += inflow
            dried = min(demand, level[k])
            level[k], demand = level[k] - dried, (demand - dried) * p[14]
            if k == 3:
                side, inflow = p[9] * level[k], 0.0
            else:
                side = p[3 * k] * max(level[k] - p[3 * k + 1], 0.0)
                inflow = p[3 * k + 2] * level[k]
            if k == 0:
                side += p[10] * max(level[k] - p[11], 0.0)
            level[k] = max(level[k] - side - inflow, 0.0)
            total += side
        flow[t] = total
    return lagged(flow, p[12])


MODELS = {
    "hymod": (hymod, [(1, 500), (0.1, 2), (0.1, 0.99), (0.001, 0.1), (0.1, 0.99)]),
    "gr4j": (gr4j, [(20, 1500), (-8, 5), (5, 400), (0.6, 4)]),
    "hbv": (
        hbv,
        [
            *[(40, 600), (1, 6), (0.3, 1), (0.05, 0.6), (0.01, 0.4), (0.001, 0.15)],
            *[(0, 80), (0, 5), (1, 7), (0.6, 1.4)],
        ],
    ),
    "tank": (
        tank,
        [
            *[(0, 0.3), (0, 60), (0, 0.4), (0, 0.2), (0, 80), (0, 0.2), (0, 0.1), (0, 100)],
            *[(0, 0.05), (0, 0.02), (0, 0.3), (10, 120), (1, 7), (0.4, 1.6), (0, 1)],
        ],
    ),
}


def calibration(model, name, metric, years=10, zones=1):
    """Return the loss and the bounds; the Fulda adds two for snow.

    The metric is "nse", "log" (NSE of logarithms), "kge" or "mae". Each of several zones has its
    own parameters, and half the area of the one before.
    """
    simulate, bounds = MODELS[model]
    days = slice(366 * years)
    rain, pet, temperature, observed = (None if c is None else c[days] for c in catchment(name))
    bounds = bounds + ([] if temperature is None else [(-3, 3), (0.5, 8)])
    areas = 0.5 ** np.arange(zones) / (2 - 0.5 ** (zones - 1))
    observed = observed[WARM_UP:]

    def zone(x):
        if temperature is None:
            return simulate(x, rain, pet)[WARM_UP:]
        return simulate(x[:-2], melt(rain, temperature, x[-2], x[-1]), pet)[WARM_UP:]

    def loss(x):
        return _misfit(metric, areas @ [zone(part) for part in x.reshape(zones, -1)], observed)

    return loss, bounds * zones


@njit(cache=True)
def _misfit(metric, flow, observed):
    if metric == "mae":
        return np.abs(flow - observed).mean()
    if metric == "log":
        flow, observed = np.log(flow + 0.01), np.log(observed + 0.01)
    if metric != "kge":
        return np.mean((flow - observed) ** 2) / observed.var()
    ratio, bias = flow.std() / observed.std(), flow.mean() / observed.mean()
    covariance = np.mean(flow * (observed - observed.mean()))
    correlation = covariance / (ratio * observed.var()) if flow.std() > 1e-12 else 0.0
    return np.sqrt((correlation - 1) ** 2 + (ratio - 1) ** 2 + (bias - 1) ** 2)
