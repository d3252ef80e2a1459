"""Working out a table's layout from its first lines: delimiter, headings and how cells count."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.reading import cells as cell_rules
from chaosplug.simulator.reading import headings as heading_rules
from chaosplug.simulator.reading.cells import (
    APART,
    BLANKS,
    CLOCK,
    GAP,
    NUMBER,
    SPACED,
    TIME,
    WHOLE_LINE,
    WITH_DATE,
    WITH_MERIDIEM,
    WORD,
    kind_of,
    split,
)
from chaosplug.simulator.reading.grid import Grid
from chaosplug.simulator.reading.numbers import is_number, to_number
from chaosplug.simulator.reading.samples import HAS_NUMBER, cells_of, sample_of, usual_kind
from chaosplug.simulator.reading.source import Source

_FLAG_HEADING = re.compile(r"flag|qual|^qc|code|_cd$|remark|note|comment|symbol|status", re.I)
_TIME_HEADING = re.compile(r"time|hour|^hr|^hh|clock|zeit|heure|hora|dat[eu]|day", re.I)

Headings = Sequence[Sequence[str]]


class Survey:
    """The first lines of a table, from which `grid` finds its layout."""

    def __init__(self, lines: list[str], source: Source) -> None:
        self.lines, self.source = lines, source
        self.start = 0  # no data stand above this index
        self.sample: list[str] = []
        self._stated = heading_rules.declared_delimiter(lines, source.layout.delimiter)

    def grid(self) -> Grid:
        if self.source.names:
            return self._by_name()
        self.sample = sample_of(self.lines[self.start :], self.source)
        if not self.sample:
            raise InputError(f"{self.source.file} has no rows of data")
        return self._by_number(self._stated or self._guess_delimiter())

    def _make(self, delimiter: str, joining: int, headings: Headings = ()) -> Grid:
        source, name = self.source, self.source.file
        rows = [cells_of(line, delimiter, joining) for line in self.sample]
        width = len(headings[0]) if headings else self._usual_width(rows)
        full = [row for row in rows if len(row) == width] or [r for r in rows if len(r) > width]
        titles = tuple(headings[0]) if headings else ()
        named = {place for place, title in enumerate(titles) if _FLAG_HEADING.search(title)}
        columns = list(zip(*(full or rows), strict=False))[:width]
        kinds = [usual_kind(column) for column in columns] + [GAP] * (width - len(columns))
        value, *others = (heading_rules.index_of(c, headings, width, name) for c in source.columns)
        flags = {p for p, kind in enumerate(kinds) if kind == WORD and p} | (named & {width - 1})
        if full:
            flags |= {place for place in named if kinds[place] != NUMBER}
        aligned = heading_rules.extents_of(self.sample, joining, width) * (delimiter in SPACED)
        dates, filters = others[: len(source.date)], others[len(source.date) :]
        return Grid(
            *(name, delimiter, joining, titles, tuple(kinds), frozenset(flags - {value, *others})),
            *(tuple(aligned), value, tuple(dates), tuple(filters), source.date_format),
        )

    def _usual_width(self, rows: list[list[str]]) -> int:
        """The commonest number of cells, among rows that have a number where one is wanted."""
        assert isinstance(self.source.column, int)
        place = self.source.column - (self.source.column > 0)
        wide = [row for row in rows if -len(row) <= place < len(row)]
        valued = [row for row in wide if kind_of(row[place]) != WORD]
        counts = Counter(len(row) for row in reversed(valued if len(valued) > 1 else rows))
        return counts.most_common(1)[0][0]

    def _is_sensible(self, grid: Grid) -> bool:
        rows = [grid.row(0, line) for line in self.sample]
        return grid.kinds[grid.value] != TIME and 2 * sum(map(grid.is_sensible, rows)) >= len(rows)

    def _by_name(self) -> Grid:
        names, name = self.source.names, self.source.file
        try:
            found = heading_rules.find_header(self.lines, names, self._stated, name)
        except InputError:
            mentions = (n for n, t in enumerate(self.lines) if heading_rules.mentions(t, names[0]))
            for _, index in zip(range(5), mentions, strict=False):
                self.start = index + 1
                self.sample = sample_of(self.lines[self.start :], self.source)
                if grid := self._first_sensible(self._aligned_readings()):
                    return grid
            raise
        self.start, delimiter, header = found
        self.sample = sample_of(self.lines[self.start :], self.source)
        grid = self._first_sensible(self._readings(delimiter, header))
        return grid or self._make(delimiter, APART, [header])

    def _first_sensible(self, readings: Iterator[tuple[str, int, Headings]]) -> Grid | None:
        for reading in readings if self.sample else ():
            with suppress(InputError):
                if self._is_sensible(grid := self._make(*reading)):
                    return grid
        return None

    def _readings(self, delimiter: str, header: list[str]) -> Iterator[tuple[str, int, Headings]]:
        """The ways in which a header may belong to the cells below it, the likeliest first."""
        joinings = [APART]
        tokens = self.sample[0].split()
        clock = next((place for place, t in enumerate(tokens) if CLOCK.fullmatch(t)), None)
        if delimiter in (*SPACED, WHOLE_LINE) and any(":" in line for line in self.sample):
            joinings = [APART, WITH_MERIDIEM, WITH_DATE]
            if clock and not _TIME_HEADING.search("".join(header[clock : clock + 1])):
                joinings.reverse()
        if delimiter in (*SPACED, WHOLE_LINE):
            yield from self._aligned_readings(indexed=True)
        partings = (BLANKS, ",", "\t", ";") if delimiter == WHOLE_LINE else (delimiter,)
        named: list[tuple[str, int, Headings]] = [
            (parting, joining, [["", *header]])
            for parting, joining in product(partings, joinings)
            if self._has_row_names(parting, joining, header)
        ]
        plain = [(delimiter, joining, [header]) for joining in joinings]
        fits_joined = len(cells_of(self.sample[0], delimiter, WITH_DATE)) == len(header)
        if WITH_DATE in joinings and fits_joined and not self.sample[0].startswith('"'):
            named.insert(0, (delimiter, WITH_DATE, [header]))
        yield from (*named, *plain)
        if delimiter in (*SPACED, WHOLE_LINE):
            units = heading_rules.with_units_joined(header)
            yield from ((BLANKS, joining, units) for joining in joinings)
            yield from self._aligned_readings()

    def _aligned_readings(self, *, indexed: bool = False) -> Iterator[tuple[str, int, Headings]]:
        """Headings by their place above aligned columns, on one line or on several.

        `indexed` asks for what pandas prints: no heading over the first column, and one flush
        with the right edge of every other.
        """
        if self._stated not in (None, BLANKS):
            return
        header, top = self.lines[self.start - 1], self.lines.index(self.sample[0], self.start)
        lines = [header, *self.lines[max(self.start - 3, 0) : min(top, self.start + 3)]]
        apart = not indexed or len(self.source.date) > 1
        for joining in (WITH_DATE, WITH_MERIDIEM)[: 1 + apart]:
            widths = Counter(len(cells_of(line, BLANKS, joining)) for line in self.sample)
            extents = heading_rules.extents_of(self.sample, joining, widths.most_common(1)[0][0])
            if len(extents) < 2:
                continue
            ends = (
                end for at, end in extents[1:] if kind_of(self.sample[0][at:end].strip()) != WORD
            )
            flush = all(re.match(r"\S(?!\S)", header[end - 1 :]) for end in ends)
            if not indexed or (flush and not header[: extents[0][1]].strip()):
                for side in (0, 1):
                    over = [heading_rules.headings_over(line, extents)[side] for line in lines]
                    yield BLANKS, joining, over

    def _has_row_names(self, delimiter: str, joining: int, header: list[str]) -> bool:
        """R writes a name before each row, and no heading for it."""
        rows = [cells_of(line, delimiter, joining) for line in self.sample]
        if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
            return False
        if all(line.startswith('"') for line in (self.lines[self.start - 1], *self.sample)):
            return len({row[0] for row in rows}) == len(rows)
        if delimiter == "," and all(row[-1].isdigit() for row in rows):
            return False  # it may be the end of a number with a decimal comma
        dated_first = header[0] in self.source.date
        if kind_of(rows[0][0]) == TIME:
            return not dated_first and not _TIME_HEADING.search(header[0])
        numbered, from_one = all(row[0].isdigit() for row in rows), rows[0][0] in ("0", "1")
        if not (numbered and from_one) or kind_of(rows[0][1]) == TIME:
            return numbered and kind_of(rows[0][1]) == TIME
        if dated_first and len(self.source.date) > 1:
            return True
        times = [to_number(row[1]) or 0 for row in rows]
        if dated_first or _TIME_HEADING.search(header[0]) or header[0].lower() in ("t", "step"):
            return all(earlier < later for earlier, later in pairwise(times))
        return kind_of(rows[0][-1]) == NUMBER or bool(_FLAG_HEADING.search(header[-1]))

    def _by_number(self, delimiter: str) -> Grid:
        """A date and its time are two columns, unless the heading or the numbers given say one."""
        if delimiter != BLANKS or not any(":" in line for line in self.sample):
            return self._make(delimiter, APART)
        one = self._first_sensible(iter([(BLANKS, WITH_DATE, ())]))
        try:
            two = self._with_its_clock(self._make(BLANKS, WITH_MERIDIEM))
        except InputError:
            if one is None:
                raise
            return one
        if not self._is_sensible(two):
            return one or two
        row = next(r for r in (two.row(0, line) for line in self.sample) if two.is_sensible(r))
        cells = two.fit(row) or []
        stated = two.dates[: len(self.source.date)]
        has_clock = any(CLOCK.match(cells[place]) for place in stated)
        if one is None or (has_clock and len(stated) > 1):
            return two
        ends = [last for _, last in cell_rules.clock_spans(cells, WITH_DATE)]
        if len(ends) != one.width or ends[one.value] == two.value:
            return two if has_clock else one
        above = self.lines[: self.lines.index(row.text)]
        wordy = [line.lstrip("#%! ") for line in above if not HAS_NUMBER.search(line)][-4:]
        counts = {len(heading_rules.with_units_joined(split(t, BLANKS))[0]) for t in wordy}
        if one.width in counts and two.width not in counts:
            return one
        raise InputError(self._either_count(two, cells, ends[one.value]))

    def _with_its_clock(self, grid: Grid) -> Grid:
        """Add the time of day that follows a date, if the date's layout allows."""
        cells = grid.row(0, self.sample[len(self.sample) // 2]).cells
        following = grid.dates[-1] + 1 if grid.dates else grid.width
        if following < min(grid.width, len(cells)) and CLOCK.match(cells[following]):
            timed = replace(grid, dates=(*grid.dates, following))
            return timed if self._is_sensible(timed) else grid
        return grid

    def _either_count(self, grid: Grid, cells: list[str], other: int) -> str:
        clock = next(place for place, cell in enumerate(cells) if CLOCK.match(cell))
        dates = sorted({*grid.dates, clock})
        stated = f"date = {[place + 1 for place in dates]} and " if len(dates) > 1 else ""
        fixes = [
            f"column = {place + 1 if stated else place - grid.width} for {cells[place]!r}"
            for place in (grid.value, other)
        ]
        return (
            f"{grid.name}: column {self.source.column} depends on whether the date and the time in"
            f" {shorten(' '.join(cells))!r} count as one column or two; set {stated}"
            + ", or ".join(fixes)
        )

    def _guess_delimiter(self) -> str:
        name, decimal = self.source.file, self.source.layout.decimal
        lines = [cell_rules.without_remark(line).strip() for line in self.sample]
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
