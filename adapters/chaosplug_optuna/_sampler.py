"""Any engine as an Optuna sampler."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, TypeAlias
from zlib import crc32

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.trial import FrozenTrial, TrialState

from chaosplug import Engine, Space
from chaosplug._base.checks import check_integer
from chaosplug.core.outcome import signs_of
from chaosplug.core.space import SpaceLike
from chaosplug.interop.hosts import check_engine
from chaosplug_optuna import _pickling
from chaosplug_optuna._private import all_trials, write_constraints
from chaosplug_optuna._search import Search
from chaosplug_optuna._sources import best_first, first_value, opening, read_sources

_STUDIES_KEPT = 8
_HOST_DECIDES = {
    "budget": "use n_trials= instead",
    "x0": "use study.enqueue_trial() instead",
    "direction": "use create_study(direction=) instead",
}

ConstraintsFunc: TypeAlias = Callable[[FrozenTrial], Sequence[float]]


class EngineSampler(BaseSampler):
    """Runs any `chaosplug.Engine` class, your own included, as a sampler.

    Args:
        engine: The engine's class.
        seed: One seed gives one serial study. Processes that share a study may share it.
        n_trials: How many trials the whole study will have, if you know. It only sets the
            engine's schedule; `study.optimize` decides when to stop.
        constraints_func: As for Optuna's samplers: given a completed or pruned trial, it returns
            numbers that are all at most 0 if the trial is feasible.
        source_studies: Earlier studies of a like objective. Their best trials are run first, and
            AutoDDS and CDDS learn from the rest as far as they prove to agree with this study.
        options: The engine's own options.
    """

    def __init__(
        self,
        engine: type[Engine],
        *,
        seed: int | None = None,
        n_trials: int | None = None,
        constraints_func: ConstraintsFunc | None = None,
        source_studies: Iterable[Study] | None = None,
        **options: Any,
    ) -> None:
        engine = check_engine(engine, options, "Optuna", _HOST_DECIDES)
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function, not {constraints_func!r}")
        self._constraints_func = constraints_func
        self._sources = read_sources(source_studies)
        self._n_trials = None if n_trials is None else check_integer("n_trials", n_trials, 1)
        # A bad option should fail here, not in the second trial.
        engine([(0, 1)] * 2, budget=self._n_trials, seed=seed, **options)
        self._engine = engine
        self._options = options
        self._entropy = np.random.SeedSequence(None if seed is None else int(seed)).entropy
        self._searches: dict[str, Search] = {}
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = vars(self) | {"_searches": _pickling.dumps(self._searches)}
        return {name: value for name, value in state.items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        searches = _pickling.loads(state["_searches"], state["_options"].get("chaotic_map"))
        state = {"_constraints_func": None, "_sources": []} | state  # earlier releases had none
        vars(self).update(state, _searches=searches, _lock=threading.RLock())

    def reseed_rng(self) -> None:
        """Do nothing: threads share one engine, and a process seeds its own by trial number."""

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return every parameter seen so far, so that conditional ones are searched too."""
        with self._lock:
            search = self._search(study, trial)[0]
            known = search.structure.distributions
            offer = {name: found for name, found in known.items() if not found.single()}
            search.offered[trial.number] = frozenset(offer)
            return offer

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        def build(space: Space, start: dict[str, Any]) -> Engine:
            return self._build(study, space, self._seed(trial), start)

        with self._lock:
            search = self._searches.get(study.study_name)
            if search is not None and search.offered_last(trial):
                trials = all_trials(study)
            else:
                search, trials = self._search(study, trial)
            if not search_space:
                search.offered.pop(trial.number, None)
                return {}
            offered = search.offered.get(trial.number, ())
            picks = search.ask(study, trials, trial.number, search_space, build, self._sources)
            # The others wait for `sample_independent`, which hears what the objective asks for.
            return {
                name: picks[name].within(distribution)
                for name, distribution in search_space.items()
                if name in picks and (name not in offered or search.structure.is_settled(name))
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Fit the engine's value into a range that was not sure. A new name is drawn uniformly,
        unless an earlier study knows it."""
        with self._lock:
            search = self._searches.get(study.study_name)
            if search is None:
                self._check_directions(study)
            picks = search.chosen.get(trial.number, {}) if search else {}
            with suppress(LookupError):
                return picks[param_name].within(param_distribution)
        repeated = opening(self._sources, study, trial.number)
        if repeated or picks:  # any other would copy the first trial, which is still running
            earlier = chain(filter(None, [repeated]), best_first(self._sources))
            with suppress(LookupError):
                return first_value(earlier, param_name, param_distribution)
        uniform = RandomSampler(self._seed(trial, param_name))
        return uniform.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store what `constraints_func` says where Optuna and every other process will find it."""
        if self._constraints_func is None or state == TrialState.FAIL:
            return
        constraints = None
        try:
            given = np.ravel(self._constraints_func(trial))
            if given.dtype.kind not in "biuf" or any(map(math.isnan, given)):
                raise ValueError(f"constraints_func must return numbers, none NaN, not {given}")
            constraints = given.astype(float).tolist()
        finally:
            write_constraints(study, trial, constraints)

    def _build(self, study: Study, space: SpaceLike, seed: int, start: dict[str, Any]) -> Engine:
        words = _directions(study)
        direction = words if len(words) > 1 else words[0]
        return self._engine(
            space, budget=self._n_trials, seed=seed, direction=direction, **start, **self._options
        )

    def _check_directions(self, study: Study) -> None:
        """Refuse several objectives before the first trial is spent, if the engine does."""
        if len(study.directions) > 1:
            try:
                self._build(study, [(0, 1)] * 2, 0, {})
            except ValueError as error:
                raise ValueError(
                    f"this study has {len(study.directions)} objectives, so it needs"
                    f" AutoDDSSampler, CDDSSampler or PADDSSampler: {error}"
                ) from None

    def _seed(self, trial: FrozenTrial, name: str = "") -> int:
        key = (max(trial.number, 0), crc32(name.encode(errors="replace")))
        return int(np.random.SeedSequence(self._entropy, spawn_key=key).generate_state(1)[0])

    def _search(self, study: Study, trial: FrozenTrial) -> tuple[Search, list[FrozenTrial]]:
        trials = all_trials(study)
        search = self._searches.pop(study.study_name, None)
        if search is None or not search.follows(trials, trial.number):
            self._check_directions(study)
            search = Search(signs_of(_directions(study)))
        self._searches[study.study_name] = search
        if len(self._searches) > _STUDIES_KEPT:
            del self._searches[next(iter(self._searches))]
        search.sync(trials, trial.number)
        return search, trials


def _directions(study: Study) -> list[str]:
    return [direction.name.lower() for direction in study.directions]
