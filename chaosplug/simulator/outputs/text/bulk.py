"""The regular rows of a block of text, cut into cells by numpy with no loop over them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug.simulator.decoding import encode
from chaosplug.simulator.outputs.text import cells as cell_rules
from chaosplug.simulator.outputs.text.cells import NUMBER, SPACED, WHOLE_LINE, WIDE_GAPS, WORD
from chaosplug.simulator.outputs.text.grid import Grid
from chaosplug.simulator.outputs.text.shapes import Cells, Indices

CELL_LIMIT = 64

Codes = NDArray[np.uint8]
Mask = NDArray[np.bool_]

_NEWLINE, _BLANK, _QUOTE = b'\n "'
_KEEP = np.where(np.tri(CELL_LIMIT + 1, CELL_LIMIT, -1), 255, 0).astype(np.uint8).view(np.uint64)
_SUMMARIES = [b"tot", b"sum", b"mea", b"ave", b"min", b"max", b"gra", b"ann", b"yea", b"avg"]


class Cut(NamedTuple):
    """Which lines are regular rows, and the cells of those rows in each wanted column."""

    regular: Mask
    columns: list[Cells]


class Cutter:
    """Takes the rows that have the usual number of cells and begin as data do."""

    def __init__(self, grid: Grid, sample: list[str]) -> None:
        self._grid, self._spaced = grid, grid.delimiter in SPACED
        rows = [cell_rules.split(line, grid.delimiter) for line in sample]
        self._count = Counter(map(len, rows)).most_common(1)[0][0]
        line, cells = next(p for p in zip(sample, rows, strict=True) if len(p[1]) == self._count)
        self._spans = cell_rules.clock_spans(cells, grid.joining)
        joined = cell_rules.join_clock(cells, grid.joining)[: grid.width]
        # With a flag left out, the number of cells does not say where the others stand.
        fixed = (
            len(joined) == grid.width
            or not self._spaced
            or min(grid.flags, default=0) >= len(joined)
        )
        fitted = grid.fit(grid.row(0, line)) or []
        self._works = (
            fixed
            and grid.delimiter.isascii()
            and max(grid.places) < len(joined)
            and fitted[: len(joined)] == joined
        )
        self._key = grid.dates[0] if grid.dates else grid.value
        self._worded_key = self._works and bool(grid.dates) and joined[self._key][:1].isalpha()

    def cut(self, block: str) -> Cut | None:
        """Return None for a block that has to be read line by line."""
        if not self._works:
            return None
        data = b"\n" + encode(block, "utf-8") + bytes(CELL_LIMIT)
        codes = np.frombuffer(data, np.uint8)
        bounds = self._bounds(codes[:-CELL_LIMIT], quoted='"' in block)
        if bounds is None:
            return None
        starts, ends, firsts = bounds
        regular = np.diff(firsts) == self._count
        if any(mark in block for mark in "#!%") or ("/" in block and " //" in block):
            regular[self._lines_with_remarks(codes)] = False
        rows = np.flatnonzero(regular)
        if not len(rows):
            return None
        padded = '"' in block or (not self._spaced and (" " in block or "\t" in block))
        whole = len(rows) == len(regular)
        firsts = firsts[rows]

        def cell(first: int, last: int) -> tuple[Indices, Indices]:
            if whole:
                left, right = starts[first :: self._count], ends[last :: self._count]
            else:
                left, right = starts[firsts + first], ends[firsts + last]
            return _trimmed(codes, left, right) if padded else (left, right)

        wanted = {place: cell(*self._spans[place]) for place in self._grid.places}
        sound = _begin_as_numbers(codes, wanted[self._key][0])
        if self._worded_key:
            sound |= _are_digits(codes[wanted[self._key][1] - 1])
        if self._grid.dates:  # a word in the place of the value, other than NaN, NA or Inf
            letters = codes.take(wanted[self._grid.value][0]) | 32
            sound &= (
                (letters < ord("a"))
                | (letters == ord("n"))
                | (letters == ord("i"))
                | (letters > ord("z"))
            )
        for place, kind in enumerate(self._grid.kinds[: len(self._spans)] * self._grid.is_strict):
            if kind == NUMBER and place not in self._grid.names:
                sound &= _begin_as_numbers(codes, cell(*self._spans[place])[0])
        if self._grid.delimiter == WHOLE_LINE:
            sound &= _are_digits(codes.take(wanted[0][1] - 1))
        if self._key != 0 or self._worded_key:
            sound &= self._begin_as_data(codes, *(wanted.get(0) or cell(0, 0)))
        if len(self._spans) > self._grid.width:  # a flag, or nothing after a last delimiter
            extra = self._spans[self._grid.width][0]
            left, right = cell(extra, extra)
            sound &= (left == right) | ~_begin_as_numbers(codes, left)
        for left, right in wanted.values():
            sound &= right - left <= CELL_LIMIT
        if not sound.all():
            regular[rows[~sound]] = False
            wanted = {place: (left[sound], right[sound]) for place, (left, right) in wanted.items()}
        return Cut(regular, [_gather(data, *wanted[place]) for place in self._grid.places])

    def _bounds(self, codes: Codes, *, quoted: bool) -> tuple[Indices, Indices, Indices] | None:
        """Where each cell starts and ends, and the index of each line's first cell."""
        delimiter, breaks = self._grid.delimiter, codes == _NEWLINE
        inside = np.logical_xor.accumulate(codes == _QUOTE) if quoted else None
        if inside is not None and (inside & breaks).any():
            return None
        if not self._spaced:
            marks = breaks if delimiter == WHOLE_LINE else breaks | (codes == ord(delimiter))
            places = np.flatnonzero(marks if inside is None else marks & ~inside)
            return places[:-1] + 1, places[1:], np.flatnonzero(breaks.take(places))
        solid = codes > _BLANK if inside is None else (codes > _BLANK) | inside
        if delimiter == WIDE_GAPS:
            solid[1:-1] |= solid[:-2] & solid[2:] & ~breaks[1:-1]
        edges = np.flatnonzero(solid[1:] != solid[:-1])
        edges += 1
        starts, ends, lines = edges[::2], edges[1::2], np.flatnonzero(breaks)
        count = self._count
        if len(starts) == count * (len(lines) - 1) and (
            (starts[::count] > lines[:-1]).all() and (ends[count - 1 :: count] <= lines[1:]).all()
        ):
            return starts, ends, np.arange(0, len(starts) + 1, count)
        return starts, ends, np.searchsorted(starts, lines)

    def _lines_with_remarks(self, codes: Codes) -> Indices:
        marks = np.isin(codes, list(b"#!%"))
        marks[1:] |= (codes[1:] == ord("/")) & (codes[:-1] == ord("/"))
        if self._spaced:  # after a blank, a remark is only some more cells
            marks[1:] &= _are_digits(codes[:-1])
        return np.searchsorted(np.flatnonzero(codes == _NEWLINE), np.flatnonzero(marks)) - 1

    def _begin_as_data(self, codes: Codes, left: Indices, right: Indices) -> Mask:
        """Leave comments and totals to the rules for single rows."""
        if self._grid.kinds[0] != WORD and not self._worded_key:
            return _begin_as_numbers(codes, left) | np.equal(left, right)
        letters = np.stack([codes[left + place] | 32 for place in range(3)], axis=1)
        return ~np.isin(letters.view("S3")[:, 0], _SUMMARIES) & np.not_equal(codes[left], ord("#"))


def _are_digits(codes: Codes) -> Mask:
    return codes - np.uint8(ord("0")) < 10


def _begin_as_numbers(codes: Codes, starts: Indices) -> Mask:
    first = codes.take(starts)
    found = _are_digits(first)
    if not found.all():
        second = codes.take(starts + 1)
        signed = (first == ord("-")) | (first == ord("+")) | (first == ord("."))
        found |= signed & (_are_digits(second) | (second == ord(".")))
    return found


def _trimmed(codes: Codes, left: Indices, right: Indices) -> tuple[Indices, Indices]:
    """Move the cells' ends in past blanks and quotation marks."""

    def are_padding(places: Indices) -> Mask:
        found = codes.take(places)
        return np.asarray(((found <= _BLANK) | (found == _QUOTE)) & (left < right))

    while (moving := are_padding(left)).any():
        left = left + moving
    while (moving := are_padding(right - 1)).any():
        right = right - moving
    return left, right


def _gather(data: bytes, left: Indices, right: Indices) -> Cells:
    lengths = right - left
    longest = max(1, int(lengths.max(initial=0)))
    words = -(-longest // 8)
    windows = np.ndarray((len(data) - 8 * words + 1,), f"S{8 * words}", data, strides=(1,))
    cells = windows[left]
    packed = cells.view(np.uint64).reshape(len(cells), words)
    packed &= np.ascontiguousarray(_KEEP[:, :words]).take(lengths, axis=0)
    return cells if words > 2 else cells.astype(f"S{longest}")  # short ones would double in size
