"""Runs any engine on coordinates that may lack a bound.

An engine needs a box, so an open side ends in a window around the start. A few evaluations scout
past the window's edges. When one of them is the best so far, or joins the front, the window grows
and a new engine carries on. Values therefore stay near the start until results lead away from it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.ask_tell import deliver
from chaosplug.core.engine import Engine, record_of
from chaosplug.core.outcome import FAILED, Outcome
from chaosplug.core.space import Choice, Float, Int, Parameter, Space

_RADIUS = 3.0  # of the first window, in scales
_FARTHEST = {"real": 1e150, "integer": 2.0**51, "choice": math.inf}
# How far past the edge successive scouts go, in window widths. Only a short step stays in a
# narrow valley that crosses the edge at an angle.
_STRIDES = (1.0, 1 / 16, 1 / 256)
_SCOUT_SHARE = 0.25
_PATIENCE = 16  # equal results after which the window is taken for a plateau


@dataclass(frozen=True)
class Axis:
    """One coordinate. A choice is an index from 0 to `high`.

    Attributes:
        start, scale: Where an open range is first searched, and the size of a typical step.
        when: The position of an earlier axis, and the value it needs for this one to matter.
    """

    name: str
    low: float
    high: float
    start: float
    kind: Literal["real", "integer", "choice"] = "real"
    scale: float = 1.0
    log: bool = False
    when: tuple[int, int] | None = None

    @classmethod
    def between(
        cls, name: str, low: float | None, high: float | None, integer: bool = False
    ) -> Axis:
        """Return an axis that starts as near to 0 as it can. None or NaN is no bound."""
        low = -math.inf if low is None or math.isnan(low) else float(low)
        high = math.inf if high is None or math.isnan(high) else float(high)
        if integer:
            low, high = float(np.ceil(low)), float(np.floor(high))
        start = min(max(0.0, low), high)
        return cls(name, low, high, start, "integer" if integer else "real", _usual_step(start))

    def starting_at(self, start: float, argument: str) -> Axis:
        in_range = self.low <= start <= self.high and math.isfinite(start)
        if self.low <= self.high and not (in_range and (self.kind == "real" or start % 1 == 0)):
            raise ValueError(f"{argument} gives {self.name} a value that it cannot take")
        return replace(self, start=start, scale=_usual_step(start))

    def parameter(self, low: float, high: float) -> Parameter:
        """Return this axis, cut to [low, high], as an engine's parameter."""
        if self.kind == "choice":
            return Choice(range(int(high) + 1))
        if self.kind == "integer":
            return Int(int(low), int(high), log=self.log)
        return Float(low, high, log=self.log)


def _usual_step(start: float) -> float:
    """A guess, for a host that states none."""
    return max(1.0, abs(start) / 4)


class _Window:
    """The box in use, and when to look past it. Row 0 of an array is the low side, 1 the high."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        for axis in axes:
            if not axis.low <= axis.high:
                raise ValueError(f"{axis.name} has no value from {axis.low} to {axis.high}")
        self._axes = axes
        self._whole = np.array([axis.kind != "real" for axis in axes])
        self._start = np.array([axis.start for axis in axes], dtype=float)
        bounds = np.array([(axis.low, axis.high) for axis in axes], dtype=float).T
        farthest = np.array([_FARTHEST[axis.kind] for axis in axes])
        self._limits = np.clip(bounds, -farthest, farthest)
        radius = _RADIUS * np.maximum([axis.scale for axis in axes], 1e-9 * np.abs(self._start))
        near = self._outwards(self._start + np.array([-radius, radius]))
        self._edges = np.where(np.isfinite(bounds).all(axis=0), self._limits, near)
        self.open = bool((self._edges != self._limits).any())
        self._grown = False
        self._scouts = np.zeros(bounds.shape, dtype=int)  # sent since this side last grew
        self._due = np.zeros(bounds.shape)
        self._chasing = np.zeros(bounds.shape, dtype=bool)

    def space(self) -> Space:
        axes = self._axes
        return Space(
            {a.name: a.parameter(*edges) for a, edges in zip(axes, self._edges.T, strict=True)},
            when={a.name: (axes[a.when[0]].name, [a.when[1]]) for a in axes if a.when},
        )

    def allows(self, x: Array) -> bool:
        """Whether some window could hold `x`."""
        on_grid = (x == np.rint(x))[self._whole].all()
        return bool(on_grid and ((self._limits[0] <= x) & (x <= self._limits[1])).all())

    def nearest(self, x: Array) -> Array:
        """Return the nearest point that some window could hold."""
        x = np.where(np.isnan(x), self._start, x)
        inside: Array = np.clip(np.where(self._whole, np.rint(x), x), *self._limits)
        return inside

    def holds(self, x: Array) -> bool:
        return self.allows(x) and bool(((self._edges[0] <= x) & (x <= self._edges[1])).all())

    def grow(self, x: Array) -> bool:
        """Move each open side that `x` reaches to three times as far; return whether any did."""
        reached = np.array([x <= self._edges[0], x >= self._edges[1]])
        reached &= self._edges != self._limits
        if not reached.any():
            return False
        beyond = self._outwards(np.array([x, x]) + 2 * (x - self._start))
        self._edges = np.where(reached, beyond, self._edges)
        self._scouts[reached], self._due[reached] = 0, 0
        self._chasing |= reached
        self._grown = True
        return True

    def scout(self, best: Array, now: int) -> Array | None:
        """Return `best` with one coordinate moved to or past an edge, if an edge is worth a try."""
        width = self._edges[1] - self._edges[0]
        pressed = np.abs(self._edges - best) <= width / 4
        # One coordinate that was far from its start casts doubt on the others.
        doubted = self._grown & (self._scouts == 0)
        worth = (pressed | doubted) & (self._due <= now) & (self._edges != self._limits)
        if not worth.any() or not (worth := worth & self._active(best)).any():
            return None
        urgency = np.where(worth, 2 * self._chasing + pressed - self._scouts, -math.inf)
        side, j = at = np.unravel_index(np.argmax(urgency), worth.shape)
        stride = 0 if self._chasing[at] else _STRIDES[self._scouts[at] % len(_STRIDES)]
        self._chasing[at] = False
        self._scouts[at] += 1
        self._due[at] = now + 8 * 1.5 ** self._scouts[at]
        x = best.copy()
        x[j] = self._outwards(self._edges + stride * np.array([-width, width]))[side, j]
        return x

    def far_point(self, rng: np.random.Generator, widest: float) -> Array:
        """Return a random point of a window up to `widest` times as wide."""
        margin = (self._edges[1] - self._edges[0]) * (widest ** rng.random() - 1) / 2
        x = rng.uniform(*self._outwards(self._edges + np.array([-margin, margin])))
        return np.where(self._whole, np.rint(x), x)

    def near(self, x: Array, share: float, rng: np.random.Generator) -> Array:
        """Return `x` with one coordinate moved by about `share` of its width."""
        j, moved = rng.integers(len(x)), x.copy()
        moved[j] += share * (self._edges[1, j] - self._edges[0, j]) * rng.normal()
        return np.clip(np.where(self._whole, np.rint(moved), moved), *self._edges)

    def _outwards(self, edges: Array) -> Array:
        """Return `edges` within the limits, and rounded outwards where values are whole."""
        rounded = np.where(self._whole, [np.floor(edges[0]), np.ceil(edges[1])], edges)
        return np.clip(rounded, self._limits[0], self._limits[1])

    def _active(self, x: Array) -> list[bool]:
        active: list[bool] = []
        for axis in self._axes:
            active.append(
                not axis.when or (active[axis.when[0]] and x[axis.when[0]] == axis.when[1])
            )
        return active


class OpenSearch:
    """Ask and tell over `axes`, with tickets. Where all are bounded it is just the engine.

    Attributes:
        engine: The engine at work; it is replaced when the window grows.
        budget: The evaluations planned, scouts included. It may be changed at any time.
        workers: How many evaluations run at once, if the host knows and the options do not say.
        pending: The points asked for and not yet told, by ticket, oldest first.
    """

    workers: int | None = None
    _best_outside = FAILED  # of the results beyond the bounds or off the grid
    _moved_inside: Array | None = None  # that result's nearest point, until it is asked for

    def __init__(
        self,
        engine_class: type[Engine],
        axes: Sequence[Axis],
        budget: int | None,
        seed: int,
        options: Mapping[str, Any],
        *,
        from_start: bool,
        objectives: int = 1,
    ) -> None:
        self.budget = budget
        self.pending: dict[int, Array] = {}
        self._engine_class = engine_class
        self._options = options
        self._window = _Window(axes)
        self._rng = np.random.default_rng([seed, 1])
        self._spent = 0
        self._credit = 0.0  # scouts that may be sent
        self._first: tuple[float, ...] | None = None
        self._flat = True  # every result so far is the same, so the window gives no hint
        self._last_ticket = 0
        self._ids: dict[int, int] = {}  # ticket -> candidate id, for those of the present engine
        self._x0 = [axis.start for axis in axes] if from_start else None
        self.engine = self._new_engine(objectives, seed, self._x0)

    def set_objectives(self, count: int) -> None:
        """Change the number of objectives, which a host may learn only from the first success."""
        self.engine = self._new_engine(count, self._rng, None if self._last_ticket else self._x0)
        self._ids.clear()
        for x in filter(self._window.holds, self.pending.values()):
            self.engine.avoid(x)

    def ask(self) -> tuple[int, Array]:
        ticket = self._last_ticket = self._last_ticket + 1
        x, self._moved_inside = self._moved_inside, None
        x = self._scout() if x is None else x
        if x is None:
            self.engine.budget = self._left(self.engine.evaluations)
            if self._options.get("workers") is None:
                record_of(self.engine).workers = self.workers
            candidate = self.engine.ask()
            x, self._ids[ticket] = candidate.x, candidate.id
        self.pending[ticket] = x
        return ticket, x.copy()

    def tell(self, ticket: int, x: Array, outcome: Outcome) -> None:
        """Record the result of a ticket, where `x` is the point that was really evaluated."""
        unchanged = np.array_equal(x, self.pending[ticket])
        if ticket not in self._ids or not (unchanged or self._window.holds(x)):
            self.discard(ticket)
            self.add(x, outcome, counted=True)
        else:
            del self.pending[ticket]
            moved = None if unchanged else x
            deliver(self.engine.tell, self._ids.pop(ticket), outcome, evaluated=moved)
            self._note(outcome, counted=True)

    def add(self, x: Array, outcome: Outcome, *, counted: bool) -> None:
        """Record a result that has no ticket.

        If it is a gain but lies beyond the bounds or off the grid, its nearest point is asked next.
        """
        self._note(outcome, counted)
        if self._is_gain(outcome) and not self._window.allows(x):
            if outcome.score() < self._best_outside:
                self._best_outside, self._moved_inside = outcome.score(), self._window.nearest(x)
        elif self._is_gain(outcome) and self._window.grow(x):
            self._restart(x)
            deliver(self.engine.add, x, outcome)
        elif self._window.holds(x):
            deliver(self.engine.add, x, outcome, counted=counted)

    def discard(self, ticket: int) -> None:
        del self.pending[ticket]
        if ticket in self._ids:
            self.engine.discard(self._ids.pop(ticket))

    def near(self, x: Array, share: float) -> Array:
        """Return a neighbour of `x`, to evaluate in its place."""
        return self._window.near(x, share, self._rng)

    def _is_gain(self, outcome: Outcome) -> bool:
        front = record_of(self.engine).front
        return outcome.score() < self.engine.best_score or bool(front and front.would_gain(outcome))

    def _note(self, outcome: Outcome, counted: bool) -> None:
        self._spent += counted
        self._credit = min(self._credit + _SCOUT_SHARE, 8)
        result = (outcome.violation, *outcome.values)
        self._first = self._first or result
        self._flat = self._flat and result == self._first

    def _scout(self) -> Array | None:
        if not self._window.open or self._credit < 1:
            return None
        if self._flat and self._spent >= _PATIENCE:
            widest = min((self._spent / _PATIENCE) ** 4, 1000)
            x: Array | None = self._window.far_point(self._rng, widest)
        else:
            record = record_of(self.engine)
            front = record.front.entries if record.front else []
            best = front[self._rng.integers(len(front))] if front else record.best
            x = None if best is None else self._window.scout(best[1], self._spent)
        self._credit -= x is not None
        return x

    def _left(self, spent_by_engine: int) -> int | None:
        """The engine's share of the budget: what scouts and earlier engines have not spent."""
        return None if self.budget is None else max(1, self.budget - self._spent + spent_by_engine)

    def _restart(self, best: Array) -> None:
        self._credit += 3
        self._ids.clear()
        record = record_of(self.engine)
        self.engine = self._new_engine(len(record.signs), self._rng, best)
        for _, x, outcome in record.front.entries if record.front else []:
            deliver(self.engine.add, x, outcome)

    def _new_engine(self, objectives: int, seed: int | np.random.Generator, x0: Any) -> Engine:
        options = dict(self._options)
        if objectives > 1:  # a user's engine need not take the keyword
            options["direction"] = ["minimize"] * objectives
        budget = self._left(0) if self._spent else self.budget
        return self._engine_class(self._window.space(), budget, seed=seed, x0=x0, **options)
