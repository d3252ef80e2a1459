"""What a control file says. Whether that makes sense, and can be run, is decided elsewhere."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator.limits import FILE_LIMIT, OBSERVATION_LIMIT, PEST_PARAMETER_LIMIT
from chaosplug.simulator.pest import prior
from chaosplug.simulator.pest.sections import COMMANDS, Place, Row, Section, read_sections
from chaosplug.simulator.pest.tables import Record, external, inline

_PARAMETER = (
    *("parnme", "partrans", "parchglim", "parval1", "parlbnd", "parubnd", "pargp", "scale"),
    *("offset", "dercom"),
)
_NEEDED = ("parnme", "partrans", "parval1", "parlbnd", "parubnd")
_OBSERVATION = ("obsnme", "obsval", "weight", "obgnme")
_EQUATION = ("pilbl", "equation", "weight", "obgnme")
_FILES = ("pest_file", "model_file")
_TRANSFORMS = ("none", "log", "fixed", "tied")


class Parameter(NamedTuple):
    """`command` is DERCOM: which command serves for its derivatives."""

    name: str
    place: Place
    transform: str
    start: float
    low: float
    high: float
    scale: float
    offset: float
    parent: str | None
    command: str

    @property
    def is_adjustable(self) -> bool:
        return self.transform in ("none", "log")


class Observation(NamedTuple):
    """An equation of prior information is one that has `terms`.

    It `has_limits` if its table has filled in less_than or greater_than.
    """

    name: str
    place: Place
    value: float
    weight: float
    group: str
    terms: tuple[prior.Term, ...] = ()
    has_limits: bool = False


class FilePair(NamedTuple):
    """A template or an instruction file, and the model's file that it is for."""

    place: Place
    own: str
    model: str


@dataclass(frozen=True)
class ControlFile:
    """Names are in lower case.

    Attributes:
        options: The ++ options and the keywords, with `pestmode`.
        covariances: Each group that names a covariance file.
        titles: Where each section begins.
    """

    path: Path
    parameters: dict[str, Parameter]
    observations: dict[str, Observation]
    equations: dict[str, Observation]
    commands: list[Row]
    templates: list[FilePair]
    instructions: list[FilePair]
    options: dict[str, Row]
    covariances: dict[str, Row]
    titles: dict[str, Place]

    @property
    def weighted(self) -> list[Observation]:
        return [
            own for own in (*self.observations.values(), *self.equations.values()) if own.weight
        ]

    def is_on(self, option: str) -> bool:
        given = self.options[option].text.lower() if option in self.options else ""
        return given in ("true", "t", "1")


_Named = TypeVar("_Named", Parameter, Observation)


def read_control_file(path: Path) -> ControlFile:
    sections, options = read_sections(path)
    for title in ("parameter data", "observation data", COMMANDS):
        if title not in sections and f"{title} external" not in sections:
            raise InputError(f"{path} has no section `* {title}`")
    reader = _Reader(sections, path.parent)
    for row in reader.rows("control data keyword"):
        key, *value = row.words() or [""]
        options[key.lower()] = Row(row.place, " ".join(value))
    if control := reader.rows("control data"):
        mode = inline(control[0], ("rstfle", "pestmode"), 2).text("pestmode")
        options["pestmode"] = Row(control[0].place, mode)
    parameters = _by_name(reader.parameters(), "parameters", PEST_PARAMETER_LIMIT)
    observations = _by_name(reader.observations(), "observations", OBSERVATION_LIMIT)
    equations = _by_name(reader.equations(), "equations", OBSERVATION_LIMIT - len(observations))
    return ControlFile(
        *(path, reader.with_ties(parameters), observations, equations, reader.rows(COMMANDS)),
        *reader.files(),
        options,
        dict(reader.covariances()),
        {title: section.place for title, section in sections.items()},
    )


def _by_name(items: Iterable[_Named], kind: str, limit: int) -> dict[str, _Named]:
    found: dict[str, _Named] = {}
    for item in items:
        if item.name in found:
            raise item.place.error(f"{shorten(item.name)} is in {found[item.name].place} too")
        if len(found) == limit:
            raise item.place.error(f"there are too many {kind}: the limit is {limit:,}")
        found[item.name] = item
    return found


class _Reader:
    """Any section may be classic or external, whatever the first line says of the version."""

    def __init__(self, sections: dict[str, Section], folder: Path) -> None:
        self._sections, self._folder = sections, folder

    def rows(self, title: str) -> list[Row]:
        return self._sections[title].rows if title in self._sections else []

    def _external(self, title: str, needed: tuple[str, ...]) -> Iterator[Record]:
        return external(self._sections.get(f"{title} external"), self._folder, needed)

    def parameters(self) -> Iterator[Parameter]:
        rows = (row for row in self.rows("parameter data") if len(row.words()) != 2)
        own = (inline(row, _PARAMETER, 9) for row in rows)
        for record in chain(own, self._external("parameter data", _NEEDED)):
            if (transform := record.text("partrans").lower()) not in _TRANSFORMS:
                hint = suggest(shorten(transform), _TRANSFORMS)
                raise record.place.error(f"PARTRANS is {shorten(transform)!r}; {hint}")
            has_parent = transform == "tied" and "partied" in record.cells
            yield Parameter(
                *(record.name("parnme"), record.place, transform),
                *(record.number("parval1"), record.number("parlbnd"), record.number("parubnd")),
                *(record.number("scale", 1.0), record.number("offset", 0.0)),
                parent=record.name("partied") if has_parent else None,
                command=record.cells.get("dercom", "1").removesuffix(".0"),
            )

    def with_ties(self, parameters: dict[str, Parameter]) -> dict[str, Parameter]:
        for row in self.rows("parameter data"):
            if len(words := row.words()) == 2:
                name, parent = map(str.lower, words)
                if (child := parameters.get(name)) is None:
                    raise row.place.error(f"it ties {shorten(name)!r}, which is no parameter")
                if child.transform != "tied" or child.parent not in (None, parent):
                    state = f"tied to {child.parent}" if child.parent else child.transform
                    raise row.place.error(f"it ties {name}, which is {state} ({child.place})")
                parameters[name] = child._replace(parent=parent)
        return parameters

    def observations(self) -> Iterator[Observation]:
        own = (inline(row, _OBSERVATION, 4) for row in self.rows("observation data"))
        for record in chain(own, self._external("observation data", _OBSERVATION)):
            limits = (record.cells.get(side, "nan") for side in ("less_than", "greater_than"))
            yield Observation(
                *(record.name("obsnme"), record.place, record.number("obsval")),
                *(record.number("weight"), record.name("obgnme")),
                has_limits=any(limit.lower() != "nan" for limit in limits),
            )

    def equations(self) -> Iterator[Observation]:
        own = prior.joined(self.rows("prior information"))
        for record in chain(own, self._external("prior information", _EQUATION)):
            terms, value = prior.read_equation(record)
            weight, group = record.number("weight"), record.name("obgnme")
            yield Observation(record.name("pilbl"), record.place, value, weight, group, terms)

    def covariances(self) -> Iterator[tuple[str, Row]]:
        for row in self.rows("observation groups"):
            name, *rest = row.words() or [""]
            # A number there is the group's target, which only a regularised run heeds.
            if files := [word for word in rest if not word.lstrip("+-.")[:1].isdigit()]:
                yield name.lower(), Row(row.place, files[0])

    def files(self) -> tuple[list[FilePair], list[FilePair]]:
        """Return the templates and the instruction files."""
        both = self.rows("model input/output")
        count = self._template_count(both) if both else 0
        found = []
        for title, rows in (("model input", both[:count]), ("model output", both[count:])):
            own = (_file_record(row) for row in (*rows, *self.rows(title)))
            records = list(chain(own, self._external(title, _FILES)))
            if len(records) > FILE_LIMIT:
                raise records[-1].place.error(f"too many files: the limit is {FILE_LIMIT:,}")
            found.append([FilePair(r.place, *map(r.text, _FILES)) for r in records])
        return found[0], found[1]

    def _template_count(self, rows: list[Row]) -> int:
        if len(control := self.rows("control data")) < 3:
            raise rows[0].place.error(
                "nothing says how many of these are templates; list them under `* model input`"
                " and the instruction files under `* model output`"
            )
        counts = inline(control[2], ("ntplfle", "ninsfle"), 2)
        templates, instructions = counts.number("ntplfle"), counts.number("ninsfle")
        if templates + instructions != len(rows) or templates not in range(len(rows) + 1):
            raise counts.place.error(
                f"NTPLFLE and NINSFLE are {templates:g} and {instructions:g}, but {len(rows)} pairs"
                f" of files are listed from line {rows[0].place.line}"
            )
        return int(templates)


def _file_record(row: Row) -> Record:
    if len(row.words()) > 2:
        raise row.place.error("it should name two files; put a name that has a blank in quotes")
    return inline(row, _FILES, 2)
