"""One number in a model's output: the last, the one that a pattern finds, or one in a column."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import DATA_LIMIT, LOG_LIMIT, MB
from chaosplug.simulator.outputs.reader import format_of
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.columns import quote
from chaosplug.simulator.outputs.text.numbers import find_last_number, read_value, without_failures
from chaosplug.simulator.series.gaps import HUGE
from chaosplug.simulator.series.series import summed

STANDARD_OUTPUT = "standard output"

_MAXIMISED = re.compile(
    r"(?<![A-Z]{2})(?:NSE|KGE)(?![A-Z]{2})|(?i:(?<![a-z])(?:(?:log|ln|sqrt|[mnr])?(?:nse|kge)"
    r"|nash|kling|(?:efficiency|accuracy|r(?:\^?2|\xb2|.?squared))(?![a-z0-9])))"
)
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
    sign: float = 0.0  # 1 if it is minimised and -1 if maximised; a no-data code must not win
    is_directed: bool = True  # whether the problem file says which

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> float:
        value, line = self._find(folder, stdout, notes)
        if self.sign * value <= -HUGE:
            raise InputError(f"{self.file or STANDARD_OUTPUT}: {value:g} marks no data")
        if not self.is_directed and (found := _MAXIMISED.search(self._name(line))):
            notes.append(
                f"{found[0]} is being minimized, although higher is usually better; set"
                ' direction = "maximize", or "minimize" if that is meant'
            )
        return value

    def _name(self, line: Callable[[], str]) -> str:
        """What the number is called: in the pattern, or else where it stands."""
        words = re.sub(r"\\[A-Za-z]|\[.*?\]", " ", self.pattern.pattern) if self.pattern else ""
        if re.search("[A-Za-z]", words):
            return words.replace("\\", "")
        return (
            " ".join([line().partition("\n")[0], *map(str, self.column.where)])
            if self.column
            else line()
        )

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was read, and from which line."""
        value, line = self._find(folder, stdout, [])
        what = "from" if self.pattern or self.column else "the last number in"
        lines = (f"  {shorten(text, 120)}" for text in line().split("\n"))
        return [f"{value:.10g}, {what} {self.file or STANDARD_OUTPUT}", *lines]

    def _find(
        self, folder: Path, stdout: bytes, notes: list[str]
    ) -> tuple[float, Callable[[], str]]:
        """Return the number, and a way to get its line."""
        name = self.file or STANDARD_OUTPUT
        if not self.file and len(stdout) >= LOG_LIMIT and self.occurrence == "first":
            raise InputError(f"{name}: only its last 1 MB is searched; write the result to a file")
        if self.column:
            return self._in_column(self.column, folder / name if self.file else stdout, notes)
        data = decoding.read_bytes(folder / name, DATA_LIMIT, name) if self.file else stdout
        letters = list(self.pattern.pattern) if self.pattern else []
        text = decoding.plain(decoding.decode(data, name, self.encoding, letters).text)
        try:
            if self.pattern is None:
                if name.endswith(".json") and text.count(":") > 1:
                    notes.append(f"the last number in {name} is used; `path` names another")
                value, line = find_last_number(text[-MB:], self.decimal, notes)
                return value, line.strip
            match = self._choose(self.pattern, text, name, notes)
            value = read_value(match[self.pattern.groups] or "", self.decimal)
            start, end = match.span(self.pattern.groups)
            self._check_whole(text, start, end)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        line = text[text.rfind("\n", 0, start) + 1 : end + 120].partition("\n")[0]
        return value, line.strip

    def _in_column(
        self, source: Source, content: Path | bytes, notes: list[str]
    ) -> tuple[float, Callable[[], str]]:
        columns = format_of(source).read_columns(content, source)
        series, row = summed(columns), 0 if self.occurrence == "first" else -1
        notes += series.notes
        if np.isnan(value := float(series.values[row])):
            raise series.error(row, "is not a finite number")
        if self.occurrence is None and (series.values != value).any():
            notes.append(
                f"{source.file} has several rows and the last is used; choose one with `where`, or"
                ' set occurrence = "first" or "last"'
            )
        if source.format != "text":
            return value, lambda: series.about
        return (
            value,
            lambda: (
                f"{series.about}\n{series.place(row)}: {quote(content, source, series.places[row])}"
            ),
        )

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
