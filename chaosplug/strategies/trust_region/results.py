"""The results that outputs are modelled on."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.core.outcome import FAILED, Outcome, Score
from chaosplug.surrogates.sketch import sketch
from chaosplug.surrogates.transform import Chart

_HUGE = 1e100  # its square, and a model's, are still finite
_SKETCHED, _SHORTEST, _LONGEST = 20, 384, 1024  # a sketch's entries: for each parameter, in all
_FITTED = 2.4  # results for each parameter


class Results(Stateful):
    """The latest results, and those round the best. Their number and their size are bounded.

    A row of outputs is the cost, then each constraint, then a sketch of the residuals. The cost is
    the residuals' exact sum of squares or, without them, the value to minimise.

    Attributes:
        observations, constraints: How many residuals and constraints each result has.
        fitted: How many results a model is fitted to.
        places, outputs: A row for each result.
        failures: The places of the latest evaluations that gave no row.
        best_point, best_outputs, best_score: The best result that has a row.
    """

    def __init__(self, box: Box, observations: int, constraints: int) -> None:
        self.observations, self.constraints = observations, constraints
        self.chart = Chart(box, fitting=observations > 0)
        self.fitted = min(int(_FITTED * box.dim) + 4, box.dim + 100)
        self.places = self.failures = self.chart.places(np.empty((0, box.dim)))
        self._sketched = min(observations, max(_SHORTEST, min(_SKETCHED * box.dim, _LONGEST)))
        self.outputs = np.empty((0, 1 + constraints + self._sketched))
        self.best_point, self.best_outputs, self.best_score = box.lower, np.empty(0), FAILED

    def __len__(self) -> int:
        return len(self.places)

    def add(self, point: Array, score: Score, outcome: Outcome) -> Array | None:
        """Keep a result of the right shape, and return its row; None if it is too large to fit."""
        cost, short = score[1], np.empty(0)
        if self.observations and (residuals := outcome.residuals) is not None:
            with np.errstate(over="ignore"):
                cost, short = float(residuals @ residuals), sketch(residuals, self._sketched)
        row: Array = np.concatenate([[cost], outcome.constraints, short])
        if not np.abs(row).max() < _HUGE:
            return None
        if score < self.best_score:
            self.best_point, self.best_outputs, self.best_score = point, row, score
        place, best = self.chart.places(np.array([point, self.best_point]))
        if len(self) < 2 * self.fitted:
            self.places = np.vstack([self.places, place])
            self.outputs = np.vstack([self.outputs, row])
        else:
            # The oldest goes, unless the model round the best needs it.
            order = np.argsort(((self.places - best) ** 2).sum(axis=1), kind="stable")
            oldest = order[self.fitted :].min()
            for table, newest in ((self.places, place), (self.outputs, row)):
                table[oldest:-1], table[-1] = table[oldest + 1 :], newest
        return row

    def add_failure(self, point: Array) -> None:
        self.failures = np.vstack([self.failures[-self.fitted :], self.chart.places(point[None])])

    def constraints_matter(self) -> bool:
        """Return whether the best result is infeasible, or an infeasible one has a lower cost."""
        return self.best_score[0] > 0 or bool(self.outputs[:, 0].min() < self.best_outputs[0])
