"""The [simulator] table. All that can be checked before the first run is checked here."""

from __future__ import annotations

import filecmp
import json
import os
import shlex
import shutil
from pathlib import Path, PureWindowsPath

from chaosplug.errors import InputError, listed, suggest
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.problem.objective_tables import read_constraints, read_objectives
from chaosplug.simulator.problem.search_tables import Problem
from chaosplug.simulator.reading.text import Decoded
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.running.model import Model
from chaosplug.simulator.running.model_files import list_model
from chaosplug.simulator.running.template import Template
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.space import Space

_COMMAND = '["python", "model.py"]'
_SHELL_WORDS = ("<", ">", ">>", "|", "&&", "2>&1")


class _Places:
    """Inputs are found beside the problem file or in the directory; outputs are in its copy."""

    def __init__(self, table: Section) -> None:
        self.home = table.file.parent.resolve()
        name = table.get("directory", str)
        self.directory = (
            self.home / table.path("directory", "." if name is None else name)
        ).resolve()
        if not self.directory.is_dir():
            raise table.error(
                "directory", f"{self.directory} is not a folder{_near(self.directory)}"
            )
        self.outputs: list[str] = []

    def find_input(self, table: Section, key: str, name: str) -> Path:
        paths = [folder / name for folder in (self.home, self.directory)]
        found = [path for path in paths if os.path.isfile(path)]
        if not found:
            hint = _near(paths[0]) or _near(paths[1])
            raise table.error(key, f"there is no file {paths[0]}{hint}")
        if not filecmp.cmp(found[0], found[-1]):
            raise table.error(
                key, f"it could be {found[0]} or {found[1]}, which differ; rename one"
            )
        return found[0]

    def inside(self, table: Section, key: str, name: str) -> Path:
        path = Path(os.path.normpath(self.directory / name))
        absolute = Path(name).is_absolute() or PureWindowsPath(name).drive
        shared = not path.parent.resolve().is_relative_to(self.directory)
        if absolute or ".." in Path(name).parts or shared or os.path.isdir(path):
            raise table.error(
                key,
                f"{name!r} must be a file inside the model's directory, given by a relative path,"
                " because each evaluation has its own copy",
            )
        from_home = self.home / name
        if from_home.is_relative_to(self.directory) and not path.parent.is_dir():
            meant = from_home.relative_to(self.directory).as_posix()
            if self.home != self.directory:
                raise table.error(key, f"it is relative to the model's directory; write {meant!r}")
        return path

    def place_output(self, table: Section, key: str, name: str) -> Path:
        self.outputs.append(name)
        return self.inside(table, key, name)


def _near(path: Path) -> str:
    names = os.listdir(path.parent)[:2000] if os.path.isdir(path.parent) else []
    hint = suggest(path.name, names)
    return f"; {hint}" if hint.startswith("did you") else ""


def load_model(problem: Problem) -> Model:
    """Check the tables that `run` needs, and read the templates and observations."""
    document, space = problem.document, problem.space
    table = document.table("simulator")
    if table is None:
        raise document.error(
            "simulator", f"`run` needs a [simulator] table with command = {_COMMAND}"
        )
    table.allow("command", "directory", "templates", "timeout", "give_up_after")
    places = _Places(table)
    timeout = table.get("timeout", float)
    if timeout is not None and timeout <= 0:
        raise table.error("timeout", "it must be above 0 seconds; leave it out for no limit")
    templates = _read_templates(table, places, space)
    command = _read_command(table, places, space, set(templates))
    objectives = read_objectives(document, places.find_input, places.place_output)
    if len(objectives) != len(problem.objective_names):
        raise document.error("objectives", "`run` needs an [[objectives]] table for each direction")
    constraints = read_constraints(document, places.place_output)

    notes = [note for o in objectives if isinstance(o, Comparison) for note in o.observed.notes]
    used = {field.name for template in (*command, *templates.values()) for field in template.fields}
    if unused := [name for name in space.names if name not in used]:
        notes.append(
            f"the command and the templates never mention {listed(unused)}; the model can read"
            f" every parameter from {PARAMS_FILE}, or write {{{{{unused[0]}}}}} where it belongs"
        )
    store = problem.store.resolve()
    fresh = (places.directory / name for name in (*templates, *places.outputs))
    left_out = {path.parent.resolve() / path.name for path in fresh}
    left_out |= {Path(f"{store}{suffix}") for suffix in ("", "-journal", "-lock")}
    try:
        entries = list_model(places.directory, left_out)
    except (InputError, OSError) as error:
        raise table.error("directory", str(error)) from None
    return Model(
        space=space,
        command=command,
        directory=places.directory,
        entries=entries,
        templates=templates,
        objectives=objectives,
        constraints=constraints,
        outputs={name: (places.directory / name).exists() for name in places.outputs},
        timeout=timeout,
        give_up_after=table.count("give_up_after", 1) or 5,
        notes=notes,
    )


def _read_templates(table: Section, places: _Places, space: Space) -> dict[str, Template]:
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
        templates[name] = Template.read(path, source, space, encoding)
        if not templates[name].fields:
            raise section.error(
                source,
                f"it has no field such as {{{{{space.names[0]}}}}}; the template goes on the left"
                " and the file that it becomes on the right",
            )
    return templates


def _read_command(table: Section, places: _Places, space: Space, made: set[str]) -> list[Template]:
    given = table.values.get("command")
    if isinstance(given, str):
        words = shlex.split(given) if given.count('"') % 2 == given.count("'") % 2 == 0 else [given]
        raise table.error("command", f"no shell is used, so list its words: {json.dumps(words)}")
    words = []
    for word in table.need("command", list, _COMMAND):
        if not isinstance(word, str | int | float) or isinstance(word, bool) or "\0" in str(word):
            raise table.error("command", f"each word must be text in quotes, not {show(word)}")
        if word in _SHELL_WORDS:
            fix = "put the commands in a script, and run that"
            raise table.error("command", f"{word!r} needs a shell, and none is used; {fix}")
        words.append(str(word))
    if not words:
        raise table.error("command", f"it is empty; write, for example, {_COMMAND}")
    if "{{" not in words[0]:
        words[0] = _find_program(table, places, table.path("command", words[0]), made)
    if len(words) > 1 and words[1] not in made:
        words[1] = _outside_copy(places, words[1]) or words[1]  # the interpreter's script
    name = f"{table.file}: simulator.command"
    return [Template(Decoded(word, "utf-8"), name, space) for word in words]


def _outside_copy(places: _Places, name: str) -> str | None:
    """The full path of a file that exists but that the copy of the directory will not have."""
    if os.path.isabs(name) or (".." not in name and os.path.exists(places.directory / name)):
        return None
    paths = (os.path.abspath(folder / name) for folder in (places.directory, places.home))
    return next(filter(os.path.isfile, paths), None)


def _find_program(table: Section, places: _Places, name: str, made: set[str]) -> str:
    if "/" not in name and shutil.which(name):
        return name
    if name.removeprefix("./") in made:
        return f"./{name}"
    path = Path(_outside_copy(places, name) or places.directory / name)
    if not os.path.isfile(path):
        hint = "; give each word its own quotes" if " " in name else _near(path)
        hint = '; try "python3"' if name == "python" else hint
        raise table.error("command", f"{name!r} is not on the PATH or in the directory{hint}")
    if not os.access(path, os.X_OK):
        fix = f"run `chmod +x` on it, or name its interpreter first, as in {_COMMAND}"
        raise table.error("command", f"{name!r} is not executable; {fix}")
    in_environment = (path.parent.parent / "pyvenv.cfg").exists()  # those are not copied
    if os.path.isabs(name) or in_environment or path != places.directory / name:
        return str(path)
    return f"./{name.removeprefix('./')}"
