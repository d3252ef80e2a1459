"""One number in a model's output: the last, or the one that a pattern finds."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from chaosplug.errors import InputError
from chaosplug.simulator.limits import DATA_LIMIT, LOG_LIMIT, MB
from chaosplug.simulator.reading import text as texts
from chaosplug.simulator.reading.numbers import last_number, read_value, without_failures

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

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> float:
        name = self.file or "standard output"
        data = texts.read_bytes(folder / name, DATA_LIMIT, name) if self.file else stdout
        letters = list(self.pattern.pattern) if self.pattern else []
        text = texts.plain(texts.decode(data, name, self.encoding, letters).text)
        try:
            if self.pattern is None:
                return last_number(text[-MB:], self.decimal)
            if not self.file and len(data) >= LOG_LIMIT and self.occurrence == "first":
                raise InputError("only its last 1 MB is searched; write the result to a file")
            match = self._choose(self.pattern, text, name, notes)
            value = read_value(match[self.pattern.groups] or "", self.decimal)
            self._check_whole(text, *match.span(self.pattern.groups))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return value

    def measure(self, folder: Path, stdout: bytes, notes: list[str]) -> tuple[float, None]:
        """Return the value and its residuals, of which one number has none."""
        return self.read(folder, stdout, notes), None

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was read."""
        return [f"{self.read(folder, stdout, []):.10g} from {self.file or 'standard output'}"]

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
