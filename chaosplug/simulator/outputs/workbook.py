"""A sheet of an Excel workbook. It is read as the CSV file that Excel would save, row for row."""

from __future__ import annotations

import csv
import io
import re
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
from chaosplug.simulator.outputs.source import Layout, Source
from chaosplug.simulator.outputs.text import columns
from chaosplug.simulator.outputs.text.numbers import reads_both_ways, to_number
from chaosplug.simulator.series.series import Series

try:
    from openpyxl import load_workbook
    from openpyxl.worksheet.cell_range import CellRange
except ImportError:
    raise missing_extra("Excel workbooks need openpyxl", "excel") from None

_NOT_CALCULATED = "#UNSAVED! formula"  # as a program leaves it; Excel saves the result too
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_MOST_CELLS = 5 * ROW_LIMIT


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    try:
        found = columns.read_columns(*_as_text(content, source))
    except InputError as error:
        raise InputError(str(error).replace(", line ", ", row ")) from None
    for column in found if source.role == "observed" else ():
        if column.cells is not None and (unsaved := column.cells == _NOT_CALCULATED.encode()).any():
            row = column.places[unsaved.argmax()]
            fix = "open the workbook in Excel and save it"
            raise InputError(f"{source.file}, row {row}: a formula has no saved result; {fix}")
    return [replace(column, unit="row") for column in found]


def headings(content: Path | bytes, source: Source) -> list[str]:
    return columns.headings(*_as_text(content, source))


def _as_text(path: Path | bytes, source: Source) -> tuple[bytes, Source]:
    assert isinstance(path, Path)
    with decoding.opened(path, WORKBOOK_LIMIT, source.file):
        facts = path.stat()
    rows = _sheet(path, source.file, source.sheet, (facts.st_mtime_ns, facts.st_size))
    width, text = max(map(len, rows), default=0), io.StringIO()
    cells = ([_text(value, source) for value in row] + [""] * (width - len(row)) for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    layout = Layout("utf-8", ",", source.layout.decimal and ".")
    return text.getvalue().encode(), replace(source, layout=layout)


@lru_cache(maxsize=1)  # many series may be in one sheet
def _sheet(path: Path, name: str, wanted: str | None, version: object) -> list[list[Any]]:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            _check_size(file, name)
            book = load_workbook(file, read_only=True, keep_links=False)
            title = _choose(book, name, wanted)
            rows = list(_rows(file, book, title, name))
            _fill_merged(rows, book[title])
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever a damaged file causes
            raise InputError(
                f"{name} cannot be read as a workbook ({error}); if it is an older .xls file, or"
                " has a password, save it as .xlsx or CSV"
            ) from None
    return rows


def _check_size(file: io.BufferedReader, name: str) -> None:
    """A zip file never yields more than it declares."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > WORKBOOK_LIMIT:
        limit = f"the limit is {WORKBOOK_LIMIT // MB} MB; save the sheet as CSV"
        raise InputError(f"{name} is too large: it unpacks to {size / MB:,.0f} MB, and {limit}")


def _rows(file: io.BufferedReader, book: Any, title: str, name: str) -> Iterator[list[Any]]:
    results, width = None, 1
    for number, row in enumerate(_cells(book, title)):
        if (number + 1) * (width := max(width, len(row))) > _MOST_CELLS:
            raise InputError(f"{name} is too large: the limit is {_MOST_CELLS:,} cells")
        if any(map(_is_formula, row)):
            if results is None:
                saved = load_workbook(file, read_only=True, keep_links=False, data_only=True)
                results = enumerate(_cells(saved, title, values_only=False))
            found = next(other for place, other in results if place == number)
            row = tuple(_result(own, cell) for own, cell in zip(row, found, strict=True))
        last = max((place for place, value in enumerate(row) if value is not None), default=-1)
        yield [*row[: last + 1]]


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """Each cell of a merged range has its value. A streamed sheet does not list those ranges."""
    ranges, tail = set(), b""
    with sheet._get_source() as xml:  # noqa: SLF001
        while chunk := xml.read(MB):
            ranges |= {*_MERGED.findall(tail := tail[-100:] + chunk)}
    width = max(map(len, rows), default=0)
    for area in map(CellRange, map(bytes.decode, ranges)):
        left, right = area.min_col - 1, min(area.max_col, width)
        value = (
            next(iter(rows[area.min_row - 1][left:]), None) if area.min_row <= len(rows) else None
        )
        for row in filter(None, rows[area.min_row - 1 : area.max_row] * (value is not None)):
            row += [None] * (right - len(row))
            row[left:right] = [value] * (right - left)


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
    unsaved = _is_formula(own) and cell.value is None and cell.data_type == "n"
    return _NOT_CALCULATED if unsaved else cell.value


def _text(value: Any, source: Source) -> str:
    """`decimal` and `date_format` are for cells of text. Others must come to read the same."""
    if isinstance(value, str):
        return _with_a_point(" ".join(value.split()), source.layout.decimal)
    if isinstance(value, datetime) and "%" in (source.date_format or "") and len(source.date) == 1:
        return value.strftime(source.date_format or "")
    if isinstance(value, datetime):
        moment = (value + timedelta(milliseconds=5)).isoformat(" ", "milliseconds")[:-1]
        return moment.removesuffix(".00").removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value)


def _with_a_point(text: str, decimal: str | None) -> str:
    digits = text.lstrip("<> ")
    has_comma = "," in digits and not reads_both_ways(digits) and to_number(digits) is None
    if (decimal == "," or (has_comma and not decimal)) and re.search("[.,]", digits):
        number = to_number(digits, ",")
        return text if number is None else text.replace(digits, repr(number))
    return text
