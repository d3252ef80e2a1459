"""Fits to few observations, whose posteriors are skewed, curved or cut by bounds."""

from functools import cache

import numpy as np
from numpy import exp

from benchmarks.compare import catchments
from benchmarks.fits import curves, hydrology
from benchmarks.fits.problem import Problem


def nist(name, bounds):
    (x, y), (model, _) = curves.observations(name), curves.NIST[name]
    return Problem(lambda b: model(b, x) - y, bounds)


def oxygen_demand():
    days, demand = curves.table("datasets", "BOD", "Time", "demand")
    return Problem(lambda p: p[0] * (1 - exp(-p[1] * days)) - demand, [(0, 60), (0, 6)])


def injection(subject):
    t, found = curves.table("datasets", "Indometh", "time", "conc", where=f"Subject == {subject}")
    bounds = [(0.5, 6), (0.8, 6), (0, 2), (0, 0.8)]
    return Problem(lambda p: p[0] * exp(-p[1] * t) + p[2] * exp(-p[3] * t) - found, bounds)


def oral_dose(subject):
    """Uptake and loss can change places, so there are two basins. The lag is near its bound."""
    columns = curves.table(
        "datasets", "Theoph", "Dose", "Time", "conc", where=f"Subject == {subject}"
    )
    dose, time, found = columns

    def residuals(p):
        t = np.maximum(time - p[3], 0)
        return (
            dose * p[0] / p[2] * (exp(-p[1] * t) - exp(-p[0] * t)) / (p[0] - p[1] + 1e-12) - found
        )

    return Problem(residuals, [(0.02, 4), (0.02, 4), (0.01, 1), (0, 0.5)])


def two_peaks():
    """The peaks can change places, and the last parameter does nothing."""
    x = np.linspace(0, 10, 25)

    def model(p):
        return p[2] * (exp(-((x - p[0]) ** 2) / p[3]) + 0.9 * exp(-((x - p[1]) ** 2) / p[3]))

    return curves.noisy("peaks", model, [3, 6.5, 2, 1.5, 0], [(1, 9)] * 2 + [(0.2, 5)] * 3, 0.2)


def spot_flows(model, name, truth, every, noise):
    """A catchment model's own flow on one day in so many, for two years, with errors."""
    simulate, bounds = hydrology.MODELS[model]
    rain, pet = (column[:1100] for column in catchments.catchment(name)[:2])

    def flows(p):
        return simulate(np.array(p, float), rain, pet)[catchments.WARM_UP :: every]

    return curves.noisy(model, flows, truth, bounds, noise * flows(truth).std())


def three_decays():
    t = np.linspace(0, 1.15, 24)
    bounds = [(0, 1), (0.1, 2), (0, 3), (2, 4), (0, 3), (4, 9)]
    truth = [0.4, 1, 0.9, 3, 1.5, 5.5]
    return curves.noisy(
        "decays", lambda p: p[::2] @ exp(-np.outer(p[1::2], t)), truth, bounds, 0.01
    )


def saturation():
    """A Hill curve whose data stop before it levels off."""
    x = np.geomspace(0.1, 5, 14)
    bounds = [(-2, 3), (2, 40), (0.5, 30), (0.4, 4)]
    return curves.noisy(
        "hill", lambda p: p[0] + p[1] / (1 + (p[2] / x) ** p[3]), [1, 10, 4, 1.3], bounds, 0.3
    )


def two_resonances():
    """The gain in decibels of two filters in a row, which can change places."""
    s = 1j * np.geomspace(0.2, 20, 18)

    def gain(p):
        first, second = (1 + s * p[k] / p[k + 1] + (s / p[k + 1]) ** 2 for k in (0, 2))
        return 20 * np.log10(np.abs(p[4] / (first * second)))

    bounds = [(0.02, 3), (0.2, 20)] * 2 + [(0.1, 10)]
    return curves.noisy("modes", gain, [0.5, 1, 0.2, 5, 1], bounds, 0.5)


def two_pools():
    """Two decays that can change places."""
    t = np.geomspace(0.1, 30, 14)

    def amount(p):
        return p[0] * exp(-p[1] * t) + p[2] * exp(-p[3] * t)

    return curves.noisy("pools", amount, [3, 2, 1, 0.1], [(0, 10), (0.01, 10)] * 2, 0.04)


def absorber():
    """The shaking, in decibels, of a mass that hangs by a spring from another on a shaken base.

    Its posterior is a long, curved branch.
    """
    s = 1j * np.geomspace(0.1, 30, 14)

    def gain(p):
        mass, lower, upper = p[0], p[1] + p[2] * s, p[3] + p[4] * s
        sway = (mass * s**2 + lower + upper) * (s**2 + upper) - upper**2
        return 20 * np.log10(np.abs(lower * upper / sway))

    bounds = [(0.05, 50), (0.1, 200), (0.01, 30), (0.1, 200), (0.01, 30)]
    return curves.noisy("absorber", gain, [2, 6, 1, 15, 0.5], bounds, 0.7)


def few(problem, every):
    return Problem(lambda x: problem.fun(x)[::every], problem.bounds)


HBV = [250, 2.5, 0.7, 0.3, 0.1, 0.03, 20, 1.5, 2.5, 1]
XINANJIANG = [0.9, 15, 60, 0.15, 170, 0.3, 0.02, 30, 1.4, 0.3, 0.3, 0.7, 0.98, 0.4]
SUITES = {
    "development": {
        "oxygen demand": oxygen_demand,
        "injection": lambda: injection(1),
        "MGH09": lambda: nist("MGH09", [(0, 1), (0, 3), (0, 2), (0, 2)]),
        "Rat43": lambda: nist("Rat43", [(500, 1000), (0, 15), (0.2, 2), (0.1, 5)]),
        "MGH17": lambda: nist(
            "MGH17", [(0, 1), (0.5, 5), (-5, -0.5), (0.005, 0.017), (0.017, 0.05)]
        ),
        "two peaks": two_peaks,
        "HYMOD": lambda: spot_flows("hymod", "small", [200, 0.6, 0.55, 0.03, 0.5], 25, 0.3),
        "two resonances": two_resonances,
        "two pools": two_pools,
        "absorber": absorber,
        "reactions": lambda: few(curves.reactions(), 4),
        "HBV": lambda: spot_flows("hbv", "fulda", HBV, 12, 0.2),
    },
    "test": {
        "oral dose": lambda: oral_dose(2),
        "Hill curve": saturation,
        "GR4J": lambda: spot_flows("gr4j", "small", [350, -1, 90, 2.3], 30, 0.4),
        "three decays": three_decays,
        "crash helmet": lambda: few(curves.crash_helmet(), 4),
        "circuit": lambda: few(curves.circuit(), 5),
        "Thurber": lambda: nist("Thurber", [(v / 3, 2 * v) for v in curves.NIST["Thurber"][1]]),
        "aquifer": lambda: few(hydrology.aquifer(3), 4),
        "Xinanjiang": lambda: spot_flows("xinanjiang", "small", XINANJIANG, 10, 0.25),
    },
}


@cache
def problem_named(name):
    return (SUITES["development"] | SUITES["test"])[name]()
