"""The [simulator] table. All that can be checked before the first run is checked here."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from chaosplug._base.errors import InputError, listed
from chaosplug.simulator.limits import TEMPLATE_LIMIT
from chaosplug.simulator.parameters.expression import Expression
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.simulator.problem.command_keys import COMMAND, has_several, read_commands
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.problem.objective_tables import read_constraints, read_objectives
from chaosplug.simulator.problem.places import Places
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.running.model import Model
from chaosplug.simulator.running.model_files import list_model
from chaosplug.simulator.running.template import Template
from chaosplug.simulator.scoring.comparison import Comparison

_FIELD = re.compile(rb"\{\0{0,3}\{[\0 ]*[\w(-].{0,400}\}\0{0,3}\}")  # in UTF-16 too


def load_model(problem: Problem, *, elsewhere: bool = False) -> Model:
    """Check the tables that `run` needs, and read the templates and observations.

    A model that runs `elsewhere` may name programs that this machine lacks.
    """
    document, relations = problem.document, problem.relations or DerivedParameters(problem.space)
    table = document.table("simulator")
    if table is None:
        raise document.error(
            "simulator", f"`run` needs a [simulator] table with command = {COMMAND}"
        )
    table.allow("command", "directory", "templates", "stdin", "env", "timeout", "give_up_after")
    places = Places(table)
    templates = _read_templates(table, places, relations)
    stdin = _read_stdin(table, places, relations, templates)
    commands = read_commands(table, places, relations, set(templates), stdin, elsewhere)
    objectives = read_objectives(document, places.find_input, places.place_output)
    if len(objectives) != len(problem.objective_names):
        raise document.error("objectives", "`run` needs an [[objectives]] table for each direction")
    constraints = read_constraints(document, places.place_output)

    notes = [note for o in objectives if isinstance(o, Comparison) for note in o.notes]
    texts = [*commands.templates(), *templates.values()]
    notes += [note for text in texts for note in text.notes]
    used = relations.behind(name for text in texts for f in text.fields for name in f.names)
    if unused := [name for name in problem.space.names if name not in used]:
        notes.append(
            f"the command and the templates never mention {listed(unused)}; the model can read"
            f" every parameter from {PARAMS_FILE}, or write {{{{{unused[0]}}}}} where it belongs"
        )
    notes += _texts_that_are_arithmetic(relations)
    store = problem.store.resolve()
    fresh = (places.directory / name for name in (*templates, *places.outputs))
    left_out = {path.parent.resolve() / path.name for path in fresh}
    left_out |= {Path(f"{store}{suffix}") for suffix in ("", "-journal", "-lock")}
    try:
        entries = list_model(places.directory, left_out)
    except (InputError, OSError) as error:
        raise table.error("directory", str(error)) from None
    return Model(
        relations=relations,
        commands=commands,
        directory=str(places.directory),
        entries=entries,
        templates=templates,
        objectives=objectives,
        constraints=constraints,
        outputs={name: (places.directory / name).exists() for name in places.outputs},
        give_up_after=table.count("give_up_after", 1) or 5,
        notes=notes,
    )


def _texts_that_are_arithmetic(relations: DerivedParameters) -> Iterator[str]:
    for name, parameter in relations.parameters.items():
        text = parameter.value_of(parameter.low)
        if parameter.low == parameter.high and isinstance(text, str):
            with suppress(InputError):
                if Expression(text, relations.names).names not in ((), (text,)):
                    fix = f"to have it worked out, write {name} = {{ expr = {show(text)} }}"
                    yield f"{name} is a constant text, and reaches the model unchanged; {fix}"


def _read_templates(
    table: Section, places: Places, relations: DerivedParameters
) -> dict[str, Template]:
    section = table.table("templates") or table.inner("templates", {})
    templates: dict[str, Template] = {}
    for source, target in section.values.items():
        encoding = None
        if isinstance(target, dict):
            if "file" not in target:
                raise section.error(source, 'put both names in quotes: "params.tpl" = "params.txt"')
            entry = section.inner(source, target)
            entry.allow("file", "encoding")
            target, encoding = target["file"], entry.encoding()
        name = section.path(source, section.check(source, target, str))
        name = places.inside(section, source, name).relative_to(places.directory).as_posix()
        if name in templates:
            raise section.error(source, f"two templates would write {name!r}; remove one")
        path = places.find_input(section, source, section.path(source, source))
        templates[name] = Template.read(path, source, relations, encoding)
        if not templates[name].fields:
            raise section.error(
                source,
                f"it has no field such as {{{{{relations.space.names[0]}}}}}; the template goes on"
                " the left and the file that it becomes on the right",
            )
    return templates


def _read_stdin(
    table: Section, places: Places, relations: DerivedParameters, templates: dict[str, Template]
) -> str | None:
    """Return its name in the copy. One that has fields, or lies outside, joins the templates."""
    given = table.get("stdin", str)
    if given is None:
        return None
    if "\n" in given or "{{" in given:
        raise table.error("stdin", 'give a file name, such as "answers.txt", not the text itself')
    given = table.path("stdin", given)
    name = places.inside(table, "stdin", given).relative_to(places.directory).as_posix()
    exists = any((folder / name).is_file() for folder in (places.home, places.directory))
    if name in templates or (not exists and has_several(table)):  # one command may write it
        return name
    path = places.find_input(table, "stdin", name)
    has_fields = path.stat().st_size <= TEMPLATE_LIMIT and _FIELD.search(path.read_bytes())
    if has_fields or not (places.directory / name).is_file():
        templates[name] = Template.read(path, name, relations)
    return name
