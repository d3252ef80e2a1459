"""A source of chaotic numbers that keeps its orbits alive."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug._base.codec import Stateful
from chaosplug.chaos.maps import MapLike, get_map


class ChaosStream(Stateful):
    """Runs `size` independent orbits of one map and scales their values to [0, 1].

    In floating point an orbit can diverge, or land on a fixed point or a 2-cycle. It is then
    started again from a state drawn from `rng`.
    """

    def __init__(
        self, chaotic_map: MapLike, size: int, rng: np.random.Generator | int | None = None
    ) -> None:
        self.map = get_map(chaotic_map)
        self.size = check_integer("size", size, 1)
        self._rng = np.random.default_rng(rng)
        self.restart()

    def restart(self, start: Array | None = None) -> None:
        """Begin new orbits on the attractor or, unsettled, at the map's own values `start`."""
        self._state = self._draw(self.size)
        if start is not None:
            self._state[0] = start
        self._before = np.full_like(self._state, np.nan)
        for _ in range(self.map.transient if start is None else 0):
            self._advance()

    def next(self) -> Array:
        """Advance every orbit one step and return their values."""
        low, high = self.map.range
        scaled: Array = (self._advance() - low) / (high - low)
        return np.minimum(np.maximum(scaled, 0.0, out=scaled), 1.0, out=scaled)

    def take(self, count: int) -> Array:
        """Return the next `count` steps as rows."""
        return np.array([self.next() for _ in range(count)]).reshape(count, self.size)

    def _draw(self, count: int) -> Array:
        low, high = self.map.start[:, :1], self.map.start[:, 1:]
        states: Array = low + (high - low) * self._rng.random((len(low), count))
        return states

    def _advance(self) -> Array:
        state = self._state
        single = len(state) == 1
        with np.errstate(all="ignore"):
            new = np.array(self.map.step(state[0] if single else state), dtype=float, ndmin=2)
        moving = (new != state) & (new != self._before)
        low, high = self.map.valid
        output: Array = new[0]
        alive = (moving[0] if single else moving.any(axis=0)) & (output > low) & (output < high)
        lost = self.size - int(np.count_nonzero(alive))
        if lost:
            new[:, ~alive] = self._draw(lost)
        self._before, self._state = state, new
        return output
