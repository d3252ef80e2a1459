"""Any engine as a pymoo algorithm."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.single import SingleObjectiveOutput

from chaosplug import Engine
from chaosplug.checks import check_integer
from chaosplug.hosts import check_engine
from chaosplug.outcome import FAILED, Score, read_score
from chaosplug.space import Array
from chaosplug.unbounded import OpenSearch
from chaosplug_pymoo._budget import evaluation_limit
from chaosplug_pymoo._variables import Variables

_TICKET = "chaosplug_ticket"
_HOST_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "evaluator"),
    *("return_least_infeasible", "save_history", "verbose", "seed"),
)
_HOST_DECIDES = {
    "budget": 'give the termination ("n_eval", budget) instead',
    "direction": "pymoo always minimises; negate the objective instead",
}


class EngineAlgorithm(Algorithm):  # type: ignore[misc]  # pymoo has no type information
    """Runs a chaosplug engine, a user's own included, as a single-objective pymoo algorithm.

    Without a termination it spends 500 evaluations a variable, and at least 1,000.

    Args:
        engine: The `Engine` class. A subclass sets `engine_class` instead.
        batch_size: Individuals in a generation, which pymoo can evaluate in parallel. By default
            the engine's `population_size`, or 1 if it has none.
        x0: The point to evaluate first: an array, or a dict for mixed variables.
        sampling: The first generation, as rows of `X` or a `Population`. Individuals that are
            already evaluated are a warm start and spend nothing.
        **keywords: Those of pymoo's `Algorithm`, such as `seed`; the rest go to the engine.
    """

    engine_class: ClassVar[type[Engine]]

    def __init__(
        self,
        engine: type[Engine] | None = None,
        *,
        batch_size: int | None = None,
        x0: Any = None,
        sampling: Any = None,
        **keywords: Any,
    ) -> None:
        host = {name: keywords.pop(name) for name in _HOST_KEYWORDS if name in keywords}
        super().__init__(**{"output": SingleObjectiveOutput(), **host})
        self._engine_class = self._checked(engine, keywords)
        self._options = keywords
        self.batch_size = batch_size
        self.x0 = x0
        self.sampling = sampling
        self._search: OpenSearch
        self._told = 0
        self._best: Any = None
        self._best_score: Score = FAILED

    @property
    def engine(self) -> Engine | None:
        """The engine at work, to inspect; None before `setup`."""
        return self._search.engine if hasattr(self, "_search") else None

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool = False, **kwargs: Any
    ) -> Self:
        """Prepare for `problem`. Keywords such as `termination` and `seed` replace attributes."""
        if not isinstance(verbose, (int, np.bool_, type(None))):
            raise TypeError(f"verbose is {verbose!r}; a termination needs its keyword termination=")
        if problem.n_obj != 1:
            raise ValueError(
                f"{type(self).__name__} optimises a single objective, not {problem.n_obj}: combine "
                "them into one, or make the others constraints"
            )
        if unknown := sorted(kwargs.keys() - vars(self).keys()):
            warnings.warn(
                f"{', '.join(unknown)} will not reach the engine: options go in its constructor",
                stacklevel=2,
            )
        if kwargs.get("termination", self.termination) is None:
            # pymoo's default takes 30 generations without progress for convergence, which ends a
            # search of one point a generation almost at once.
            kwargs["termination"] = MaximumFunctionCallTermination(max(1000, 500 * problem.n_var))
        super().setup(problem, self.verbose if verbose is None else verbose, progress, **kwargs)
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
        if self._best is None:
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result

    # pymoo's hooks

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._variables = Variables(problem, self.x0)
        self._told, self._best, self._best_score = 0, None, FAILED
        seed = int(self.random_state.integers(2**63))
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
        spent = max(self.evaluator.n_eval, self._told + len(search.pending))
        # Candidates that were lost must not hold the rest of the budget: no batch is ever empty.
        left = next(n for n in (limit - spent, limit - self.evaluator.n_eval, math.inf) if n > 0)
        if self._first:
            batch, self._first = self._first[: int(min(len(self._first), left))], []
            return Population(batch)
        asked = [search.ask() for _ in range(int(min(size, left)))]
        return Population(
            [Individual(X=self._variables.write(x), **{_TICKET: ticket}) for ticket, x in asked]
        )

    def _set_optimum(self) -> None:
        # The default forgets a best that has left the population, and lets NaN win.
        best = self._best
        if best is None:
            best = self.off[0].copy()  # terminations and displays need some optimum
            best.CV = np.array([np.finfo(float).max])
        self.opt = Population(best)
        kept = self._best is None or any(individual is best for individual in self.off)
        self.pop = self.off if kept else Population([best, *self.off])

    # The rest is translation

    def _checked(self, engine: type[Engine] | None, options: dict[str, Any]) -> type[Engine]:
        engine = getattr(self, "engine_class", None) if engine is None else engine
        engine = check_engine(engine, options, "pymoo", _HOST_DECIDES)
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
        self._search = OpenSearch(
            self._engine_class,
            self._variables.axes,
            _budget(self._limit(batch_size)),
            seed,
            self._options,
            from_start=self.x0 is not None,
        )

    def _take_sampling(self) -> list[Any]:
        """Learn from the evaluated part of `sampling`, and return the rest as individuals."""
        if self.sampling is None:
            return []
        if not isinstance(self.sampling, (np.ndarray, list, tuple)):
            raise TypeError(f"sampling must be rows of X or a Population, not {self.sampling!r}")
        waiting = []
        for row in self.sampling:
            individual = row.copy() if isinstance(row, Individual) else Individual(X=row)
            self._variables.read(individual.X, "each row of sampling")
            if isinstance(individual.X, (list, tuple)):
                individual.X = np.array(individual.X)
            if np.size(individual.F):
                x, score = self._result(individual)
                self._search.add(x, score[1], score[0], counted=False)
                self._keep_if_best(individual, score)
            else:
                waiting.append(individual.set(_TICKET, 0))  # takes no candidate's place
        return waiting

    def _result(self, individual: Any) -> tuple[Array, Score]:
        problem = self.problem
        for name, count in (("F", 1), ("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)):
            values = individual.get(name)
            size = 0 if values is None else np.size(values)
            if size < count or (name == "F" and size > 1):
                raise ValueError(
                    f"an individual has {size} values of {name} where the problem has {count}; "
                    "evaluate it before tell"
                )
            if size and getattr(values, "ndim", 0) != 1:
                individual.set(name, np.ravel(np.asarray(values, dtype=float)))
        violation = 0.0 if individual.feas else individual.cv
        return self._variables.read(individual.X), read_score(individual.F, violation, 1.0)

    def _learn(self, results: list[tuple[Any, Array, Score]]) -> None:
        search, replaced = self._search, 0
        for individual, x, score in results:
            ticket = individual.data.pop(_TICKET, None)
            if ticket is None:  # the user has built it anew, from a candidate or in place of one
                same = (t for t, asked in search.pending.items() if np.array_equal(asked, x))
                ticket = next(same, None)
                replaced += ticket is None
            if ticket in search.pending:
                search.tell(ticket, x, score[1], score[0])
            else:
                search.add(x, score[1], score[0], counted=True)
            self._keep_if_best(individual, score)
        # Should one of these come back after all, it is learnt from as an added result.
        for ticket in list(itertools.islice(search.pending, replaced)):
            search.discard(ticket)

    def _keep_if_best(self, individual: Any, score: Score) -> None:
        if score < self._best_score:
            self._best, self._best_score = individual, score


def _budget(limit: float) -> int | None:
    return None if math.isinf(limit) else max(1, int(limit))
