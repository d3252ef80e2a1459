"""The calls that an engine in memory and an engine in a store both answer."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

from chaosplug._base.checks import check_flag
from chaosplug.core.candidate import Candidate
from chaosplug.core.outcome import (
    Constraints,
    Outcome,
    Residuals,
    Value,
    explained,
    read_outcome,
    read_outcomes,
)
from chaosplug.core.space import PointLike

NO_BEST = "with several objectives no one result is best; see `front`"


class AskTell:
    """Reads each result into an `Outcome`, and leaves it to a subclass to keep."""

    def tell(
        self,
        candidate: Candidate | int,
        value: Value,
        constraints: Constraints = None,
        *,
        residuals: Residuals = None,
        evaluated: PointLike | None = None,
        error: str | None = None,
    ) -> None:
        """Record a candidate's result.

        Args:
            candidate: What `ask` returned, or its id.
            value: The objective, or a list of them. None, NaN and infinities are failures.
            constraints: Numbers that are all at most 0 where the point is feasible. Those that a
                failure broke still guide the search.
            residuals: Numbers whose sum of squares falls as the value improves. With several
                objectives, a list of such arrays: one for each, or None where it has none.
            evaluated: The point that was really run, if it was not quite the candidate.
            error: Why a failed evaluation failed. A store keeps it.
        """
        outcome = read_outcome(value, constraints, residuals, self._objective_count(), error)
        if not outcome.values:
            outcome = explained(outcome, value)
        self._accept_told(candidate, outcome, evaluated)

    def tell_batch(
        self,
        candidates: Iterable[Candidate | int],
        values: Iterable[Value],
        constraints: Iterable[Constraints] | None = None,
        *,
        residuals: Iterable[Residuals] | None = None,
    ) -> None:
        """Record several results: all of them or, if one is invalid, none."""
        candidates, values, count = list(candidates), list(values), self._objective_count()
        outcomes = read_outcomes(len(candidates), values, constraints, residuals, count)
        with self._all_or_nothing(candidates):
            for candidate, outcome, value in zip(candidates, outcomes, values, strict=True):
                deliver(self.tell, candidate, explained(outcome, value))

    def add(
        self,
        point: PointLike,
        value: Value,
        constraints: Constraints = None,
        *,
        residuals: Residuals = None,
        counted: bool = False,
    ) -> None:
        """Learn from a result obtained elsewhere. It spends budget only if `counted`."""
        outcome = read_outcome(value, constraints, residuals, objectives=self._objective_count())
        self._accept_added(point, explained(outcome, value), check_flag("counted", counted))

    # The names are long so that they do not meet those in users' own engines.

    def _objective_count(self) -> int:
        raise NotImplementedError

    def _accept_told(
        self, candidate: Candidate | int, outcome: Outcome, evaluated: PointLike | None
    ) -> None:
        raise NotImplementedError

    def _accept_added(self, point: PointLike, outcome: Outcome, counted: bool) -> None:
        raise NotImplementedError

    def _all_or_nothing(self, candidates: list[Candidate | int]) -> AbstractContextManager[Any]:
        raise NotImplementedError


def deliver(method: Callable[..., None], subject: Any, outcome: Outcome, **keywords: Any) -> None:
    """Call an engine's `tell` or `add` with a record. An override of those expects numbers."""
    if getattr(method, "__func__", None) in (AskTell.tell, AskTell.add):
        method(subject, outcome, **keywords)
        return
    if outcome.residuals is not None and any(
        name == "residuals" or parameter.kind is parameter.VAR_KEYWORD
        for name, parameter in inspect.signature(method).parameters.items()
    ):
        keywords["residuals"] = outcome.residuals_as_told()
    value = outcome.values if len(outcome.values) > 1 else outcome.value
    method(subject, value, outcome.constraints or None, **keywords)
