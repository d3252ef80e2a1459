"""One number in a model's output: the last, the one that a pattern finds, or one in a column."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.limits import DATA_LIMIT, LOG_LIMIT, MB
from chaosplug.simulator.reading import text as texts
from chaosplug.simulator.reading.columns import read_columns
from chaosplug.simulator.reading.numbers import find_last_number, read_value, without_failures
from chaosplug.simulator.reading.shapes import text_of
from chaosplug.simulator.reading.source import Source

STANDARD_OUTPUT = "standard output"

_CONTINUES = re.compile(r"\d|[.,]\d|[EeDdQq][+-]?\d|[+-]\d{3}(?![\d.])|\.?#")
_PRECEDES = re.compile(r"(?:[\d\u2212]|(?<!\.)\.|(?<![A-Za-z-])-|\d[EeDd][+-]?)\Z")


@dataclass(frozen=True)
class Number:
    """Where a number is: in a file, or with no file on standard output."""

    file: str | None = None
    pattern: re.Pattern[str] | None = None
    occurrence: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    column: Source | None = None

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> float:
        return self._find(folder, stdout, notes)[0]

    def measure(self, folder: Path, stdout: bytes, notes: list[str]) -> tuple[float, None]:
        """Return the value and its residuals, of which one number has none."""
        return self.read(folder, stdout, notes), None

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was read, and from which line."""
        value, line = self._find(folder, stdout, [])
        what = "from" if self.pattern else "the last number in"
        if self.column:
            what = f"from column {self.column.column!r} of"
        return [f"{value:.10g}, {what} {self.file or STANDARD_OUTPUT}", f"  {shorten(line, 120)}"]

    def _find(self, folder: Path, stdout: bytes, notes: list[str]) -> tuple[float, str]:
        name = self.file or STANDARD_OUTPUT
        if not self.file and len(stdout) >= LOG_LIMIT and self.occurrence == "first":
            raise InputError(f"{name}: only its last 1 MB is searched; write the result to a file")
        if self.column:
            return self._in_column(self.column, folder / name if self.file else stdout, notes)
        data = texts.read_bytes(folder / name, DATA_LIMIT, name) if self.file else stdout
        letters = list(self.pattern.pattern) if self.pattern else []
        text = texts.plain(texts.decode(data, name, self.encoding, letters).text)
        try:
            if self.pattern is None:
                return find_last_number(text[-MB:], self.decimal, notes)
            match = self._choose(self.pattern, text, name, notes)
            value = read_value(match[self.pattern.groups] or "", self.decimal)
            start, end = match.span(self.pattern.groups)
            self._check_whole(text, start, end)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        line = text[text.rfind("\n", 0, start) + 1 : end + 120].partition("\n")[0]
        return value, line.strip()

    def _in_column(
        self, source: Source, content: Path | bytes, notes: list[str]
    ) -> tuple[float, str]:
        columns = read_columns(content, source)
        grid, below = columns.table.grid, columns.below
        values, row = columns.numbers(self.decimal, notes), 0 if self.occurrence == "first" else -1
        if row and below and not source.where and grid.is_broken_row(below):
            raise grid.error(
                below.line, f"{shorten(below.text.strip())!r} has no number in that column"
            )
        if np.isnan(values[row]):
            cell = shorten(text_of(columns.values[row]))
            raise grid.error(columns.lines[row], f"{cell!r} is not a finite number")
        if self.occurrence is None and (values != values[row]).any():
            notes.append(
                f"{source.file} has several rows and the last is used; choose one with `where`, or"
                ' set occurrence = "first" or "last"'
            )
        return float(values[row]), columns.quote(row)

    def _choose(
        self, pattern: re.Pattern[str], text: str, name: str, notes: list[str]
    ) -> re.Match[str]:
        matches = list(pattern.finditer(text))
        if not matches:
            raise InputError(f"nothing matches the pattern '{pattern.pattern}'")
        first = self.occurrence == "first"
        match = matches[0 if first else -1]
        # A pattern that takes only digits would pass over a NaN and find a neighbour instead.
        beyond = text[: match.start()] if first else text[match.end() :]
        for stand_in in ("1", "1.0", "1.0E+00", "1.0e+00"):
            if (repaired := without_failures(beyond, stand_in)) == beyond:
                break
            if pattern.search(repaired):
                raise InputError("there is NaN or ***** where the pattern expects its number")
        if self.occurrence is None and len({other[pattern.groups] for other in matches}) > 1:
            notes.append(
                f"the pattern finds several different values in {name} and the last is used;"
                ' set occurrence = "first" or "last" to say which you mean'
            )
        return match

    def _check_whole(self, text: str, start: int, end: int) -> None:
        """A pattern of digits and points takes 1.5 out of -1.5D-03, and seems to have worked."""
        found = text[start:end]
        after = _CONTINUES.match(text, end) if found[-1] not in ",; " else None
        in_a_list = after and after[0][0] == "," and ("." in found or self.decimal == ".")
        before = _PRECEDES.search(text, max(0, start - 3), start) if found[0] != " " else None
        next_field = before and before[0].isdigit() and found[0] in "+-"
        if (after and not in_a_list) or (before and not next_field):
            around = text[max(0, start - 8) : end + 8].strip()
            raise InputError(
                f"the pattern takes {found!r}, which is only part of the number in {around!r};"
                r" capture it with (\S+)"
            )
