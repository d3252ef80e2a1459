"""Descents on the models, and what takes over when they stop paying."""

from __future__ import annotations

import warnings
from typing import Any, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.chaos import MapLike
from chaosplug.core.box import Box
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Outcome, Score
from chaosplug.strategies.repair import ConstraintRepair
from chaosplug.strategies.trust_region.restarts import GlobalMoves
from chaosplug.strategies.trust_region.results import Results
from chaosplug.strategies.trust_region.run import ModelDescent
from chaosplug.surrogates.validator import Intake

Note: TypeAlias = tuple[ModelDescent | str, Any]
"""The descent that made a proposal, with its promise; or the kind of another move."""

_RADIUS, _RIVALS_RADIUS = 0.28, 0.17
_TOLERANCE, _TIGHTER, _TIGHTEST = 1e-3, 0.03, 1e-12  # shares of the cost
_STEPS, _STEPS_ON_VALUES = 0.7, 3  # for each parameter, between descents
_VALUES_SHARE = 0.8  # of the turns, where there are choices
_CONVERGED = 1e-5  # a radius
_CLOSING = 1.5  # evaluations for each parameter, too few for a rival to catch up in


class OutputSearch(Stateful):
    """Takes turns: a descent, screened DDS steps round the best, a descent from somewhere new.

    The descent that holds the best result pauses when it slows. After each rival, and as the budget
    ends, it goes on to a tighter tolerance: neither the last digits nor the box are neglected.

    Without residuals, its model of the value is no better than those of the search on values
    alone. So that search has every turn while the constraints are not in the way, and most where
    there are choices.

    Attributes:
        results: None while results have nothing to model.
        repair: For the proposals of the search on values.
    """

    def __init__(self, box: Box, rng: np.random.Generator, chaotic_map: MapLike) -> None:
        self._box, self._rng = box, rng
        self._moves = GlobalMoves(box, rng, chaotic_map)
        self._intake = Intake()
        self.repair = ConstraintRepair(box)
        self._begin_with(None)

    def _begin_with(self, results: Results | None) -> None:
        self.results = results
        self._leader: ModelDescent | None = None
        self._descent: ModelDescent | None = None
        self._tolerance = _TOLERANCE
        self._steps_due = 0
        self._overtaken = True  # the best result is not the leader's
        self._revisited = FAILED
        self._centre_due = True

    def propose(self, now: SearchContext) -> tuple[Array, Note] | None:
        """Return a point and its note; None leaves this turn to the search on values alone."""
        results = self.results
        if results is None or not len(results) or self._intake.admitted < 0.5:
            return None
        if not results.observations and self._values_turn(results):
            return None
        if (point := self._opening(results, now)) is not None:
            return point, ("opening", None)
        closing = now.budgeted and now.planned - now.spent <= _CLOSING * self._box.dim + 4
        if self._overtaken and (closing or not self._steps_due):
            self._lead(results, now)
        elif closing and self._leader and not self._leader.finished and self._tolerance > _TIGHTEST:
            self._resume(self._leader, _TIGHTEST)
        leading = self._descent is self._leader and not closing
        if leading and (point := self._moves.poll(results.best_point, now)) is not None:
            return point, ("poll", None)
        while (descent := self._descent) is not None:
            tolerance = self._tolerance if descent is self._leader else _TOLERANCE
            if not descent.stalled(tolerance, now.pending) and (found := descent.propose(now)):
                return found[0], (descent, found[1])
            self._end(descent, results)
        assert self._leader is not None
        if self._steps_due:
            self._steps_due -= 1
            if not results.observations and self._steps_due % 3:
                return None
            return self._moves.step(results, now, self._leader.merit), ("step", None)
        point, hold_discrete = self._moves.start(results, now, self._leader.merit)
        return point, ("start", hold_discrete)

    def _values_turn(self, results: Results) -> bool:
        if self._box.categorical.any() and self._rng.random() < _VALUES_SHARE:
            return True
        if results.constraints_matter():
            return False
        return self._descent is None or self._descent.unconstrained > 2 + self._box.dim // 2

    def _opening(self, results: Results, now: SearchContext) -> Array | None:
        """Return a point that may be a better start for a descent than any result."""
        box = self._box
        if now.best is not None and now.score < min(results.best_score, self._revisited):
            # The best result came without its outputs, so they are sought right beside it.
            self._revisited = now.score
            inward: Array = (box.lower + 0.501 * box.width - now.best) * ~box.discrete
            return now.best + 1e-6 * inward
        if self._centre_due and len(results) == 1:
            self._centre_due = False
            # Not quite the middle, where parameters that have the same range would be twins.
            middle = self._rng.uniform(0.4, 0.6, (1, box.dim))
            centre: Array = results.chart.points(middle, results.best_point)[0]
            return centre
        return None

    def _lead(self, results: Results, now: SearchContext) -> None:
        """Descend from the best result, on the scale of those round it if there are enough."""
        radius, dim = _RADIUS, self._box.dim
        if len(results) > dim + 1:
            best = results.chart.places(results.best_point[None])
            distances = np.sort(np.sqrt(((results.places - best) ** 2).sum(axis=1)))
            radius = float(np.clip(distances[dim + 1], 1e-6, radius))
        probes = min(dim, (now.planned - now.spent) // 2) if now.budgeted else dim
        start = results.best_point, results.best_outputs
        inherited = self._leader is None
        self._leader = self._descent = ModelDescent(results, self._rng, start, radius, probes)
        self._tolerance, self._overtaken = _TOLERANCE, False
        if inherited and radius < _CONVERGED:
            # Or engines that each live for one evaluation would all polish the same point.
            self._end(self._leader, results)

    def _resume(self, leader: ModelDescent, tolerance: float) -> None:
        self._descent, self._tolerance = leader, tolerance
        leader.resume()

    def _end(self, descent: ModelDescent, results: Results) -> None:
        leader, box, self._descent = self._leader, self._box, None
        if leader and descent is not leader and not leader.finished and self._tolerance > _TIGHTEST:
            self._resume(leader, _TIGHTER * self._tolerance)
        else:
            each = _STEPS if results.observations else _STEPS_ON_VALUES
            self._steps_due = 1 + int(each * box.dim + 2 * box.discrete.sum())

    def learn(self, point: Array, score: Score, note: Note | None, outcome: Outcome) -> None:
        self.repair.learn(point, outcome.constraints)
        intake, results = self._intake, self.results
        admitted = score != FAILED and intake.admits(score, outcome)
        shape = (0, 0) if results is None else (results.observations, results.constraints)
        if intake.shape != shape:
            self._begin_with(Results(self._box, *intake.shape) if any(intake.shape) else None)
        if (results := self.results) is not None:
            before = results.best_score
            outputs = results.add(point, score, outcome) if admitted else None
            if outputs is None:
                results.add_failure(point)
            self._credit(results, point, outputs, results.best_score < before, note or ("", None))
        if (complaint := intake.complaint) is not None:
            intake.complaint = None
            warnings.warn(complaint, stacklevel=5)

    def _credit(
        self, results: Results, point: Array, outputs: Array | None, record: bool, note: Note
    ) -> None:
        """Give a result to the descent that it belongs to, or let it start one."""
        source, detail = note
        if isinstance(source, ModelDescent) and source in (self._descent, self._leader):
            source.learn(point, outputs, detail)
            if record and source is not self._leader:
                self._leader, self._tolerance = source, _TOLERANCE
        elif record and source != "poll" and self._leader and self._descent is self._leader:
            self._leader.learn(point, outputs, None)
        elif record:
            self._overtaken, self._descent = True, None
        elif source == "start" and outputs is not None and self._descent is None:
            start, probes = (point, outputs), 0 if detail else self._box.dim
            self._descent = ModelDescent(results, self._rng, start, _RIVALS_RADIUS, probes, detail)
            self._steps_due = 0
