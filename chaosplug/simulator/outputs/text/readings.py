"""Every way in which a table's cells may be counted and named."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from chaosplug.simulator.outputs.text import aligned
from chaosplug.simulator.outputs.text.cells import (
    APART,
    BLANKS,
    SPACED,
    TIME,
    WHOLE_LINE,
    WIDE_GAPS,
    WITH_DATE,
    WITH_MERIDIEM,
    WORD,
    is_comment,
    is_row,
    kind_of,
)
from chaosplug.simulator.outputs.text.headings import Headings, header_cells
from chaosplug.simulator.outputs.text.numbers import to_number
from chaosplug.simulator.outputs.text.samples import HAS_NUMBER, Sample

FLAG_HEADING = re.compile(r"flag|qual|^qc|code|_cd$|remark|note|comment|symbol|status", re.I)
TIME_HEADING = re.compile(r"time|hour|^hr|^hh|clock|zeit|heure|hora|dat[eu]|day|^t$|^step$", re.I)

LOOSE, UNEVEN, EVEN, CERTAIN = range(4)
"""How well headings fit the cells: by place only roughly; by count but for some flags; one to
one, by count or by place; and set flush with the columns, or stacked over them."""


class Reading(NamedTuple):
    """`line` has the wanted heading, and `extents` the columns, if the headings go by place."""

    delimiter: str
    joining: int
    headings: Headings
    fit: int
    line: str = ""
    extents: tuple[aligned.Extent, ...] = ()


def by_number(sample: Sample, delimiter: str, above: list[str]) -> Iterator[Reading]:
    """A date and its time are two columns, or one: surely so, if they have one heading."""
    titles = [line for line in above if not HAS_NUMBER.search(line)][-4:]
    counts = {len(_with_units(header_cells(line, BLANKS)).shown) for line in titles}
    joinings = _joinings(sample, delimiter)
    headed = [j for j in joinings if len(sample.usual(delimiter, j)[1]) in counts]
    for joining in joinings:
        yield Reading(
            delimiter, joining, Headings(), CERTAIN if headed == [joining] == [WITH_DATE] else EVEN
        )


def by_count(sample: Sample, delimiter: str, line: str, stated: bool) -> Iterator[Reading]:
    """The first heading is the first cell's, or the second's if the rows have names."""
    header = header_cells(line, delimiter)
    ways = [(delimiter, Headings(header))]
    if delimiter == WHOLE_LINE:
        ways += [(parting, Headings(header)) for parting in (BLANKS, ",", "\t", ";")]
    elif delimiter in SPACED:
        ways += [(BLANKS, _with_units(header_cells(line, BLANKS)))]
        ways += [(WIDE_GAPS, Headings(header_cells(line, WIDE_GAPS)))] * (not stated)
    for (parting, headings), joining in product(ways, _joinings(sample, delimiter)):
        spare = len(headings.shown) - len(sample.usual(parting, joining)[1])
        even = not spare or (spare == 1 and FLAG_HEADING.search(headings.shown[-1]))
        if [*headings.shown] == header and _has_row_names(sample, parting, joining, header):
            yield Reading(parting, joining, Headings(["", *headings.shown]), EVEN)
        elif delimiter != WHOLE_LINE or parting == WHOLE_LINE:
            yield Reading(parting, joining, headings, EVEN if even else UNEVEN)


def by_place(sample: Sample, lines: list[str], named: int) -> Iterator[Reading]:
    """The headings are the lines round the one with the name, between blank or ruled ones."""
    top, end = named, named + 1
    while top > max(named - 4, 0) and _is_heading(lines[top - 1]):
        top -= 1
    while end < min(named + 5, len(lines)) and _is_heading(lines[end]):
        end += 1
    for joining in _joinings(sample, BLANKS):
        row, cells = sample.usual(BLANKS, joining)
        if len(extents := tuple(aligned.extents_of(sample.lines, joining, len(cells)))) > 1:
            if aligned.overflows(lines[named], extents) and not FLAG_HEADING.search(
                lines[named].split()[-1]
            ):
                continue  # they are not laid out by these columns
            sparse = len(header_cells(lines[named], WIDE_GAPS)) < len(extents)
            stacked = end - top > 1 and sparse and aligned.closeness(lines[named], extents)
            headings = aligned.headings_over(lines[top:end], extents, row)
            yield Reading(
                BLANKS, joining, headings, CERTAIN if stacked else LOOSE, lines[named], extents
            )


def _joinings(sample: Sample, delimiter: str) -> list[int]:
    return (
        [WITH_MERIDIEM, WITH_DATE]
        if delimiter in (*SPACED, WHOLE_LINE) and sample.has_clock
        else [APART]
    )


def _is_heading(line: str) -> bool:
    return bool(line.strip()) and not is_comment(line) and not is_row(line)


def _with_units(header: list[str]) -> Headings:
    """Between blanks `Rain (mm)` is two cells. Its name may be given with the unit or without."""
    whole = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(header))
    return Headings(whole, [[heading.partition(" ")[0]] for heading in whole])


def _has_row_names(sample: Sample, delimiter: str, joining: int, header: list[str]) -> bool:
    """R and pandas write a name before each row, and no heading for it."""
    rows = sample.rows(delimiter, joining)
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    if delimiter == "," and all(row[-1].isdigit() for row in rows) and sample.lines[0][0] != '"':
        return False  # it may be the end of a number with a decimal comma
    names, first, timed = [row[0] for row in rows], rows[0], TIME_HEADING.search(header[0])
    if kind_of(first[0]) == TIME:
        return not timed
    if all(line.startswith('"') for line in sample.lines):
        return len(set(names)) == len(names)
    if not all(map(str.isdigit, names)) or kind_of(first[1]) == TIME:
        return all(map(str.isdigit, names))
    in_order = all(a < b for a, b in pairwise(to_number(row[1]) or 0 for row in rows))
    ends_in_a_flag = kind_of(first[-1]) == WORD and not FLAG_HEADING.search(header[-1])
    return names[0] in ("0", "1") and (in_order if timed else not ends_in_a_flag)
