"""Prior information: equations such as `1.0 * a - 2.5 * log(b) = 0`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from chaosplug._base.errors import shorten
from chaosplug.simulator.pest.sections import Place, Row
from chaosplug.simulator.pest.tables import Record

_TERM = re.compile(
    r"\s*+([+-]?+)\s*+([^\s*]++)\s*+\*\s*+(?:log\s*+\(\s*+(\S+?)\s*+\)(?![^\s+-])|([^\s*]++))"
)


class Term(NamedTuple):
    factor: float
    parameter: str
    is_log: bool


def joined(rows: list[Row]) -> Iterator[Record]:
    """Yield the equations of a classic section, in which & continues a line."""
    equations: list[tuple[Place, list[str]]] = []
    for row in rows:
        if row.text.startswith("&") and equations:
            equations[-1][1].extend(row._replace(text=row.text[1:]).words())
        else:
            equations.append((row.place, row.words()))
    for place, words in equations:
        left, _, right = " ".join(words[1:]).partition("=")
        if len(ending := right.split()) < 3:
            raise place.error("write prior information as `label 1.0 * name = value weight group`")
        cells = {"pilbl": words[0], "equation": f"{left}={ending[0]}"}
        yield Record(place, cells | {"weight": ending[1], "obgnme": ending[2]})


def read_equation(record: Record) -> tuple[tuple[Term, ...], float]:
    """Return the terms on the left, and the number on the right."""
    left, _, right = record.text("equation").lower().partition("=")
    left, position, terms = left.rstrip(), 0, list[Term]()
    while position < len(left) or not terms:
        term = _TERM.match(left, position)
        if term is None or (terms and not term[1]):
            raise record.place.error(
                f"a term such as `+ 1.0 * name` or `- 2.0 * log(name)` should stand at"
                f" {shorten(left[position:].strip(), 30)!r}"
            )
        factor = record.place.number("a factor", term[2]) * (-1 if term[1] == "-" else 1)
        terms.append(Term(factor, term[3] or term[4], bool(term[3])))
        position = term.end()
    return tuple(terms), record.place.number("the right side", right.strip())
