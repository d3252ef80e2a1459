"""`status`, `export` and `plot`. They read the store as it is, whatever the file now says."""

from __future__ import annotations

import json
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from chaosplug.errors import InputError
from chaosplug.simulator.problem.document import read_document
from chaosplug.simulator.problem.search_tables import load_problem, store_of
from chaosplug.store.sqlite_file import Record, Store

if TYPE_CHECKING:
    from chaosplug.simulator.scoring.comparison import Pairs


class _Contents(NamedTuple):
    definition: dict[str, Any]
    results: list[Record]
    best: Record | None


def _store_path(file: Path) -> Path:
    if file.is_file():
        with file.open("rb") as start:
            if start.read(15) == b"SQLite format 3":
                return file
    return store_of(read_document(file))


def _has_run(path: Path) -> bool:
    if not path.exists():
        return False
    with Store(path) as store, store.transaction(write=False):
        return store.started()


def _read(file: Path) -> _Contents:
    path = _store_path(file)
    if not _has_run(path):
        return _Contents({"parameters": load_problem(file).space.names}, [], None)
    with Store(path) as store, store.transaction(write=False):
        best = store.record(store.totals().best)
        return _Contents(store.get("definition"), store.results(), best)


def _best_folder(store: Path, id: int) -> Path | None:
    """The kept directory, if it is that of this evaluation."""
    from chaosplug.simulator.running.kept_runs import PARAMS_FILE, Workspace

    folder = Workspace(store).best
    try:
        return folder if json.loads((folder / PARAMS_FILE).read_bytes())["id"] == id else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def summary(status: dict[str, Any], store: Path) -> str:
    spent = f"{status['evaluations']}" + (f" of {status['budget']}" if status["budget"] else "")
    counts = [f"{status[key]} {key}" for key in ("failed", "pending", "added") if status[key]]
    lines = [", ".join([f"{spent} evaluations", *counts]) + f" ({status['method']})"]
    best = status["best"]
    if best is None:
        return f"{lines[0]}\nno successful evaluation yet"
    infeasible = "" if best["feasible"] else ", infeasible"
    lines.append(f"best value {best['value']!r} (id {best['id']}{infeasible})")
    width = max(map(len, best["params"]))
    lines += [f"  {name:{width}} = {value}" for name, value in best["params"].items()]
    if folder := _best_folder(store, best["id"]):
        lines.append(f"its files are in {folder}")
    return "\n".join(lines)


def status(options: Namespace) -> None:
    path = _store_path(options.file)
    if _has_run(path):
        with Store(path) as store:
            facts = store.status()
    else:
        from chaosplug.engines import DEFAULT_METHOD

        problem = load_problem(options.file)
        facts = {"evaluations": 0, "failed": 0, "pending": 0, "best": None, "added": 0}
        facts |= {"budget": problem.budget, "done": False}
        facts |= {"method": problem.method or DEFAULT_METHOD}
    print(json.dumps(facts) if options.json else summary(facts, path))


def _check_output(output: Path, file: Path) -> None:
    if output.resolve() in (file.resolve(), _store_path(file).resolve()):
        raise InputError(f"--output would overwrite {output}; choose another name")


def export(options: Namespace) -> None:
    from chaosplug.store.history_csv import write_history

    contents = _read(options.file)
    names = list(contents.definition["parameters"])
    if options.output is None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write_history(contents.results, names, sys.stdout)
        return
    _check_output(options.output, options.file)
    # Without a byte-order mark, Excel reads UTF-8 in the local code page.
    with options.output.open("w", encoding="utf-8-sig", newline="") as file:
        write_history(contents.results, names, file)


def plot(options: Namespace) -> None:
    from chaosplug.cli.plot import plot_run

    definition, results, best = _read(options.file)
    if best is None:
        raise InputError(f"{options.file}: there is no successful evaluation to plot yet")
    output = options.output or options.file.with_suffix(".png")
    _check_output(output, options.file)
    plot_run(results, best, definition, *_best_fit(options.file, best), output)
    print(output)


def _best_fit(file: Path, best: Record) -> tuple[str, Pairs | None]:
    """What the objective is called and, if it compares series, those of the best run."""
    from chaosplug.simulator.problem.simulator_table import load_model
    from chaosplug.simulator.scoring.comparison import Comparison

    path = _store_path(file)
    with Store(path) as store, store.transaction(write=False):
        metric = (store.get("objective") or {}).get("metric")
    folder = _best_folder(path, best.id)
    if metric and folder and path != file:
        try:
            objective = load_model(load_problem(file)).objective
            if isinstance(objective, Comparison):
                return metric.upper(), objective.pairs(folder, [])
        except InputError as error:
            warnings.warn(f"the series are left out of the picture: {error}", stacklevel=1)
    return metric.upper() if metric else "value", None
