"""The one store of results that every surrogate is fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array, Mask, quantile, squared_distances
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.core.dominance import update_nondominated
from chaosplug.core.outcome import Outcome
from chaosplug.surrogates.related_runs import RelatedRuns
from chaosplug.surrogates.residuals import OutputValidator, sketch
from chaosplug.surrogates.transform import Transform

_COLUMNS = (
    "points",
    "costs",
    "violations",
    "constraints",
    "squares",
    "leading",
    "modelled",
    "guessed",
)
_MOST_WORKERS = 300
_HUGE = 1e300  # leaves room for differences and penalties
_MODELLED = 1e100  # its square, and a model's, are still finite
_SKETCHED, _SHORTEST, _LONGEST = 20, 384, 1024  # a sketch's entries: for each parameter, in all


def interpolation_points(dim: int) -> int:
    """Return how many results a model of the residuals and the constraints is fitted to."""
    return min(int(2.4 * dim) + 4, dim + 60)


class Archive(Stateful):
    """The latest results and the best ones. Its bounded size bounds the cost of every search.

    Attributes:
        points, costs, violations: A row for each result, oldest first. A cost is an objective,
            signed so that less is better. A failure has an infinite violation.
        constraints, squares: A row for each result, with each constraint, and with each group of
            residuals' sum of squares; NaN where it did not have the usual outputs.
        leading: Which results nothing dominates, among those of least violation.
        modelled: Which results have outputs to model: the latest, and those round the best.
        guessed: Which results had only constraints. Their costs are those of the nearest other.
        sketches: The residuals of each of those, made short.
        workers: It keeps the outputs of a few rounds of so many.
        added: How many results have come in all.
        related: Models of finished runs on like problems, if there are any.
    """

    def __init__(self, box: Box, signs: Sequence[float] = (1.0,), capacity: int = 300) -> None:
        self.box, self._signs, self._capacity = box, np.array(signs), capacity
        self.validator, self.npt = OutputValidator(), interpolation_points(box.dim)
        self.points, self.costs = np.empty((0, box.dim)), np.empty((0, len(signs)))
        self.violations, self.leading = np.empty(0), np.empty(0, dtype=bool)
        self.added, self.workers, self.guessed = 0, 1, np.empty(0, dtype=bool)
        self.related: RelatedRuns | None = None
        self._forget_outputs()

    def __len__(self) -> int:
        return len(self.points)

    def _forget_outputs(self) -> None:
        groups, constraints = self.validator.shape
        # Without residuals only ranges of over a decade are warped: constraints are often linear.
        self.transform = Transform(self.box, np.inf if groups else 0.1 * bool(constraints))
        longest = max(_SHORTEST, min(_SKETCHED * self.box.dim, _LONGEST))
        self.sketch_sizes = [min(count, longest) for count in groups]
        self.constraints = np.full((len(self), constraints), np.nan)
        self.modelled = np.zeros(len(self), dtype=bool)
        self.squares = np.full((len(self), len(groups)), np.nan)
        self.sketches: list[Array] = []

    def _saved(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in ("inputs", "failed")}

    @cached_property
    def inputs(self) -> Array:
        return self.transform.inputs(self.points)

    def is_modelled(self) -> bool:
        """Return whether some results have outputs to model, and most of the latest do."""
        return len(self.sketches) > 0 and self.validator.admitted >= 0.5

    def add(self, point: Array, outcome: Outcome) -> None:
        """Keep a result as the last row."""
        self.added += 1
        for stale in vars(self).keys() & {"inputs", "failed"}:
            delattr(self, stale)
        cost = np.minimum(np.maximum(self._signs * (outcome.values or 0), -_HUGE), _HUGE)
        guessed, shape = not outcome.values and outcome.violation > 0, self.validator.shape
        violation = outcome.violation if outcome.values or guessed else np.inf
        comparable = bool(outcome.values) or (guessed and not shape[0])
        admitted = comparable and self.validator.admits(cost, outcome)
        if self.validator.shape != shape:
            self._forget_outputs()
        limits = np.full(self.constraints.shape[1], np.nan)
        if admitted and len(limits):
            limits = np.clip(outcome.constraints, -_HUGE, _HUGE)
        squares = np.full(self.squares.shape[1], np.nan)
        modelled = admitted and any(self.validator.shape) and self._sketch(cost, outcome, squares)
        leads, kept = self._leads(cost, violation), self._kept()
        row = point, cost, violation, limits, squares, leads, modelled, guessed
        for name, cell in zip(_COLUMNS, row, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name)[kept], [cell]]))
        if self.guessed.any():
            self._guess_costs()
        others = min(self.workers - 1, _MOST_WORKERS)  # four rounds of a few, and two of many
        kept_outputs = 2 * self.npt + 2 * others + 2 * min(others, 32)
        if len(self.sketches) > 1.1 * kept_outputs:  # several at a time, which is quicker
            self._drop_outputs(kept_outputs)

    def _guess_costs(self) -> None:
        if (valued := ~self.guessed & (self.violations < np.inf)).any():
            apart = squared_distances(self.inputs[self.guessed], self.inputs[valued])
            self.costs[self.guessed] = self.costs[valued][apart.argmin(axis=1)]

    def _sketch(self, cost: Array, outcome: Outcome, squares: Array) -> bool:
        """Fill in `squares`, and keep a sketch unless the outputs are too large to model."""
        parts: list[Array] = []
        if self.sketch_sizes and outcome.residuals is not None:
            told = outcome.residuals_as_told()
            parts = told if isinstance(told, list) else [outcome.residuals]
        with np.errstate(over="ignore"):
            squares[:] = [part @ part for part in parts]
        if not np.abs([*(squares if parts else cost), *outcome.constraints]).max() < _MODELLED:
            return False
        self.sketches.append(np.concatenate([[], *map(sketch, parts, self.sketch_sizes)]))
        return True

    def _drop_outputs(self, kept: int) -> None:
        """The oldest go, unless they are among the nearest to the best or to the front."""
        rows = self.modelled.nonzero()[0]
        inputs, best = self.inputs[rows], self.leading[rows]
        best[np.lexsort((self.costs[rows, 0], self.violations[rows]))[0]] = True
        inputs = inputs - inputs[best.argmax()]  # or rounding would hide tiny distances
        order = np.lexsort((-rows, squared_distances(inputs, inputs[best]).min(axis=1) * ~best))
        self.modelled[rows[np.sort(order[self.npt :])[: len(rows) - kept]]] = False
        self.sketches = [*compress(self.sketches, self.modelled[rows])]

    def _leads(self, cost: Array, violation: float) -> bool:
        members = self.leading.nonzero()[0]
        least = self.violations[members[0]] if len(members) else np.finfo(float).max
        if violation == least:
            self.leading[members], leads = update_nondominated(self.costs[members], cost)
            return leads
        self.leading &= violation > least
        return bool(violation < least)

    def _kept(self) -> Mask | slice:
        """When it is full the oldest ordinary result goes, or a large front's most crowded."""
        if len(self) < max(self._capacity, len(self.sketches) + self._capacity // 3):
            return slice(None)
        kept = np.ones(len(self), dtype=bool)
        needed, members = self.leading | self.modelled, np.flatnonzero(self.leading)
        if len(self._signs) == 1:
            needed[np.lexsort((self.costs[:, 0], self.violations))[: self._capacity // 10]] = True
        if len(members) <= self._capacity // 2 and not needed.all():
            kept[needed.argmin()] = False
        else:
            crowding = _crowding(self.costs[members])
            kept[members[np.where(self.modelled[members], np.inf, crowding).argmin()]] = False
        return kept | self.modelled

    @cached_property
    def failed(self) -> Mask:
        """Which results failed. A huge constant is many a model's way of saying so."""
        crashed: Mask = self.violations == np.inf
        failed = crashed
        for column in self.costs.T if not crashed.all() else ():
            excess = np.where(crashed, 0, column - column[~crashed].min())
            others = excess[excess <= 0.99 * excess.max()]
            if np.count_nonzero(others) > 2 and others.max() < excess.max() / 1e4:
                failed = failed | (excess > others.max())
        return failed if (self.leading & ~failed).any() else crashed

    def values(self) -> Array:
        """Return each result's cost above the best, and infinity for a failure.

        A violation becomes a penalty just steep enough to put its point behind the best feasible
        one, which keeps the landscape continuous.
        """
        known, feasible = ~self.failed, self.violations == 0
        values = self.costs[:, 0] if feasible.any() else np.minimum(self.violations, _HUGE)
        values = values - values[self.leading].min(initial=_HUGE)
        if feasible.any() and (violating := known & ~feasible).any():
            excess = self.violations[violating]
            excess = np.maximum(excess / excess.max(), 1e-6)
            typical = quantile(np.abs(values[known]), 0.5) or 1.0
            needed = 2 * np.max(-values[violating] / excess)
            values[violating] += max(needed, typical / quantile(excess, 0.5)) * excess
        return np.where(known, values, np.inf)


def _crowding(costs: Array) -> Array:
    """Return the squared distance to the nearest other row; infinite at a front's ends."""
    unit = (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1 / _HUGE)
    squares = squared_distances(unit, unit)
    np.fill_diagonal(squares, np.inf)
    crowding: Array = squares.min(axis=1)
    crowding[costs.argmin(axis=0)] = np.inf
    return crowding
