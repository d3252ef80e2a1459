"""The papers' classical test functions. Each takes one point or a stack of points (last axis)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import cos, pi, sin

Function = Callable[[Any], Any]


def _index(x):
    return np.arange(1, x.shape[-1] + 1)


def sphere(x):
    return (x * x).sum(-1)


def sum_squares(x):
    return (_index(x) * x * x).sum(-1)


def hyper_ellipsoid(x):
    return (x * x).cumsum(-1).sum(-1)


def schwefel_1_2(x):
    return sphere(x.cumsum(-1))


def schwefel_2_21(x):
    return abs(x).max(-1)


def schwefel_2_22(x):
    return abs(x).sum(-1) + abs(x).prod(-1)


def schwefel_2_26(x):
    return 418.9829 * x.shape[-1] - (x * sin(abs(x) ** 0.5)).sum(-1)


def rosenbrock(x):
    return sphere(10 * (x[..., 1:] - x[..., :-1] ** 2)) + sphere(x[..., :-1] - 1)


def step(x):
    return sphere(np.floor(x + 0.5))


def smooth_step(x):
    """Wu et al.'s "step": their values (3e-8) show that it has no floor."""
    return sphere(x + 0.5)


def quartic(x):
    return sum_squares(x * x)


def sum_power(x):
    return (abs(x) ** (_index(x) + 1)).sum(-1)


def elliptic(x):
    return (1e6 ** ((_index(x) - 1) / (x.shape[-1] - 1)) * x * x).sum(-1)


def zakharov(x):
    weighted = 0.5 * (_index(x) * x).sum(-1)
    return sphere(x) + weighted**2 + weighted**4


def rastrigin(x):
    return (x * x - 10 * cos(2 * pi * x) + 10).sum(-1)


def ackley(x):
    dim = x.shape[-1]
    funnel = np.exp(-0.2 * np.sqrt(sphere(x) / dim))
    return -20 * funnel - np.exp(cos(2 * pi * x).sum(-1) / dim) + 20 + np.e


def griewank(x):
    return sphere(x) / 4000 - cos(x / np.sqrt(_index(x))).prod(-1) + 1


def alpine(x):
    return abs(x * sin(x) + 0.1 * x).sum(-1)


def levy(x):
    w = 1 + (x - 1) / 4
    head, last = w[..., :-1], w[..., -1]
    middle = ((head - 1) ** 2 * (1 + 10 * sin(pi * head + 1) ** 2)).sum(-1)
    return sin(pi * w[..., 0]) ** 2 + middle + (last - 1) ** 2 * (1 + sin(2 * pi * last) ** 2)


def _levy_chain(x):
    links = (x[..., :-1] - 1) ** 2 * (1 + sin(3 * pi * x[..., 1:]) ** 2)
    return sin(3 * pi * x[..., 0]) ** 2 + links.sum(-1)


def levy_13(x):
    return _levy_chain(x) + abs(x[..., -1] - 1) * (1 + sin(3 * pi * x[..., -1]) ** 2)


def levy_montalvo(x):
    return 0.1 * (_levy_chain(x) + (x[..., -1] - 1) ** 2 * (1 + sin(2 * pi * x[..., -1]) ** 2))


def _wall(x, start):
    return 100 * sphere(np.maximum(abs(x) - start, 0) ** 2)


def penalized_1(x):
    y = 1 + (x + 1) / 4
    links = ((y[..., :-1] - 1) ** 2 * (1 + 10 * sin(pi * y[..., 1:]) ** 2)).sum(-1)
    ends = 10 * sin(pi * y[..., 0]) ** 2 + (y[..., -1] - 1) ** 2
    return pi / x.shape[-1] * (ends + links) + _wall(x, 10)


def penalized_2(x):
    return levy_montalvo(x) + _wall(x, 5)


def cosine_mixture(x):
    return 0.1 * (1 - cos(5 * pi * x)).sum(-1) + sphere(x)


def pathological(x):
    a, b = x[..., :-1], x[..., 1:]
    return (0.5 + (sin(np.sqrt(100 * a * a + b * b)) ** 2 - 0.5) / (1 + 1e-3 * (a - b) ** 4)).sum(
        -1
    )


def easom(x):
    return (-1) ** (x.shape[-1] + 1) * cos(x).prod(-1) * np.exp(-sphere(x - pi))


def salomon(x):
    radius = np.sqrt(sphere(x))
    return 1 - cos(2 * pi * radius) + 0.1 * radius


def schaffer(x):
    return 0.5 + (sin(np.sqrt(sphere(x))) ** 2 - 0.5) / (1 + 1e-3 * sphere(x)) ** 2


def schaffer_xu(x):
    """Xu et al. put the square inside the denominator."""
    return 0.5 + (sin(np.sqrt(sphere(x))) ** 2 - 0.5) / (1 + 1e-3 * sphere(x) ** 2)


def camel(x):
    a, b = x.T
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def goldstein_price(x):
    a, b = x.T
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return first * (30 + (2 * a - 3 * b) ** 2 * second)


def branin(x):
    a, b = x.T
    valley = b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10


def rastrigin_18(x):
    return (x * x - cos(18 * x)).sum(-1)


def shubert(x):
    i = np.arange(1, 6)
    return (i * cos((i + 1) * x[..., None] + i)).sum(-1).prod(-1)


#: Where each function is least, if not at the origin.
OPTIMA: dict[Function, Any] = {
    rosenbrock: 1.0,
    smooth_step: -0.5,
    levy: 1.0,
    levy_13: 1.0,
    levy_montalvo: 1.0,
    penalized_1: -1.0,
    penalized_2: 1.0,
    easom: pi,
    schwefel_2_26: 420.9687,
    camel: (0.0898, -0.7126),
    goldstein_price: (0.0, -1.0),
    branin: (pi, 2.275),
    shubert: (-1.42513, -0.80032),
}

#: Each function's least value, if not 0.
LEAST: dict[Function, float] = {
    camel: -1.031628,
    goldstein_price: 3,
    branin: 0.397887,
    rastrigin_18: -2,
    shubert: -186.7309,
    easom: -1,
}
