"""Keeps an engine from paying twice for one point."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box

_MEMORY = 1024
_ATTEMPTS = 24


class DuplicateFilter(Stateful):
    """Knows the pending and the recently told points by checksum, and finds new ones near them.

    Two points that share a checksum cost nothing worse than a small needless move.
    """

    def __init__(self, box: Box, rng: np.random.Generator, remember: bool) -> None:
        self._box = box
        self._rng = rng
        self._pending: dict[int, int] = {}  # checksum -> how many candidates have it
        self._recent: dict[int, None] = {}
        self._by_age: deque[int] = deque()
        self._memory = _MEMORY if remember else 0
        self._size = math.prod(box.levels.tolist())
        self._full_at = math.inf  # how many points were taken when a search found none free

    def _saved(self) -> dict[str, Any]:
        return {**vars(self), "_recent": None}

    def _restore(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, _recent=dict.fromkeys(saved["_by_age"]))

    def key(self, point: Array) -> int:
        if self._box.conditional:
            point = np.where(self._box.active(point), point, math.inf)
        return crc32(point.tobytes())

    def taken(self, key: int) -> bool:
        return key in self._recent or key in self._pending

    def is_new(self, point: Array) -> bool:
        key = self.key(point) if self._box.conditional else crc32(point.tobytes())
        return key not in self._recent and key not in self._pending

    def claim(self, point: Array, even_if_taken: bool = False) -> int | None:
        """Count a point as pending and return its key; None if it is taken."""
        key = self.key(point) if self._box.conditional else crc32(point.tobytes())
        if key not in self._pending and key not in self._recent:
            self._pending[key] = 1
        elif even_if_taken:
            self._pending[key] = self._pending.get(key, 0) + 1
        else:
            return None
        return key

    def settle(self, released: int | None, told: int | None) -> None:
        """Hear that one key is no longer pending, and that one has been evaluated."""
        if released is not None and (holders := self._pending.pop(released)) > 1:
            self._pending[released] = holders - 1
        if told is not None and told not in self._recent:
            self._recent[told] = None
            self._by_age.append(told)
            if len(self._by_age) > self._memory:
                del self._recent[self._by_age.popleft()]

    def replace(self, point: Array) -> Array:
        """Return an untried point near `point`; on a spent grid, one that is not pending."""
        count = len(self._recent)
        if count + len(self._pending) >= min(self._size, self._full_at):
            count += sum(key not in self._recent for key in self._pending)
        if count < min(self._size, self._full_at):
            if (found := self._search(point, self.taken)) is not None:
                return found
            self._full_at = len(self._recent.keys() | self._pending.keys())
        if self.key(point) in self._pending and len(self._pending) < self._size:
            found = self._search(point, self._pending.__contains__)
            return point if found is None else found
        return point

    def _search(self, point: Array, avoided: Callable[[int], bool]) -> Array | None:
        # A random walk in growing strides tries the neighbours first, then leaves a spent region.
        moved = point
        for attempt in range(_ATTEMPTS):
            moved = self._step(point if attempt < 4 else moved, attempt)
            if not avoided(self.key(moved)):
                return moved
        if self._size > 4 * (len(self._recent) + len(self._pending)) + _MEMORY:
            others = (self._box.snap(row) for row in self._box.sample(self._rng, 8 * _ATTEMPTS))
        else:
            others = (row for row in self._whole_grid_from(point))
        return next((other for other in others if not avoided(self.key(other))), None)

    def _step(self, point: Array, attempt: int) -> Array:
        box, rng = self._box, self._rng
        movable = np.flatnonzero(box.active(point)) if box.conditional else range(box.dim)
        moved = point.copy()
        if not len(movable):
            return moved
        j = int(movable[int(rng.random() * len(movable))])
        if box.categorical[j]:
            moved[j] = int(rng.random() * box.levels[j])
        elif box.discrete[j]:
            stride = 1 + int(rng.random() * 1.5 ** max(0, attempt - 8))
            level = box.level(j, point[j]) + (stride if rng.random() < 0.5 else -stride)
            moved[j] = box.at_level(j, int(min(max(level, 0), box.levels[j] - 1)))
        else:
            # A point that has just been tried again says nothing of the scale that would help.
            moved[j] += box.width[j] * 10 ** rng.uniform(-4, -0.5) * rng.standard_normal()
        return box.snap(moved)

    def _whole_grid_from(self, point: Array) -> Array:
        box = self._box
        axes = [[box.at_level(j, k) for k in range(int(n))] for j, n in enumerate(box.levels)]
        grid = np.stack([axis.ravel() for axis in np.meshgrid(*axes)], axis=1)
        apart = np.where(box.categorical, grid != point, np.abs(grid - point) / box.width)
        nearest: Array = grid[np.lexsort((self._rng.random(len(grid)), apart.sum(axis=1)))]
        return nearest
