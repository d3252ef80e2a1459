"""Earlier studies, copied as plain trials so that the sampler holds none of their storages."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest
from typing import Any, TypeAlias

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from chaosplug import Engine
from chaosplug.core.outcome import FAILED, signs_of
from chaosplug.engines.strategy_engine import learn_from_related
from chaosplug_optuna._distributions import nearest, to_optuna
from chaosplug_optuna._private import all_trials, enqueued_params
from chaosplug_optuna._results import Results
from chaosplug_optuna._structure import Structure

Sources: TypeAlias = list[list[FrozenTrial]]
"""Each study's trials, best first, with values that are minimised. The last study comes first."""

_KEPT = 150  # trials of each study: a third the best, and the others spread over the rest
_OPENING = 5, 8  # trials: one for each study, within these limits
_QUEUED = 100  # a study with more trials than this has had its opening


def read_sources(studies: Iterable[Study] | None) -> Sources:
    if isinstance(studies, str) or not isinstance(studies, (Iterable, type(None))):
        raise TypeError(f"source_studies must be a list of Optuna studies, not {studies!r}")
    return [_read(study) for study in studies or ()][::-1]


def _read(study: Study) -> list[FrozenTrial]:
    if not isinstance(study, Study):
        raise TypeError(f"each of source_studies must be an Optuna study, not {study!r}")
    signs = signs_of([direction.name.lower() for direction in study.directions])
    trials = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE, TrialState.PRUNED))
    results, front = Results(signs), {t.number for t in (study.best_trials if signs[1:] else ())}
    for trial in trials:
        results.see(trial)
    scores = {t.number: results.read(t).score(signs[0]) for t in trials if t.params}
    trials = [trial for trial in trials if scores.get(trial.number, FAILED) != FAILED]
    if not trials:
        raise ValueError(f"the source study {study.study_name!r} has no trial with a value")
    trials.sort(key=lambda trial: (trial.number not in front, scores[trial.number]))
    if len(trials) > _KEPT:
        best, rest = trials[: _KEPT // 3], trials[_KEPT // 3 :]
        count = _KEPT - len(best)
        trials = best + [rest[place * len(rest) // count] for place in range(count)]
    worst = max(scores[trial.number][1] for trial in trials)
    return [_copy(t, worst if scores[t.number][0] else scores[t.number][1]) for t in trials]


def _copy(trial: FrozenTrial, value: float) -> FrozenTrial:
    copy = create_trial(value=value)  # which would refuse a value that was enqueued out of range
    copy.params, copy.distributions = dict(trial.params), dict(trial.distributions)
    return copy


def best_first(sources: Sources) -> Iterator[FrozenTrial]:
    """Yield the best trial of each study, then the next best of each, and no point twice."""
    seen: list[dict[str, Any]] = []
    for trial in filter(None, chain.from_iterable(zip_longest(*sources))):
        if trial.params not in seen:
            seen.append(trial.params)
            yield trial


def opening(sources: Sources, study: Study, number: int) -> FrozenTrial | None:
    """Return the earlier trial that trial `number` is to repeat, if it is among the first."""
    if not sources or not 0 <= number < _QUEUED:
        return None
    place = sum(t.number < number and not enqueued_params(t) for t in all_trials(study))
    count = min(max(len(sources), _OPENING[0]), _OPENING[1], 2 * len(sources))
    return next(islice(best_first(sources), place, max(count, place)), None)


def first_value(trials: Iterable[FrozenTrial], name: str, distribution: BaseDistribution) -> Any:
    """Return the nearest value to that of the first trial that has one, or raise LookupError."""
    for trial in trials:
        value = nearest(distribution, trial.params[name]) if name in trial.params else None
        if value is not None:
            return to_optuna(distribution, value)
    raise LookupError(f"no earlier trial has a value for {name}")


def relate(engine: Engine, structure: Structure, sources: Sources) -> None:
    """Hand the engine each study's trials, moved to the nearest points of its space."""
    runs = []
    for trials in sources:
        points, costs = [], []
        for trial in trials:
            shared = structure.searched(trial.params, trial.distributions, clip=True)
            if shared and not structure.lacks_option(trial.params):
                points.append(engine.box.locate("trial", shared, partial=True)[0])
                costs.append(trial.value)
        runs.append((np.array(points), np.array(costs) / 4))  # so that differences are finite
    names = engine.space.names
    if all(trial.params.keys().isdisjoint(names) for trial in chain.from_iterable(sources)):
        warnings.warn(f"none of source_studies has any of {', '.join(names)}", stacklevel=2)
    learn_from_related(engine, runs)
