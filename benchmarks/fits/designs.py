"""Constrained problems: engineering designs and random ones to develop on, pymoo's to report on."""

import numpy as np
from numpy import sqrt

from benchmarks.fits.problem import Problem, generator

BAND = 1e-4  # an equality is met within this, as in pymoo


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) + 1e-12)
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def welded_beam(x):
    weld, length, height, width = x
    radius, direct = sqrt(length**2 + (weld + height) ** 2) / 2, 6000 / (sqrt(2) * weld * length)
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    twist = 6000 * (14 + length / 2) * radius / inertia
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length), [
        sqrt(direct**2 + direct * twist * length / radius + twist**2) - 13600,
        504000 / (width * height**2) - 30000,
        weld - width,
        2.1952 / (height**3 * width) - 0.25,
        6000 - 102372.4 * (1 - 0.0282346 * height) * height * width**3,
    ]


def vessel(x):
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost + shell**2 * (3.1661 * length + 19.84 * radius), [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - volume,
    ]


def gearbox(x):
    face, module, teeth, spans, shafts = *x[:3], x[3:5], x[5:]
    pitch = module * teeth
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight = gears + (shafts**2 * (7.4777 * shafts + 0.7854 * spans - 1.508 * face)).sum()
    return weight, [
        *(27 / (face * module * pitch) - 1, 397.5 / (face * pitch**2) - 1, pitch / 40 - 1),
        *(1.93 * spans**3 / (pitch * shafts**4) - 1),
        *(sqrt((745 * spans / pitch) ** 2 + [16.9e6, 157.5e6]) / ([110, 85] * shafts**3) - 1),
        *(5 * module / face - 1, face / (12 * module) - 1),
        *(([1.5, 1.1] * shafts + 1.9) / spans - 1),
    ]


def stepped_beam(x):
    """Five segments, each with a width and a height: stress, slenderness and the tip's sag."""
    width, height, arm = x[:5], x[5:], np.arange(5, 0, -1)
    sag = 1e4 * ((arm**3 - (arm - 1) ** 3) / (width * height**3)).sum()
    stress = 3e7 * arm / (width * height**2)
    return 100 * width @ height, [*(stress - 14000), *(height - 20 * width), sag - 2.7]


def hs71(x):
    sphere = x @ x - 40
    return x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod(), sphere - BAND, -sphere - BAND]


def hs104(x):
    """A reactor: Hock and Schittkowski's problem 104."""
    value = 0.4 * ((x[:2] / x[6:]) ** 0.67).sum() + 10 - x[0] - x[1]
    stages = (4 * x[2:4] + 2 * x[2:4] ** -0.71) / x[4:6] + 0.0588 * x[2:4] ** -1.3 * x[6:] - 1
    feeds = 0.0588 * x[4:6] * x[6:] + 0.1 * np.cumsum(x[:2]) - 1
    return value, [*feeds, *stages, 1 - value, value - 4.2]


def quadratics(dim, count, curvature, bend, room):
    """Quadratics that leave `room` round one point; with `bend` below 0 they are not convex."""
    rng = generator("quadratics", dim, count)
    inside, slope = rng.uniform(-3, 3, dim), rng.standard_normal(dim)
    normals, shapes = rng.standard_normal((count, dim)), rng.standard_normal((count + 1, 3, dim))
    scales, signs = 10 ** rng.uniform(-2, 3, count), np.array([1, 1, bend])

    def fun(x):
        step = x - inside
        squares = (shapes @ step) ** 2 / dim
        value = 20 + 3 * slope @ step + curvature * (5 * squares[0].sum() + step @ step)
        return value, scales * (normals @ step + squares[1:] @ signs - room)

    return Problem(fun, [(-5, 5)] * dim, True)


def blend(dim, count):
    """Amounts that meet linear needs at the least cost, which is nearly linear too."""
    rng = generator("blend", dim)
    content = rng.random((count, dim)) * (rng.random((count, dim)) < 0.5)
    needs, price = content @ rng.uniform(10, 50, dim), rng.uniform(1, 3, dim)
    bounds = [(low, 100) for low in rng.choice([0, 1], dim)]
    return Problem(lambda x: (price @ x + 0.002 * x @ x, needs - content @ x), bounds, True)


def rough(dim):
    """A bowl with ripples, cut by two smooth constraints."""
    rng = generator("rough", dim)
    low, normal = rng.uniform(-3, 3, dim), rng.standard_normal(dim)

    def fun(x):
        step = x - low
        value = 5 + step @ step + 2 * (1 - np.cos(4 * step)).sum()
        return value, [3 - normal @ step, x @ x - 6 * dim]

    return Problem(fun, [(-5, 5)] * dim, True)


DESIGNS = {
    "spring": Problem(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], True),
    "welded beam": Problem(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], True),
    "vessel": Problem(vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, True),
    "gearbox": Problem(
        gearbox, [(2.6, 3.6), (0.7, 0.8), (17, 28), *[(7.3, 8.3)] * 2, (2.9, 3.9), (5, 5.5)], True
    ),
    "stepped beam": Problem(stepped_beam, [(1, 5)] * 5 + [(30, 65)] * 5, True),
    "HS71": Problem(hs71, [(1, 5)] * 4, True),
    "HS104": Problem(hs104, [(0.1, 10)] * 8, True),
    "convex": quadratics(10, 6, 0.3, 1, 2),
    "needle": quadratics(6, 12, 0, 1, 0.02),
    "saddles": quadratics(8, 10, 0, -1, 3),
    "concave": quadratics(12, 14, -0.02, 0, 4),
    "blend": blend(10, 8),
    "rough": rough(6),
}


def from_pymoo(name):
    from pymoo.problems import get_problem

    problem = get_problem(name.lower())

    def fun(x):
        value, limits = problem.evaluate(x, return_values_of=["F", "G"])
        return value[0], limits

    return Problem(fun, list(zip(problem.xl, problem.xu, strict=True)), True)
