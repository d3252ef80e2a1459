"""One evaluation of an external model: write its inputs, run it, read its output."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug.errors import InputError, shorten
from chaosplug.outcome import Outcome, read_outcome
from chaosplug.simulator.problem.objective_tables import Constraint, Objective
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.running.model_files import Entry, lay_out
from chaosplug.simulator.running.process import STDOUT_LOG, run_command
from chaosplug.simulator.running.template import Template, as_written
from chaosplug.space import Space

_CLOCK_SLACK_SECONDS = 2  # some file systems keep times no finer than this


class ModelRun(NamedTuple):
    """An outcome, the parameters that the templates rounded, and what the user should be told."""

    outcome: Outcome
    rounded: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model:
    """The [simulator] table and the objective, checked and ready to run."""

    space: Space
    command: list[Template]
    directory: Path
    entries: list[Entry]
    templates: dict[str, Template]  # by the name of the file that each becomes
    objectives: list[Objective]
    constraints: list[Constraint]
    outputs: dict[str, bool]  # each file that is read, and whether `directory` has an old one
    timeout: float | None
    give_up_after: int
    notes: list[str]

    def evaluate(
        self,
        id: int,
        params: dict[str, Any],
        folder: Path,
        cancelled: Callable[[], bool],
        packed: Collection[Entry] | None = None,
    ) -> ModelRun:
        """Run in an empty folder. What the model does wrong is an outcome, not an exception."""
        fields = [f for t in (*self.command, *self.templates.values()) for f in t.fields]
        rounded = as_written(params, set(fields), self.space)
        lay_out(self.entries if packed is None else packed, self.directory, folder)
        started = self._write_inputs(folder, params, {"id": id, "params": params | rounded})
        command = [argument.fill(params) for argument in self.command]
        environment = {"CHAOSPLUG_ID": str(id)}
        failure, stdout, stderr = run_command(command, folder, self.timeout, cancelled, environment)
        notes: list[str] = []
        if failure is None:
            try:
                self._check_fresh(folder, started)
                return ModelRun(self._read(folder, stdout, notes), rounded, tuple(set(notes)))
            except InputError as error:
                failure, stdout = str(error), b""
        return ModelRun(Outcome(error=failure + _last_words(stderr or stdout)), rounded)

    def read_again(self, folder: Path, params: dict[str, Any]) -> Outcome:
        """Score the files that an earlier run at `params` left."""
        return self._read(folder, (folder / STDOUT_LOG).read_bytes(), [])

    def _read(self, folder: Path, stdout: bytes, notes: list[str]) -> Outcome:
        measured = [objective.measure(folder, stdout, notes) for objective in self.objectives]
        limits = [constraint.read(folder, stdout, notes) for constraint in self.constraints]
        residuals = measured[0][1] if len(measured) == 1 else None
        values = [value for value, _ in measured]
        return read_outcome(values, limits, residuals, objectives=len(values))

    def _write_inputs(self, folder: Path, params: dict[str, Any], record: object) -> float:
        """Return the time of writing by the disk's own clock, which may not be this machine's."""
        for name in (*self.templates, *self.outputs):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, template in self.templates.items():
            (folder / name).write_bytes(template.fill_bytes(params))
            if template.is_script:
                (folder / name).chmod(0o755)
        (folder / PARAMS_FILE).unlink(missing_ok=True)
        (folder / PARAMS_FILE).write_text(json.dumps(record) + "\n")
        return (folder / PARAMS_FILE).stat().st_mtime

    def _check_fresh(self, folder: Path, started: float) -> None:
        for name, has_old_copy in self.outputs.items():
            if not (folder / name).exists():
                stale = "; the stale one in its directory is never used" if has_old_copy else ""
                raise InputError(f"missing output: the model did not write {name}{stale}")
            if name not in self.templates and (
                (folder / name).stat().st_mtime < started - _CLOCK_SLACK_SECONDS
            ):
                raise InputError(f"stale output: {name} is older than this run")


def _last_words(output: bytes) -> str:
    lines = [line.strip() for line in output[-4096:].decode(errors="replace").splitlines()]
    last = next((line for line in reversed(lines) if line), "")
    return f" (it printed: {shorten(''.join(filter(str.isprintable, last)), 200)})" if last else ""
