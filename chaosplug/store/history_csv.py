"""A run's history as CSV."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any, TextIO

from chaosplug.store.rows import Record
from chaosplug.store.sqlite_file import to_json

OWN_COLUMNS = re.compile(r"id|status|value|violation|constraint_\d+|source|reason|finished")
# Also after a semicolon or tab, where a spreadsheet set for another country would split the cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])')


def as_text(value: Any) -> str:
    """A cell that no spreadsheet takes for a formula. Numbers stay numbers."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    return repr(value) if isinstance(value, int | float) else as_text(to_json(value))


def heading_of(name: str) -> str:
    return as_text(f"parameter.{name}" if OWN_COLUMNS.fullmatch(name) else name)


def write_history(
    records: Sequence[Record],
    names: Sequence[str],
    objectives: Sequence[str],
    front: Collection[int],
    file: TextIO,
) -> None:
    """Write a row for each record. With several objectives, a column marks the `front`'s ids."""
    names = list(dict.fromkeys([*names, *(records[-1].params if records else ())]))  # and derived
    width = max((len(record.constraints or ()) for record in records), default=0)
    limits = ["violation", *(f"constraint_{n + 1}" for n in range(width))] if width else []
    several = len(objectives) > 1
    results = [*map(as_text, objectives), *(["on_front"] if several else [])]
    scores = [_scores(record, objectives) for record in records]
    extra = list(dict.fromkeys(name for own in scores for name in own))
    headings = [f"score.{name}" if name in (*names, *objectives) else name for name in extra]
    writer = csv.writer(file)
    writer.writerow(
        [
            "id",
            "status",
            *results,
            *map(heading_of, names),
            *limits,
            *map(as_text, headings),
            "source",
            "finished",
            "reason",
        ]
    )
    for record, own in zip(records, scores, strict=True):
        row = [record.id, record.status, *_padded(record.values, len(objectives))]
        row += [record.id in front] if several else []
        row += [record.params.get(name) for name in names]
        if width:
            row += [record.violation, *_padded(record.constraints or (), width)]
        row += [own.get(name) for name in extra]
        told = datetime.fromtimestamp(record.told, UTC) if record.told else None
        row += [record.source, told and told.isoformat(timespec="seconds"), record.reason]
        writer.writerow(map(as_text, row))


def _scores(record: Record, objectives: Sequence[str]) -> dict[str, float]:
    """The validation's score and, if there are several series, each one's own."""
    if record.scores is None:
        return {}
    validation, series = record.scores["validation"], record.scores["series"]
    found = {"validation": validation}
    if len(objectives) > 1:
        found = {f"validation.{n}": value for n, value in zip(objectives, validation, strict=True)}
    for own in series if len(series) > 1 else ():
        found[f"series.{own['name']}"] = own["value"]
        found[f"series.{own['name']}.validation"] = own["validation"]
    return {name: value for name, value in found.items() if value is not None}


def _padded(cells: Sequence[Any], width: int) -> list[Any]:
    return [*cells, *[None] * (width - len(cells))]
