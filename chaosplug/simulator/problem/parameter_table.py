"""The [parameters] table."""

from __future__ import annotations

import math
import re
from typing import Any

from chaosplug.core.space import Choice, Float, Int, Parameter, Space
from chaosplug.simulator.limits import PARAMETER_LIMIT
from chaosplug.simulator.problem.document import TOP_KEYS, Section, show

_RANGE = "{ low = 0, high = 1 }"


def read_parameters(document: Section) -> tuple[Space, dict[str, Any], dict[str, Section]]:
    """Return the space, the start, and the entries of the derived parameters."""
    table = document.table("parameters")
    if table is None or not table.values:
        raise document.error(
            "parameters", f"add a [parameters] table, with lines like x = {_RANGE}"
        )
    if len(table.values) > PARAMETER_LIMIT:
        raise table.error("", f"there are too many: the limit is {PARAMETER_LIMIT:,}")
    parameters, start, derived = {}, {}, {}
    for name, value in table.values.items():
        if not name or name != name.strip() or re.search(r"[{}:\x00-\x1f]", name):
            raise table.error(repr(name), "a name cannot hold { } or :, or end in a space")
        if not isinstance(value, dict):
            parameters[name] = _read_constant(table, name, value)
            continue
        entry = table.inner(name, value)
        if "expr" in entry:
            derived[name] = entry
            continue
        parameter = _read_choice(entry) if "choices" in entry else _read_range(entry)
        parameters[name] = parameter
        if "start" in entry:
            try:
                start[name] = parameter.value_of(parameter.number_of("it", value["start"]))
            except (OverflowError, TypeError, ValueError) as error:
                raise entry.error("start", str(error)) from None
    if not parameters:
        raise table.error("", f"all are derived; add one to search, such as x = {_RANGE}")
    return Space(parameters), start, derived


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
        raise table.error(key, "text cannot hold a NUL character")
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
        raise entry.error("", 'a name with a dot in it needs quotes, as in "soil.depth" = ...')
    entry.allow("low", "high", "log", "type", "step", "start", "choices", "expr")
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
