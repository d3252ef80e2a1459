"""What a finished trial says, in the terms of `Engine.tell`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from optuna.trial import BaseTrial, FrozenTrial, Trial, TrialState

from chaosplug import Stateful
from chaosplug.core.outcome import Outcome, Residuals, read_outcome, residual_arrays
from chaosplug_optuna._private import read_constraints, read_residuals, write_residuals

_CURVES = 60  # the latest completed trials, against which a pruned one is read


def set_residuals(trial: BaseTrial, residuals: Residuals) -> None:
    """Store a trial's residuals: numbers whose sum of squares falls as its value improves.

    Call it in the objective. `AutoDDSSampler` then models each of them, and needs far fewer trials.
    With several objectives, give a list that has an array for each, or None where it has none.
    """
    if not isinstance(trial, BaseTrial):
        raise TypeError(f"trial must be the objective's Optuna trial, not {type(trial).__name__}")
    if isinstance(trial, Trial):
        write_residuals(trial, residual_arrays(residuals, len(trial.study.directions)))
    else:  # a fixed or a frozen trial has no study, but a mistake should show there too
        residual_arrays(residuals, len(residuals) if isinstance(residuals, (list, tuple)) else 1)


class Results(Stateful):
    """Reads the trials of one search space.

    Attributes:
        changed: Whether trials that have been read would now read differently.
    """

    def __init__(self, signs: Sequence[float]) -> None:
        self.changed = False
        self._signs = signs
        self._constraints: dict[str, None] = {}
        self._curves: deque[tuple[dict[int, float], float]] = deque(maxlen=_CURVES)
        self._best = math.inf  # of the feasible completed trials, signed
        self._raced = False  # whether a pruned trial was read before any had completed

    def see(self, trial: FrozenTrial) -> None:
        """Take note of a finished trial, before it is read."""
        constraints = read_constraints(trial) or {}
        if not constraints.keys() <= self._constraints.keys():
            self._constraints |= dict.fromkeys(sorted(constraints))
            self.changed = True
        if trial.state != TrialState.COMPLETE or len(self._signs) > 1:
            return
        final = self._signs[0] * trial.values[0]
        if math.isfinite(final):
            if trial.intermediate_values:
                self._curves.append((trial.intermediate_values, final))
            if all(value <= 0 for value in constraints.values()):
                self._best = min(self._best, final)
                self.changed |= self._raced
                self._raced = False

    def read(self, trial: FrozenTrial) -> Outcome:
        named = read_constraints(trial)
        if named is None:
            return Outcome()
        # As in Optuna, a constraint that was not set is satisfied.
        constraints = [named.get(name, 0.0) for name in self._constraints] if named else None
        if trial.state == TrialState.COMPLETE:
            count = len(self._signs)
            value = trial.values if count > 1 else trial.value
            return read_outcome(value, constraints, read_residuals(trial), objectives=count)
        step, failure = trial.last_step, read_outcome(None, constraints)
        if trial.state != TrialState.PRUNED or step is None or len(self._signs) > 1:
            return failure
        sign, reported = self._signs[0], trial.intermediate_values[step]
        if self._best < math.inf:
            return read_outcome(sign * self._forecast(step, sign * reported), constraints)
        if self._constraints:
            return failure  # or it would pass for the first feasible trial
        # With no final value to go by, the trial that got further is the better one.
        self._raced = True
        return read_outcome(reported, 1 / (1 + step))

    def _forecast(self, step: int, reported: float) -> float:
        """Return where a pruned trial would have ended, judging by those that completed.

        It is never as good as the best, which only a completed trial can be.
        """
        if not math.isfinite(reported):
            return math.nan
        pairs = [(curve.get(step, math.nan), final) for curve, final in self._curves]
        early, finals = np.reshape(pairs, (-1, 2)).T
        known = np.isfinite(early)
        if not known.any():
            return math.nan
        early, finals = np.sort(self._signs[0] * early[known]), np.sort(finals[known])
        # It keeps its rank among them, and past the last of them its distance.
        forecast = float(np.interp(reported, early, finals))
        if reported > early[-1]:
            spread = early[-1] - early[0]
            scale = (finals[-1] - finals[0]) / spread if spread else 1.0
            forecast += (scale or 1.0) * (reported - early[-1])
        return max(forecast, math.nextafter(self._best, math.inf))
