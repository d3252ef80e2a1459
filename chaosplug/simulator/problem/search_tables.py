"""The part of a problem file that every command needs: what to search, and how."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, suggest
from chaosplug.core.options import option_names
from chaosplug.core.outcome import Direction
from chaosplug.core.space import Space
from chaosplug.driving.stopping import RULES, Stopping
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.simulator.problem.directions import read_directions
from chaosplug.simulator.problem.document import TOP_KEYS, Section, read_document
from chaosplug.simulator.problem.parameter_table import read_parameters
from chaosplug.store.begin_or_resume import open_run
from chaosplug.store.status import objective_names
from chaosplug.store.stored_run import StoredRun

if TYPE_CHECKING:
    from chaosplug.simulator.parameters.relations import DerivedParameters
    from chaosplug.simulator.pest.control import ControlFile

_T = TypeVar("_T")

FORMAT_VERSION = 1
_TABLES = (
    "parameters",
    "options",
    "simulator",
    "objective",
    "objectives",
    "constraints",
    "forecasts",
    "pest",
)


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
    relations: (
        DerivedParameters | None
    )  # if the file has a derived parameter or a constraint with `expr`
    pest: ControlFile | None = None

    def stopping(self) -> Stopping:
        """The rules that end the run. Its clock starts now."""
        return Stopping(self.direction, **self.rules)

    def open(self) -> StoredRun:
        """Begin the run, or resume it."""
        if self.relations is not None and not self.store.exists():
            self.check_start()
        run = self._open()
        with run.store.transaction(write=False):
            renamed = objective_names(run.store) != self.objective_names
        if renamed:
            with run.store.transaction(write=True):
                run.store.put("names", self.objective_names)
        try:
            if self.relations is not None:
                from chaosplug.simulator.parameters.stored import impose

                impose(self.relations, run, str(self.document.file))
            if self.pest is not None:
                from chaosplug.simulator.problem.pest_key import keep_meanings

                keep_meanings(self.pest, run.store)
        except BaseException:
            run.store.close()
            raise
        return run

    def check_start(self) -> None:
        """Refuse a start that breaks a constraint, if it names all that the constraint needs."""
        if self.relations and self.start and (objection := self.relations.objection(self.start)):
            raise self.document.error("parameters", f"the start is not allowed: {objection}")

    def check_method(self) -> None:
        """Refuse what `open` would refuse of the method and its options, with no store."""
        engine = ENGINES[self.method or DEFAULT_METHOD]
        self._with_settings(lambda settings: engine(self.space, budget=self.budget, **settings))

    def completed(self, params: dict[str, Any]) -> dict[str, Any]:
        """A point's parameters, and those that are derived from them."""
        return self.relations.complete(params) if self.relations else params

    def earlier_point(self, argument: str, point: Any) -> Array:
        """Check a point from earlier work, and return its `x`."""
        if self.relations and isinstance(point, dict):
            point = {name: point[name] for name in point if name not in self.relations.derived}
        x = self.space.read_point(argument, point)
        relations = None if math.isnan(x.sum()) else self.relations  # `add` names what is missing
        if relations and (objection := relations.objection(self.space.params(x))):
            raise InputError(f"{argument} is not allowed: {objection}")
        return x

    def _open(self) -> StoredRun:
        arguments = self.store, self.space, self.budget, self.method
        return self._with_settings(lambda settings: open_run(*arguments, settings))

    def _with_settings(self, make: Callable[[dict[str, Any]], _T]) -> _T:
        common = {"seed": self.seed, "x0": self.start, "direction": self.direction}
        try:
            return make(common | self.options)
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
    if "pest" in document:
        from chaosplug.simulator.problem.pest_key import read_pest, searched

        pest, derived = read_pest(document), dict[str, Section]()
        space, start = searched(pest)
    else:
        pest, (space, start, derived) = None, read_parameters(document)
    options = document.get("options", dict) or {}
    for key in options.keys() & {*TOP_KEYS, "x0", "space", "path", "self"}:
        fix = "give parameters a start" if key == "x0" else "move it to the top of the file"
        raise document.error(f"options.{key}", f"it is not an option of the method; {fix}")
    direction, names = read_directions(document, [*space.names, *derived])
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
        _read_relations(document, space, derived),
        pest,
    )


def _read_relations(
    document: Section, space: Space, derived: dict[str, Section]
) -> DerivedParameters | None:
    listed = document.values.get("constraints")
    if isinstance(listed, dict) and "expr" in listed:
        raise document.error("constraints", "write [[constraints]], with two brackets, above each")
    if isinstance(listed, list) and any(isinstance(values, str) for values in listed):
        fix = 'write [[constraints]] above each, then such keys as expr = "a - b" and at_most = 0'
        raise document.error("constraints", fix)
    constraints = [
        document.inner(f"constraints[{number}]", values)
        for number, values in enumerate(listed if isinstance(listed, list) else [], 1)
        if isinstance(values, dict) and values.keys() & {"expr", "expression", "formula"}
    ]
    if not (derived or constraints):
        return None
    from chaosplug.simulator.problem.relation_tables import read_relations

    return read_relations(space, derived, constraints)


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
