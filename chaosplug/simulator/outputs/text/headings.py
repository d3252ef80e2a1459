"""The line that names a table's columns, and which column each name stands for."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence

from chaosplug._base.errors import InputError, listed, shorten, suggest
from chaosplug.simulator.limits import HEADER_LINES
from chaosplug.simulator.outputs.source import Column
from chaosplug.simulator.outputs.text.cells import BLANKS, WHOLE_LINE, WIDE_GAPS, is_row, split
from chaosplug.simulator.series.keys import plain_name

_DELIMITERS = ("\t", ";", ",", "|", BLANKS, WIDE_GAPS, WHOLE_LINE)
# numpy.savetxt and many models put the header in a comment, and MODFLOW in quotation marks.
_HEADER_MARK = re.compile(r'^[#%!] *([^,;\t ])|^ *"DATA:([^"]*)" *$')


class Headings:
    """The columns' names. One that is not `shown` is looked for among the `aliases`."""

    def __init__(self, shown: Sequence[str] = (), *aliases: Sequence[Collection[str]]) -> None:
        self.shown = tuple(shown)
        self._lookups: list[dict[str, set[int]]] = []
        for tier in ([[name] for name in shown], *aliases):
            exact, folded = defaultdict(set), defaultdict(set)
            for place, name in ((p, _tidy(n)) for p, names in enumerate(tier) for n in names):
                exact[name].add(place)
                folded["\n" + _loosely(name)].add(place)
            self._lookups += [exact, folded]

    def places_of(self, name: str) -> list[int]:
        """Case counts only where it tells two columns apart."""
        spellings = _tidy(name), "\n" + _loosely(name)
        found = (lookup.get(spelt) for lookup in self._lookups for spelt in spellings)
        return sorted(next(filter(None, found), ()))

    def index_of(self, column: Column, width: int, file: str) -> int:
        if isinstance(column, int):
            if abs(column) > width:
                raise InputError(f"{file} has no column {column}: it has {width}")
            return column - 1 if column > 0 else width + column
        if not (places := self.places_of(column)):
            raise InputError(f"{file} has no column {column!r}; {suggest(column, self.shown)}")
        if len(places) > 1:
            numbers = " and ".join(str(place + 1) for place in places)
            names = dict.fromkeys(self.shown[place] for place in places)
            fix = f"give one by number, or in full: {listed(map(repr, names), 4)}"
            fix = fix if len(names) > 1 else "give one by number"
            raise NameTwice(f"{file}: columns {numbers} are both {column!r}; {fix}")
        return places[0]


class NameTwice(InputError):
    """Two columns have the wanted name."""


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").split())


def _loosely(name: str) -> str:
    return (
        _tidy(name).casefold().lstrip("@")
        if not name[:1].isdigit() or " " in name
        else plain_name(name)
    )


def mentions(line: str, name: str) -> bool:
    return _loosely(name) in _tidy(line.replace('""', '"')).casefold()


def declared_delimiter(lines: list[str], stated: str | None) -> str | None:
    """The stated delimiter, or that of Excel's own hint, whose line is then emptied."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        lines[0] = ""
        return stated or declared[1]
    return stated


def header_cells(line: str, delimiter: str) -> list[str]:
    return split(_HEADER_MARK.sub(r"\1\2", line), delimiter)


def find_header(
    lines: list[str], names: list[str], stated: str | None
) -> tuple[int, str, list[str]] | None:
    """The line after the header, the delimiter and the headings.

    A title may mention the columns too, so the header is the last line to name them all
    before the numbers begin.
    """
    found, rows = None, 0
    delimiters = (stated,) if stated else _DELIMITERS
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        rows = rows + 1 if found and is_row(line, 1) else 0
        if rows > (not line.lstrip(' "')[:1].isdigit()):
            break
        if found and line.lstrip().startswith("#") and lines[found[0] - 1][0] != "#":
            continue
        for delimiter in delimiters if mentions(line, names[0]) else ():
            cells = header_cells(line, delimiter)
            is_split = len(cells) > 1 or delimiter == delimiters[-1]
            if is_split and all(map(Headings(cells).places_of, names)):
                found = number, delimiter, cells
                break
    return found


def why_no_header(lines: list[str], names: list[str], file: str) -> InputError:
    splits = [header_cells(line, mark) for line in lines[:HEADER_LINES] for mark in _DELIMITERS[:5]]
    wordy = [Headings(c) for c in splits if c and not re.match(r"[-+.]?\d", c[0])]
    if not wordy:
        return InputError(
            f"{file} has no header naming {listed(names)}; give columns by number, from 1"
        )
    header = max(wordy, key=lambda h: (sum(bool(h.places_of(n)) for n in names), len(h.shown)))
    absent = [wanted for wanted in names if not header.places_of(wanted)] or names
    longer = [cell for cell in header.shown if cell.casefold().startswith(absent[0].casefold())]
    hint = f"did you mean {shorten(longer[0])!r}?" if longer else suggest(absent[0], header.shown)
    return InputError(f"{file} has no column {listed(map(repr, absent), 5)}; {hint}")
