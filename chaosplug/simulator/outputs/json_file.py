"""Numbers and tables in JSON: a list of records or of rows, or an object of lists."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chaosplug._base.errors import InputError, listed, shorten, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import DATA_LIMIT
from chaosplug.simulator.outputs.source import Column, Source
from chaosplug.simulator.outputs.text.cell_table import SERIES_HEADING, CellTable, RowFilter
from chaosplug.simulator.outputs.text.shapes import Cells, as_cells
from chaosplug.simulator.series.keys import Keys
from chaosplug.simulator.series.series import Series

# C and Fortran print these, and JSON has no word for them.
_NOT_FINITE = re.compile(r'("(?:[^"\\]|\\.)*+")|[-+]?\b(?:nan|inf(?:inity)?)\b', re.IGNORECASE)
_LONGEST_CELL = 200


class _Absent(InputError):
    """A path leads nowhere."""


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    table, rows = _Table(content, source), RowFilter(source)
    if source.is_wide:
        names = table.names()
        places = Keys(tuple(names), np.zeros(0, np.intp)).places_of(source.keys)
        spelt = (names[p] if p >= 0 else key for p, key in zip(places, source.keys, strict=True))
        source = replace(source, keys=tuple(spelt))
    if source.values == (1,):
        table.check_is_no_object()
    kept = np.arange(count := len(table.column(source.values[0])))
    if source.where and count:
        kept = rows.kept([table.cells(test.column, count) for test in source.where])
    if not len(kept):
        raise rows.why_no_rows()
    values, dates, keys, extras = (
        [table.cells(column, count)[kept] for column in columns]
        for columns in (source.values, source.date, source.key, source.extras)
    )
    others = [n for n in table.names() if SERIES_HEADING.search(n) and n not in source.columns]
    labels = [
        (n, as_cells([*map(repr, table.column(n))])) for n in others if source.role == "observed"
    ]
    about = [".".join([*table.path, *[str(c)] * isinstance(c, str)]) for c in source.values]
    if source.layout.decimal is None and not any(b"," in cells.tobytes() for cells in values):
        source = replace(source, layout=replace(source.layout, decimal="."))
    items, headings = kept.astype(np.int32), [*map(str, source.date)]
    found = CellTable(source, items, values, about, dates, headings, keys, extras, unit="item")
    found.labels = [(name, cells[kept]) for name, cells in labels if len(cells) == count]
    return found.columns()


def headings(content: Path | bytes, source: Source) -> list[str]:
    table = _Table(content, source)
    unused = (name for name in table.names() if name not in source.columns)
    return [n for n in unused if any(type(value) in (int, float) for value in table.column(n))]


class _Table:
    """What `path` leads to, as columns. An object's names are column 1, and its values column 2."""

    def __init__(self, content: Path | bytes, source: Source) -> None:
        self._name, self.path = source.file, _steps(source.path or ())
        self._root = _parsed(content, source)
        self._node = node = self._follow(self._root, self.path)
        by_column = isinstance(node, dict) and isinstance(node.get(source.column), dict)
        if by_column and all(
            isinstance(column, dict) for column in node.values()
        ):  # as pandas writes
            self._node = {row: {n: node[n].get(row) for n in node} for row in node[source.column]}

    def names(self) -> list[str]:
        node = self._node
        if isinstance(node, dict) and any(isinstance(value, list) for value in node.values()):
            return [name for name, value in node.items() if isinstance(value, list)]
        records = (
            node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
        )
        return list(dict.fromkeys(name for r in records if isinstance(r, dict) for name in r))

    def check_is_no_object(self) -> None:
        self._check_plain([self._node] * isinstance(self._node, dict))

    def cells(self, column: Column, count: int) -> Cells:
        values = self.column(column)
        if len(values) != count:
            raise InputError(
                f"{self._name}: {column!r} has {len(values)} items, and the values {count}"
            )
        self._check_plain(values)
        return as_cells(["" if value is None else str(value)[:_LONGEST_CELL] for value in values])

    def _check_plain(self, values: list[Any]) -> None:
        for value in values:
            if isinstance(value, dict | list):
                inner = (
                    f"its names are {listed(value, 10)}" if isinstance(value, dict) else "a list"
                )
                raise InputError(
                    f"{self._name}: {'.'.join(self.path) or 'it'} holds more than plain values"
                    f" ({inner}); go on with `path`, or give `column`"
                )

    def column(self, column: Column) -> list[Any]:
        node = self._node
        if isinstance(column, int):
            return self._by_number(column)
        steps = _steps(column)
        records = (
            [*node.values()] if isinstance(node, dict) else node if isinstance(node, list) else []
        )
        if isinstance(node, dict):
            with suppress(_Absent):
                return _listed(self._follow(node, steps))
        found, failure = [], None
        for record in records:
            try:
                found.append(self._follow(record, steps))
            except _Absent as error:
                found.append(None)
                failure = error
        if any(value is not None for value in found) or (records and failure is None):
            return found
        for start in (self._follow(self._root, self.path[:-1]), self._root):  # a list beside it
            with suppress(_Absent):
                return _listed(self._follow(start, steps))
        names = self.names() or (list(node) if isinstance(node, dict) else [])
        raise InputError(
            f"{self._name} has no {column!r} there" + f"; {suggest(column, names)}" * bool(names)
        )

    def _by_number(self, number: int) -> list[Any]:
        node = self._node
        rows = [*map(list, node.items())] if isinstance(node, dict) else _listed(node)
        rows = [row if isinstance(row, list) else [row] for row in rows]
        if short := [row for row in rows if abs(number) > len(row)]:
            raise InputError(
                f"{self._name} has no column {number} in {shorten(json.dumps(short[0]))}"
            )
        return [row[number - (number > 0)] for row in rows]

    def _follow(self, node: Any, steps: Sequence[str]) -> Any:
        """A name may have dots of its own."""
        while steps:
            if isinstance(node, list) and re.fullmatch(r"-?[0-9]{1,9}", steps[0]):
                if not -len(node) <= int(steps[0]) < len(node):
                    raise _Absent(f"{self._name} has no item {steps[0]} in a list of {len(node)}")
                node, steps = node[int(steps[0])], steps[1:]
                continue
            names = node if isinstance(node, dict) else {}
            counts = [n for n in range(1, len(steps) + 1) if ".".join(steps[:n]) in names]
            if not counts:
                hint = suggest(steps[0], names) if names else "a list's items are numbered from 0"
                raise _Absent(f"{self._name} has no {steps[0]!r} there; {hint}")
            node, steps = node[".".join(steps[: counts[-1]])], steps[counts[-1] :]
        return node


def _steps(path: Sequence[str] | str) -> list[str]:
    if isinstance(path, str):
        return (
            re.sub(r"\[(-?\d+)\](?=$|[.\[])", r".\1", path.removeprefix("$")).lstrip(".").split(".")
        )
    return list(path)


def _listed(node: Any) -> list[Any]:
    return node if isinstance(node, list) else [node]


def _parsed(content: Path | bytes, source: Source) -> Any:
    """Several documents, as in JSON Lines, make a list. What a model prints may have other text."""
    name = source.file
    data = decoding.read_bytes(content, DATA_LIMIT, name) if isinstance(content, Path) else content
    text = decoding.plain(decoding.decode(data, name, source.layout.encoding, source.words).text)
    if re.search(r"(?i)nan|inf", text):
        text = _NOT_FINITE.sub(lambda found: found[1] or "NaN", text)
    decoder, documents, end = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    begins = re.compile(r"\S" if isinstance(content, Path) else r"(?m)^(?:\{|\[(?=\s*[-\d\[{]))")
    while start := begins.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.start())
            if isinstance(content, Path) or start[0] == "{" or text[end : end + 1] in "\n":
                documents.append(document)
        except (RecursionError, ValueError) as error:
            if isinstance(content, Path) or start[0] == "{":
                raise InputError(f"{name} is not valid JSON: {error}") from None
            end = start.end()
    if not documents:
        raise InputError(f"{name} has no JSON in it")
    first = _steps(source.path or ())[:1]
    if len(documents) > 1 and first and not first[0].lstrip("-").isdigit():
        return documents[0 if source.occurrence == "first" else -1]
    return documents if len(documents) > 1 else documents[0]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    for name, value in pairs if len(found) < len(pairs) else ():
        if found[name] != value:
            raise ValueError(f"an object has two values for {name!r}")
    return found
