"""A problem file as tables of checked values, with errors that name the key and the fix."""

from __future__ import annotations

import codecs
import json
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from chaosplug._base.errors import InputError, shorten, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import PROBLEM_LIMIT

_T = TypeVar("_T")

_KINDS: dict[type, str] = {
    str: "text in quotes",
    int: "a whole number",
    float: "a finite number",
    bool: "true or false",
    list: "a list in [brackets]",
    dict: "a table",
}
_SYNTAX_HINTS = (
    (r"[\u201c\u201d\u2018\u2019\u201e]", "use plain quotes, not typographic ones"),
    (r"[\xa0\u202f\u200b]", "it holds a no-break or zero-width space; retype the spaces"),
    (r"[\u2212\u2013]", "use a plain minus sign"),
    (r'"[^"]*\\', "put text that has backslashes in 'single quotes'"),
    (r"= *-?\d+,\d", "write numbers with a decimal point and no commas"),
    (r"= *-?\.\d|= *-?\d+\.(?!\d)", "write digits on both sides of the point, as in 0.5 or 5.0"),
    (r"\d[dD][+-]?\d", "write exponents with e, as in 1.5e-3"),
    (r"\b(?:True|False|TRUE|FALSE|yes|no)\b", "write true or false, in lower case"),
    (r"\{[^}]*$|, *\}", "keep a { table } on one line, with no comma at its end"),
    (r"^[^=#\[]*:", "write key = value, not key: value"),
    (r"= *(?!true|false)[A-Za-z]", "put text in quotes"),
    (r"^\s*[^\s\"'=]*[^\x00-\x7f][^=]*=|^\s*\w+ +\w+ *=", "put this name in quotes"),
)
_SYNONYMS = {
    **dict.fromkeys(("min", "minimum", "lower", "lb"), "low"),
    **dict.fromkeys(("max", "maximum", "upper", "ub"), "high"),
    **dict.fromkeys(("initial", "init", "x0", "default", "value"), "start"),
    **dict.fromkeys(("values", "options", "levels"), "choices"),
    **dict.fromkeys(("evaluations", "iterations", "max_evals", "n_trials"), "budget"),
    **dict.fromkeys(("algorithm", "engine", "optimizer"), "method"),
    **dict.fromkeys(("maximize", "maximise", "minimize", "goal"), "direction"),
    **dict.fromkeys(("dir", "folder", "cwd", "workdir"), "directory"),
    **dict.fromkeys(("dayfirst", "day_first", "format"), "date_format"),
    **dict.fromkeys(("na_values", "nodata", "na"), "missing"),
    **dict.fromkeys(("sep", "separator"), "delimiter"),
    **dict.fromkeys(("expression", "formula", "equation"), "expr"),
    **dict.fromkeys(("environment", "environ"), "env"),
    **dict.fromkeys(("scale", "multiplier", "multiply"), "factor"),
    **dict.fromkeys(("error", "errors", "std", "stdev", "uncertainty"), "sigma"),
    **dict.fromkeys(("id", "site", "station"), "key"),
    "offset": "add",
    "commands": "command",
    "input": "stdin",
    "regex": "pattern",
    "cmd": "command",
    "model": "simulator",
    "params": "parameters",
}
_HOMES = {
    **dict.fromkeys(("sigma", "replicates", "qualifier"), "`observed`"),
    **dict.fromkeys(("key", "factor", "stamp", "date"), "`observed` or `simulated`"),
    "fail_on": "[simulator]",
    "validation": "[objective]",
}
TOP_KEYS = ("format", "method", "budget", "seed", "direction", "store")


class Section:
    """One table of the file."""

    def __init__(self, values: dict[str, Any], file: Path, prefix: str = "") -> None:
        self.values, self.file, self._prefix = values, file, prefix

    def __contains__(self, key: str) -> bool:
        return key in self.values

    @property
    def name(self) -> str:
        return self._prefix.rstrip(".")

    def error(self, key: str, message: str) -> InputError:
        name = f"{self._prefix}{key}".rstrip(".")
        return InputError(f"{self.file}: {name}: {message}")

    def allow(self, *keys: str) -> None:
        """Refuse any other key: ignoring it would hide a mistake."""
        for key in self.values:
            if key in keys:
                continue
            if _SYNONYMS.get(key) in keys:
                hint = f"did you mean {_SYNONYMS[key]!r}?"
            elif key in (*TOP_KEYS, "target", "patience", "max_time", "pest"):
                hint = "move it to the top of the file, above the first [table]"
            elif key in _HOMES:
                hint = f"it belongs in {_HOMES[key]}"
            elif key == "workers":
                hint = "give it on the command line: --workers N"
            else:
                hint = suggest(key, keys)
            raise self.error(key, f"unknown key; {hint}")

    def get(self, key: str, kind: type[_T]) -> _T | None:
        """The value, if it is there and of this kind."""
        return self.check(key, self.values[key], kind) if key in self.values else None

    def need(self, key: str, kind: type[_T], example: str) -> _T:
        value = self.get(key, kind)
        if value is None:
            raise self.error(key, f"it is missing; add, for example, {key} = {example}")
        return value

    def check(self, key: str, value: Any, kind: type[_T]) -> _T:
        if kind is float and type(value) is int and abs(value) < 1e308:
            value = float(value)
        if kind is int and type(value) is float and value.is_integer():
            value = int(value)
        if type(value) is int and abs(value) >= 2**63:
            raise self.error(key, "it is too large for a whole number")
        if type(value) is kind and (not isinstance(value, float) or math.isfinite(value)):
            return value
        quoted = isinstance(value, str) and re.fullmatch(r"[-+.\de]+|true|false", value)
        hint = "; remove the quotes" if quoted and kind in (int, float, bool) else ""
        raise self.error(key, f"it must be {_KINDS[kind]}, not {show(value)}{hint}")

    def count(self, key: str, least: int) -> int | None:
        number = self.get(key, int)
        if number is not None and number < least:
            raise self.error(key, f"it must be at least {least}, not {number}")
        return number

    def word(self, key: str, words: Collection[str]) -> str | None:
        """One of these words, in any case."""
        word = self.get(key, str)
        if word is not None and word.lower() not in words:
            raise self.error(key, f"{show(word)} is not known; {suggest(word, words)}")
        return word and word.lower()

    def path(self, key: str, text: str) -> str:
        """A path with forward slashes, so that one file serves on every system."""
        if not text.strip() or re.search(r"[\x00-\x1f]", text):
            fix = "in double quotes a backslash starts an escape, so use / or 'single quotes'"
            raise self.error(key, f"{show(text)} is not a path" + (f"; {fix}" if text else ""))
        return text.replace("\\", "/")

    def pattern(self, key: str, text: str) -> re.Pattern[str]:
        if re.search(r"[\x08\x0c]", text):
            raise self.error(key, "put it in 'single quotes', which keep backslashes")
        try:
            return re.compile(text, re.MULTILINE)
        except (re.error, OverflowError) as error:
            hint = r"; to match a sign such as * or (, write \* or \("
            raise self.error(key, f"it is not a regular expression: {error}{hint}") from None

    def encoding(self) -> str | None:
        name = self.get("encoding", str)
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise self.error("encoding", f'{name!r} is not known; try "cp1252"') from None
        return name and codecs.lookup(name).name

    def table(self, key: str) -> Section | None:
        return self.inner(key, self.values[key]) if key in self.values else None

    def inner(self, key: str, value: Any) -> Section:
        return Section(self.check(key, value, dict), self.file, f"{self._prefix}{key}.")


def show(value: Any) -> str:
    """A value much as TOML would spell it."""
    return shorten(json.dumps(value, default=str, ensure_ascii=False))


def is_a_store(path: Path) -> bool:
    with suppress(OSError):  # reading it as a problem file will say what is wrong
        if path.is_file():
            with path.open("rb") as file:
                return file.read(15) == b"SQLite format 3"
    return False


def read_text(path: Path) -> str:
    return decoding.plain(_decoded(path).text)


def _decoded(path: Path) -> decoding.Decoded:
    return decoding.decode(decoding.read_bytes(path, PROBLEM_LIMIT), str(path))


def read_document(path: Path) -> Section:
    """Parse a problem file, however it was saved."""
    if path.is_dir():
        example = min(path.glob("*.toml"), default=path / "problem.toml")
        raise InputError(f"{path} is a folder; name the problem file, such as {example}")
    if is_a_store(path):
        raise InputError(f"{path} is a store; this command needs the problem file")
    if path.suffix.lower() == ".pst":
        raise InputError(f"{path} is no problem file; write one with: chaosplug init --pest {path}")
    decoded = _decoded(path)
    text = decoding.plain(decoded.text)
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {_explain(str(error), text.split(chr(10)))}") from None
    for word in _words(values):  # in comments the code page does not matter
        if decoding.is_guesswork(word, decoded.encoding):
            line = decoding.line_of(text, max(0, text.find(word)))
            raise InputError(
                f"{path}, line {line}: {word!r} is in an unknown code page, so its letters would"
                " be a guess; save the file as UTF-8"
            )
    return Section(values, path)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _words(item)


def _explain(message: str, lines: list[str]) -> str:
    where = re.search(r"at line (\d+)", message)
    line = lines[int(where[1]) - 1] if where else lines[-1]
    if re.search("overwrite|twice|Duplicate", message):
        hint: str | None = "this name is given twice; remove one"
    else:
        code = re.sub(r"\s#.*", "", line[:1000])
        hint = next((hint for sign, hint in _SYNTAX_HINTS if re.search(sign, code)), None)
    shown = f"\n  {shorten(line.strip(), 120)}" if line.strip() else ""
    return f"not valid TOML: {message}{shown}" + (f"\n  Hint: {hint}." if hint else "")
