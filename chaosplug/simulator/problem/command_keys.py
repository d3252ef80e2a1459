"""The keys of [simulator] that say what to start: command, env, timeout and fail_on."""

from __future__ import annotations

import json
import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from chaosplug._base import platforms
from chaosplug._base.errors import suggest_file
from chaosplug.simulator.decoding import Decoded
from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.simulator.problem.document import Section, show
from chaosplug.simulator.problem.places import Places
from chaosplug.simulator.running.commands import Commands
from chaosplug.simulator.running.failure_signs import FailureSign

COMMAND = '["python", "model.py"]'
_SEVERAL = 'list each command: [["prepare"], ["model", "in.txt"]]'
_WITHOUT_A_SHELL = {
    "<": 'name the file with stdin = "answers.txt"',
    "&&": _SEVERAL,
    **dict.fromkeys((">", ">>", "2>&1"), "leave it out: the objective can read standard output"),
    "|": "put the commands in a script, and run that",
}


def has_several(table: Section) -> bool:
    given = table.values.get("command")
    return isinstance(given, list) and len(given) > 1 and isinstance(given[0], list)


def read_commands(
    table: Section,
    places: Places,
    relations: DerivedParameters,
    made: set[str],
    stdin: str | None,
    elsewhere: bool,
    shell_lines: Sequence[str] = (),
) -> Commands:
    """Check the keys. `made` holds the files that templates become.

    `shell_lines` take the place of `command`. They have no fields, so no value reaches a shell.
    """

    def template(key: str, text: str) -> Template:
        return Template(Decoded(text, "utf-8"), f"{table.file}: simulator.{key}", relations)

    timeout = table.get("timeout", float)
    if timeout is not None and timeout <= 0:
        raise table.error("timeout", "it must be above 0 seconds; leave it out for no limit")
    variables = _read_environment(table)
    programs = _Programs(table, places, made, variables, elsewhere)
    commands = [
        [Template.literal(word, relations) for word in (platforms.SHELL, line)]
        for line in shell_lines
    ]
    chancy = set()
    for place, words in enumerate(() if shell_lines else _read_words(table)):
        program = None if "{{" in words[0] else programs.find(words[0], first=place == 0)
        if program is None:
            chancy.add(place)
        words[0] = program or words[0].replace("\\", "/")
        if len(words) > 1 and words[1] not in made:
            words[1] = places.outside_copy(words[1]) or words[1]  # the interpreter's script
        commands.append([template("command", word) for word in words])
        if program is not None and not elsewhere:
            programs.check_arguments(program, commands[-1][1:])
    environment = {name: template(f"env.{name}", text) for name, text in variables.items()}
    return Commands(
        commands, environment, stdin, timeout, frozenset(chancy), _read_fail_on(table, places)
    )


def _read_fail_on(table: Section, places: Places) -> tuple[FailureSign, ...]:
    given, signs = table.values.get("fail_on", []), []
    for item in given if isinstance(given, list) else [given]:
        file, patterns = None, [item]
        if isinstance(item, dict):
            keys = table.inner("fail_on", item)
            keys.allow("file", "pattern")
            if (file := keys.get("file", str)) is not None:
                places.inside(keys, "file", file := keys.path("file", file))
            listed = isinstance(item.get("pattern"), list)
            patterns = item["pattern"] if listed else [keys.need("pattern", str, '"failed"')]
        for text in patterns:
            # A search needs no leading .*, which would take quadratic time on a long line.
            bare = re.sub(r"^\^?\.\*\??(?=[^+?])", "", table.check("fail_on", text, str))
            pattern = table.pattern("fail_on", bare)
            if pattern.search(""):
                raise table.error("fail_on", f"{show(text)} matches any output at all")
            signs.append(FailureSign(pattern, file))
    return tuple(signs)


def _read_words(table: Section) -> list[list[str]]:
    if isinstance(text := table.values.get("command"), str):
        words = json.dumps(_split(text), ensure_ascii=False)
        raise table.error("command", f"no shell is used, so list its words: {words}")
    given = table.need("command", list, COMMAND)
    nested = [isinstance(item, list) for item in given]
    if any(nested) and not all(nested):
        raise table.error("command", f"it mixes words and lists; {_SEVERAL}")
    commands = given if any(nested) else [given]
    if not all(commands):
        raise table.error("command", f"it is empty; write, for example, {COMMAND}")
    for word in (word for command in commands for word in command):
        if not _is_word(word):
            raise table.error("command", f"each word must be text in quotes, not {show(word)}")
        if fix := _WITHOUT_A_SHELL.get(word):
            raise table.error("command", f"{word!r} needs a shell, and none is used; {fix}")
    return [list(map(str, command)) for command in commands]


def _split(text: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""  # keeps C:\models
    with suppress(ValueError):
        return list(lexer)
    return [text]


def _is_word(value: Any) -> bool:
    return type(value) in (str, int, float) and "\0" not in str(value)


def _read_environment(table: Section) -> dict[str, str]:
    section = table.table("env") or table.inner("env", {})
    for name, value in section.values.items():
        if not re.fullmatch(r"[^=\0]+", name):
            raise section.error(repr(name), "a variable's name cannot be empty or hold =")
        if name.upper().startswith("CHAOSPLUG_") or name.upper() == "PWD":
            raise section.error(name, "chaosplug sets it; choose another name")
        if not _is_word(value):
            raise section.error(name, f"it must be text in quotes, not {show(value)}")
        if re.search(rf"(?:\$\{{?|%){re.escape(name)}\b", str(value), re.IGNORECASE):
            fix = "give the whole value, or set it before chaosplug starts"
            raise section.error(name, f"no shell is used, so no variable is expanded; {fix}")
    return {name: str(value) for name, value in section.values.items()}


class _Programs:
    """Finds each command's program as an evaluation will, to say now what is wrong with it."""

    def __init__(
        self,
        table: Section,
        places: Places,
        made: set[str],
        variables: dict[str, str],
        elsewhere: bool,
    ) -> None:
        self._table, self._places, self._made, self._elsewhere = table, places, made, elsewhere
        self._environment = platforms.environment_with(variables)

    def find(self, word: str, first: bool) -> str | None:
        """Return the word to run, or None if an earlier command may make the program."""
        name, places = self._table.path("command", word), self._places
        if self._on_path(name):
            return name
        for file in platforms.spellings(name):
            if file.removeprefix("./") in self._made:
                return f"./{file.removeprefix('./')}"
            path = Path(places.outside_copy(file) or places.directory / file)
            if os.path.isfile(path):
                return self._runnable(file, path)
        if not first and "/" in name and not os.path.isabs(name):
            return None
        if self._elsewhere and not name.startswith("."):
            return name
        hint = (
            "; give each word its own quotes"
            if " " in name
            else suggest_file(places.directory / name)
        )
        if not (hint or first or "/" in name):
            hint = f'; if an earlier command makes it, write "./{name}"'
        raise self._table.error("command", f"{name!r} is not on the PATH or in the directory{hint}")

    def check_arguments(self, program: str, arguments: list[Template]) -> None:
        texts = [text for argument in arguments for text in argument.texts]
        try:
            platforms.command_line(self._on_path(program) or program, texts)
        except ValueError as error:
            raise self._table.error("command", str(error)) from None

    def _on_path(self, name: str) -> str | None:
        if "/" in name:
            return None
        return platforms.find_on_path(name, self._environment, self._places.directory)

    def _runnable(self, name: str, path: Path) -> str:
        if not os.access(path, os.X_OK):
            fix = f"run `chmod +x` on it, or name its interpreter first, as in {COMMAND}"
            raise self._table.error("command", f"{name!r} is not executable; {fix}")
        in_environment = (path.parent.parent / "pyvenv.cfg").exists()  # those are not copied
        if os.path.isabs(name) or in_environment or path != self._places.directory / name:
            return path.as_posix()
        return f"./{name.removeprefix('./')}"
