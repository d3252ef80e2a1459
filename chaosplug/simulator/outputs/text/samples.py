"""Choosing the few rows from which a table's layout is judged."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text import cells as cell_rules
from chaosplug.simulator.outputs.text.cells import (
    APART,
    GAP,
    is_comment,
    kind_of,
    split,
)

_SAMPLE_ROWS, _SAMPLE_CELLS = 24, 1000
HAS_NUMBER = re.compile(r"(?<![^\s,;|\"])[-+\u2212]?[.,]?\d")


def sample_of(lines: list[str], source: Source) -> list[str]:
    """Lines with numbers in them: of the table below a header or a marker, or else of all."""
    runs, first_run = _runs(lines), bool(source.names or source.after)
    if first_run and len(runs) > 1 and not source.names:
        shapes = [[*map(kind_of, re.split(r"[\s,;|]+", run[-1].strip()))] for run in runs[:2]]
        if len(runs[0]) < 3 < len(runs[1]) and shapes[0] != shapes[1]:
            del runs[0]  # a title
    rows = [line for run in (runs[:1] if first_run else runs) for line in run]
    if not rows:
        return []
    count = max(3, min(_SAMPLE_ROWS, _SAMPLE_CELLS * 8 // len(rows[-1])))
    # A row of each length, so that a rare flag is seen; and rows from all over.
    unusual = {len(line.split()): line for line in rows[len(rows) // 8 :]}
    spread = rows[:: max(1, len(rows) // count)]
    return spread + [line for line in list(unusual.values())[:4] if line not in spread]


def _runs(lines: list[str]) -> list[list[str]]:
    """Group the lines that have numbers. A line without, or a paragraph of prose, ends a group."""
    runs: list[list[str]] = [[]]
    spaced = False
    for line in lines:
        if not line.strip() or is_comment(line):
            spaced = True
            continue
        if not HAS_NUMBER.search(line):
            runs.append([])
        elif spaced and runs[-1] and _words(line) > _words(runs[-1][-1]) + 1:
            runs.append([line])
        else:
            runs[-1].append(line)
        spaced = False
    return [run for run in runs if run]


def _words(line: str) -> int:
    return len(re.findall(r"[^\W\d]{2,}", line))


def cells_of(line: str, delimiter: str, joining: int) -> list[str]:
    cells = split(cell_rules.without_remark(line), delimiter)
    return cell_rules.join_clock(cells, joining) if joining != APART else cells


def usual_kind(column: Sequence[str]) -> str:
    counts = Counter(kind for kind in map(kind_of, reversed(column)) if kind != GAP)
    return counts.most_common(1)[0][0] if counts else GAP
