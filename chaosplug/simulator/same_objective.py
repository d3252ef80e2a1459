"""Values of two different quantities must not be ranked together."""

from __future__ import annotations

import json
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from chaosplug._base.errors import InputError
from chaosplug.simulator.problem.objective_tables import meaning
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.running.model import Model
from chaosplug.store.run_identity import differences
from chaosplug.store.sqlite_file import to_json
from chaosplug.store.stored_run import StoredRun

_TABLES = ("objective", "objectives", "constraints")


def check_same_objective(
    run: StoredRun, problem: Problem, model: Model, kept: KeptRuns, keep_values: bool
) -> None:
    """Refuse to go on if today's file would not give the stored values. Before any, all is well.

    Many changes only repair the way in which the same number is found. The kept files of the best
    run decide: they are read again, as the problem file now says.
    """
    meanings = [meaning(objective) for objective in model.objectives]
    tables = {key: problem.document.values.get(key) for key in _TABLES}
    now = json.loads(to_json({"objective": _by_name(meanings, problem), "tables": tables}))
    store, totals = run.store, run.totals()
    with store.transaction(write=False):
        was = {key: store.get(key) for key in now}
    if was == now:
        return
    if was["objective"] is not None and totals.evaluations > totals.failed and not keep_values:
        meant = list(differences(was["objective"], now["objective"], "objective."))
        written = list(differences(was["tables"], now["tables"])) if was["tables"] else []
        same = _reads_the_same(run, model, kept)
        if same is False or (meant and not same):
            causes = "; ".join(meant or written) or "the best run's files now give another value"
            raise InputError(
                f"{store.path} holds values of another objective: {causes}. Undo the change to"
                " resume, or rename or delete that file to begin afresh. If the values are still"
                " comparable, run with --keep-values."
            )
        if written and not same:
            warnings.warn(f"{'; '.join(written)}; earlier values are kept", stacklevel=1)
    with store.transaction(write=True):
        for key, value in now.items():
            store.put(key, value)


def _by_name(meanings: list[dict[str, Any]], problem: Problem) -> dict[str, Any]:
    if len(meanings) == 1:
        return meanings[0]
    return dict(zip(problem.objective_names, meanings, strict=True))


def _reads_the_same(run: StoredRun, model: Model, kept: KeptRuns) -> bool | None:
    """Return None if no kept run can be read."""
    best = run.best()
    for result in run.front() or ([best] if best else []):
        if (folder := kept.folder_of(result.id)) is not None:
            with suppress(InputError, OSError):
                again = model.read_again(folder, result.params)
                return all(
                    len(new) == len(old) and np.allclose(new, old, rtol=1e-9, atol=0)
                    for new, old in (
                        (again.values, result.values),
                        (again.constraints, result.constraints),
                    )
                )
    return None
