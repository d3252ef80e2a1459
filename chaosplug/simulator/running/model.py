"""One evaluation of an external model: write its inputs, run it, read its output."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug._base.errors import InputError, RunError, listed, shorten, suggest_file
from chaosplug._base.platforms import may_pass
from chaosplug.core.outcome import Outcome
from chaosplug.core.space import Space
from chaosplug.simulator.inputs.fields import Field, as_written, roundings
from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.limits import MB
from chaosplug.simulator.parameters.admission import FeasibilityProjection
from chaosplug.simulator.parameters.region import Region
from chaosplug.simulator.parameters.relations import Condition, DerivedParameters
from chaosplug.simulator.running.commands import Commands
from chaosplug.simulator.running.failure_signs import FailureSign, sign_in_files
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.running.model_files import Entry, lay_out
from chaosplug.simulator.running.process import STDERR_LOG, STDOUT_LOG, last_output, run_commands
from chaosplug.simulator.scoring.objectives import Objectives, Reading

_CLOCK_SLACK_SECONDS = 2  # some file systems keep times no finer than this
_LARGE_OUTPUT = 4 * MB
_ONE_READER = threading.Lock()  # of large outputs, so that memory does not grow with the workers


class ModelRun(NamedTuple):
    """An outcome, the parameters that the templates rounded, and what the user should be told.

    The outcome and the scores are those of the `reading`, on all the observations that it reaches.
    """

    outcome: Outcome
    rounded: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    reading: Reading | None = None
    scores: dict[str, Any] | None = None


class Unread(RunError):
    """A model has finished, but there is too little memory to read what it wrote."""


@dataclass(frozen=True)
class Model:
    """The [simulator] table and the objective, checked and ready to run.

    It is sent to Dask workers, so it holds no `Path`: one from Windows cannot be made on Linux.
    """

    relations: DerivedParameters
    commands: Commands
    directory: str
    entries: list[Entry]
    templates: dict[str, Template]  # by the name of the file that each becomes
    objectives: Objectives
    outputs: dict[str, bool]  # each file that is read, and whether `directory` has an old one
    give_up_after: int
    notes: list[str]

    @cached_property
    def fields(self) -> set[Field]:
        return {f for t in (*self.commands.templates(), *self.templates.values()) for f in t.fields}

    def admission(self, space: Space, source: str) -> FeasibilityProjection | None:
        """Return what keeps points to the constraints as the templates write them, if any must."""
        region = self.region(space)
        return None if region is None else FeasibilityProjection(region, source)

    def region(self, space: Space) -> Region | None:
        conditions = self.relations.conditions + [
            Condition(f"the field {field}", field.expression)
            for field in sorted(self.fields, key=str)
            if field.expression and field.expression.can_fail
        ]
        if not conditions:
            return None
        return Region(self.relations, space, conditions, roundings(self.fields, self.relations))

    def values(self, params: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters as the model sees them, and what is derived from those."""
        return self.relations.complete(params | self._rounded(params))

    def evaluate(
        self,
        id: int,
        params: dict[str, Any],
        folder: Path,
        cancelled: Callable[[], bool],
        *,
        packed: Collection[Entry] | None = None,
        on_finish: Callable[[Path], None] | None = None,
        variables: dict[str, str] | None = None,
    ) -> ModelRun:
        """Run in an empty folder. What the model does wrong is an outcome, not an exception."""
        rounded = self._rounded(params)
        lay_out(self.entries if packed is None else packed, Path(self.directory), folder)
        try:
            values = self.relations.complete(params | rounded)
            started, job = self._write_inputs(folder, id, values), self.commands.job(id, values)
        except InputError as error:
            return ModelRun(Outcome(error=str(error)), rounded)
        job = job._replace(environment={**(variables or {}), **job.environment})
        failure, stdout, stderr = run_commands(job, folder, cancelled)
        notes: list[str] = []
        failure = failure or sign_in_files(self.commands.fail_on, folder, notes)
        if failure is None:
            try:
                self._check_fresh(folder, started)
                if on_finish is not None:
                    on_finish(folder)
                return self._result(folder, stdout, rounded, notes)
            except InputError as error:
                if _is_our_shortage(error):
                    raise RunError(f"{error}. Run again, with fewer workers, to read it.") from None
                failure, stdout = str(error), b""
        words = _last_words(stderr or stdout) if "`fail_on`" not in failure else ""
        return ModelRun(Outcome(error=failure + words), rounded)

    def recover(self, params: dict[str, Any], folder: Path) -> ModelRun | None:
        """Return the result of a run that finished in `folder`, if it is this one's and reads."""
        rounded = self._rounded(params)
        with suppress(OSError, ValueError, LookupError, TypeError):
            ran_with = json.loads((folder / PARAMS_FILE).read_bytes())["params"]
            if ran_with == self.values(params) and not self.sign_of_failure(folder):
                return self._result(folder, last_output(folder / STDOUT_LOG), rounded, [])
        return None

    def read_again(self, folder: Path) -> Reading:
        """Read the files that an earlier run left."""
        return self.objectives.read(folder, last_output(folder / STDOUT_LOG), [])

    def sign_of_failure(self, folder: Path) -> str | None:
        """Return what `fail_on` finds in the files and the logs that an earlier run left."""
        signs = (
            FailureSign(sign.pattern, file)
            for sign in self.commands.fail_on
            for file in ([sign.file] if sign.file else [STDOUT_LOG, STDERR_LOG])
        )
        return sign_in_files(signs, folder, [])

    def _rounded(self, params: dict[str, Any]) -> dict[str, Any]:
        return as_written(params, self.fields, self.relations.space)

    def _result(
        self, folder: Path, stdout: bytes, rounded: dict[str, Any], notes: list[str]
    ) -> ModelRun:
        paths = [folder / name for name in self.outputs]
        size = sum(path.stat().st_size for path in paths if path.exists())
        with suppress(MemoryError), _ONE_READER if size > _LARGE_OUTPUT else nullcontext():
            reading = self.objectives.read(folder, stdout, notes)
            outcome, scores = self.objectives.score(reading, notes)
            return ModelRun(outcome, rounded, tuple(dict.fromkeys(notes)), reading, scores)
        raise Unread(
            f"out of memory while reading {listed(self.outputs) or 'the output'}"
            f" ({size / MB:,.0f} MB). No finished run is lost: with more memory, the next `run`"
            f" reads this one from {folder}. If you make the model write less, delete that folder."
        )

    def _write_inputs(self, folder: Path, id: int, values: dict[str, Any]) -> float:
        """Return the time of writing by the disk's own clock, which may not be this machine's."""
        for name in (*self.templates, *self.outputs):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, template in self.templates.items():
            (folder / name).write_bytes(template.fill_bytes(values))
            if template.is_script:
                (folder / name).chmod(0o755)
        (folder / PARAMS_FILE).unlink(missing_ok=True)
        (folder / PARAMS_FILE).write_text(json.dumps({"id": id, "params": values}) + "\n")
        return (folder / PARAMS_FILE).stat().st_mtime

    def _check_fresh(self, folder: Path, started: float) -> None:
        for name, has_old_copy in self.outputs.items():
            if not (folder / name).exists():
                stale = "; the stale one in its directory is never used" if has_old_copy else ""
                given = [*self.templates, *self.outputs, *(entry.name for entry in self.entries)]
                hint = suggest_file(folder / name, but={Path(file).name for file in given})
                raise InputError(f"missing output: the model did not write {name}{stale or hint}")
            if name not in self.templates and (
                (folder / name).stat().st_mtime < started - _CLOCK_SLACK_SECONDS
            ):
                raise InputError(f"stale output: {name} is older than this run")


def _is_our_shortage(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, OSError):
        error = error.__context__
    return error is not None and may_pass(error)


def _last_words(output: bytes) -> str:
    lines = [line.strip() for line in output[-4096:].decode(errors="replace").splitlines()]
    last = next((line for line in reversed(lines) if line), "")
    return f" (it printed: {shorten(''.join(filter(str.isprintable, last)), 200)})" if last else ""
