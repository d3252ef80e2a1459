"""Any engine as a Nevergrad optimizer."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base

from chaosplug import Engine
from chaosplug.hosts import check_engine
from chaosplug.outcome import FAILED, read_score
from chaosplug.unbounded import OpenSearch
from chaosplug_nevergrad._coordinates import Coordinates, cheap_violation

_HOST_DECIDES = {
    "seed": "seed parametrization.random_state instead",
    "x0": "the search starts from the parametrization's value",
    "direction": "Nevergrad always minimises; negate the loss instead",
}


class EngineOptimizer(base.Optimizer):  # type: ignore[misc]  # Nevergrad ships no types
    """Runs a chaosplug engine, a user's own included, as a Nevergrad optimizer.

    Args:
        parametrization: A dimension or any Nevergrad parameter. Its value is evaluated first.
        budget: The evaluations to plan for; None for no horizon.
        num_workers: How many evaluations `minimize` keeps in flight.
        engine: The `Engine` class. A subclass sets `engine_class` instead.
        **options: Passed to the engine, such as `variant="paper"`.
    """

    engine_class: ClassVar[type[Engine]]
    _num_objectives: int

    def __init__(
        self,
        parametrization: int | ng.p.Parameter,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        engine: type[Engine] | None = None,
        **options: Any,
    ) -> None:
        engine = getattr(self, "engine_class", None) if engine is None else engine
        engine = check_engine(engine, options, "Nevergrad", _HOST_DECIDES)
        super().__init__(parametrization, budget, num_workers)
        self._engine_class = engine
        self._options = options
        self._coordinates = Coordinates(self.parametrization)
        self._new_search(seed=0)  # reports a bad option now; users may seed until the first ask
        self._search: OpenSearch | None = None
        self._proposals: dict[str, int] = {}  # uid -> ticket, within one call of ask
        self._tickets: dict[str, int | None] = {}  # pending uid -> ticket; None for a suggestion

    @classmethod
    def configured(cls, **options: Any) -> ConfiguredEngine:
        """Return this optimizer with options set, for the registry, a chain or a portfolio."""
        return ConfiguredEngine(
            options.pop("engine", getattr(cls, "engine_class", None)), **options
        )

    @property
    def engine(self) -> Engine | None:
        """The engine at work, to inspect; None before the first ask or tell."""
        return None if self._search is None else self._search.engine

    def ask(self) -> ng.p.Parameter:
        """Return a candidate to evaluate. It never waits for a result."""
        suggested = {suggestion.uid for suggestion in self._suggestions}
        try:
            candidate = super().ask()
            if candidate.uid in suggested or not self._proposals:
                self._tickets[candidate.uid] = None
            else:
                # The last proposal is this candidate, or the one it was repaired from.
                self._tickets[candidate.uid] = self._proposals.popitem()[1]
        finally:
            # Nevergrad drops the proposals that break a cheap constraint without a word.
            while self._proposals:
                self._started().discard(self._proposals.popitem()[1])
        return candidate

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """Record a loss. NaN and infinities are failures; a violation above 0 is infeasible.

        The engine ranks by violation and then by loss, so `penalty_style` does not affect it.
        """
        # The hooks get a loss that is clipped, and mixed with a penalty that drifts over the run.
        if isinstance(loss, (list, tuple, np.ndarray)) and np.size(loss) > 1:
            raise self._one_objective_only(np.size(loss))
        violations = None if constraint_violation is None else np.ravel(constraint_violation)
        score = violation, value = read_score(loss, violations, 1.0)
        if score is FAILED:
            # Nevergrad would recommend a failure, -inf above all, but never an infeasible point.
            super().tell(candidate, math.inf, constraint_violation=1.0)
        else:
            super().tell(candidate, value, constraint_violation, penalty_style)
            violation += cheap_violation(candidate)
        x = self._coordinates.read(candidate)
        asked = candidate.uid in self._tickets
        ticket = self._tickets.pop(candidate.uid, None)
        if ticket is None:
            # As in `minimize`, a suggestion spends budget and a result from elsewhere does not.
            self._started().add(x, value, violation, counted=asked)
        else:
            self._started().tell(ticket, x, value, violation)

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        search = self._started()
        search.budget = self.budget
        ticket, x = search.ask()
        candidate = self.parametrization.spawn_child()
        self._proposals[candidate.uid] = ticket
        self._coordinates.write(candidate, x)
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        """Do nothing: `tell` gives the engine the raw result."""

    def _num_objectives_set_callback(self) -> None:
        if self._num_objectives > 1:
            count, self._num_objectives = self._num_objectives, 0
            raise self._one_objective_only(count)

    def _one_objective_only(self, count: int) -> ValueError:
        return ValueError(
            f"{self.name} optimises a single objective, not {count}: combine them into one loss, "
            "or pass the others as constraint_violation"
        )

    def _started(self) -> OpenSearch:
        if self._search is None:
            self._search = self._new_search(int(self._rng.randint(2**32, dtype=np.uint32)))
        return self._search

    def _new_search(self, seed: int) -> OpenSearch:
        axes = self._coordinates.axes
        return OpenSearch(
            self._engine_class, axes, self.budget, seed, self._options, from_start=True
        )


class ConfiguredEngine(base.ConfiguredOptimizer):  # type: ignore[misc]
    """An engine class with its options, called like an optimizer class.

    `ConfiguredEngine(MyEngine, step=0.1).set_name("Mine", register=True)` adds it to the registry.
    """

    def __init__(self, engine: type[Engine], **options: Any) -> None:
        super().__init__(EngineOptimizer, {"engine": engine, "options": options})
        settings = ", ".join(f"{name}={value!r}" for name, value in sorted(options.items()))
        self.name = f"{engine.__name__}({settings})"

    def config(self) -> dict[str, Any]:
        return {"engine": self._config["engine"], **self._config["options"]}
