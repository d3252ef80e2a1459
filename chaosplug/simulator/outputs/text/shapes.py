"""Whole columns of cells to numbers, by numpy.

Cells that differ only in their digits have one shape, such as `-00.000` or `0000-00-00`. A
column has few shapes. So one cell of each is understood by the rules for single cells, and the
digits of all the others are weighted by their places in one matrix product. This is several
times as fast as `numpy.loadtxt`, and reads decimal commas, Fortran's exponents and dates too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.simulator.outputs.text.numbers import reads_both_ways, to_number

Cells = NDArray[np.bytes_]
Indices = NDArray[np.intp]

_NUMBER = {
    mark: re.compile(rf"([+-]?)(\d*)[{mark}]?(\d*)(?:[EeDdQq]([+-]?)(\d{{1,4}}))?", re.ASCII)
    for mark in ".,"
}
_POWERS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly
_IS_LONG = np.finfo(np.longdouble).nmant == 63 and np.longdouble().itemsize == 16  # as on x86-64
_LONG_POWERS = np.cumprod(np.array([1] + [10] * 27, dtype=np.longdouble))


class Shape(NamedTuple):
    """Rows of a column that have one shape."""

    example: str
    rows: Indices | slice
    digits: NDArray[np.uint8]  # a row for each cell, with 0 where it has no digit

    def read(self, *fields: Sequence[int]) -> Array:
        """Return the whole numbers that the digits at these places spell: a row for each field."""
        weights = _weights(tuple(map(tuple, fields)), self.digits.shape[1])
        return np.asarray(weights @ self.digits.astype(float).T)


@lru_cache(maxsize=256)
def _weights(fields: tuple[tuple[int, ...], ...], width: int) -> Array:
    weights = np.zeros((len(fields), width))
    for row, places in zip(weights, fields, strict=True):
        row[list(places)] = _POWERS[: len(places)][::-1]
    return weights


def text_of(cell: bytes) -> str:
    return cell.decode("utf-8", "surrogateescape")


def as_cells(texts: Sequence[str]) -> Cells:
    return np.array([text.encode("utf-8", "surrogateescape") for text in texts], dtype=bytes)


def slices(count: int, width: int = 1) -> Iterator[slice]:
    """Cut a column into pieces whose working copies are small beside the whole."""
    size = min(max(count // (7 if width > 16 else 14), 2048), 16384)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def shapes_of(cells: Cells) -> Iterator[Shape]:
    words = -(-cells.itemsize // 8)
    codes = cells.astype(f"S{8 * words}", copy=False).view(np.uint8).reshape(len(cells), -1)
    digits = codes - np.uint8(ord("0"))
    digits *= (digits < 10).view(np.uint8)
    keys = np.ascontiguousarray((codes - digits).view(np.uint64).T)
    waiting, first = np.ones(len(cells), bool), 0
    while waiting[first]:
        alike = keys[0] == keys[0, first]
        for key in keys[1:]:
            alike &= key == key[first]
        if first == 0 and alike.all():
            yield Shape(text_of(cells[0]), slice(None), digits)
            return
        (rows,) = alike.nonzero()
        yield Shape(text_of(cells[first]), rows, digits.take(rows, axis=0))
        waiting ^= alike
        first = int(waiting.argmax())


def to_numbers(cells: Cells, decimal: str = ".") -> tuple[Array, list[str]]:
    """Return what `to_number` would, NaN for None, and cells that show every way of writing."""
    values = np.empty(len(cells))
    examples: dict[str, None] = {}
    for piece in slices(len(cells), cells.itemsize):
        for shape in shapes_of(cells[piece]):
            values[piece][shape.rows] = _numbers(shape, cells[piece], decimal)
            examples[shape.example] = None
            if len(shape.example) < 9 and reads_both_ways(re.sub(r"\d", "1", shape.example)):
                leading = shape.digits[:, int(shape.example[0] in "+-")]  # 0.125 is no thousand
                examples[text_of(cells[piece][shape.rows][leading.argmin()])] = None
    return values, list(examples)


def _numbers(shape: Shape, cells: Cells, decimal: str) -> Array | float:
    match = _NUMBER[decimal].fullmatch(shape.example)
    places = [*range(*match.span(2)), *range(*match.span(3))] if match else []
    if not match or not 0 < len(places) <= 24 or len(shape.digits) < 8:
        if not re.search(r"\d", shape.example):
            return np.nan
        return _one_by_one(cells[shape.rows], decimal)
    # A whole number and a power of ten that are both exact give the nearest float in one step.
    if len(places) <= 15 and not match[5]:
        values: Array = shape.read(places)[0] / _POWERS[len(match[3])]
        return -values if match[1] == "-" else values
    power = np.array(-len(match[3]))
    if match[5]:
        high, low, exponent = shape.read(places[:-9], places[-9:], range(*match.span(5)))
        power = power + (-exponent if match[4] == "-" else exponent).astype(np.intp)
    else:
        high, low = shape.read(places[:-9], places[-9:])
    if len(places) <= 15 or not _IS_LONG:
        values = _scaled(high * 1e9 + low, power, _POWERS)
        inexact = (high >= 9e6) | (np.abs(power) >= len(_POWERS))
    else:
        whole = high.astype(np.int64).view(np.uint64) * np.uint64(10**9)
        whole += low.astype(np.int64).view(np.uint64)
        long = _scaled(whole.astype(np.longdouble), power, _LONG_POWERS)
        values = long.astype(float)
        # Rounding a second time errs only from exactly halfway, which the 11 spare bits show.
        halfway = long.view(np.uint16)[::8] & 0x7FF == 0x400
        inexact = halfway | (high >= 1.8e10) | (np.abs(power) >= len(_LONG_POWERS))
    if match[1] == "-":
        values = -values
    if inexact.any():
        values[inexact] = _one_by_one(cells[shape.rows][inexact], decimal)
    return values


def _scaled(whole: NDArray[Any], power: Indices, powers: NDArray[Any]) -> NDArray[Any]:
    scale = powers.take(np.abs(power), mode="clip")
    if power.max() <= 0:
        return np.asarray(whole / scale)
    return np.asarray(np.where(power < 0, whole / scale, whole * scale))


def _one_by_one(cells: Cells, decimal: str) -> Array:
    """Read cells of one shape."""
    if decimal == "." and re.fullmatch(rb"[+-]?\d+\.?\d*(?:[Ee][+-]?\d+)?", cells[0]):
        values = np.array(list(map(float, cells.tolist())))
        return np.where(np.isfinite(values), values, np.nan)
    return np.array([to_number(text_of(cell), decimal) for cell in cells.tolist()], dtype=float)
