"""What `minimize` and `least_squares` return."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

from chaosplug._base.arrays import Array
from chaosplug.analysis.retention import archived
from chaosplug.analysis.uncertainty import Uncertainty, uncertainty_of
from chaosplug.core.candidate import Evaluation
from chaosplug.core.engine import Engine, front_of, record_of
from chaosplug.core.outcome import Outcome
from chaosplug.engines.strategy_engine import archive_of

Fit: TypeAlias = tuple[Array, Outcome]


class Result:
    """How a run stands.

    Attributes:
        x, params, fun: The best point and its value; None if nothing has succeeded, or if there
            are several objectives.
        residuals: The best point's, if it had any.
        front: The feasible results that nothing dominates.
        success: Whether any result is feasible.
        nfev: Evaluations spent, failures included.
        history: Every `Evaluation`, in the order they finished.
        message: Why the run ended.
        engine: The engine, ready to go on. What it is told now does not reach a store.
    """

    def __init__(
        self, engine: Engine, history: list[Evaluation], message: str, _fits: Sequence[Fit] = ()
    ) -> None:
        self._fits = _fits
        self._several = record_of(engine).front is not None
        best = None if self._several else engine.best
        self.x = None if best is None else best.x
        self.params = None if best is None else best.params
        self.fun = None if best is None else best.value
        self.residuals = None if best is None else best.residuals
        self.front = front_of(engine)
        self.success = bool(self.front)
        self.nfev = engine.evaluations
        self.history = history
        self.message = message
        self.engine = engine

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """Sensitivities, standard errors and correlations, if there were residuals.

        They are worked out from the results when first asked for, with no further evaluation.
        """
        engine = self.engine
        if self._fits:
            return uncertainty_of(archived(engine.box, record_of(engine).signs, self._fits))
        return None if (archive := archive_of(engine)) is None else uncertainty_of(archive)

    def __repr__(self) -> str:
        best = f"fun={self.fun!r}, params={self.params!r}"
        return (
            f"Result({f'front of {len(self.front)}' if self._several else best}, nfev={self.nfev}, "
            f"success={self.success}, message={self.message!r})"
        )
