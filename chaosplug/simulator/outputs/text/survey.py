"""Working out a table's layout: every reading is put to the same checks, and a tie is refused."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text import aligned, readings
from chaosplug.simulator.outputs.text.cells import (
    APART,
    BLANKS,
    CLOCK,
    GAP,
    NUMBER,
    SPACED,
    TIME,
    WHOLE_LINE,
    WORD,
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
from chaosplug.simulator.outputs.text.numbers import is_number
from chaosplug.simulator.outputs.text.readings import FLAG_HEADING, TIME_HEADING, Reading
from chaosplug.simulator.outputs.text.samples import HAS_NUMBER, Sample
from chaosplug.simulator.outputs.text.spacing import VECTOR, Spacing

_RUN_TOGETHER = re.compile(r"[-+]?\d*\.\d+(?:[EeDd][-+]\d+)?[-+]\d*\.\d")


def survey(lines: list[str], source: Source) -> tuple[Survey, Grid]:
    """Return the layout of the table. A vector is taken apart only if nothing else makes sense."""
    spacing = Spacing.stated(source.layout)
    found = Survey(lines, source, spacing)
    if spacing.part is None and any(VECTOR.search(line) for line in lines if not is_comment(line)):
        for attempt in (found, Survey(lines, source, spacing._replace(part=0))):
            with suppress(InputError):
                if attempt.is_sensible(grid := attempt.grid()):
                    return attempt, grid
    try:
        return found, found.grid()
    except _Touching as touching:
        return (found := Survey(lines, source, spacing._replace(cuts=touching.args))), found.grid()


class _Touching(Exception):
    """Its arguments are where columns touch, so that the lines have to be cut first."""


class Survey:
    """The first lines of a table. No data stand above the index `start`."""

    def __init__(self, lines: list[str], source: Source, spacing: Spacing) -> None:
        self.lines, self._source = spacing.apply("\n".join(lines)).split("\n"), source
        self._spacing, self.start, self.sample = spacing, 0, Sample([], True)
        stated = "\t" if source.layout.widths else source.layout.delimiter
        self._stated = declared_delimiter(self.lines, BLANKS if spacing.part == 0 else stated)

    def grid(self) -> Grid:
        source, lines = self._source, self.lines
        if not source.names:
            if not self._look_below(0):
                raise InputError(f"{source.file} has no rows of data")
            above = lines[: lines.index(self.sample.lines[-1])]
            ways = [*readings.by_number(self.sample, self._stated or self._delimiter(), above)]
            return self._captioned(self._choose(ways) or self._make(ways[0]), above)
        if source.after:  # the table under the title, and no other
            lines = lines[: next((n for n in range(1, len(lines)) if is_row(lines[n])), None)]
        found = find_header(lines, source.names, self._stated)
        if found and self._look_below(found[0]):
            ways = [
                *readings.by_count(self.sample, found[1], lines[found[0] - 1], bool(self._stated))
            ]
            ways += self._by_place() if found[1] in (*SPACED, WHOLE_LINE) else []
            if grid := self._choose(ways):
                return grid
        word = source.names[0].split()[-1]
        starts = (n + 1 for n, line in enumerate(lines) if mentions(line, word))
        rows = (
            next((n for n in range(found[0], len(lines)) if is_row(lines[n])), len(lines))
            if found
            else len(lines)
        )
        for start in islice((start for start in starts if start <= rows), 12):
            if self._look_below(start) and (grid := self._choose(self._by_place())):
                return grid
        if not found:
            raise why_no_header(lines, source.names, source.file)
        self._look_below(found[0])  # so that the first row which does not fit is reported
        return self._make(Reading(found[1], APART, Headings(found[2]), readings.LOOSE))

    def is_sensible(self, grid: Grid) -> bool:
        sensible = sum(grid.is_sensible(grid.row(0, line)) for line in self.sample.lines)
        return grid.kinds[grid.value] != TIME and 2 * sensible >= len(self.sample.lines)

    def _look_below(self, start: int) -> bool:
        self.start = start
        self.sample = Sample(self.lines[start:], bool(self._source.names or self._source.after))
        return bool(self.sample.lines)

    def _captioned(self, grid: Grid, above: list[str]) -> Grid:
        """Numbers count what stands between blanks, and the user is told if that differs."""
        row, cells = self.sample.usual(grid.delimiter, grid.joining)
        texts = [
            line
            for line in above[: above.index(row) if row in above else None]
            if not is_row(line, 1)
        ]
        headers = (header_cells(line, grid.delimiter) for line in texts[::-1][:4])
        grid = replace(grid, captions=next((tuple(h) for h in headers if len(h) == grid.width), ()))
        cuts = [
            c
            for line in texts[-4:]
            for c in aligned.touching(line, grid.extents, row)
            if grid.extents
        ]
        if any(cut < grid.extents[grid.value][1] for cut in cuts) or any(
            map(_RUN_TOGETHER.match, cells[: grid.value])
        ):
            note = f"{grid.name} has columns that touch, and their numbers count as one column"
            return replace(
                grid,
                captions=(),
                notes=(f"{note}; to part them, give the column by name, or `widths`",),
            )
        return grid

    def _by_place(self) -> list[Reading]:
        ways = [*readings.by_place(self.sample, self.lines, self.start - 1)]
        for way in ways if not self._spacing.cuts else ():
            row = self.sample.usual(BLANKS, way.joining)[0]
            if cuts := [*aligned.touching(way.line, way.extents, row)]:
                raise _Touching(*cuts)
        return ways if self._stated in (None, BLANKS) else []

    def _choose(self, ways: Iterable[Reading]) -> Grid | None:
        """Return the reading that passes the checks best, if any makes sense."""
        ranked, twice = [], None
        for way in ways:
            try:
                if self.is_sensible(grid := self._make(way)):
                    ranked.append((*self._checks(way, grid), grid))
            except InputError as error:
                twice = error if isinstance(error, NameTwice) else twice
        if not ranked and twice:
            raise twice
        best = [each for each in ranked if each[0] == max(rank for rank, _, _ in ranked)]
        if len(choices := {cells: grid for _, cells, grid in best}) < 2:
            return min(
                (grid for _, _, grid in best),
                key=lambda grid: len(grid.flags) + grid.kinds.count(GAP),
                default=None,
            )
        row = shorten(" ".join(self.sample.usual(BLANKS, APART)[0].split()))
        both = " or as ".join(" and ".join(map(repr, cells[:4])) for cells in choices)
        numbers = " or ".join(
            dict.fromkeys(str(grid.value - grid.width) for grid in choices.values())
        )
        raise InputError(
            f"{self._source.file} has two readings, as its cells are counted or placed: the row"
            f" {row!r} reads as {both}. Give the columns by number, from the right:"
            f" column = {numbers}"
        )

    def _checks(self, way: Reading, grid: Grid) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """Return how well a reading does, and what it reads in one row."""
        usual = self.sample.usual(BLANKS, APART)[0]
        rows = (grid.row(0, line) for line in (usual, *self.sample.lines))
        cells = grid.fit(next(filter(grid.is_sensible, rows))) or []
        value, fit = cells[grid.value], way.fit
        wanted = (*grid.values, *grid.keys, *grid.filters, *grid.extras, *grid.dates[:1])
        if way.extents:
            close = aligned.closeness(way.line, way.extents[: max(grid.places) + 1])
            fit = max(fit, (readings.LOOSE, readings.EVEN, readings.CERTAIN)[close])
        clocks = [
            p for p in range(1, grid.width) if CLOCK.match(cells[p]) and grid.kinds[p - 1] == TIME
        ]
        apart = (
            grid.headings[p - 1 : p + 1]
            for p in clocks
            if grid.headings and way.delimiter in SPACED
        )
        return (
            is_number(value.lstrip("<>")) or kind_of(value) == GAP,
            # A date and its time are two columns only if each has its heading, or is asked for.
            all(
                day and day != clock and (TIME_HEADING.search(clock) or len(grid.dates) > 1)
                for day, clock in apart
            ),
            bool(set(clocks) & set(grid.dates[: len(self._source.date)])),
            fit,
        ), tuple(
            cells[place] if place == grid.value else cells[place].partition(" ")[0]
            for place in wanted
        )

    def _make(self, way: Reading) -> Grid:
        source, titles, (delimiter, joining) = self._source, way.headings.shown, way[:2]
        rows, usual = self.sample.rows(delimiter, joining), self.sample.usual(delimiter, joining)[1]
        width = len(titles or usual)
        places = [way.headings.index_of(column, width, source.file) for column in source.columns]
        full = [row for row in rows if len(row) == width] or [r for r in rows if len(r) > width]
        columns = list(zip(*(full or rows), strict=False))[:width]
        kinds = [*map(_usual_kind, columns), *[GAP] * (width - len(columns))]
        named = {place for place, title in enumerate(titles) if FLAG_HEADING.search(title)}
        flags = {p for p, kind in enumerate(kinds) if kind == WORD and p} | (named & {width - 1})
        flags |= {place for place in named if full and kinds[place] != NUMBER}
        flags -= {*places[: len(places) - (source.qualifier is not None)]}
        extents = aligned.extents_of(self.sample.lines, joining, width) * (delimiter in SPACED)
        counts = len(source.values), len(source.date), len(source.key), len(source.where), None
        wanted = iter(places)
        layout = (
            source.file,
            self._spacing,
            delimiter,
            joining,
            titles,
            tuple(kinds),
            frozenset(flags),
        )
        values, dates, keys, filters, extras = (tuple(islice(wanted, count)) for count in counts)
        grid = Grid(
            *layout, tuple(extents), source.date_format, values, dates, keys, filters, extras
        )
        following = grid.dates[-1] + 1 if grid.dates and delimiter == BLANKS else width
        if not titles and following < width and CLOCK.match(usual[following]):
            timed = replace(grid, dates=(*grid.dates, following))  # a date takes its time of day
            return timed if self.is_sensible(timed) else grid
        return grid

    def _delimiter(self) -> str:
        lines, decimal = [*map(without_remark, self.sample.lines)], self._source.layout.decimal
        parted = (
            mark for mark in "\t;|," if 2 * sum(mark in t.strip() for t in lines) >= len(lines)
        )
        if (delimiter := next(parted, BLANKS)) != "," or decimal == ".":
            return delimiter
        lines = [line.strip() for line in lines if "," in line]
        if decimal or ", " in "".join(lines) or not all(map(is_number, " ".join(lines).split())):
            return BLANKS if decimal and '"' not in lines[0] else ","
        if self._source.columns != (1,):
            return BLANKS if all(len(line.split()) > 1 for line in lines) else ","
        if "," in self.lines[0] and not HAS_NUMBER.search(self.lines[0]):
            return ","
        raise InputError(
            f"{self._source.file}: the comma in {shorten(lines[0])!r} may separate two columns or"
            ' be a decimal mark; set delimiter = "," or decimal = ","'
        )


def _usual_kind(column: Iterable[str]) -> str:
    counts = Counter(kind for kind in map(kind_of, [*column][::-1]) if kind != GAP)
    return counts.most_common(1)[0][0] if counts else GAP
