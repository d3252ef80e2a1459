"""Any engine as a pymoo algorithm."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import math
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from chaosplug import Engine
from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.outcome import Outcome
from chaosplug.engines import population
from chaosplug.interop.hosts import BestTracker, check_engine
from chaosplug.interop.unbounded import OpenSearch
from chaosplug_pymoo._budget import evaluation_limit
from chaosplug_pymoo._individuals import outcome_of
from chaosplug_pymoo._repair import Repairing
from chaosplug_pymoo._sampling import first_generation
from chaosplug_pymoo._variables import Variables

_TICKET = "chaosplug_ticket"
_SAMPLED = 10  # by an operator, where nothing else says how many
_HOST_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "evaluator"),
    *("return_least_infeasible", "save_history", "verbose", "seed"),
)
_OF_A_GENETIC_ALGORITHM = "crossover", "mutation", "selection", "survival", "mating", "ref_dirs"
_ALREADY_SO = "eliminate_duplicates", "advance_after_initial_infill"
_HOST_DECIDES = {
    "budget": 'give the termination ("n_eval", budget) instead',
    "direction": "pymoo always minimises; negate the objective instead",
}


class EngineAlgorithm(Algorithm):  # type: ignore[misc]  # pymoo has no type information
    """Runs a chaosplug engine, a user's own included, as a pymoo algorithm.

    Without a termination it spends 500 evaluations a variable, and at least 1,000.

    Args:
        engine: The `Engine` class. A subclass sets `engine_class` instead.
        batch_size: Individuals in a generation, which pymoo can evaluate in parallel. By default
            `pop_size`, or else the engine's `population_size`, or 1 if it has none.
        pop_size: The size of a generation, of the engine's population and of a sampled start.
        x0: The point to evaluate first: an array, or a dict for mixed variables.
        sampling: The first generation, as a `Sampling` operator, rows of `X` or a `Population`.
            Individuals that are already evaluated are a warm start and spend nothing.
        repair: A `Repair` operator, applied to each individual before it is evaluated.
        **keywords: Those of pymoo's `Algorithm`, such as `seed`. `n_offsprings` is `batch_size`,
            and a genetic algorithm's operators have no effect. The rest go to the engine.
    """

    engine_class: ClassVar[type[Engine]]

    def __init__(
        self,
        engine: type[Engine] | None = None,
        *,
        batch_size: int | None = None,
        pop_size: int | None = None,
        x0: Any = None,
        sampling: Any = None,
        repair: Any = None,
        **keywords: Any,
    ) -> None:
        host = {name: keywords.pop(name) for name in _HOST_KEYWORDS if name in keywords}
        super().__init__(**{"output": SingleObjectiveOutput(), **host})
        self._usual_output = "output" not in host
        offspring = keywords.pop("n_offsprings", None)
        self._engine_class = self._checked(engine, keywords)
        self._options = keywords
        self.batch_size = offspring if batch_size is None else batch_size
        self.pop_size = pop_size
        self.x0 = x0
        self.sampling = sampling
        self.repair = repair
        self._search: OpenSearch
        self.output: Any
        self.random_state: Any
        self._told = 0
        self._winners: BestTracker[Any] = BestTracker(1)

    @property
    def engine(self) -> Engine | None:
        """The engine at work, to inspect; None before `setup`."""
        return self._search.engine if hasattr(self, "_search") else None

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool = False, **kwargs: Any
    ) -> Self:
        """Prepare for `problem`. Keywords such as `termination` and `seed` replace attributes."""
        if not isinstance(verbose, (int, np.bool_, type(None))):
            raise TypeError(f"verbose is {verbose!r}; pass a termination as termination=...")
        if problem.n_obj > 1 and self._usual_output and type(self.output) is SingleObjectiveOutput:
            self.output = MultiObjectiveOutput()
        if unknown := sorted(kwargs.keys() - vars(self).keys()):
            warnings.warn(
                f"{', '.join(unknown)} will not reach the engine: pass it to the constructor",
                stacklevel=2,
            )
        if kwargs.get("termination", self.termination) is None:
            # pymoo's default takes 30 generations without progress for convergence, which ends a
            # search of one point a generation almost at once.
            kwargs["termination"] = MaximumFunctionCallTermination(max(1000, 500 * problem.n_var))
        verbose = self.verbose if verbose is None else verbose
        before = self.engine
        super().setup(problem, verbose=verbose, progress=progress, **kwargs)
        if self.engine is before:  # a wrapper has a hook of its own, and does not call ours
            EngineAlgorithm._setup(self, problem)
        return self

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take in evaluated individuals: asked for or not, changed or not, in any order."""
        if infills is None:
            raise ValueError("infills must be the evaluated individuals")
        if not isinstance(infills, Population):
            infills = Population(infills)
        results = [(individual, *self._result(individual)) for individual in infills]
        if not results:
            raise ValueError("infills is empty")
        if self.start_time is None:
            self._initialize()
        self._learn(results)
        self._told += len(results)
        # An evaluator other than the algorithm's own leaves the count that terminations read at 0.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._told)
        return super().advance(infills, **kwargs)

    def result(self) -> Any:
        """Return the result so far; its `X` is None if every evaluation failed."""
        result = super().result()
        if self._winners.best is None:
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result

    # pymoo's hooks

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._variables = Variables(problem, self.x0)
        self._told, self._winners = 0, BestTracker(problem.n_obj)
        # Before 0.6.1.6 pymoo seeds numpy's global generator, and has none of its own.
        self.random_state = vars(self).get("random_state") or np.random.default_rng(self.seed)
        seed = int(self.random_state.integers(2**63))
        self._repairing = Repairing(self.repair, problem, self._variables, self.random_state)
        if self.pop_size is not None:
            check_integer("pop_size", self.pop_size, 1)
            self.batch_size = self.pop_size if self.batch_size is None else self.batch_size
        # Engines size their phases and populations from the budget, which in turn depends on the
        # size of a generation if the termination counts those.
        self._start(seed, math.inf if self.batch_size is None else self._checked_batch_size())
        if self.batch_size is None:
            self.batch_size = getattr(self.engine, "population_size", 1)
            self._start(seed, self._checked_batch_size())
        self._first = self._take_sampling()

    def _initialize_infill(self) -> Any:
        return self._infill()

    def _infill(self) -> Any:
        size, search = self._checked_batch_size(), self._search
        limit = self._limit(size)
        search.budget = _budget(limit - self.evaluator.n_eval + self._told)
        search.workers = size
        spent = max(self.evaluator.n_eval, self._told + len(search.pending))
        # Candidates that were lost must not hold the rest of the budget: no batch is ever empty.
        left = next(n for n in (limit - spent, limit - self.evaluator.n_eval, math.inf) if n > 0)
        if self._first:
            batch, self._first = self._first[: int(min(len(self._first), left))], []
            return Population(batch)
        asked = self._repairing.ask(search, int(min(size, left)))
        return Population([individual.set(_TICKET, ticket) for ticket, individual in asked])

    def _set_optimum(self) -> None:
        # The default forgets a best that has left the population, and lets NaN win.
        winners = self._winners
        optimum = winners.front or ([] if winners.best is None else [winners.best])
        newest = set(map(id, self.off))
        self.pop = Population([*(one for one in optimum if id(one) not in newest), *self.off])
        if not optimum:
            optimum = [self.off[0].copy()]  # terminations and displays need some optimum
            optimum[0].CV = np.array([np.finfo(float).max])
        self.opt = Population(optimum)

    # The rest is translation

    def _checked(self, engine: type[Engine] | None, options: dict[str, Any]) -> type[Engine]:
        engine = getattr(self, "engine_class", None) if engine is None else engine
        engine = check_engine(engine, options, "pymoo", _HOST_DECIDES)
        own = inspect.signature(engine).parameters
        unused = [name for name in _OF_A_GENETIC_ALGORITHM if name in options and name not in own]
        for name in _ALREADY_SO:
            options.pop(name, None)
        if given := [name for name in unused if options.pop(name) is not None]:
            message = f"{engine.__name__} makes its own steps, so it ignores {', '.join(given)}"
            warnings.warn(message, stacklevel=3)
        # A misspelt option fails here. Values may depend on the problem, so they wait for setup.
        with contextlib.suppress(ValueError):
            engine([(0, 1)] * 2, 100, **options)
        return engine

    def _checked_batch_size(self) -> int:
        return check_integer("batch_size", self.batch_size, 1)

    def _limit(self, batch_size: float) -> float:
        # Read anew each time: a resumed run is extended by replacing its termination.
        generations = (self.n_iter or 1) - 1
        return evaluation_limit(self.termination, self.evaluator.n_eval, generations, batch_size)

    def _start(self, seed: int, batch_size: float) -> None:
        options = self._options
        if self.pop_size is not None and issubclass(self._engine_class, population.Population):
            options = {"population_size": self.pop_size, **options}
        self._search = OpenSearch(
            self._engine_class,
            self._variables.axes,
            _budget(self._limit(batch_size)),
            seed,
            options,
            from_start=self.x0 is not None,
            objectives=self.problem.n_obj,
        )

    def _take_sampling(self) -> list[Any]:
        """Learn from the evaluated part of `sampling`, and return the rest as individuals."""
        size = self.pop_size or max(self._checked_batch_size(), _SAMPLED)
        waiting = []
        for individual in first_generation(self.sampling, self.problem, size, self.random_state):
            self._variables.read(individual.X, "each row of sampling")
            if isinstance(individual.X, (list, tuple)):
                individual.X = np.array(individual.X)
            if np.size(individual.F):
                x, outcome = self._result(individual)
                self._search.add(x, outcome, counted=False)
                self._winners.add(individual, x, outcome)
            else:
                waiting.append(individual.set(_TICKET, 0))  # takes no candidate's place
        return self._repairing.given(waiting)

    def _result(self, individual: Any) -> tuple[Array, Outcome]:
        return self._variables.read(individual.X), outcome_of(individual, self.problem)

    def _learn(self, results: list[tuple[Any, Array, Outcome]]) -> None:
        search, replaced = self._search, 0
        for individual, x, outcome in results:
            ticket = individual.data.pop(_TICKET, None)
            if ticket is None:  # the user has built it anew, from a candidate or in place of one
                same = (t for t, asked in search.pending.items() if np.array_equal(asked, x))
                ticket = next(same, None)
                replaced += ticket is None
            if ticket in search.pending:
                search.tell(ticket, x, outcome)
            else:
                search.add(x, outcome, counted=True)
            self._winners.add(individual, x, outcome)
        # Should one of these come back after all, it is learnt from as an added result.
        for ticket in list(itertools.islice(search.pending, replaced)):
            search.discard(ticket)


def _budget(limit: float) -> int | None:
    return None if math.isinf(limit) else max(1, int(limit))
