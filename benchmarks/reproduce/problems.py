"""Each paper's problems by name, with the boxes that the paper gives them."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from benchmarks.reproduce import classical as c


@dataclass(frozen=True)
class Classical:
    """A function in [low, high]^dim; `low` is -high unless given."""

    function: c.Function
    high: Any
    low: Any = None
    dim: int = 30
    noisy: bool = False

    @property
    def shiftable(self):
        return self.function is not c.schwefel_2_26  # it has lower values outside its box

    @property
    def least(self):
        return c.LEAST.get(self.function, 0.0)

    def build(self, seed, shifted):
        """Return the bounds and the objective. A shift puts the optimum anywhere in the box's
        middle 80%, drawn for each seed and coordinate."""
        bounds, rng, moved, home = self._instance(seed, shifted)

        def objective(x):
            values = self.function(x - moved + home if shifted else x)
            return values + rng.random(np.shape(values)) if self.noisy else values

        return bounds, objective

    def build_rows(self, instances):
        """Like `build`, for an objective whose row i is that of the i-th (seed, shifted)."""
        bounds, rngs, moved, home = zip(*(self._instance(*each) for each in instances), strict=True)
        moved, home = np.array(moved), np.array(home)
        shifting = moved.any()
        noise = (row for _ in count() for row in np.transpose([rng.random(999) for rng in rngs]))

        def objective(x):
            values = self.function(x - moved + home if shifting else x)
            return values + next(noise) if self.noisy else values

        return bounds[0], objective

    def _instance(self, seed, shifted):
        rng = np.random.default_rng([seed, 2020])
        high = np.broadcast_to(self.high, self.dim)
        low = -high if self.low is None else np.broadcast_to(self.low, self.dim)
        moved = low + (high - low) * rng.uniform(0.1, 0.9, self.dim)
        home = np.broadcast_to(c.OPTIMA.get(self.function, 0.0), self.dim)
        return np.column_stack([low, high]), rng, moved * shifted, home * shifted


@dataclass(frozen=True)
class CEC:
    """A competition function from minionpy. With `error`, its least value is subtracted."""

    year: int
    number: int
    dim: int | None = None
    error: bool = False
    shiftable = False  # its optimum is off-centre already

    @property
    def least(self):
        """The objective's least value; 0 stands in for the design problems' unknown ones."""
        return 0 if self.error or self.year == 2011 else 100 * self.number

    def build(self, seed, shifted):
        import minionpy

        suite = getattr(minionpy, f"CEC{self.year}Functions")
        if self.year == 2011:
            function = suite(self.number)
            bounds = np.array(function.bounds)
        else:
            # The suites share one store of rotations, reloaded only when number or size changes.
            suite(self.number % 30 + 1, self.dim)([[0.0] * self.dim])
            function, bounds = suite(self.number, self.dim), np.array([(-100, 100)] * self.dim)
        offset = 100 * self.number * self.error

        def objective(x):
            if x.ndim == 1:
                return function([x.tolist()])[0] - offset
            return np.array(function(x.tolist())) - offset

        return bounds, objective

    def build_rows(self, instances):
        return self.build(*instances[0])  # every seed has the same function


def cec(year, dim, error=False, without=2):
    return {f"F{k}": CEC(year, k, dim, error) for k in range(1, 31) if k != without}


_COMMON = {
    "Sphere": Classical(c.sphere, 100),
    "Schwefel 2.22": Classical(c.schwefel_2_22, 10),
    "Schwefel 1.2": Classical(c.schwefel_1_2, 100),
    "Noisy quartic": Classical(c.quartic, 1.28, noisy=True),
    "Rastrigin": Classical(c.rastrigin, 5.12),
    "Ackley": Classical(c.ackley, 32),
    "Griewank": Classical(c.griewank, 600),
}
_PENALIZED = {
    "Penalized 1": Classical(c.penalized_1, 50),
    "Penalized 2": Classical(c.penalized_2, 50),
}
_WU_AND_XU = _COMMON | {
    "Rosenbrock": Classical(c.rosenbrock, 30),
    "Sum squares": Classical(c.sum_squares, 10),
    "Schwefel 2.21": Classical(c.schwefel_2_21, 100),
    "Sum power": Classical(c.sum_power, 1),
    "Zakharov": Classical(c.zakharov, 10, -5),
    "Elliptic": Classical(c.elliptic, 100),
    "Alpine": Classical(c.alpine, 10),
}

WU = (_WU_AND_XU | _PENALIZED) | {
    "Sphere": Classical(c.sphere, 10),
    "Step": Classical(c.smooth_step, 10),
    "Griewank": Classical(c.griewank, 700, -500),
    "Ackley": Classical(c.ackley, 2),
    "Levy": Classical(c.levy, 10),
    "Schwefel 2.26": Classical(c.schwefel_2_26, 500),
    "Schaffer": Classical(c.schaffer, 100),
}
XU = _WU_AND_XU | {
    "Step": Classical(c.step, 100),
    "Quartic": Classical(c.quartic, 1.28),
    "Levy": Classical(c.levy_13, 10),
    "Cosine mixture": Classical(c.cosine_mixture, 1),
    "Pathological": Classical(c.pathological, 100),
    "Levy-Montalvo": Classical(c.levy_montalvo, 5),
    "Easom": Classical(c.easom, 100),
    "Salomon": Classical(c.salomon, 100),
    "Schaffer": Classical(c.schaffer_xu, 100),
}
ZHENG_2D = {
    "Jong": Classical(c.rosenbrock, 2.048, dim=2),
    "Camel": Classical(c.camel, 2, dim=2),
    "Goldstein-Price": Classical(c.goldstein_price, 2, dim=2),
    "Branin": Classical(c.branin, (10, 15), (-5, 0), dim=2),
    "Rastrigin": Classical(c.rastrigin_18, 1, dim=2),
    "Shubert": Classical(c.shubert, 10, dim=2),
}
ZHENG_30D = _COMMON | _PENALIZED | {"Rosenbrock": Classical(c.rosenbrock, 10)}
QIAO = {
    f"{name}, {dim}-D": Classical(function, high, dim=dim)
    for name, function, high in [
        ("Rastrigin", c.rastrigin, 5),
        ("Levy", c.levy, 10),
        ("Hyper-ellipsoid", c.hyper_ellipsoid, 65.536),
        ("Sum squares", c.sum_squares, 5.12),
    ]
    for dim in (10, 20, 30, 40, 50)
}
DESIGN = {
    "FM sound": CEC(2011, 1),
    "Radar code": CEC(2011, 7),
    "Load dispatch": CEC(2011, 13),
    "Stirred tank": CEC(2011, 4),
    "Network expansion": CEC(2011, 8),
    "Antenna array": CEC(2011, 10),
}
