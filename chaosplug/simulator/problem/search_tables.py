"""The part of a problem file that every command needs: what to search, and how."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug.driving.stopping import RULES, Stopping
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.errors import InputError, suggest
from chaosplug.outcome import Direction
from chaosplug.saving.options import option_names
from chaosplug.simulator.limits import PARAMETER_LIMIT
from chaosplug.simulator.problem.directions import read_directions
from chaosplug.simulator.problem.document import TOP_KEYS, Section, read_document, show
from chaosplug.space import Choice, Float, Int, Parameter, Space
from chaosplug.store.begin_or_resume import open_run
from chaosplug.store.status import objective_names
from chaosplug.store.stored_run import StoredRun

FORMAT_VERSION = 1
_TABLES = ("parameters", "options", "simulator", "objective", "objectives", "constraints")
_RANGE = "{ low = 0, high = 1 }"


class Problem(NamedTuple):
    """A checked problem file. The simulator's tables wait in `document` until `run` needs them."""

    document: Section
    store: Path
    space: Space
    budget: int | None
    method: str | None
    seed: int | None
    start: dict[str, Any] | None
    direction: str | tuple[str, ...]
    objective_names: list[str]
    options: dict[str, Any]
    rules: dict[str, Any]  # those of target, patience and max_time that are set

    def stopping(self) -> Stopping:
        """The rules that end the run. Its clock starts now."""
        return Stopping(self.direction, **self.rules)

    def open(self) -> StoredRun:
        """Begin the run, or resume it."""
        run = self._open()
        with run.store.transaction(write=False):
            renamed = objective_names(run.store) != self.objective_names
        if renamed:
            with run.store.transaction(write=True):
                run.store.put("names", self.objective_names)
        return run

    def _open(self) -> StoredRun:
        common = {"seed": self.seed, "x0": self.start, "direction": self.direction}
        try:
            return open_run(self.store, self.space, self.budget, self.method, common | self.options)
        except InputError:
            raise
        except (OverflowError, TypeError, ValueError) as error:
            known = option_names(ENGINES[self.method or DEFAULT_METHOD])
            for key in self.options.keys() - known:
                hint = suggest(key, known)
                raise self.document.error(f"options.{key}", f"unknown option; {hint}") from None
            raise self.document.error("options" if self.options else "method", str(error)) from None


def load_problem(path: Path) -> Problem:
    """Read and check a problem file."""
    document = read_document(path)
    if (document.count("format", 1) or 1) > FORMAT_VERSION:
        raise document.error("format", f"this release reads {FORMAT_VERSION}; upgrade chaosplug")
    document.allow(*TOP_KEYS, *RULES, *_TABLES)
    space, start = _read_parameters(document)
    options = document.get("options", dict) or {}
    for key in options.keys() & {*TOP_KEYS, "x0", "space", "path", "self"}:
        fix = "give parameters a start" if key == "x0" else "move it to the top of the file"
        raise document.error(f"options.{key}", f"it is not an option of the method; {fix}")
    direction, names = read_directions(document, space.names)
    return Problem(
        document,
        store_of(document),
        space,
        document.count("budget", 1),
        document.word("method", ENGINES),
        document.count("seed", 0),
        start or None,
        direction,
        names,
        options,
        _read_rules(document, direction),
    )


def _read_rules(document: Section, direction: Direction) -> dict[str, Any]:
    rules = {key: document.values[key] for key in RULES if key in document}
    for key, value in rules.items():
        try:
            Stopping(direction, **{key: value})
        except (OverflowError, TypeError, ValueError) as error:
            raise document.error(key, str(error).replace(key, "it", 1)) from None
    return rules


def store_of(document: Section) -> Path:
    """Where a problem's run is kept."""
    name = document.get("store", str)
    if name is None:
        return document.file.with_suffix(".sqlite")
    return document.file.parent / document.path("store", name)


def _read_parameters(document: Section) -> tuple[Space, dict[str, Any]]:
    table = document.table("parameters")
    if table is None or not table.values:
        raise document.error(
            "parameters", f"add a [parameters] table, with lines like x = {_RANGE}"
        )
    if len(table.values) > PARAMETER_LIMIT:
        raise table.error("", f"there are too many: the limit is {PARAMETER_LIMIT:,}")
    parameters, start = {}, {}
    for name, value in table.values.items():
        if not name or name != name.strip() or re.search(r"[{}:\x00-\x1f]", name):
            raise table.error(repr(name), "a name cannot hold { } or :, or end in a space")
        if not isinstance(value, dict):
            parameters[name] = _read_constant(table, name, value)
            continue
        entry = table.inner(name, value)
        parameter = _read_choice(entry) if "choices" in entry else _read_range(entry)
        parameters[name] = parameter
        if "start" in entry:
            try:
                start[name] = parameter.value_of(parameter.number_of("it", value["start"]))
            except (OverflowError, TypeError, ValueError) as error:
                raise entry.error("start", str(error)) from None
    return Space(parameters), start


def _read_constant(table: Section, name: str, value: Any) -> Parameter:
    if name in TOP_KEYS:
        raise table.error(
            name,
            "move it to the top of the file, above the first [table]; if it is a constant of"
            f" your model, write {name} = {{ choices = [{show(value)}] }}",
        )
    if isinstance(value, list):
        raise table.error(name, f"write {_RANGE} for a range, or {{ choices = {show(value)} }}")
    return Space({name: _plain(table, name, value)}).parameters[0]


def _plain(table: Section, key: str, value: Any) -> Any:
    if not isinstance(value, str | int | float) or value != value or value in (math.inf, -math.inf):
        raise table.error(key, f"{show(value)} is not a finite number, text, true or false")
    if isinstance(value, str) and "\0" in value:
        raise table.error(key, "text cannot hold a zero character")
    return value


def _read_choice(entry: Section) -> Parameter:
    for key in entry.values.keys() & {"low", "high", "log", "step"}:
        raise entry.error(key, "it cannot be combined with choices; remove one or the other")
    entry.allow("choices", "start", "type")
    entry.word("type", ("choice",))
    options = [_plain(entry, "choices", value) for value in entry.need("choices", list, "[]")]
    if not options or len(set(map(repr, options))) < len(options):
        raise entry.error("choices", "list at least one, and each only once")
    return Choice(options)


def _read_range(entry: Section) -> Parameter:
    if entry.values and all(isinstance(value, dict) for value in entry.values.values()):
        raise entry.error("", 'a name with a point in it needs quotes, as in "soil.depth" = ...')
    entry.allow("low", "high", "log", "type", "step", "start", "choices")
    whole = entry.word("type", ("float", "int", "integer")) in ("int", "integer")
    kind: type[Any] = int if whole else float
    low, high = entry.need("low", kind, "0"), entry.need("high", kind, "1")
    step, log = entry.get("step", kind), entry.get("log", bool) or False
    if low > high:
        raise entry.error("low", f"{low:g} is above high ({high:g}); swap them")
    if log and low <= 0:
        raise entry.error("low", f"with log = true it must be above 0, not {low:g}")
    try:
        if whole:
            return Int(low, high, log=log, step=1 if step is None else step)
        return Float(low, high, log=log, step=step)
    except ValueError as error:
        raise entry.error("", str(error)) from None
