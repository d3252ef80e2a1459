"""The few rows from which a table's layout is judged."""

from __future__ import annotations

import re
from collections import Counter
from functools import cache, partial
from itertools import groupby

from chaosplug.simulator.outputs.text.cells import (
    is_comment,
    is_row,
    join_clock,
    split,
    without_remark,
)

_SAMPLE_ROWS, _SAMPLE_CELLS = 24, 1000
HAS_NUMBER = re.compile(r"(?<![^\s,;|\"])[-+\u2212]?[.,]?\d")


class Sample:
    """Rows from all over some lines, or from `the_first` table in them."""

    def __init__(self, lines: list[str], the_first: bool) -> None:
        lines = [line for line in lines if line.strip() and not is_comment(line)]
        numbered = [line for line in lines if HAS_NUMBER.search(line)]
        test = partial(is_row, least=1) if any(map(is_row, numbered[:20])) else HAS_NUMBER.search
        runs = [list(run) for found, run in groupby(lines, lambda line: bool(test(line))) if found]
        runs = [list(run) for found, run in groupby(lines, lambda line: bool(test(line))) if found]
        runs = [run for run in runs if len(run) > 2 or any(map(is_row, run))] or runs  # else titles
        rows = [line for run in (runs[:1] if the_first else runs) for line in run]
        rows = sure if 2 * len(sure := [*filter(is_row, rows)]) >= len(rows) - 1 > 0 else rows
        count = max(3, min(_SAMPLE_ROWS, _SAMPLE_CELLS * 8 // len(rows[-1]))) if rows else 1
        self.lines = rows[:: max(1, len(rows) // count)]
        # Also a row of each length, so that a rare flag is seen.
        unusual = {len(line.split()): line for line in rows[len(rows) // 8 :]}
        self.lines += [line for line in list(unusual.values())[:4] if line not in self.lines]
        self.rows = cache(self._rows)
        self.has_clock = any(":" in line for line in self.lines)

    def _rows(self, delimiter: str, joining: int) -> list[list[str]]:
        return [join_clock(split(without_remark(line), delimiter), joining) for line in self.lines]

    def usual(self, delimiter: str, joining: int) -> tuple[str, list[str]]:
        """Return a line that has the commonest number of cells, with few gaps; and its cells."""
        pairs = list(zip(self.lines, self.rows(delimiter, joining), strict=True))
        counts = Counter(len(cells) for _, cells in pairs)

        def merit(pair: tuple[str, list[str]]) -> tuple[int, int]:
            return counts[len(pair[1])], len(HAS_NUMBER.findall(pair[0]))

        return max(pairs[len(pairs) // 2 :] + pairs, key=merit, default=("", []))
