"""All that a report says, read from the store and from the best run's files."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.analysis.bands import Band
from chaosplug.analysis.diagnostics import Errors
from chaosplug.analysis.layout import lags_of
from chaosplug.analysis.posterior.draws import Posterior
from chaosplug.analysis.student import check_level
from chaosplug.analysis.uncertainty import Uncertainty
from chaosplug.cli.best_run import series_in
from chaosplug.cli.reports import Contents, contents_of, has_run, store_path
from chaosplug.simulator.problem.document import read_text
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.scoring.outlook import Outlook
from chaosplug.store.fit_report import (
    stored_layout,
    stored_metric,
    stored_uncertainty,
    unlikely_metric,
)
from chaosplug.store.posterior_report import SeriesBand, stored_bands, stored_posterior
from chaosplug.store.rows import Record
from chaosplug.store.sample_rows import SampleRows
from chaosplug.store.sqlite_file import Store
from chaosplug.store.status import status_of


class Failure(NamedTuple):
    stage: str
    id: int
    reason: str


@dataclass
class Findings:
    """`best` is None for a front. The limits of `series` are NaN unless it was sampled."""

    name: str
    status: dict[str, Any]
    contents: Contents
    level: float
    problem: str | None = None
    best: Record | None = None
    label: str = "value"
    uncertainty: Uncertainty | None = None
    posterior: Posterior | None = None
    series: list[SeriesBand] = field(default_factory=list)
    errors: list[Errors] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def findings_of(file: Path, level: float) -> Findings:
    """It only reads, and in short transactions, so a run can go on meanwhile."""
    if not has_run(path := store_path(file)):
        raise InputError(f"{file}: nothing has been run yet, so there is nothing to report")
    with Store(path) as store:
        found = Findings(file.name, status_of(store), contents_of(path), check_level(level))
        found.problem = read_text(file) if file != path else None
        found.failures = _failures(store, found.contents.results)
        if len(found.contents.objectives) > 1 or (best := found.contents.best) is None:
            return found
        metric = stored_metric(store)
        found.best, found.label = best, metric.upper() if metric else "value"
        if series := (best.scores or {}).get("series"):
            found.label = " and ".join(dict.fromkeys(own["metric"] for own in series))
        found.uncertainty, found.posterior = stored_uncertainty(store), stored_posterior(store)
        found.series = stored_bands(store, level)
        if found.posterior is not None:
            found.notes += _doubts(store, found.posterior, best)
        if metric and not found.series:
            try:
                found.series = _best_series(file, path, best)
            except InputError as error:
                found.notes.append(f"the series are left out: {error}")
        found.errors = _errors(store, best, found.series, as_fitted=not unlikely_metric(metric))
    return found


def _failures(store: Store, results: list[Record]) -> list[Failure]:
    failed = (record for record in results if record.status in ("failed", "refunded"))
    with store.transaction(write=False):
        sampled = SampleRows(store).failures()
    return [
        *(Failure("search", record.id, record.reason or "") for record in failed),
        *(Failure("sampling", id, reason or "") for id, reason in sampled),
    ]


def _doubts(store: Store, posterior: Posterior, best: Record) -> list[str]:
    with store.transaction(write=False):
        sampled_round = list(SampleRows(store).round()[1].basis[1])
    notes = [f"the posterior is not to be trusted yet: {posterior.agreement}"]
    notes *= not posterior.enough
    if not np.allclose(sampled_round, best.x, rtol=1e-9, atol=0):
        notes.append("the search has found a better run since it was sampled; sample it again")
    return notes


def _best_series(file: Path, path: Path, best: Record) -> list[SeriesBand]:
    if file == path:
        raise InputError("they are read through the problem file, so report on that")
    if (folder := KeptRuns(path).folder_of(best.id)) is None:
        raise InputError("the best run's files are not there")
    objective, pairs = series_in(folder, file)
    if not math.isclose(objective.score(pairs, []).value, best.value or 0, rel_tol=1e-6):
        raise InputError(f"as {file} now reads them, they do not give the stored best value")
    found = []
    for pairing, own in zip(objective.series, pairs, strict=True):
        outlook = Outlook([pairing.name], [own], [[]])
        rows, simulated = list(outlook.rows()), outlook.values()
        observed = np.array([row.observed for row in rows], dtype=float)
        unknown = Band(*np.full((4, len(rows)), np.nan))
        found.append(SeriesBand(pairing.name, rows, observed, simulated, unknown, {}))
    return found


def misfits(series: SeriesBand) -> Array:
    """Return simulated less observed. Beyond a detection limit, the model is not wrong."""
    errors: Array = series.simulated - series.observed
    errors[np.array([row.censored for row in series.rows]) * errors > 0] = 0
    return errors


def _errors(store: Store, best: Record, series: list[SeriesBand], as_fitted: bool) -> list[Errors]:
    """Prefer the residuals that were fitted, which are transformed and weighted, to the misfits."""
    with store.transaction(write=False):
        residuals = store.residuals(best.id) if as_fitted else None
    fitted = []
    if residuals is not None and len(residuals):
        layout = stored_layout(store, len(residuals))
        fitted = [
            (residuals[own], lags) for own, lags in zip(layout.slices, layout.lags, strict=True)
        ]
    if not series:
        names = [f"series {n}" for n in range(1, len(fitted) + 1)] if fitted[1:] else ["residuals"]
        return [Errors.of(name, *own) for name, own in zip(names, fitted, strict=False)]
    with store.transaction(write=False):
        unweighted = {own["name"] for own in store.get("series") or () if not own["weight"]}
    found = []
    for own in series:
        errors = misfits(own)
        used = np.array([row.period == "calibration" for row in own.rows]) & ~np.isnan(errors)
        if not used.any() or own.name in unweighted:
            continue
        keys, positions = zip(*((row.key, row.position) for row in own.rows), strict=True)
        pair = errors[used], lags_of(np.array(keys)[used].tolist(), np.array(positions)[used])
        if fitted and len((stored := fitted.pop(0))[0]) == used.sum():
            pair = stored
        found.append(Errors.of(own.name, *pair, own.simulated[used]))
    return found
