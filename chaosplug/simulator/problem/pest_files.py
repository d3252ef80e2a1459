"""The templates, instruction files and commands that a control file names."""

from __future__ import annotations

import os
from pathlib import Path

from chaosplug._base.errors import InputError, shorten, suggest, suggest_file
from chaosplug.simulator.inputs.pest_template import PestTemplate, Vocabulary, share_digits
from chaosplug.simulator.inputs.template import Template, read_exactly
from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.simulator.pest.control import ControlFile, FilePair
from chaosplug.simulator.pest.sections import COMMANDS, spelt_on_disk
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.pest_key import meanings
from chaosplug.simulator.problem.places import Places


def places_of(control: ControlFile) -> Places:
    """The control file's folder is the model's directory."""
    return Places(Section({}, control.path))


def read_pest_templates(
    control: ControlFile, places: Places, relations: DerivedParameters
) -> dict[str, Template]:
    """Return each template by the name of the file that it becomes."""
    style = not control.is_on("tpl_force_decimal"), control.is_on("fill_tpl_zeros")
    vocabulary = Vocabulary(meanings(control), str(control.path), *style)
    read: dict[Path, PestTemplate] = {}
    templates: dict[str, Template] = {}
    for pair in control.templates:
        path, name = _own_file(pair, places), _model_file(pair, places)
        if name in templates:
            raise pair.place.error(f"two templates would write {name}; remove one")
        if path not in read:
            decoded = read_exactly(path, pair.own, relations)
            read[path] = PestTemplate(decoded, pair.own, relations, vocabulary)
        templates[name] = read[path]
    used = {word for template in read.values() for word in template.narrowest}
    used |= {control.parameters[word].parent or word for word in used}
    for own in control.parameters.values():
        if own.is_adjustable and own.name not in used:
            raise own.place.error(f"{own.name} is in no template, so the model would never see it")
    share_digits(templates.values())
    return templates


def read_pest_instructions(control: ControlFile, places: Places) -> list[tuple[Instructions, str]]:
    """Return each instruction file, and the output that it reads."""
    extra = control.options.get("additional_ins_delimiters")
    files, readers = [], dict[str, Instructions]()
    for pair in control.instructions:
        own = Instructions.read(_own_file(pair, places), pair.own, extra.text if extra else "")
        for name, line in own.names.items():
            if name not in control.observations:
                hint = suggest(shorten(name, 200), _unread(control, own, readers))
                hint = f"; {hint}" * hint.startswith("did you")
                raise own.error(line, f"{control.path} has no observation {shorten(name)!r}{hint}")
            if (other := readers.setdefault(name, own)) is not own:
                raise own.error(line, f"{other.name}, line {other.names[name]} reads {name} too")
        files.append((own, _model_file(pair, places)))
        places.outputs.append(files[-1][1])
    for observation in control.observations.values():
        if observation.name not in readers:
            raise observation.place.error(f"no instruction file reads {observation.name}")
    return files


def _unread(control: ControlFile, own: Instructions, readers: dict[str, Instructions]) -> list[str]:
    return [n for n in control.observations if n not in readers and n not in own.names][:2000]


def command_lines(control: ControlFile) -> list[str]:
    """Return them all, to be run in order as PEST++ does."""
    instead = "give the command to run as `command` in a [simulator] table"
    if not control.commands:
        raise control.titles.get(COMMANDS, control.titles[next(iter(control.titles))]).error(
            f"there is no command; {instead}"
        )
    for own in control.parameters.values() if len(control.commands) > 1 else ():
        if own.is_adjustable and own.command != "1":
            raise own.place.error(
                f"DERCOM is {shorten(own.command)}, so PEST takes the commands for alternatives,"
                f" but PEST++ runs them all; {instead}"
            )
    for row in control.commands:
        if "\0" in row.text:
            raise row.place.error("a command cannot hold a NUL character")
    return [_unquoted(row.text, control.path.parent) for row in control.commands]


def _unquoted(line: str, folder: Path) -> str:
    """PEST lets quotes enclose a whole command. A shell would take that for one program's name."""
    inner = line[1:-1]
    is_enclosed = line[0] == line[-1] and line[0] in "\"'" and line[0] not in inner
    return inner if is_enclosed and inner and not os.path.isfile(folder / inner) else line


def _own_file(pair: FilePair, places: Places) -> Path:
    path = places.directory / spelt_on_disk(places.directory, pair.own, pair.place)
    if not os.path.isfile(path):
        raise pair.place.error(f"there is no file {path}{suggest_file(path)}")
    return path


def _model_file(pair: FilePair, places: Places) -> str:
    name = spelt_on_disk(places.directory, pair.model, pair.place)
    try:
        path = places.inside(Section({}, Path(pair.place.file)), "", name)
    except InputError:
        raise pair.place.error(
            f"{shorten(name)} must be a file inside the control file's folder, given by a relative"
            " path, because each run has its own copy of that folder"
        ) from None
    return path.relative_to(places.directory).as_posix()
