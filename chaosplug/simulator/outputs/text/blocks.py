"""Which lines of a file are rows of the wanted table, and which of its blocks each is in."""

from __future__ import annotations

import re
from typing import Literal

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.cells import Row, is_comment, is_row
from chaosplug.simulator.outputs.text.headings import header_cells, mentions
from chaosplug.simulator.outputs.text.placing import Placed
from chaosplug.simulator.outputs.text.titles import Fields

_MOST_STRAYS = 100_000
_NEAR = 12  # more lines of text than the first block has, between a title and its rows


class Blocks:
    """Is shown the lines from the first row on. A block is the rows under the table's headings.

    With `after`, text ends a block and only that title begins another. Without it, text is a title
    if the headings follow, a remark if nothing does, and otherwise a faulty row.

    Attributes:
        titles: The line of each block's title.
        strays: The text since the last row.
    """

    def __init__(self, table: Placed, source: Source, titles: Fields, others: set[int]) -> None:
        self._table, self._grid, self._source = table, table.grid, source
        self._wanted, self._others, self._last_title = titles, others, max(titles, default=0)
        above = [_squeezed(line) for line in table.above]
        self._page_head = set(above[bool(source.after) :][-12:])
        naming = [t for t in above if source.names and mentions(t, source.names[0].split()[-1])]
        texts = naming or [line for line in above[bool(titles) :] if _is_text(line)]
        self._heading = texts[-1] if texts else None
        self._state: Literal["rows", "title", "elsewhere"] = "rows"
        self._title, self._headed, self._patience = table.title, False, 0
        self.titles = [table.title]
        self.strays: list[Row] = []
        self.notes: list[str] = []

    def is_over(self, line: int) -> bool:
        return self._state == "elsewhere" and line > self._last_title

    def rows_come(self) -> tuple[int, list[Row]]:
        """Return their block, or -1; and the strays before them, which are faulty rows."""
        if self._state == "title":
            if self._headed:
                self._begin_block(self._title)
            elif not self._source.names:
                raise self._several_tables(self._title)
            else:
                self._state = "elsewhere"
        if self._state == "elsewhere":
            return -1, []
        strays, self.strays = self.strays, []
        if any(map(self._grid.is_summary, strays)):
            self.titles.append(self.titles[-1])
        return len(self.titles) - 1, [row for row in strays if not self._grid.is_summary(row)]

    def as_row(self, line: int, text: str, row: Row | None) -> Row | None:
        """Hear of a line that is not plainly a row. Return it if it is one after all."""
        grid, after = self._grid, self._source.after
        if line in self._wanted or (
            line in self._others and _squeezed(text) not in self._page_head
        ):
            self._state, self._title = "title" if line in self._wanted else "elsewhere", line
            self._headed = self._heading in (None, _squeezed(self._table.above[0]))
            self._patience = len(self._table.above) + _NEAR
            return None
        if self._state == "elsewhere":
            return None
        row = grid.tidy(row) if row else grid.row(line, text)
        if self._state == "title":
            return row if self._follows_title(row) else None
        if is_comment(text):
            if after and is_comment(self._table.above[0]) and text.lstrip().startswith("#"):
                self._state = "elsewhere"
            elif 0 in grid.keys and re.match(r"#\d", text) and grid.is_sensible(row):
                self.notes.append(f"{grid.name}: line {line} is a comment; quote a name that has #")
            elif self._is_other_header(text):
                raise grid.error(
                    line, "these headings differ from the first; choose a block with `after`"
                )
            return None
        titled = any(any(stray.cells) for stray in self.strays[:50])
        if not any(row.cells):  # as a spreadsheet saves an empty cell of a lone column
            self.strays += [row] * (grid.width == 1)
        elif _squeezed(text) in self._page_head and self._source.first is None:
            if titled and _squeezed(text) == self._heading and not after:
                self._begin_block(line)
        elif grid.is_data(row) and (not titled or grid.is_sensible(row)):
            return row
        elif after and not (grid.is_summary(row) or self._is_faulty_row(row)):
            self._state, self.strays = "elsewhere", [row]
        elif len(self.strays) < _MOST_STRAYS:
            self.strays.append(row)
        return None

    def _follows_title(self, row: Row) -> bool:
        """Return whether the rows have begun. The title may only be mentioned, as in a summary."""
        grid, text = self._grid, _squeezed(row.text)
        if text == self._heading:
            self._headed = True
        elif not is_comment(row.text) and grid.is_sensible(row) and grid.is_data(row):
            return text not in self._page_head and any(row.cells)
        elif self._source.names and set(self._source.names) <= set(row.cells):
            raise self._several_tables(self._title)
        self._patience -= bool(text)
        self._state = "title" if self._patience else "elsewhere"
        return False

    def _begin_block(self, title: int) -> None:
        source = self._source
        tells_rows_apart = source.is_keyed or (source.is_dated and source.first is None)
        if source.after and source.occurrence != "all" and not tells_rows_apart:
            raise self._several_tables(title)
        self._state, self.strays = "rows", []
        self.titles.append(title)

    def _several_tables(self, title: int) -> InputError:
        return InputError(
            f"{self._grid.name}: a table follows {shorten(self._source.after[-1])!r} in each of"
            f" lines {self.titles[0]} and {title}; give more of the title, or a list of texts to"
            ' pass in turn, or occurrence = "first" or "last"; "all" joins those with like headings'
        )

    def _is_other_header(self, comment: str) -> bool:
        cells = tuple(header_cells(comment, self._grid.delimiter))
        is_header = len(cells) > 1 and set(
            self._grid.headings[:1] + tuple(self._source.names)
        ) <= set(cells)
        return bool(self._source.names) and is_header and _squeezed(comment) not in self._page_head

    def _is_faulty_row(self, row: Row) -> bool:
        """Such a line must not end the block without a word."""
        cells = self._grid.fit(row)
        is_gap = cells is not None and cells[self._grid.value] in (self._source.missing or ())
        return is_gap or (len(row.cells) >= self._grid.width > 2 and is_row(row.text))


def _squeezed(line: str) -> str:
    return " ".join(line.split())


def _is_text(line: str) -> bool:
    return any(map(str.isalpha, line))
