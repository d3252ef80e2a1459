"""A sheet of an Excel workbook. It is read as the CSV file that Excel would save, row for row."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from chaosplug._base.errors import InputError, listed, missing_extra, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import MB, ROW_LIMIT, WORKBOOK_LIMIT
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text import columns
from chaosplug.simulator.series.series import Series

try:
    from openpyxl import load_workbook
except ImportError:
    raise missing_extra("Excel workbooks need openpyxl", "excel") from None

_NOT_CALCULATED = "#UNSAVED! formula"  # as a program leaves it; Excel saves the result too


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    try:
        found = columns.read_columns(*_as_text(content, source))
    except InputError as error:
        raise InputError(str(error).replace(", line ", ", row ")) from None
    return [replace(column, unit="row") for column in found]


def headings(content: Path | bytes, source: Source) -> list[str]:
    return columns.headings(*_as_text(content, source))


def _as_text(path: Path | bytes, source: Source) -> tuple[bytes, Source]:
    assert isinstance(path, Path)
    with decoding.opened(path, WORKBOOK_LIMIT, source.file):
        facts = path.stat()
    text = _sheet(path, source.file, source.sheet, (facts.st_mtime_ns, facts.st_size))
    return text, replace(source, layout=replace(source.layout, delimiter=",", encoding="utf-8"))


@lru_cache(maxsize=1)  # many series may be in one sheet
def _sheet(path: Path, name: str, wanted: str | None, version: object) -> bytes:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            _check_size(file, name)
            rows = list(_rows(file, name, wanted))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever a damaged file causes
            raise InputError(
                f"{name} cannot be read as a workbook ({error}); if it is an older .xls file, or"
                " has a password, save it as .xlsx or CSV"
            ) from None
    width, text = max(map(len, rows), default=0), io.StringIO()
    if width * len(rows) > 5 * ROW_LIMIT:
        raise InputError(f"{name} is too large: its cells span {len(rows):,} rows of {width:,}")
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


def _check_size(file: io.BufferedReader, name: str) -> None:
    """A zip file never yields more than it declares."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > WORKBOOK_LIMIT:
        limit = f"the limit is {WORKBOOK_LIMIT // MB} MB; save the sheet as CSV"
        raise InputError(f"{name} is too large: it unpacks to {size / MB:,.0f} MB, and {limit}")


def _rows(file: io.BufferedReader, name: str, wanted: str | None) -> Iterator[list[str]]:
    book = load_workbook(file, read_only=True, keep_links=False)
    title, results, cells = _choose(book, name, wanted), None, 0
    for number, row in enumerate(_cells(book, title)):
        if (cells := cells + len(row) + 1) > 5 * ROW_LIMIT:
            raise InputError(f"{name} is too large: the limit is {5 * ROW_LIMIT:,} cells")
        if any(map(_is_formula, row)):
            if results is None:
                saved = load_workbook(file, read_only=True, keep_links=False, data_only=True)
                results = enumerate(_cells(saved, title, values_only=False))
            found = next(other for place, other in results if place == number)
            row = tuple(_result(own, cell) for own, cell in zip(row, found, strict=True))
        last = max((place for place, value in enumerate(row) if value is not None), default=-1)
        yield [_cell(value) for value in row[: last + 1]]


def _cells(book: Any, title: str, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    book[title].reset_dimensions()  # some programs state them wrongly
    yield from book[title].iter_rows(values_only=values_only)


def _choose(book: Any, name: str, wanted: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        alike = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        if not alike:
            raise InputError(f"{name} has no sheet {wanted!r}; {suggest(wanted, titles)}")
        return wanted if wanted in alike else alike[0]
    filled = [t for t in titles if any(v is not None for row in _cells(book, t) for v in row)]
    if len(filled) > 1:
        raise InputError(
            f'{name} has the sheets {listed(filled)}; say which, as sheet = "{filled[0]}"'
        )
    return (filled or titles)[0]


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else "Formula" in type(value).__name__


def _result(own: Any, cell: Any) -> Any:
    return (
        _NOT_CALCULATED
        if _is_formula(own) and cell.value is None and cell.data_type == "n"
        else cell.value
    )


def _cell(value: Any) -> str:
    if isinstance(value, datetime):
        moment = (value + timedelta(milliseconds=5)).isoformat(" ", "milliseconds")[:-1]
        return moment.removesuffix(".00").removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
