"""Searching each coordinate by itself, for as long as their effects simply add up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from chaosplug._base.arrays import Array, Mask, quantile
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.strategies.local.line_search import parabola
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy, feasible_value
from chaosplug.surrogates.transform import ContinuousSubspace

_GOLDEN = 0.382


@dataclass(frozen=True)
class SeparableSettings:
    tolerance: float = 1e-3  # of a merge's parts, by which their sum may be off
    patience: int = 40  # rounds without a gain
    most_points: int = 160  # on one line


class CoordinateSlice(Stateful):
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
        new = guess is not None and np.abs(self.x - guess).min() > 1e-10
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
            vertex, _ = parabola(known[-3:] if best else known[:3])
            return min(max(vertex, 0.0), 1.0) if vertex < math.inf else float(best > 0)
        valleys = 1 + np.flatnonzero(y[1:-1] <= np.minimum(y[:-2], y[2:]))
        tips = {i: parabola(known[i - 1 : i + 2]) for i in valleys.tolist()}
        deepest = min(tips, key=lambda i: tips[i][1])
        vertex, height = tips[deepest]
        if not height < y[best]:
            return None
        # Beside a kink or a cliff parabolas creep: each promises about as much as the last.
        self._creeping = (self._creeping + 1) * bool(y[best] - height > self._promised / 3)
        self._promised = y[best] - height
        if self._creeping >= 3 and deepest == best:
            longer = max(x[best - 1] - x[best], x[best + 1] - x[best], key=abs)
            return float(x[best] + _GOLDEN * longer) if len(x) % 2 else None
        # The three nearest points converge faster than three that bracket.
        near = np.sort(np.argsort(np.abs(x - x[best]))[:3])
        tip, _ = parabola([known[i] for i in near])
        return tip if deepest == best and x[best - 1] < tip < x[best + 1] else vertex

    def _easiest_interval(self) -> float:
        """Halve the interval where the gentlest parabola would reach below the best value."""
        x = np.array(sorted({0.0, 1.0, *self.x.tolist(), *self.waiting}))
        height = np.interp(x, self.x, self.y) - self.y.min()
        depth = np.sqrt(height + 0.01 * (quantile(self.y, 0.5) - self.y.min()) + 1e-300)
        easiest = int(np.argmax(np.diff(x) / (depth[:-1] + depth[1:])))
        return float(x[easiest] + x[easiest + 1]) / 2


class SeparableSearch(Strategy):
    """Probes one coordinate at a time from a base, then merges the gains into a new base.

    Each line is searched by parabolas, and by the interval rule of STEP where none promises a gain:
    Baudiš and Pošík (2015), doi:10.1145/2739480.2754717. Departure: every merge tests that its
    value is the sum of its parts. On most problems the first test fails, so while it is "untested"
    each gain moves the base at once, and the test costs only itself.

    A token holds a probe's coordinate, its position and the value that it is measured from.
    """

    settings = SeparableSettings()

    def __init__(self, resources: Resources) -> None:
        super().__init__(resources)
        self._phase: Literal["waiting", "untested", "confirmed", "finished"] = "waiting"
        self._start(self.box.snap(self.box.lower), math.inf)

    def _start(self, best: Array, value: float) -> None:
        self._subspace = ContinuousSubspace(self.archive.transform, best)
        self._base, self._value = self._subspace.inputs(best), value
        self._lines = [CoordinateSlice(x) for x in self._base.tolist() if value < math.inf]
        self._turn = self._unmerged = self._fruitless = 0

    def _adopt_probes(self) -> None:
        """Begin the lines with the opening round's probes, if the best point is among them."""
        values = self.archive.values()
        inputs = self._subspace.inputs(self.archive.points[values < np.inf])
        values = values[values < np.inf]
        if not len(near := np.flatnonzero(_changed(inputs, self._base).sum(axis=1) <= 1)):
            return
        probes = [np.flatnonzero(_changed(inputs, inputs[row]).sum(axis=1) == 1) for row in near]
        rows, origin = max(zip(probes, near, strict=True), key=lambda pair: len(pair[0]))
        self._lines = [CoordinateSlice(x) for x in inputs[origin].tolist()]
        for row in rows:
            j = int(_changed(inputs[row], inputs[origin]).argmax())
            self._lines[j].add(inputs[row, j], values[row] - values[origin])

    def propose(self, context: SearchContext) -> Proposal | None:
        dim, lines = self.box.dim, self._lines
        if self._phase == "waiting" and context.best is not None and not context.score[0]:
            suited = not self.box.discrete.any() and dim <= context.planned / 3 - 2
            if suited and self._subspace.dim == dim:
                self._start(context.best, context.score[1])
                if context.workers > 1:
                    self._adopt_probes()
                self._phase, lines = "untested" if dim > 1 else "confirmed", self._lines
        if self._phase in ("waiting", "finished"):
            return None
        if (j := self._turn) < dim:  # the golden point on each line's longer side
            self._turn, x = j + 1, lines[j].x.item(0)
            golden = x + _GOLDEN * (1 - x if x < 0.4999 else -x)
            return self._probe(j, golden if len(lines[j].x) == 1 else lines[j].next())
        if self._unmerged >= dim and (merge := self._merge()):
            return merge
        if self._phase == "untested":
            # An idle worker may as well fetch a line's third point, which gives its curvature.
            idle = [j for j, line in enumerate(lines) if len(line.x) == 2 and not line.waiting]
            return self._probe(idle[0], lines[idle[0]].next()) if idle else None
        for _ in range(dim + 1):  # lines take turns, but one whose guess is out passes
            self._turn += 1
            if (line := lines[self._turn % dim]).guess not in line.waiting:
                break
        return self._probe(self._turn % dim, line.next())

    def _probe(self, j: int, x: float) -> Proposal:
        line, inputs = self._lines[j], self._base.copy()
        line.waiting.append(x)
        inputs[j] = x
        reference = self._value - line.at(self._base[j])
        return self._offer(self._subspace.point(inputs), (j, x, reference))

    def _merge(self) -> Proposal | None:
        self._unmerged, inputs = 0, self._ranked(0)
        if np.count_nonzero(inputs != self._base) < 2:
            # One change proves nothing, so it is taken on trust and worse positions are tested.
            self._base, self._value = inputs, self._value + float(self._parts(inputs).sum())
            if len(inputs) == 1 or (self._phase == "confirmed" and self.rng.random() < 0.7):
                return None
            inputs = self._ranked(1 + int(self.rng.integers(max(1, len(self._lines[0].x) - 1))))
        self._unmerged = -2 * len(inputs) - 16  # the next waits for this one, unless it is lost
        return self._offer(self._subspace.point(inputs))

    def _ranked(self, place: int) -> Array:
        """Return the inputs made of each line's position in that place, 0 being the best."""
        return np.array([line.x[line.y.argsort()[: place + 1][-1]] for line in self._lines])

    def _parts(self, inputs: Array) -> Array:
        """Return what each coordinate should add to the value on going from the base there."""
        triples = zip(self._lines, inputs, self._base, strict=True)
        return np.array([line.at(new) - line.at(old) for line, new, old in triples])

    def observe(self, result: Observation) -> None:
        if result.owner is not self or self._phase == "finished":
            return
        inputs, value = self._subspace.inputs(result.point), feasible_value(result.score)
        if not abs(value) < 1e150:
            self._phase = "finished"
        elif result.token is None:
            self._test(inputs, value)
        else:
            j, x, reference = result.token
            line, patience = self._lines[j], self.settings.patience * len(inputs)
            line.waiting.remove(x)
            gained = value - reference < line.y.min() - 1e-9 * np.ptp(line.y)
            line.add(inputs.item(j), value - reference)
            if self._phase == "untested" and value < self._value:
                self._base, self._value = inputs, value
            self._unmerged += 1
            self._fruitless = 0 if gained else self._fruitless + 1
            if self._fruitless > patience or len(line.x) > self.settings.most_points:
                self._phase = "finished"

    def _test(self, inputs: Array, value: float) -> None:
        self._unmerged += 2 * len(inputs) + 16
        if max(abs(line.x - inputs[j]).min() for j, line in enumerate(self._lines)) > 1e-6:
            return  # the engine had tried the merge before, and ran a point beside it
        parts = self._parts(inputs)
        rounding = 1e-13 * (abs(value) + sum(np.ptp(line.y) for line in self._lines))
        allowed = self.settings.tolerance * np.abs(parts).sum() + rounding
        # On a plateau the sum is right only because there is nothing to add.
        telling = self._phase == "confirmed" or np.count_nonzero(parts) > 1
        passed = telling and abs(value - self._value - parts.sum()) <= allowed
        self._phase = "confirmed" if passed else "finished"
        if value < self._value:
            self._base, self._value = inputs, value


def _changed(rows: Array, inputs: Array) -> Mask:
    return np.abs(rows - inputs) > 1e-9
