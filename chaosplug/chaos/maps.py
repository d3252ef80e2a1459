"""The chaotic maps of the five papers, each with the range that its orbits really cover.

Where papers give one name different parameters, the bare name is that of Wu, Liu and Li (2020)
and the other form carries its parameter, as in "tent-0.4".
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_number, check_option
from chaosplug._base.codec import MissingCode, Stateful

Interval: TypeAlias = tuple[float, float]

_EDGE = 1e-12  # an orbit this near a fixed end point takes dozens of steps to recover
_USER_MAPS: dict[str, ChaoticMap] = {}


class ChaoticMap(Stateful):
    """A rule that takes a state to the next one.

    Args:
        name: What saved state calls the map.
        step: Takes an array of states and returns the next. With several variables it gets and
            returns one row for each, and the first is the output.
        range: The interval that the output covers.
        start: One interval for each variable, to draw first states from; `[range]` by default.
        valid: The open interval outside which the output is lost; `range` by default.
        transient: Steps to discard while a new orbit settles on the attractor.
    """

    def __init__(
        self,
        name: str,
        step: Callable[[Array], Any],
        range: Interval = (0.0, 1.0),
        *,
        start: Sequence[Interval] | None = None,
        valid: Interval | None = None,
        transient: int = 0,
    ) -> None:
        if not callable(step):
            raise TypeError(f"step must be a function, not {step!r}")
        low, high = (check_number("range", end) for end in range)
        if low >= high:
            raise ValueError(f"range must be (low, high) with low below high, not {range!r}")
        self.name = name
        self.step = step
        self.range = (low, high)
        self.start = np.array([self.range] if start is None else start, dtype=float)
        self.valid = valid or (low + _EDGE * (high - low), high - _EDGE * (high - low))
        self.transient = transient

    def __repr__(self) -> str:
        return f"ChaoticMap({self.name!r}, range={self.range})"

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self._built_in():
            return get_map, (self.name,)
        return super().__reduce_ex__(protocol)

    def __deepcopy__(self, memo: dict[int, Any]) -> ChaoticMap:
        return self

    def _built_in(self) -> bool:
        return self.name in MAPS and self.step is MAPS[self.name].step

    def identity(self) -> str:
        # Every lambda has the same name, so a user's map is also known by what it returns.
        if self._built_in():
            return self.name
        states = self.start[:, :1] + np.outer(np.ptp(self.start, axis=1), [0.2137, 0.6891])
        with np.errstate(all="ignore"):
            probe = np.ravel(self.step(states[0] if len(states) == 1 else states))
        return f"{self.name}({probe[0]:.6g}, {probe[1]:.6g})"

    def _saved(self) -> dict[str, Any]:
        return {"name": get_map(self).identity()}

    def _restore(self, saved: dict[str, Any]) -> None:
        known = MAPS.get(saved["name"]) or _USER_MAPS.get(saved["name"])
        if known is None:
            raise MissingCode(
                f"it uses your own map {saved['name']}; pass it as from_json(..., chaotic_map=)"
            )
        vars(self).update(vars(known))


def _skew_tent(peak: float, x: Array) -> Array:
    return np.minimum(x / peak, (1 - x) / (1 - peak))


def _circle(rotation: float, coupling: float, x: Array) -> Array:
    return (x + rotation - coupling / math.tau * np.sin(math.tau * x)) % 1


def _singer(mu: float, x: Array) -> Array:
    return mu * x * (7.86 + x * (-23.31 + x * (28.75 - 13.302875 * x)))


def _piecewise(x: Array) -> Array:
    folded = np.minimum(x, 1 - x)
    return np.where(folded < 0.4, folded / 0.4, (folded - 0.4) / 0.1)


def _chebyshev(state: Array) -> tuple[Array, Array]:
    x, order = state
    return np.cos(np.floor(order) * np.arccos(x)), order + 1


def _ushiki(state: Array) -> tuple[Array, Array]:
    x, y = state
    return (3.7 - x - 0.1 * y) * x, (3.7 - 0.15 * x - y) * y


def _lozi(state: Array) -> tuple[Array, Array]:
    x, y = state
    return 1 - 1.75 * np.abs(x) + y, 0.3 * x


def _henon(state: Array) -> tuple[Array, Array]:
    x, y = state
    return 1 + y - 1.4 * x * x, 0.3 * x


def _wien(state: Array) -> Array:
    x, y, z = state
    return np.array([-x + 2.5 * (y - z), -x + 1.5 * y - 2.5 * z, 5.0 * (y > 1) - z])


def _lorenz(state: Array) -> Array:
    x, y, z = state
    return np.array([10 * (y - x), x * (34 - z) - y, x * y - 8 / 3 * z])


def _one_time_unit(field: Callable[[Array], Array], steps: int, state: Array) -> Array:
    # Runge-Kutta. Nearer samples of a flow would be almost equal.
    h = 1 / steps
    for _ in range(steps):
        k1 = field(state)
        k2 = field(state + h / 2 * k1)
        k3 = field(state + h / 2 * k2)
        state = state + h / 6 * (k1 + 2 * (k2 + k3) + field(state + h * k3))
    return state


def _no_rule(x: Array) -> Array:
    # Every state is lost at once, so the stream draws each value from its generator.
    return np.full_like(x, math.nan)


_UNIT, _SIGNED, _SMALL = (0.0, 1.0), (-1.0, 1.0), (0.0, 0.2)
_settling = partial(ChaoticMap, transient=30)
_SINUSOIDAL = _settling(
    "sinusoidal", lambda x: 2.3 * x * x * np.sin(math.pi * x), (0.487, 0.9195), valid=(0.443, 0.928)
)
_TENT = ChaoticMap("tent", partial(_skew_tent, 0.7))
_BUILT_IN = [
    ChaoticMap("uniform", _no_rule, valid=_UNIT),
    _settling("logistic", lambda x: 4 * x * (1 - x)),
    _settling("chebyshev", _chebyshev, _SIGNED, start=[_SIGNED, (1, 1)]),
    _settling("chebyshev-5", lambda x: np.cos(5 * np.arccos(x)), _SIGNED),
    _settling("circle", partial(_circle, 0.2, 0.5)),  # not chaotic at these, the paper's, values
    _settling("circle-2.2", partial(_circle, 0.5, 2.2)),
    _settling("gauss", lambda x: (1 / x) % 1, valid=(1e-9, 1 - 1e-9)),
    _settling("iterative", lambda x: np.sin(0.7 * math.pi / x), _SIGNED),
    _settling("icmic", lambda x: np.sin(70 / x), _SIGNED),
    ChaoticMap("piecewise", _piecewise),
    _TENT,
    ChaoticMap("tent-0.4", partial(_skew_tent, 0.4)),
    ChaoticMap("bernoulli", lambda x: np.where(x <= 0.6, x / 0.6, (x - 0.6) / 0.4)),
    _settling("sine", lambda x: np.sin(math.pi * x)),
    _settling("singer", partial(_singer, 1.07), (0.0205, 0.9962), valid=(_EDGE, 0.9994)),
    _settling("singer-1.073", partial(_singer, 1.073), (0.0034, 0.999), valid=(_EDGE, 0.9994)),
    _SINUSOIDAL,
    _settling("cubic", lambda x: 2.59 * x * (1 - x * x), (0.016, 0.9969), valid=(_EDGE, 1)),
    _settling(
        "neuron",
        lambda x: 0.5 - 2 * math.tanh(5) * np.exp(-3 * x * x),
        (-1.5, 0.498),
        valid=(-2, 1),
    ),
    _settling("kent", lambda x: 0.9 - 1.9 * np.abs(x), (-0.81, 0.9), valid=_SIGNED),
    _settling("ushiki", _ushiki, (0.698, 3.321), start=[_UNIT] * 2, valid=(_EDGE, 3.7)),
    _settling("lozi", _lozi, (-1.078, 1.188), start=[_SMALL] * 2, valid=(-2, 2)),
    _settling("henon", _henon, (-1.285, 1.273), start=[_SMALL] * 2, valid=(-2, 2)),
    _settling(
        "wien",
        partial(_one_time_unit, _wien, 40),
        (-4.2, 1.87),
        start=[_UNIT] * 3,
        valid=(-20, 20),
    ),
    _settling(
        "lorenz",
        partial(_one_time_unit, _lorenz, 40),
        (-22.2, 22.2),
        start=[_UNIT] * 3,
        valid=(-60, 60),
    ),
]

# "sinus" as printed repeats the sinusoidal map, and its usual form diverges from every start.
MAPS = MappingProxyType(
    {entry.name: entry for entry in _BUILT_IN} | {"pwlcm": _TENT, "sinus": _SINUSOIDAL}
)
"""The built-in maps by name. "uniform" is the control: an ordinary generator."""

MapLike: TypeAlias = str | ChaoticMap | Callable[[float], float]


def _elementwise(function: Callable[[float], float], states: Array) -> Array:
    def guarded(x: float) -> float:
        try:
            return function(x)
        except (ArithmeticError, ValueError):  # such as 1 / 0: that orbit is lost, like any other
            return math.nan

    return np.array([guarded(x) for x in states.tolist()], dtype=float)


def get_map(chaotic_map: MapLike) -> ChaoticMap:
    """Return the map for a name, a `ChaoticMap`, or a function of one number in (0, 1)."""
    if isinstance(chaotic_map, str):
        return MAPS[check_option("chaotic_map", chaotic_map.lower(), MAPS)]
    if not isinstance(chaotic_map, ChaoticMap):
        if not callable(chaotic_map):
            raise TypeError(f"chaotic_map must be a name or a function, not {chaotic_map!r}")
        name = getattr(chaotic_map, "__name__", "map")
        chaotic_map = ChaoticMap(name, partial(_elementwise, chaotic_map))
    _USER_MAPS[chaotic_map.identity()] = chaotic_map
    return chaotic_map
