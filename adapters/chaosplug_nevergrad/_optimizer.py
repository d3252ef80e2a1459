"""Any engine as a Nevergrad optimizer."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base
from numpy.typing import ArrayLike

from chaosplug import Engine
from chaosplug.core.outcome import Outcome, read_outcome
from chaosplug.interop.hosts import check_engine
from chaosplug.interop.unbounded import OpenSearch
from chaosplug_nevergrad._coordinates import Coordinates, cheap_violation
from chaosplug_nevergrad._front import LossFront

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
    _hypervolume_pareto: Any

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
        self._new_search(0, 1)  # reports a bad option now; users may seed until the first ask
        self._search: OpenSearch | None = None
        self._proposals: dict[str, int] = {}  # uid -> ticket, within one call of ask
        self._tickets: dict[str, int | None] = {}  # pending uid -> ticket; None for a suggestion
        self._winners = LossFront(1)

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
        *,
        residuals: ArrayLike | None = None,
    ) -> None:
        """Record a loss, or a list of them. NaN and infinities are failures.

        The engine gets each `constraint_violation` itself, where above 0 is infeasible, so
        `penalty_style` does not affect it. `residuals` are as in `Engine.tell`.
        """
        if not isinstance(candidate, ng.p.Parameter):
            raise TypeError(f"tell needs the candidate that ask returned, not {candidate!r}")
        if isinstance(candidate, ng.p.MultiobjectiveReference):
            self.num_objectives = np.size(loss)
            self._winners.reference = loss
            if (candidate := candidate.value) is None:
                return
        # The hooks get a loss that is clipped, and mixed with a penalty that drifts over the run.
        outcome = self._read(candidate, loss, constraint_violation, residuals)
        x = self._coordinates.read(candidate)
        self._winners.add(candidate, x, outcome)
        if outcome.values:
            super().tell(candidate, outcome.values, constraint_violation, penalty_style)
        else:
            # Nevergrad would recommend a failure, -inf above all, but never an infeasible point.
            super().tell(candidate, [math.inf] * self.num_objectives, constraint_violation=1.0)
        asked = candidate.uid in self._tickets
        ticket = self._tickets.pop(candidate.uid, None)
        if ticket is None:
            # As in `minimize`, a suggestion spends budget and a result from elsewhere does not.
            self._started().add(x, outcome, counted=asked)
        else:
            self._started().tell(ticket, x, outcome)

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """Return every feasible candidate that nothing dominates, or `size` different ones."""
        if self.num_objectives < 2:
            return [self.provide_recommendation()]
        return self._winners.pareto_front(size, subset, subset_tentatives)

    def _read(
        self, candidate: ng.p.Parameter, loss: Any, violations: Any, residuals: ArrayLike | None
    ) -> Outcome:
        """Return the record of a result. The first that succeeds fixes the number of losses."""
        objectives = self._num_objectives
        if objectives < 2 and self._winners.best is None:
            objectives = max(1, np.size(loss)) if isinstance(loss, (list, tuple, np.ndarray)) else 1
        limits = [] if violations is None else list(np.ravel(violations))
        if broken := cheap_violation(candidate):
            limits.append(broken)
        outcome = read_outcome(loss, limits, residuals, objectives=objectives)
        if objectives != self._num_objectives:
            self._num_objectives = 0
            self.num_objectives = objectives
        return outcome

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        search = self._started()
        search.budget = self.budget
        search.workers = self.num_workers if self.num_workers > 1 else None  # 1 is the default
        ticket, x = search.ask()
        candidate = self.parametrization.spawn_child()
        self._proposals[candidate.uid] = ticket
        self._coordinates.write(candidate, x)
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        """Do nothing: `tell` gives the engine the raw result."""

    def _preprocess_multiobjective(self, candidate: ng.p.Parameter) -> float:
        """Return the one loss that Nevergrad wants for its hooks; the engine has no use for it."""
        return 0.0

    def _num_objectives_set_callback(self) -> None:
        count, self._num_objectives = self._num_objectives, 0  # should the engine refuse
        if count > 1:
            if self._search is None:
                self._new_search(0, count)
            else:
                self._search.set_objectives(count)
            self._winners = self._hypervolume_pareto = LossFront(count)
            self._no_hypervolume = True
        self._num_objectives = count

    def _started(self) -> OpenSearch:
        if self._search is None:
            seed = int(self._rng.randint(2**32, dtype=np.uint32))
            self._search = self._new_search(seed, self._num_objectives or 1)
        return self._search

    def _new_search(self, seed: int, objectives: int) -> OpenSearch:
        given = self._engine_class, self._coordinates.axes, self.budget, seed, self._options
        return OpenSearch(*given, from_start=True, objectives=objectives)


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
