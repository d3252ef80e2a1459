"""Ways to make any problem harder. `fun` takes `x`, and returns the keywords of `tell`."""

import numpy as np

import chaosplug as cp
from benchmarks.fits.problem import generator


def _crashing(fails, result=None):
    def hardship(fun, bounds, rng):
        lower, upper = np.array(bounds, dtype=float).T
        where = fails(len(bounds), rng)

        def crashing(x):
            return {"value": result} if where((x - lower) / (upper - lower)) else fun(x)

        return crashing, bounds

    return hardship


def _by_chance(dim, rng):
    return lambda unit: generator(unit.tobytes()).random() < 0.25


def _beyond_a_plane(dim, rng):
    """It involves a few parameters, and cuts off 40% of the box: often the optimum too."""
    normal = np.zeros(dim)
    normal[rng.choice(dim, min(dim, 3), replace=False)] = rng.standard_normal(min(dim, 3))
    edge = np.quantile(rng.random((500, dim)) @ normal, 0.6)
    return lambda unit: unit @ normal > edge


def _outside_a_ball(dim, rng):
    used = rng.choice(dim, min(dim, 4), replace=False)
    centre = rng.uniform(0.35, 0.65, len(used))
    return lambda unit: np.linalg.norm(unit[used] - centre) > 0.27 * np.sqrt(len(used))


def _discrete(fun, bounds, rng):
    """A third of the parameters get a few levels, and the first of those loses its order."""
    chosen = rng.choice(len(bounds), max(1, len(bounds) // 3), replace=False).tolist()
    levels = {j: np.linspace(*bounds[j], rng.choice([5, 9, 30]))[1:-1] for j in chosen}
    space = [
        cp.Int(0, len(levels[j]) - 1) if j in levels else side for j, side in enumerate(bounds)
    ]
    if rng.random() < 0.5:
        levels[chosen[0]] = rng.permutation(np.linspace(*bounds[chosen[0]], 6)[1:-1])
        space[chosen[0]] = cp.Choice(range(4))

    def on_levels(x):
        return fun(np.array([levels[j][int(v)] if j in levels else v for j, v in enumerate(x)]))

    return on_levels, space


HARDSHIPS = {
    "plain": lambda fun, bounds, rng: (fun, bounds),
    "chance": _crashing(_by_chance),
    "plane": _crashing(_beyond_a_plane),
    "ball": _crashing(_outside_a_ball),
    "penalty": _crashing(_beyond_a_plane, 1e20),
    "discrete": _discrete,
}
