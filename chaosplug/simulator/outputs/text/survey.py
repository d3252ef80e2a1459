"""Working out a table's layout from its first lines: delimiter, headings and how cells count."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise, product

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text import aligned
from chaosplug.simulator.outputs.text.cells import (
    APART,
    BLANKS,
    CLOCK,
    GAP,
    NUMBER,
    SPACED,
    TIME,
    WHOLE_LINE,
    WIDE_GAPS,
    WITH_DATE,
    WITH_MERIDIEM,
    WORD,
    clock_spans,
    is_comment,
    is_row,
    kind_of,
    without_remark,
)
from chaosplug.simulator.outputs.text.grid import Grid
from chaosplug.simulator.outputs.text.headings import (
    Headings,
    NameTwice,
    declared_delimiter,
    find_header,
    header_cells,
    mentions,
    why_no_header,
)
from chaosplug.simulator.outputs.text.numbers import is_number, to_number
from chaosplug.simulator.outputs.text.samples import HAS_NUMBER, cells_of, sample_of, usual_kind
from chaosplug.simulator.outputs.text.spacing import VECTOR, Spacing

_FLAG_HEADING = re.compile(r"flag|qual|^qc|code|_cd$|remark|note|comment|symbol|status", re.I)
_TIME_HEADING = re.compile(r"time|hour|^hr|^hh|clock|zeit|heure|hora|dat[eu]|day|^t$|^step$", re.I)
_NUMBERED = Headings()

Reading = tuple[str, int, Headings]
"""A delimiter, how a time of day is joined, and the names of the columns that result."""


def survey(lines: list[str], source: Source) -> tuple[Survey, Grid]:
    """Return the layout of the table. A vector is taken apart only if nothing else makes sense."""
    spacing = Spacing.stated(source.layout)
    found = Survey(lines, source, spacing)
    if spacing.part is None and any(VECTOR.search(line) for line in lines if not is_comment(line)):
        for attempt in (found, Survey(lines, source, spacing._replace(part=0))):
            with suppress(InputError):
                if attempt.is_sensible(grid := attempt.grid()):
                    return attempt, grid
    grid = found.grid()
    if found.cuts:
        grid = (found := Survey(lines, source, spacing._replace(cuts=found.cuts))).grid()
    return found, grid


class Survey:
    """Attributes:
    start: No data stand above this index of `lines`.
    cuts: Where it has found columns that touch.
    """

    def __init__(self, lines: list[str], source: Source, spacing: Spacing) -> None:
        self.lines, self.source = spacing.apply("\n".join(lines)).split("\n"), source
        self._spacing, self.start = spacing, 0
        self.sample: list[str] = []
        self.cuts: tuple[int, ...] = ()
        stated = "\t" if source.layout.widths else source.layout.delimiter
        self._stated = declared_delimiter(self.lines, BLANKS if spacing.part == 0 else stated)
        self._twice: NameTwice | None = None

    def grid(self) -> Grid:
        if self.source.names:
            return self._by_name()
        if not self._look_below(0):
            raise InputError(f"{self.source.file} has no rows of data")
        return self._by_number(self._stated or self._guess_delimiter())

    def is_sensible(self, grid: Grid) -> bool:
        rows = [grid.row(0, line) for line in self.sample]
        return grid.kinds[grid.value] != TIME and 2 * sum(map(grid.is_sensible, rows)) >= len(rows)

    def _look_below(self, start: int) -> list[str]:
        self.start, self.sample = start, sample_of(self.lines[start:], self.source)
        return self.sample

    def _make(self, delimiter: str, joining: int, headings: Headings = _NUMBERED) -> Grid:
        source, titles = self.source, headings.shown
        rows = [cells_of(line, delimiter, joining) for line in self.sample]
        width = len(titles) or self._usual_width(rows)
        places = [headings.index_of(column, width, source.file) for column in source.columns]
        rows = [row for row in rows if tuple(row) != titles] or rows  # a page's or a block's
        full = [row for row in rows if len(row) == width] or [r for r in rows if len(r) > width]
        named = {place for place, title in enumerate(titles) if _FLAG_HEADING.search(title)}
        columns = list(zip(*(full or rows), strict=False))[:width]
        kinds = [usual_kind(column) for column in columns] + [GAP] * (width - len(columns))
        flags = {p for p, kind in enumerate(kinds) if kind == WORD and p} | (named & {width - 1})
        flags |= {place for place in named if full and kinds[place] != NUMBER}
        extents = aligned.extents_of(self.sample, joining, width) * (delimiter in SPACED)
        counts = len(source.values), len(source.date), len(source.key), len(source.where), None
        wanted = iter(places)
        groups = [tuple(islice(wanted, count)) for count in counts]
        flags -= {*places[: len(places) - (source.qualifier is not None)]}
        layout = source.file, self._spacing, delimiter, joining, titles, tuple(kinds)
        return Grid(*layout, frozenset(flags), tuple(extents), source.date_format, *groups)

    def _usual_width(self, rows: list[list[str]]) -> int:
        """The commonest number of cells, among rows that have a number where one is wanted."""
        column = int(self.source.values[0])
        place = column - (column > 0)
        valued = [r for r in rows if -len(r) <= place < len(r) and kind_of(r[place]) != WORD]
        counts = Counter(len(row) for row in reversed(valued if len(valued) > 1 else rows))
        return counts.most_common(1)[0][0]

    def _first_sensible(self, readings: Iterable[Reading]) -> Grid | None:
        for reading in readings:
            try:
                if self.is_sensible(grid := self._make(*reading)):
                    return grid
            except InputError as error:
                self._twice = self._twice or (error if isinstance(error, NameTwice) else None)
        return None

    def _by_name(self) -> Grid:
        """Headings belong to the columns in their order, or to those that they stand over."""
        source, lines = self.source, self.lines
        if source.after:  # the table under the title, and no other
            lines = lines[: next((n for n in range(1, len(lines)) if is_row(lines[n])), None)]
        if (found := find_header(lines, source.names, self._stated)) is None:
            word = source.names[0].split()[-1]
            for start in islice((n + 1 for n, t in enumerate(lines) if mentions(t, word)), 12):
                if self._look_below(start) and (grid := self._first_sensible(self._by_position())):
                    return grid
            raise self._twice or why_no_header(lines, source.names, source.file)
        start, delimiter, header = found
        if not self._look_below(start):
            return self._make(delimiter, APART, Headings(header))
        counted = self._first_sensible(self._by_count(delimiter, header))
        placed = (
            self._first_sensible(self._by_position())
            if delimiter in (*SPACED, WHOLE_LINE)
            else None
        )
        if not (counted and placed) or self._cells(counted) == self._cells(placed):
            if not (counted or placed or self.cuts) and self._twice:
                raise self._twice
            return counted or placed or self._make(delimiter, APART, Headings(header))
        line, extents = self.lines[start - 1], placed.extents
        fit = aligned.closeness(line, extents[: max(placed.places) + 1])
        if not fit:
            return counted
        stacked = len(self._heading_lines()) > 1 and aligned.closeness(line, extents)
        if (
            fit == aligned.FLUSH
            or stacked
            or self._width(counted.delimiter, counted.joining) != counted.width
        ):
            return placed
        ways = {"in their order": counted, "by what they stand over": placed}
        raise self._two_readings({f"with the headings taken {way}": g for way, g in ways.items()})

    def _cells(self, grid: Grid) -> list[str]:
        """The value, time and key in a row of the sample."""
        rows = filter(grid.is_sensible, (grid.row(0, line) for line in reversed(self.sample)))
        cells = grid.fit(next(rows)) or []
        return [cells[grid.value], *" ".join(cells[place] for place in grid.places[1:]).split()]

    def _two_readings(
        self, grids: dict[str, Grid], fix: str = "give the columns by number"
    ) -> InputError:
        row = max(reversed(self.sample), key=is_row)
        both = (f"{self._cells(grid)[0]!r} {how}" for how, grid in grids.items())
        return InputError(
            f"{self.source.file}: column {self.source.values[0]!r} has two readings in"
            f" {shorten(' '.join(row.split()))!r}: {', or '.join(both)}; {fix}"
        )

    def _by_count(self, delimiter: str, header: list[str]) -> Iterator[Reading]:
        """The ways in which a header may be laid along the cells below it, the likeliest first."""
        spaced, joinings = delimiter in (*SPACED, WHOLE_LINE), [APART]
        if spaced and any(":" in line for line in self.sample):
            clock = next((p for p, t in enumerate(self.sample[0].split()) if CLOCK.fullmatch(t)), 0)
            apart = not clock or _TIME_HEADING.search("".join(header[clock : clock + 1]))
            joinings = [APART, WITH_MERIDIEM, WITH_DATE][:: 1 if apart else -1]
        headers = [(delimiter, header)]
        if delimiter == WHOLE_LINE:
            headers += [(parting, header) for parting in (BLANKS, ",", "\t", ";")]
        elif delimiter == BLANKS and not self._stated:  # as `Rain (mm)` and `Mill Creek` need
            headers += [(WIDE_GAPS, header_cells(self.lines[self.start - 1], WIDE_GAPS))]
        readings = [(d, j, Headings(cells)) for (d, cells), j in product(headers, joinings)]
        if spaced:
            whole, bare = _with_units(header)
            readings += [(BLANKS, j, Headings(whole, [[name] for name in bare])) for j in joinings]
        exact = [r for r in readings if self._width(*r[:2]) == len(r[2].shown)]
        named = [
            (d, j, Headings(["", *h.shown])) for d, j, h in readings if self._has_row_names(d, j, h)
        ]
        late = self.sample[0].startswith('"') or delimiter == WHOLE_LINE  # R quotes its rows' names
        first = [r for r in exact if r[1] == joinings[0] or r[1] == WITH_DATE]
        return iter([*named, *readings] if late else [*first, *named, *readings])

    def _width(self, delimiter: str, joining: int) -> int:
        widths = Counter(len(cells_of(line, delimiter, joining)) for line in self.sample)
        return widths.most_common(1)[0][0]

    def _has_row_names(self, delimiter: str, joining: int, headings: Headings) -> bool:
        """R and pandas write a name before each row, and no heading for it."""
        rows, header = [cells_of(line, delimiter, joining) for line in self.sample], headings.shown
        if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
            return False
        if all(line.startswith('"') for line in (self.lines[self.start - 1], *self.sample)):
            return len({row[0] for row in rows}) == len(rows)
        if delimiter == "," and all(row[-1].isdigit() for row in rows):
            return False  # it may be the end of a number with a decimal comma
        timed = header[0] in self.source.date or bool(_TIME_HEADING.search(header[0]))
        if not all(row[0].isdigit() for row in rows):
            return kind_of(rows[0][0]) == TIME and not timed
        if kind_of(rows[0][1]) == TIME or rows[0][0] not in ("0", "1"):
            return kind_of(rows[0][1]) == TIME
        if timed and len(self.source.date) < 2:
            return all(a < b for a, b in pairwise(to_number(row[1]) or 0 for row in rows))
        return timed or kind_of(rows[0][-1]) == NUMBER or bool(_FLAG_HEADING.search(header[-1]))

    def _heading_lines(self) -> list[str]:
        """The lines of text round the one that has the name, between blank or ruled lines."""
        top = end = self.start
        while top > max(self.start - 5, 0) and _is_heading(self.lines[top - 1], top == self.start):
            top -= 1
        while end < min(self.start + 4, len(self.lines)) and _is_heading(self.lines[end]):
            end += 1
        return self.lines[top:end]

    def _by_position(self) -> Iterator[Reading]:
        lines = self._heading_lines() if self._stated in (None, BLANKS) else []
        for joining in (WITH_MERIDIEM, WITH_DATE)[:: -1 if len(self.source.date) == 1 else 1]:
            width = self._width(BLANKS, joining)
            if lines and len(extents := aligned.extents_of(self.sample, joining, width)) > 1:
                row = next(t for t in self.sample if len(cells_of(t, BLANKS, joining)) == width)
                if not self._spacing.cuts:
                    self.cuts = (*aligned.touching(self.lines[self.start - 1], extents, row),)
                yield BLANKS, joining, aligned.headings_over(lines, extents, row)

    def _by_number(self, delimiter: str) -> Grid:
        """A date and its time are two columns, unless the heading or the numbers given say one."""
        if delimiter != BLANKS or not any(":" in line for line in self.sample):
            return self._make(delimiter, APART)
        one = self._first_sensible([(BLANKS, WITH_DATE, _NUMBERED)])
        two = self._make(BLANKS, WITH_MERIDIEM)
        rows = (two.row(0, line) for line in reversed(self.sample))
        row = max(rows, key=lambda row: (len(row.cells) == two.width, ":" in row.text))
        cells = row.cells[: two.width]
        clocks = [last for first, last in clock_spans(cells, WITH_DATE) if first < last]
        has_clock = any(CLOCK.match(cell) for p, cell in enumerate(cells) if p in two.dates)
        if two.dates and two.dates[-1] + 1 in clocks:
            timed = replace(two, dates=(*two.dates, two.dates[-1] + 1))
            two = timed if self.is_sensible(timed) else two
        if not self.is_sensible(two):
            return one or two
        if one is None or (has_clock and len(self.source.date) > 1):
            return two
        if (
            not clocks
            or one.width + len(clocks) != two.width
            or self._cells(one)[0] == self._cells(two)[0]
        ):
            return two if has_clock else one
        above = [t for t in self.lines[: self.lines.index(row.text)] if not HAS_NUMBER.search(t)]
        counts = {len(_with_units(header_cells(line, BLANKS))[0]) for line in above[-4:]}
        if one.width in counts and two.width not in counts:
            return one
        dates = sorted(place + 1 for place in {*two.dates, clocks[0]})
        numbers = [two.value + 1, two.value + 1 + len(clocks)]
        fix = f"date = {dates} and " if len(dates) > 1 else ""
        fix += "column = {} or {}".format(*(n if fix else n - 1 - two.width for n in numbers))
        ways = {"if the date and the time are two columns": two, "if they are one": one}
        raise self._two_readings(ways, f"set {fix}")

    def _guess_delimiter(self) -> str:
        name, decimal = self.source.file, self.source.layout.decimal
        lines = [without_remark(line).strip() for line in self.sample]
        later = lines[len(lines) // 2 :]
        for part, delimiter in product((later, lines), "\t;|,"):
            sample = [line for line in part if delimiter in line]
            if 2 * len(sample) > len(part) or (part is lines and 2 * len(sample) == len(part) > 2):
                break
        else:
            return BLANKS
        if delimiter != "," or decimal == ".":
            return delimiter
        if decimal is None and all(is_number(word) for line in sample for word in line.split()):
            several = self.source.columns != (1,)
            headed = any("," in t and not HAS_NUMBER.search(t) for t in self.lines[:1])
            if any(", " in line for line in sample):
                return ","
            if several and all(len(line.split()) > 1 for line in sample):
                return BLANKS
            if not (several or headed):
                raise InputError(
                    f"{name}: the comma in {shorten(sample[0])!r} may separate two columns or be a"
                    ' decimal mark; set delimiter = "," or decimal = ","'
                )
        return BLANKS if decimal == "," and '"' not in sample[0] else ","


def _is_heading(line: str, named: bool = False) -> bool:
    return bool(line.strip()) and (named or not (is_comment(line) or is_row(line)))


def _with_units(header: list[str]) -> tuple[list[str], list[str]]:
    """Between blanks `Rain (mm)` is two cells. Return the headings with and without such units."""
    whole = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(header))
    return whole, [heading.partition(" ")[0] for heading in whole]
