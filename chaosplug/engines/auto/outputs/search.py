"""Descents on the models, and what takes over when they stop paying."""

from __future__ import annotations

import warnings
from typing import Any, TypeAlias

import numpy as np

from chaosplug.box import Box
from chaosplug.chaos import MapLike
from chaosplug.engines.auto.outputs.descent import Descent
from chaosplug.engines.auto.outputs.frame import Frame
from chaosplug.engines.auto.outputs.intake import Intake
from chaosplug.engines.auto.outputs.model import LocalModel
from chaosplug.engines.auto.outputs.results import Results
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.outcome import FAILED, Outcome, Score
from chaosplug.saving.stateful import Stateful
from chaosplug.situation import Situation
from chaosplug.space import Array
from chaosplug.surrogates.archive import squared_distances

Note: TypeAlias = tuple[Descent | str, Any]
"""The descent that made a proposal, with its promise; or the kind of global move."""

_RADIUS = 0.2
_RRADIUS = 0.2
_TOLERANCE, _TIGHTER, _TIGHTEST = 1e-3, 0.03, 1e-12
_STEPS = 0.5  # for each parameter, between descents
_HOP_SHARE = 0.5
_HOP_CHANCE, _HOP_SIZE = 0.5, 0.4
_REPROBE = 1.0
_PROBES = 1.0
_CENTRE = 1
_CANDIDATES = 40
_FAR = 0.6


class OutputSearch(Stateful):
    """Takes turns: a descent, screened DDS steps round the best, a descent from somewhere new.

    The descent that holds the best result pauses when it slows. After each rival it goes on, to a
    tighter tolerance, so that neither the last digits nor the rest of the box is neglected.

    Attributes:
        results: None while results have nothing to model.
    """

    def __init__(self, box: Box, rng: np.random.Generator, chaotic_map: MapLike) -> None:
        self._box, self._rng = box, rng
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._mutation = DDSMutation(box, rng)
        self._intake = Intake()
        self._begin_with(None)

    def _begin_with(self, results: Results | None) -> None:
        self.results = results
        self._leader: Descent | None = None
        self._descent: Descent | None = None
        self._start: tuple[Array, Array] | None = None
        self._tolerance = _TOLERANCE
        self._steps_due = 0
        self._revisited = FAILED
        self._centre_due = _CENTRE

    def propose(self, now: Situation) -> tuple[Array, Note] | None:
        """Return a point and its note; None leaves this turn to the search on values alone."""
        results = self.results
        if results is None or not len(results) or self._intake.admitted < 0.5:
            return None
        if (point := self._opening(results, now)) is not None:
            return point, ("opening", None)
        if self._leader is None:
            self._lead(results, now)
        while (descent := self._next_descent(results)) is not None:
            tolerance = self._tolerance if descent is self._leader else _TOLERANCE
            if not descent.stalled(tolerance) and (found := descent.propose(now)) is not None:
                return found[0], (descent, found[1])
            self._end(descent)
        if self._steps_due > 0:
            self._steps_due -= 1
            if not results.observations and self._steps_due % 2:
                return None
            return self._screened(results, now, self._dds_steps(results), 0.3), ("step", None)
        return self._screened(results, now, self._new_starts(results), _FAR), ("start", None)

    def _opening(self, results: Results, now: Situation) -> Array | None:
        box = self._box
        if now.best is not None and now.score < min(results.best_score, self._revisited):
            # The best result came without its outputs, so they are sought right beside it.
            self._revisited = now.score
            return now.best + 1e-6 * (box.lower + 0.501 * box.width - now.best) * ~box.discrete
        if self._centre_due and len(results) == 1:
            self._centre_due = False
            centre: Array = results.chart.points(np.full((1, box.dim), 0.5), results.best_point)[0]
            return centre if now.untried(box.snap(centre)) else None
        return None

    def _lead(self, results: Results, now: Situation) -> None:
        """Descend from the best result, on the scale of those round it if there are enough."""
        radius, dim = _RADIUS, self._box.dim
        if len(results) > dim + 1:
            frame = Frame(results, results.best_point, np.ones(results.places.shape[1]))
            radius = float(np.clip(np.sort(frame.lengths)[dim + 1], 1e-6, radius))
        probes = (
            min(int(_PROBES * dim), max(now.planned - now.spent, 0) // 2) if now.budgeted else dim
        )
        start = results.best_point, results.best_outputs
        self._leader = self._descent = Descent(results, self._rng, start, radius, probes)
        self._tolerance = _TOLERANCE

    def _next_descent(self, results: Results) -> Descent | None:
        if self._descent is None and self._start is not None:
            self._descent = Descent(
                results, self._rng, self._start, _RRADIUS, int(_REPROBE * self._box.dim)
            )
            self._start = None
        return self._descent

    def _end(self, descent: Descent) -> None:
        leader, self._descent = self._leader, None
        if leader and descent is not leader and not leader.finished and self._tolerance > _TIGHTEST:
            self._tolerance *= _TIGHTER
            self._descent = leader
            leader.resume()
        else:
            self._start = None
            self._steps_due = int(_STEPS * self._box.dim + 4 * self._box.discrete.sum())

    def _dds_steps(self, results: Results) -> Array:
        parents = np.tile(results.best_point, (_CANDIDATES, 1))
        return self._mutation.mutate_rows(parents, 0.5 * self._rng.random(), 0.2 * self._box.width)

    def _new_starts(self, results: Results) -> Array:
        """Return wide DDS steps from the best, or else chaotic points."""
        box, chart = self._box, results.chart
        if self._rng.random() < _HOP_SHARE:
            parents = np.tile(results.best_point, (_CANDIDATES, 1))
            return self._mutation.mutate_rows(parents, _HOP_CHANCE, _HOP_SIZE * box.width)
        points = self._chaos.sample(_CANDIDATES // 4)
        return chart.points(box.to_unit(points)[:, chart.ordered], points)

    def _screened(self, results: Results, now: Situation, points: Array, too_near: float) -> Array:
        """Return the best predicted point, but for the share that is nearest to known ones."""
        assert self._leader is not None
        stretch = np.full(results.places.shape[1], 2.0)
        frame = Frame(results, results.best_point, stretch, now.in_flight())
        steps, failures = frame.steps_to(points), (results.failures - frame.place) * stretch
        apart = squared_distances(steps, np.vstack([frame.steps, frame.pending, failures])).min(1)
        far = np.argsort(apart, kind="stable")[int(too_near * len(apart)) :]
        merits = self._leader.merit(LocalModel(frame, results.best_outputs).predict(steps[far]))
        best: Array = points[far[merits.argmin()]]
        return best

    def learn(self, point: Array, score: Score, note: Note | None, outcome: Outcome) -> None:
        intake = self._intake
        admitted = score != FAILED and intake.admits(score, outcome)
        results = self.results
        if intake.shape != (
            (results.observations, results.constraints) if results is not None else (0, 0)
        ):
            self._begin_with(Results(self._box, *intake.shape) if any(intake.shape) else None)
        if (results := self.results) is not None:
            record = score < results.best_score
            outputs = results.add(point, score, outcome) if admitted else None
            if outputs is None:
                results.add_failure(point)
            self._credit(point, outputs, record and outputs is not None, *(note or ("", None)))
        if (complaint := intake.complaint) is not None:
            intake.complaint = None
            warnings.warn(complaint, stacklevel=5)

    def _credit(
        self, point: Array, outputs: Array | None, record: bool, source: Descent | str, promise: Any
    ) -> None:
        if isinstance(source, Descent) and source in (self._descent, self._leader):
            source.learn(point, outputs, promise)
            if record and source is not self._leader:
                self._leader, self._tolerance = source, _TOLERANCE
        elif record and self._leader is not None and self._descent is self._leader:
            self._leader.learn(point, outputs, None)
        elif record:
            self._leader = self._descent = None
        elif source == "start" and outputs is not None and self._descent is None:
            self._start = point, outputs
