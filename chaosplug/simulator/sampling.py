"""`chaosplug sample`: an external model as the workers of a posterior."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, listed
from chaosplug.core.outcome import Outcome
from chaosplug.driving.loop import Finished, Loop
from chaosplug.driving.sampling import StoredSampling
from chaosplug.driving.stopping import Stopping
from chaosplug.simulator.calibration import Models, machines_for
from chaosplug.simulator.limits import WORKER_LIMIT
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.running.model import Model, ModelRun
from chaosplug.simulator.same_objective import check_same_objective
from chaosplug.simulator.scoring.observation_set import ObservationSet, keep_observations
from chaosplug.simulator.scoring.outlook import Outlook
from chaosplug.simulator.supervisor import Caretaker
from chaosplug.store.driver_lock import sole_driver
from chaosplug.store.fit_report import stored_errors
from chaosplug.store.sample_rows import OutputRow
from chaosplug.store.stored_search import check_likelihood, search_in


def sample_posterior(
    problem: Problem,
    stop: threading.Event,
    report: Callable[[StoredSampling], None],
    *,
    runs: int | None,
    errors: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Drive the model until the store has so many `runs` for its posterior, or until `stop`."""
    model = load_model(problem, elsewhere=scheduler is not None, with_outlook=True)
    _check_problem(problem, model)
    with ExitStack() as stack:
        search_run = stack.enter_context(problem.open())
        stack.enter_context(sole_driver(search_run.store))
        store, searched = search_run.store, KeptRuns(problem.store)
        check_same_objective(search_run, problem, model, searched, keep_values=False)
        region = model.region(search_run.space)
        search = replace(search_in(store), allowed=region.allows if region else None)
        with store.transaction(write=False):
            errors = errors or stored_errors(store)
        run = StoredSampling(store, search, runs, errors, problem.seed, problem.completed)
        if run.refunded:
            message = f"nothing had succeeded, so the {run.refunded} failures are run again"
            warnings.warn(message, stacklevel=1)
        if run.remaining() > 0:
            kept = searched.for_samples()
            kept.prepare([], [candidate.id for candidate in run.interrupted()])
            stack.callback(kept.close)
            machines = stack.enter_context(
                machines_for(model, scheduler, search.sign, workers, kept)
            )
            watcher = _Keeper(run, model, kept, stop, report)
            watcher.best = search_run.best()
            threads = stack.enter_context(ThreadPoolExecutor(WORKER_LIMIT))
            report(run)
            Loop(
                run, Models(machines, workers, threads, watcher), Stopping("minimize"), watcher
            ).drive()
            watcher.conclude()
        else:
            _note_unread(run, model)
        if not stop.is_set():
            run.conclude()


def _check_problem(problem: Problem, model: Model) -> None:
    metrics = dict.fromkeys(p.metric for p in model.objectives.pairings if p.weight)
    check_likelihood(len(model.objectives.each), "+".join(metrics))
    if not metrics:
        raise problem.document.error(
            "objective",
            "it is one number, and a posterior needs residuals; compare `observed` with"
            ' `simulated`, with metric = "sse"',
        )
    if not problem.store.exists():
        raise InputError(
            f"there is no calibration to start from; first: chaosplug run {problem.document.file}"
        )


def _note_unread(run: StoredSampling, model: Model) -> None:
    with run.store.transaction(write=False):
        known = {row.series for row in run.rows.outputs()}
    if new := [name for name in model.objectives.output_names if known and name not in known]:
        warnings.warn(f"no member was run with {listed(new)}; raise --runs", stacklevel=1)


class _Keeper(Caretaker):
    """Scores each run on the search's observations, and keeps the series of members."""

    def __init__(
        self,
        run: StoredSampling,
        model: Model,
        kept: KeptRuns,
        stop: threading.Event,
        report: Callable[[StoredSampling], None],
    ) -> None:
        told = (sample.outcome for sample in run.sampler.samples.values())
        super().__init__(model, kept, stop, proven=any(own and own.values for own in told))
        self._run, self._report = run, report
        self._set = ObservationSet.stored(model.objectives.pairings, run.store)
        self._outlooks: dict[int, Outlook] = {}
        self._outputs: list[OutputRow] | None = None

    def outcome(self, id: int, ran: ModelRun) -> Outcome:
        if ran.reading is None or not ran.outcome.values:
            return ran.outcome
        objectives, reading, outcome = self.model.objectives, ran.reading, ran.outcome
        if self._set is None:  # an older store, whose best run's files are gone
            self._set = ObservationSet.of(objectives.pairings, reading.pairs, settled=True)
            with self._run.transaction():
                keep_observations(self._run.store, reading.pairs)
        try:
            if held := self._set.held_to(reading.pairs):
                reading = reading._replace(pairs=held)
                outcome = objectives.score(reading, []).outcome
        except InputError as error:
            return Outcome(error=str(error))
        self._outlooks[id] = Outlook(objectives.output_names, reading.pairs, reading.stretches)
        return outcome

    def told(self, result: Finished) -> None:
        sample = self._run.sampler.samples[id := result.candidate.id]
        outlook, outcome = self._outlooks.pop(id, None), sample.outcome or Outcome()
        super().told(result._replace(outcome=outcome))
        if outlook is not None and outcome.values and sample.purpose != "learn":
            self._run.rows.save_series(id, self._in_order(outlook))

    def _in_order(self, outlook: Outlook) -> Array:
        """Return a value for each row of the store's outputs, which the first run here settles."""
        values = outlook.values()
        if self._outputs is None:
            self._outputs = list(outlook.rows())
            if self._outputs != (former := self._run.rows.outputs()):
                self._run.rows.set_outputs(self._outputs)
                if former:
                    self._run.sampler.repeat_best()
        if len(values) == len(self._outputs):
            return values
        found = {row[:3]: value for row, value in zip(outlook.rows(), values, strict=True)}
        return np.array([found.get(row[:3], np.nan) for row in self._outputs])

    def settled(self, results: list[Finished]) -> None:
        self._report(self._run)
        self.put_away(results, [])
