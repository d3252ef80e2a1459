"""Searching each coordinate by itself, for as long as their effects simply add up.

Each line is searched by parabolas, and by the interval rule of STEP where no parabola promises a
gain: Baudiš and Pošík (2015), doi:10.1145/2739480.2754717.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array, quantile
from chaosplug._base.codec import Stateful
from chaosplug.strategies.local.line_search import parabola

_GOLDEN = 0.382
_TOLERANCE = 1e-3  # of a merge's parts, by which their sum may be off
_PATIENCE = 40  # rounds without a gain
_MOST_POINTS = 160
_RESOLUTION = 1e-10
_MERGE = -1

# The coordinate, its position, and the value that the result is measured from.
Probe: TypeAlias = tuple[int, float, float]


class _Profile(Stateful):
    """What one coordinate adds to the objective, at the positions tried.

    Attributes:
        guess: Where a parabola says to look, if anywhere.
    """

    def __init__(self, start: float) -> None:
        self.x, self.y = np.array([start]), np.zeros(1)
        self.waiting: list[float] = []
        self.guess: float | None = None
        self._promised, self._creeping = math.inf, 0

    def add(self, x: float, y: float) -> None:
        if np.abs(self.x - x).min() > 0:
            place = int(np.searchsorted(self.x, x))
            self.x, self.y = np.insert(self.x, place, x), np.insert(self.y, place, y)
        with np.errstate(all="ignore"):
            guess = self._by_parabola()
        new = guess is not None and np.abs(self.x - guess).min() > _RESOLUTION
        self.guess = guess if new else None

    def at(self, x: float) -> float:
        return float(np.interp(x, self.x, self.y))

    def next(self) -> float:
        free = self.guess not in self.waiting
        return self.guess if self.guess is not None and free else self._easiest_interval()

    def _by_parabola(self) -> float | None:
        x, y = self.x, self.y
        best = int(y.argmin())
        if len(x) < 3:
            return float(np.clip(2 * x[best] - x[-1 - best], 0, 1))
        known = list(zip(x.tolist(), y.tolist(), strict=True))
        if best in (0, len(x) - 1):
            vertex, _ = parabola(*(known[-3:] if best else known[:3]))
            return min(max(vertex, 0.0), 1.0) if vertex < math.inf else float(best > 0)
        valleys = 1 + np.flatnonzero(y[1:-1] <= np.minimum(y[:-2], y[2:]))
        tips = {i: parabola(*known[i - 1 : i + 2]) for i in valleys.tolist()}
        deepest = min(tips, key=lambda i: tips[i][1])
        vertex, gain = tips[deepest][0], y[best] - tips[deepest][1]
        if not gain > 0:
            return None
        if len(tips) > 1 and gain < 0.01 * (quantile(y, 0.5) - y[best]) and len(x) % 3:
            return None  # among several valleys, finding the right one comes first
        if deepest != best:
            return vertex
        # Beside a kink or a cliff parabolas creep: each promises about as much as the last.
        self._creeping = self._creeping + 1 if gain > self._promised / 3 else 0
        self._promised = float(gain)
        if self._creeping >= 3:
            longer = max(x[best - 1] - x[best], x[best + 1] - x[best], key=abs)
            return float(x[best] + _GOLDEN * longer) if len(x) % 2 else None
        # The three nearest points converge faster than three that bracket.
        near = np.sort(np.argsort(np.abs(x - x[best]))[:3])
        tip, _ = parabola(*(known[i] for i in near))
        return tip if x[best - 1] < tip < x[best + 1] else vertex

    def _easiest_interval(self) -> float:
        """Halve the interval where the gentlest parabola would reach below the best value."""
        x = np.array(sorted({0.0, 1.0, *self.x.tolist(), *self.waiting}))
        height = np.interp(x, self.x, self.y) - self.y.min()
        depth = np.sqrt(height + 0.01 * (quantile(self.y, 0.5) - self.y.min()) + 1e-300)
        easiest = int(np.argmax(np.diff(x) / (depth[:-1] + depth[1:])))
        return float(x[easiest] + x[easiest + 1]) / 2


class SeparableSearch(Stateful):
    """Probes one coordinate at a time from a base, then merges the gains into a new base.

    Every merge tests the assumption: its value must be the sum of its parts. On most problems the
    first one fails. So until then each gain moves the base at once, and the test costs only itself.

    Attributes:
        finished: Whether a merge has failed the test, or the lines have stopped improving.
        confirmed: Whether the first test is behind it.
    """

    def __init__(self, base: Array, value: float, rng: np.random.Generator) -> None:
        self.finished = False
        self._base, self._value, self._rng = base, value, rng
        self._profiles = [_Profile(start) for start in base.tolist()]
        # Golden points on the longer sides, so that these probes are also the first sweep.
        first = base + _GOLDEN * np.where(base < 0.4999, 1 - base, -base)
        self._opening = list(enumerate(first.tolist()))[::-1]
        self.confirmed = len(base) == 1
        self._merging = False
        self._turn = 0
        self._unmerged = 0
        self._fruitless = 0

    def propose(self) -> tuple[Array, Probe] | None:
        """Return the next probe, or None while the first test is still out."""
        dim = len(self._base)
        if self._opening:
            return self._probe(*self._opening.pop())
        due = 3 * dim + 16 if self._merging else dim  # a merge that is out may have been lost
        if self._unmerged >= due and (merge := self._merge()):
            return merge
        if not self.confirmed:
            # An idle worker may as well fetch a line's third point, which gives its curvature.
            lines = enumerate(self._profiles)
            j = next((j for j, line in lines if len(line.x) == 2 and not line.waiting), None)
            return None if j is None else self._probe(j, self._profiles[j].next())
        for _ in range(dim + 1):  # lines take turns, but one whose guess is out passes
            self._turn = (self._turn + 1) % dim
            if self._profiles[self._turn].guess not in self._profiles[self._turn].waiting:
                break
        return self._probe(self._turn, self._profiles[self._turn].next())

    def _probe(self, j: int, x: float) -> tuple[Array, Probe]:
        profile, point = self._profiles[j], self._base.copy()
        profile.waiting.append(x)
        point[j] = x
        return point, (j, x, self._value - profile.at(self._base[j]))

    def _merge(self) -> tuple[Array, Probe] | None:
        self._unmerged = 0
        point = self._ranked(0)
        if np.count_nonzero(point != self._base) < 2:
            # One change proves nothing, so it is taken on trust and worse positions are tested.
            self._base, self._value = point, self._value + float(self._parts(point).sum())
            if self.confirmed and self._rng.random() < 0.7:
                return None
            point = self._ranked(1 + int(self._rng.integers(max(1, len(self._profiles[0].x) - 1))))
        self._merging = len(point) > 1
        return (point, (_MERGE, 0.0, 0.0)) if self._merging else None

    def _ranked(self, place: int) -> Array:
        """Return the point made of each line's position in that place, 0 being the best."""
        lines = self._profiles
        return np.array([line.x[line.y.argsort()[min(place, len(line.x) - 1)]] for line in lines])

    def _parts(self, point: Array) -> Array:
        """Return what each coordinate should add to the value on going from the base to `point`."""
        triples = zip(self._profiles, point, self._base, strict=True)
        return np.array([line.at(new) - line.at(old) for line, new, old in triples])

    def learn(self, probe: Probe, point: Array, value: float) -> None:
        j, x, reference = probe
        if not abs(value) < 1e150:
            self.finished = True
        elif j == _MERGE:
            self._test(point, value)
        else:
            profile = self._profiles[j]
            profile.waiting.remove(x)
            gained = value - reference < profile.y.min() - 1e-9 * np.ptp(profile.y)
            profile.add(point.item(j), value - reference)
            if not self.confirmed and value < self._value:
                self._base, self._value = point, value
            self._unmerged += 1
            self._fruitless = 0 if gained else self._fruitless + 1
            self.finished |= self._fruitless > _PATIENCE * len(point) or (
                len(profile.x) > _MOST_POINTS
            )

    def _test(self, point: Array, value: float) -> None:
        self._merging = False
        if any(
            np.abs(line.x - x).min() > 1e-6 for line, x in zip(self._profiles, point, strict=True)
        ):
            return  # the engine had tried the merge before, and ran a point beside it
        parts = self._parts(point)
        rounding = 1e-13 * (abs(value) + sum(np.ptp(profile.y) for profile in self._profiles))
        error = abs(value - self._value - parts.sum())
        self.finished |= bool(error > _TOLERANCE * np.abs(parts).sum() + rounding)
        # On a plateau the sum is right only because there is nothing to add.
        self.finished |= not self.confirmed and int(np.count_nonzero(parts)) < 2
        self.confirmed = True
        if value < self._value:
            self._base, self._value = point, value
