"""One line of a table to its cells, and what kind of thing a cell holds."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.text.numbers import is_no_value

WHOLE_LINE, WIDE_GAPS, BLANKS = "", "  ", " "
SPACED = (BLANKS, WIDE_GAPS)

APART, WITH_MERIDIEM, WITH_DATE = range(3)
"""Between blanks, a time of day stands alone, takes its AM or PM, or also joins its date."""

GAP, NUMBER, TIME, WORD = "gap", "number", "time", "word"

GAPS = frozenset(
    ("", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "n.a.", "<na>", "null", "none")
) | {"missing", "\\n", "-", "--", "---", "\u2013", "\u2014", "?", "."}
CLOCK = re.compile(r"\d+:\d\d(?::[\d.]+)?(?:Z|[+-]\d\d:?\d\d)?")
TOKEN = re.compile(r'"[^"]*"|[^ \t\f]+')

_HASH = r"#(?![A-Z/0]+[!?]|N/?[AV]\b|#+\s*(?:$|[,;]))"  # not a spreadsheet's #N/A or ####
_COMMENT = re.compile(rf"\s*(?:{_HASH}|[-=_+| \t]{{4,}}$)")
_REMARK = re.compile(rf'(?<=\d)[ \t]*(?:{_HASH}|(?<!/0)!|//|% +[^\W\d])[^"]*(?:"[^"]*"[^"]*)*$')
_TIME = re.compile(
    r"\d+[-/:]\d+(?![\d.]*[Ee])|\d+\. ?\d+\.|\d+[-. ]*[^\W\d]{3,9}[-. ]*\d|\d{4}\u5e74"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)"
    r"[a-z]*[-., ]+\d"
)
_NUMBER = re.compile(r"[-+<>\u2212\u2013]?[.,]?\d")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def is_comment(line: str) -> bool:
    """Whether the line is a comment or a ruled line."""
    return _COMMENT.match(line) is not None


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    if _TIME.match(cell):
        return TIME
    if _NUMBER.match(cell):
        return NUMBER
    return GAP if cell.casefold() in GAPS or is_no_value(cell) else WORD


def is_row(line: str, least: int = 2) -> bool:
    """Whether its cells are all numbers and times; or most are, and at `least` so many."""
    cells = re.findall(r'[^\s,;|"()]+', line[:400])
    kinds = [kind for kind in map(kind_of, cells) if kind != GAP]
    numbers = len(kinds) - kinds.count(WORD)
    mostly = numbers >= max(least, 0.6 * len(kinds) - (least < 2))
    return not line.lstrip().startswith(("#", "!", "%")) and (0 < numbers == len(kinds) or mostly)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHOLE_LINE:
        return [line.strip().strip('"')]
    if delimiter == WIDE_GAPS:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == BLANKS:
        return [cell.strip('"') for cell in TOKEN.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        line = line if delimiter == "\t" else line.replace("\t", " ")
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a cell of enormous length
        cells = [line]
    return [cell.strip() for cell in cells]


def without_remark(line: str) -> str:
    """The line without the comment that follows a number in it."""
    return _REMARK.sub("", line)


def clock_spans(cells: Sequence[str], joining: int) -> list[tuple[int, int]]:
    """The first and last of the cells that make each column."""
    spans: list[tuple[int, int]] = []
    for place, cell in enumerate(cells):
        meridiem = joining != APART and cell in ("AM", "PM") and ":" in cells[place - 1]
        if spans and (meridiem or (joining == WITH_DATE and CLOCK.fullmatch(cell))):
            spans[-1] = spans[-1][0], place
        else:
            spans.append((place, place))
    return spans


def join_clock(cells: list[str], joining: int) -> list[str]:
    if joining == APART:
        return cells
    return [" ".join(cells[first : last + 1]) for first, last in clock_spans(cells, joining)]


def rows_of(lines: list[str], first: int, delimiter: str, width: int, name: str) -> Iterator[Row]:
    """Split lines, which are numbered from `first`. A quoted cell may run over several."""
    index = 0
    while index < len(lines):
        line, number = lines[index], first + index
        index += 1
        if '"' not in line or delimiter in (*SPACED, WHOLE_LINE) or is_comment(line):
            yield Row(number, split(line, delimiter), line)
            continue
        rest = (lines[place] + "\n" for place in range(index - 1, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
        try:
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error as error:
            raise InputError(f"{name} cannot be read as a table: {error}") from None
        taken = lines[index : index - 1 + reader.line_num]
        if any(more[:1].isdigit() and more.count(delimiter) >= width - 1 for more in taken):
            raise InputError(f"{name}, line {number}: a quotation mark is not closed")
        index += len(taken)
        yield Row(number, cells, line)


def misfit(count: int, width: int, delimiter: str) -> str:
    """Why a row may have another number of cells than its table has columns."""
    cause = "an empty cell, or two numbers run together" if count < width else "a missing heading"
    if delimiter in SPACED:
        cause += "; fixed columns can be given by `widths`, and a part of a vector by `part`"
    if delimiter == ",":
        cause = "an unquoted comma in a number or a name"
    return f"{count} cells in {width} columns (perhaps {cause})"
