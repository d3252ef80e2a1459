"""The [simulator] table. All that can be checked before the first run is checked here."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError, listed
from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.parameters.expression import Expression
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.simulator.pest.checks import notes_on
from chaosplug.simulator.pest.control import ControlFile
from chaosplug.simulator.problem import pest_files
from chaosplug.simulator.problem.command_keys import COMMAND, read_commands
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.problem.objective_tables import read_forecasts, read_objectives
from chaosplug.simulator.problem.pest_objective import forecasts_of, phi_of
from chaosplug.simulator.problem.places import Places
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.problem.template_keys import read_stdin, read_templates
from chaosplug.simulator.running.commands import Commands
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.running.model import Model
from chaosplug.simulator.running.model_files import list_model
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.objectives import Objectives

_RUNNING_KEYS = ("command", "env", "timeout", "fail_on", "give_up_after")
_FILE_KEYS = ("directory", "templates", "stdin")


class _Parts(NamedTuple):
    places: Places
    templates: dict[str, Template]
    commands: Commands
    objectives: Objectives
    notes: list[str]


def load_model(problem: Problem, *, elsewhere: bool = False, with_outlook: bool = False) -> Model:
    """Check the tables that `run` needs, and read the templates and observations.

    A model that runs `elsewhere` may name programs that this machine lacks. One `with_outlook` also
    reads its forecasts, and its series beyond the observations.
    """
    document, relations = problem.document, problem.relations or DerivedParameters(problem.space)
    table = document.table("simulator")
    if problem.pest is not None:
        table = table or document.inner("simulator", {})
        parts = _from_control_file(problem.pest, table, relations, elsewhere)
    elif table is None:
        raise document.error(
            "simulator", f"`run` needs a [simulator] table with command = {COMMAND}"
        )
    else:
        parts = _from_tables(problem, table, relations, elsewhere, with_outlook)
    places, templates, commands, objectives, notes = parts
    store = problem.store.resolve()
    fresh = [places.directory / name for name in (*templates, *places.outputs)]
    fresh += [path for sign in commands.fail_on for path in sign.files(places.directory)]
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
        objectives=objectives if with_outlook else objectives._replace(forecasts=None),
        outputs={name: (places.directory / name).exists() for name in places.outputs},
        give_up_after=table.count("give_up_after", 1) or 5,
        notes=list(dict.fromkeys(notes)),
    )


def _from_control_file(
    control: ControlFile, table: Section, relations: DerivedParameters, elsewhere: bool
) -> _Parts:
    for key in table.values.keys() & set(_FILE_KEYS):
        raise table.error(key, "it cannot be combined with pest, whose file says this")
    table.allow(*_RUNNING_KEYS)
    places = pest_files.places_of(control)
    templates = pest_files.read_pest_templates(control, places, relations)
    files = pest_files.read_pest_instructions(control, places)
    lines = [] if "command" in table else pest_files.command_lines(control)
    commands = read_commands(table, places, relations, set(templates), None, elsewhere, lines)
    objectives = Objectives([phi_of(control, files)], [], list(forecasts_of(control, files)))
    return _Parts(places, templates, commands, objectives, list(notes_on(control)))


def _from_tables(
    problem: Problem,
    table: Section,
    relations: DerivedParameters,
    elsewhere: bool,
    with_outlook: bool,
) -> _Parts:
    table.allow(*_RUNNING_KEYS, *_FILE_KEYS)
    document, places = problem.document, Places(table)
    notes: list[str] = []
    templates = read_templates(table, places, relations, notes)
    stdin = read_stdin(table, places, relations, templates)
    commands = read_commands(table, places, relations, set(templates), stdin, elsewhere)
    objectives = read_objectives(
        document, problem.direction, places.find_input, places.place_output
    )
    place = places.place_output if with_outlook else places.inside
    forecasts = read_forecasts(document, objectives.output_names, places.find_input, place)
    objectives = objectives._replace(forecasts=forecasts)

    notes += [note for o in objectives.each if isinstance(o, Comparison) for note in o.notes]
    texts = [*commands.templates(), *templates.values()]
    notes += [note for text in texts for note in text.notes]
    used = relations.behind(name for text in texts for f in text.fields for name in f.names)
    if unused := [name for name in problem.space.names if name not in used]:
        notes.append(
            f"the command and the templates never mention {listed(unused)}; the model can read"
            f" every parameter from {PARAMS_FILE}, or write {{{{{unused[0]}}}}} where it belongs"
        )
    notes += _texts_that_are_arithmetic(relations)
    return _Parts(places, templates, commands, objectives, notes)


def _texts_that_are_arithmetic(relations: DerivedParameters) -> Iterator[str]:
    for name, parameter in relations.parameters.items():
        text = parameter.value_of(parameter.low)
        if parameter.low == parameter.high and isinstance(text, str):
            with suppress(InputError):
                if Expression(text, relations.names).names not in ((), (text,)):
                    fix = f"to have it worked out, write {name} = {{ expr = {show(text)} }}"
                    yield f"{name} is a constant text, and reaches the model unchanged; {fix}"
