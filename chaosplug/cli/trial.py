"""`check`: one run at the start point, shown step by step. It never opens the store."""

from __future__ import annotations

import math
import threading
import time
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from chaosplug._base.errors import InputError, RunError, listed, printable, shorten
from chaosplug._base.platforms import shown_command
from chaosplug.cli.driving import stopping_on_signals
from chaosplug.cli.reports import score_lines
from chaosplug.core.box import Box
from chaosplug.core.candidate import Candidate
from chaosplug.simulator.calibration import machines_for
from chaosplug.simulator.outputs.number import Number
from chaosplug.simulator.problem.search_tables import Problem, load_problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.kept_runs import KeptRuns, unmark
from chaosplug.simulator.running.model import Model, ModelRun
from chaosplug.simulator.running.process import STDERR_LOG, STDOUT_LOG, Cancelled, last_output
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.diagnosis import explain
from chaosplug.simulator.scoring.objectives import Constraint
from chaosplug.simulator.scoring.observation_set import ObservationSet

_LINES, _LOG_LINES, _WIDTH, _TEMPLATES = 40, 10, 200, 10


def check(options: Namespace) -> int:
    problem = load_problem(options.file)
    problem.check_method()
    model = load_model(problem, elsewhere=options.scheduler is not None)
    candidate, origin = _start(problem, model)
    values = model.values(candidate.params)
    _show(f"parameters, {origin}", _parameter_lines(values, model))
    for name, template in islice(model.templates.items(), _TEMPLATES):
        lines = template.filled_lines(values)
        _show(f"{name}, as filled in", (f"{number:4} | {lines[number]}" for number in lines))
    if others := list(model.templates)[_TEMPLATES:]:
        _show(f"and {len(others):,} more files", [listed(others, 5)])
    _show("command", _command_lines(model, values))
    _note(model.notes)
    kept = KeptRuns(problem.store)
    folder, stop = kept.trial_folder(), threading.Event()
    with machines_for(model, options.scheduler, 1.0, options.workers, kept) as machines:
        workers = options.workers or machines.threads()
        began = time.monotonic()
        with stopping_on_signals(stop) as heard, suppress(Cancelled):
            ran = machines.evaluate(candidate, folder, None, stop)
        seconds = time.monotonic() - began
    unmark(folder)
    if heard:
        return 128 + heard[0]
    _note(ran.notes)
    if not ran.outcome.values:
        _show_failure(folder)
        print(f"its files are in {folder}", flush=True)
        raise RunError(f"the run failed: {ran.outcome.error}")
    ObservationSet.of(model.objectives.pairings, ran.reading.pairs if ran.reading else [])
    _show_result(problem, model, folder, values, ran)
    print(_time_line(seconds, problem.budget, workers))
    print(f"its files are in {folder}; no budget was spent")
    words = ["chaosplug", "run", str(options.file)]
    words += ["--workers", str(options.workers)] if options.workers else []
    words += ["--scheduler", options.scheduler] if options.scheduler else []
    first = "" if problem.budget or problem.rules else "add budget = 500 at the top, then "
    print(f"next: {first}{shown_command(words)}")
    return 0


def _start(problem: Problem, model: Model) -> tuple[Candidate, str]:
    if not problem.store.exists():
        problem.check_start()
    start = problem.start or {}
    x = Box(problem.space).locate("start", start, partial=True)[1]
    origin = "at their start" if start else "in the middle of their ranges"
    if admission := model.admission(problem.space, str(problem.document.file)):
        if model.relations.objection(problem.space.params(x)):
            origin = f"moved from {'their start' if start else 'the middle'} to an allowed point"
        x = next(admission(x, 0))
    return Candidate(0, x, problem.space), origin


def _show(heading: str, lines: Iterable[str]) -> None:
    lines = list(lines)
    shown = [f"  {shorten(line.rstrip(), _WIDTH)}" for line in lines[:_LINES]]
    shown += [f"  and {len(lines) - _LINES:,} more"] if len(lines) > _LINES else []
    if shown:
        print(printable("\n".join([heading, *shown])), flush=True)


def _note(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=1)


def _parameter_lines(values: dict[str, Any], model: Model) -> Iterator[str]:
    width, derived = max(map(len, values)), model.relations.derived
    for name, value in values.items():
        yield f"{name:{width}} = {value}" + (f"  ({derived[name].text})" if name in derived else "")


def _command_lines(model: Model, values: dict[str, Any]) -> Iterator[str]:
    job = model.commands.job(0, values)
    stdin = f" < {shown_command([job.stdin])}" if job.stdin else ""
    yield from (shown_command(command) + stdin for command in job.commands)
    yield from (f"with {name}={job.environment[name]}" for name in model.commands.environment)


def _show_result(
    problem: Problem, model: Model, folder: Path, values: dict[str, Any], ran: ModelRun
) -> None:
    stdout, outcome, objectives = _log(folder / STDOUT_LOG), ran.outcome, model.objectives
    for name, objective in zip(problem.objective_names, objectives.each, strict=True):
        heading = f"objective {name}" if len(objectives.each) > 1 else "objective"
        if isinstance(objective, Comparison):
            _show_series(heading, objective, folder)
        else:
            _show(heading, _explained(objective, folder, stdout))
    for constraint in objectives.constraints:
        _show("constraint", _explained(constraint, folder, stdout))
    stated = [c for c in model.relations.conditions if c.key.startswith("constraints")]
    _show("constraints on the parameters", (condition.describe(values) for condition in stated))
    directions = [problem.direction] if isinstance(problem.direction, str) else problem.direction
    for name, value, word in zip(problem.objective_names, outcome.values, directions, strict=True):
        print(printable(f"{name} {value!r}, to be {word}d"))
    for line in score_lines(ran.scores or {}, problem.objective_names, each_series=False):
        print(printable(line))
    if outcome.constraints:
        print(f"infeasible, by {outcome.violation:.6g}" if outcome.violation else "feasible")


def _show_series(heading: str, comparison: Comparison, folder: Path) -> None:
    notes: list[str] = []
    try:
        for name, lines in explain(comparison, folder, notes):
            _show(f"{heading}, series {name}", lines)
    except InputError as error:
        _show(heading, [f"it cannot be shown: {error}"])
    _note(notes)


def _explained(reader: Number | Constraint, folder: Path, stdout: bytes) -> list[str]:
    try:
        return reader.explain(folder, stdout)
    except InputError as error:  # a cluster does not send back the very largest files
        return [f"it cannot be shown: {error}"]


def _show_failure(folder: Path) -> None:
    for name, log in (("output", STDOUT_LOG), ("error", STDERR_LOG)):
        lines = _log(folder / log).decode(errors="replace").strip().splitlines()[-_LOG_LINES:]
        _show(f"the end of its standard {name}", (f"| {line}" for line in lines))


def _log(path: Path) -> bytes:
    return last_output(path) if path.is_file() else b""


def _time_line(seconds: float, budget: int | None, workers: int) -> str:
    line = f"it took {_duration(seconds)}"
    if budget:
        total = _duration(seconds * math.ceil(budget / workers))
        line += f", so {budget:,} runs will take about {total} on {workers} worker"
        line += "s, if each has a core" if workers > 1 else ""
    return line


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds:.2g} s"
