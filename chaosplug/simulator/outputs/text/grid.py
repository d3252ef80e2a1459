"""The layout of one table, and the rules that put an irregular row into its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.text import cells as cell_rules
from chaosplug.simulator.outputs.text.aligned import Extent
from chaosplug.simulator.outputs.text.cells import (
    GAP,
    GAPS,
    NUMBER,
    SPACED,
    TIME,
    WORD,
    Row,
    kind_of,
)
from chaosplug.simulator.outputs.text.dates import is_date
from chaosplug.simulator.outputs.text.numbers import is_no_value, is_number
from chaosplug.simulator.outputs.text.spacing import Spacing

SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|mean|average|min|max|avg|annual|year(?:ly)?)\b", re.IGNORECASE
)
_LIKE_A_NUMBER = re.compile(r"[-+]?\d*[.,]\d|[<>\u2264\u2265]=? ?[.\d]|#")
_FLAG = re.compile(r"[A-Za-z*?+:()\[\]]{1,3}")


@dataclass(frozen=True)
class Grid:
    """A table's columns, and where those that are wanted stand among them."""

    USES: ClassVar = "values", "dates", "keys", "filters", "extras", "labels"

    name: str
    spacing: Spacing
    delimiter: str
    joining: int
    headings: tuple[str, ...]  # none if the columns are only numbered
    kinds: tuple[str, ...]  # what each column mostly holds
    flags: frozenset[int]  # columns that a row may leave out
    extents: tuple[Extent, ...]  # none unless the columns are aligned
    date_format: str | None
    values: tuple[int, ...]
    dates: tuple[int, ...]
    keys: tuple[int, ...]
    filters: tuple[int, ...]
    extras: tuple[int, ...]
    labels: tuple[int, ...] = ()
    captions: tuple[str, ...] = ()  # what stands over columns that are only numbered
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def value(self) -> int:
        return self.values[0]

    @cached_property
    def places(self) -> tuple[int, ...]:
        return tuple(place for use in self.USES for place in getattr(self, use))

    @cached_property
    def names(self) -> frozenset[int]:
        """The columns that name rows. They may have numbers in some and words in others."""
        return frozenset(self.keys + self.filters)

    @property
    def is_strict(self) -> bool:
        """Whether only the numbers tell a row from a line such as `Page 2 Town 3`."""
        return 0 in self.keys and not self.dates and self.delimiter in SPACED

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def row(self, line: int, text: str) -> Row:
        return self.tidy(Row(line, cell_rules.split(text, self.delimiter), text))

    def tidy(self, row: Row) -> Row:
        """Drop a trailing comment, and join each time of day as the table does."""
        cells, text = row.cells, cell_rules.without_remark(row.text)
        if text != row.text:
            shorter = cell_rules.split(text, self.delimiter)
            if len(shorter) >= self.width - len(self.flags) and len(shorter) > max(self.places):
                cells = shorter
        if self.delimiter in SPACED and ":" in text:
            cells = cell_rules.join_clock(cells, self.joining)
            if len(cells) > self.width and not any(":" in cell for cell in cells[self.width :]):
                cells = self._with_stray_clock(cells)
        elif self.delimiter == cell_rules.WHOLE_LINE:
            number, _, flag = cells[0].rpartition(" ")
            cells = [number.strip()] if _FLAG.fullmatch(flag) and is_number(number) else cells
        return Row(row.line, cells, row.text)

    def fit(self, row: Row) -> list[str] | None:
        """Return a row's cell for each column, if they are sure to be in place."""
        cells, width = row.cells, self.width
        if len(cells) == width:
            return cells
        if self.delimiter not in SPACED:
            extra = [cell for cell in cells[width:] if cell]
            if extra and (kind_of(extra[0]) in (NUMBER, TIME) or not self._agrees(cells)):
                return None
            return (cells + [""] * width)[:width]
        if len(cells) <= 1:
            return cells + [""] * (width - len(cells))
        fitted = self._with_flags(cells) if len(cells) < width else self._without_flags(cells)
        return fitted or self._by_position(row.text)

    def is_sensible(self, row: Row) -> bool:
        """Whether the row fits, with a number or a gap and a date where those are wanted."""
        cells = self.fit(row)
        if cells is None or kind_of(cells[self.value]) not in (NUMBER, GAP):
            return False
        return not self.dates or is_date([cells[place] for place in self.dates], self.date_format)

    def is_data(self, row: Row) -> bool:
        """Tell data, even with a mistake in it, from units above it and remarks below."""
        cells = row.cells
        if not any(cells) or (SUMMARY.match(cells[0]) and 0 not in self.names):
            return False
        cells = self.fit(row) or cells + [""] * (self.width - len(cells))
        cell, parts = cells[self.value], [cells[place] for place in self.dates]
        if self._is_prose(row):
            return False
        if parts:
            date = "-".join(parts).strip("-")
            # A number beside a mistyped date is data, and its date is reported.
            mistyped = is_number(cell) and (not date or any(c.isdigit() for c in date))
            dated = re.match(r"\d+[-/.]\d+[-/.]", date) is not None
            return mistyped or dated or is_date(parts, self.date_format)
        if is_number(cell) or is_no_value(cell) or _LIKE_A_NUMBER.match(cell):
            return True
        full = self.headings and len(row.cells) == self.width
        if full and any(is_date([other]) for other in cells):
            return True  # the numbers beside it show that this cell is a gap or a mistake
        if self.width == 1 and re.search(r"\d[.,]\d", cell):
            return True
        no_units = len(row.cells) > 1 and set(row.cells) == {"-"}
        return all(other.casefold() in GAPS for other in row.cells) and not no_units

    def is_summary(self, row: Row) -> bool:
        return bool(row.cells and SUMMARY.match(row.cells[0])) and any(map(is_number, row.cells))

    def is_broken_row(self, row: Row) -> bool:
        """Whether a line that is no data still begins as the table's rows do."""
        begins = kind_of(row.cells[0]) == self.kinds[0] and not SUMMARY.match(row.cells[0])
        return begins and len(row.cells) == self.width and self.delimiter not in SPACED

    def _is_prose(self, row: Row) -> bool:
        """Whether words stand where the table has numbers, as in `Loop time of 0.5 s`."""
        cells = self.fit(row)
        words = self._words_for_numbers(cells or row.cells)
        wrong = [place for place, cell in words.items() if not re.search(r"\d\d", cell)]
        if cells is None:
            return 0 in wrong or len(wrong) > (self.kinds[0] != WORD or bool(self.dates))
        wrong = [place for place in wrong if place not in self.names]
        if wrong and self.is_strict:
            return True
        if self.dates:  # such as `365 rows written`
            kinds = self.kinds[self.dates[0]], kind_of(cells[self.dates[0]])
            return kinds[1] == NUMBER and len(wrong) > (kinds[0] != TIME)
        return 0 in wrong and self.value != 0

    def _words_for_numbers(self, cells: list[str]) -> dict[int, str]:
        places = (p for p, kind in enumerate(self.kinds[: len(cells)]) if kind in (NUMBER, TIME))
        return {place: cells[place] for place in places if kind_of(cells[place]) == WORD}

    def _agrees(self, cells: list[str]) -> bool:
        """Whether no word has been shifted into a column of numbers."""
        return self._words_for_numbers(cells).keys() <= self.names

    def _with_stray_clock(self, cells: list[str]) -> list[str]:
        """Some programs write the time of day only when it is not midnight."""
        joined = cell_rules.join_clock(cells, cell_rules.WITH_DATE)
        return joined if len(joined) >= self.width and self.kinds.count(TIME) < 2 else cells

    def _with_flags(self, cells: list[str]) -> list[str] | None:
        cells = list(cells)
        for place in sorted(self.flags):
            absent = place == len(cells) or (place < len(cells) and kind_of(cells[place]) != WORD)
            if absent and len(cells) < self.width:
                cells.insert(place, "")
        return cells if len(cells) == self.width and self._agrees(cells) else None

    def _without_flags(self, cells: list[str]) -> list[str] | None:
        if kind_of(cells[self.width]) in (WORD, GAP) and self._agrees(cells):
            extra = cells[self.width]
            if kind_of(extra) == WORD or extra in ("?", "-"):  # a NaN is a value
                return cells[: self.width]
        kept: list[str] = []
        for cell in cells:
            expects_number = len(kept) >= self.width or self.kinds[len(kept)] == NUMBER
            follows_number = bool(kept) and kind_of(kept[-1]) == NUMBER
            is_flag = _FLAG.fullmatch(cell) and kind_of(cell) == WORD
            if not (expects_number and follows_number and is_flag):
                kept.append(cell)
        return kept if len(kept) == self.width else None

    def _by_position(self, text: str) -> list[str] | None:
        """Fixed widths keep a row readable when a cell is blank or two numbers run together."""
        ends = [0, *(end for _, end in self.extents)]
        if not self.extents or text[ends[-1] :].strip():
            return None
        worded = self.names | {place for place, kind in enumerate(self.kinds) if kind == WORD}
        for end in (place + 1 for place in worded - {self.width - 1}):
            if rest := re.match(r"\S+(?=\s)", text[ends[end] - 1 : ends[end + 1]]):
                ends[end] += rest.end() - 1  # a name may be longer than those in the sample
        fields = [text[left:right].ljust(right - left) for left, right in pairwise(ends)]
        for field in (fields[p] for p in {*range(self.width)} - worded if self.kinds[p] == NUMBER):
            set_right = not field.endswith(" ") and (is_number(field) or is_no_value(field))
            if field.strip() and not set_right:
                return None
        return [field.strip() for field in fields]
