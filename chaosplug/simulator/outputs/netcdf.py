"""A variable of a NetCDF file, at one place or at named ones. Only those values are read."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError, listed, missing_extra, suggest
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import CHUNK_LIMIT, MB, ROW_LIMIT, TABLE_LIMIT
from chaosplug.simulator.outputs.source import Filter, Source
from chaosplug.simulator.series.keys import Keys
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.timeline import Timeline, counted

try:
    import netCDF4

    from chaosplug.simulator.outputs.netcdf_times import is_time, read_times
except ImportError:
    raise missing_extra("NetCDF files need netCDF4", "netcdf") from None

_ONE_AT_A_TIME = threading.Lock()  # the library is not safe in threads
_SLAB = 2048  # times a read: HDF5 needs memory for each chunk that one touches


def read_columns(content: Path | bytes, source: Source) -> list[Series]:
    with _opened(content, source.file) as dataset:
        columns = [_Selection(dataset, source, str(name)).series() for name in source.values]
        if source.sigma is not None:
            sigma = _Selection(dataset, source, str(source.sigma)).series().values
            if len(sigma) != len(columns[0].values):
                raise InputError(
                    f"{source.file}: {source.sigma!r} has other dimensions than the values"
                )
            columns = [replace(column, sigma=sigma) for column in columns]
        return columns


def headings(content: Path | bytes, source: Source) -> list[str]:
    with _opened(content, source.file) as dataset:
        names = (name for name, v in dataset.variables.items() if v.ndim and not is_time(v))
        return [name for name in names if name not in dataset.dimensions and "bnds" not in name]


@contextmanager
def _opened(path: Path | bytes, name: str) -> Iterator[Any]:
    assert isinstance(path, Path)
    with decoding.opened(path, TABLE_LIMIT, name), _ONE_AT_A_TIME:
        try:
            with (
                netCDF4.Dataset(path.absolute()) as dataset,
                warnings.catch_warnings(action="ignore"),
            ):
                _check_whole(dataset, path.stat().st_size, name)
                yield dataset
        except (OSError, RuntimeError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{name} cannot be read as NetCDF ({cause})") from None


def _check_whole(dataset: Any, size: int, name: str) -> None:
    """The library reads zeros past the end of a NetCDF-3 file."""
    if dataset.data_model.startswith("NETCDF3"):
        needed = sum(24 + v.size * v.dtype.itemsize for v in dataset.variables.values())
        if size < needed + 32:
            raise InputError(f"{name} is cut short: it lacks at least {needed + 32 - size:,} bytes")


def _paths(group: Any) -> Iterator[str]:
    yield from group.variables
    for name, inner in group.groups.items():
        yield from (f"{name}/{path}" for path in _paths(inner))


class _Selection:
    """Each dimension is the time, or the key's, or is held at one place by `where`."""

    def __init__(self, dataset: Any, source: Source, name: str) -> None:
        self._source, self._file, self._name = source, source.file, name
        if name.lstrip("/") not in (paths := [*_paths(dataset)]):
            raise InputError(f"{self._file} has no variable {name!r}; {suggest(name, paths)}")
        self._variable = dataset[name.lstrip("/")]
        self._group = self._variable.group()
        if not source.key and isinstance(self._variable.chunking(), list):
            self._variable.set_var_chunk_cache(size=0)  # no chunk is read twice
        if not _is_numeric(self._variable):
            raise InputError(f"{self._file}: {name!r} does not hold numbers")
        self._sizes = dict(zip(self._variable.dimensions, self._variable.shape, strict=True))
        if not all(self._sizes.values()):
            raise InputError(f"{self._file}: {name!r} is empty")

    def series(self) -> Series:
        source, chosen = self._source, self._chosen()
        clock = self._clock()
        along = clock.dimensions[0] if clock is not None else None
        across, names = self._key(chosen)
        free = [d for d, size in self._sizes.items() if len(chosen.get(d, range(size))) > 1]
        free = [dimension for dimension in free if dimension not in (along, across)]
        if along is None and len(free) == 1 and free[0] not in chosen:
            along = free.pop()
        if free:
            raise self._not_chosen(free[0])
        count = self._sizes[along] if along else 1
        if count * len(names) > ROW_LIMIT:
            raise InputError(f"{self._file} is too long: the limit is {ROW_LIMIT:,} values")
        rows = np.array(chosen[along]) if along in chosen else np.arange(count)
        fixed = {dimension: places[0] for dimension, places in chosen.items()}
        places = [fixed | {across: place} if across else fixed for place in names.values()]
        values = np.array([_read(self._variable, at, along, self._file)[rows] for at in places])
        timeline: Timeline | None = None
        if source.first is not None and source.step is not None:
            timeline = counted(source.first, source.step, np.arange(len(rows)))
        elif clock is not None:
            bounds = self._group.variables.get(getattr(clock, "bounds", ""))
            timeline, kept = read_times(clock, bounds, rows, source)
            rows, values = rows[kept], values[:, kept]
        each = np.tile(np.arange(len(rows)), len(names))
        units = getattr(self._variable, "units", "")
        return Series(
            *(self._file, values.ravel(), (rows[each] + 1).astype(np.int32)),
            timeline and timeline.take(each),
            Keys(tuple(names), np.repeat(np.arange(len(names)), len(rows))) if across else None,
            unit="record",
            about=f"variable {self._name}" + f" ({units})" * bool(units),
            no_data=np.isnan(values.ravel()) if source.role == "simulated" else None,
        )

    def _visible(self) -> dict[str, Any]:
        group, variables = self._group, dict[str, Any]()
        while group is not None:
            variables, group = group.variables | variables, group.parent
        return variables

    def _clock(self) -> Any:
        if self._source.date:
            if (name := str(self._source.date[0])) not in (visible := self._visible()):
                raise InputError(f"{self._file} has no times {name!r}; {suggest(name, visible)}")
            clocks = [visible[name]]
        else:
            clocks = [
                v for v in self._visible().values() if is_time(v) and v.dimensions[0] in self._sizes
            ]
            clocks = [v for v in clocks if v.dimensions == (v.name,)] or clocks
        if len(clocks) > 1:
            names = listed(clock.name for clock in clocks)
            raise InputError(
                f'{self._file} has the times {names}; say which, as date = "{clocks[0].name}"'
            )
        if clocks and not (clocks[0].ndim and clocks[0].dimensions[0] in self._sizes):
            raise InputError(f"{self._file}: {self._name!r} does not run along {clocks[0].name!r}")
        return clocks[0] if clocks else None

    def _labels(self, name: str) -> tuple[str, list[Any]]:
        """Return the dimension that a name belongs to, and the variables that may label it."""
        visible = self._visible()
        if name in self._sizes:
            on_it = [v for v in visible.values() if v.dimensions[:1] == (name,) and _is_label(v)]
            named = [
                v
                for v in on_it
                if v.name != name and (not _is_numeric(v) or "cf_role" in v.ncattrs())
            ]
            return name, [v for v in on_it if v.name == name] + named
        variable = visible.get(name)
        if variable is None or not _is_label(variable) or variable.dimensions[0] not in self._sizes:
            others = [
                n for n, v in visible.items() if _is_label(v) and v.dimensions[0] in self._sizes
            ]
            hint = suggest(name, dict.fromkeys([*self._sizes, *others]))
            raise InputError(f"{self._file}: {self._name!r} has no coordinate {name!r}; {hint}")
        return variable.dimensions[0], [variable]

    def _chosen(self) -> dict[str, list[int]]:
        chosen: dict[str, list[int]] = {}
        for test in self._source.where:
            lone = self._visible().get(str(test.column))
            if lone is not None and lone.ndim == (lone.dtype == "S1"):  # as `sel` leaves it
                if not _matching(lone, test):
                    raise InputError(f"{self._file} has no {test}, only {_texts(lone)[0]}")
                continue
            dimension, labels = self._labels(str(test.column))
            if self._sizes[dimension] > ROW_LIMIT:
                raise InputError(f"{self._file}: {dimension!r} is longer than {ROW_LIMIT:,}")
            found = [place - 1 for place in test.positions if place <= self._sizes[dimension]]
            for label in labels if not test.positions else ():
                found = found or _matching(label, test)
            found = sorted(set(found) & set(chosen.get(dimension, found)))
            if not found:
                raise InputError(
                    f"{self._file} has no {test}; {self._offer(dimension, labels, test)}"
                )
            chosen[dimension] = found
        return chosen

    def _offer(self, dimension: str, labels: list[Any], test: Filter) -> str:
        if labels and is_time(labels[0]):
            return "choose times with `start` and `end`"
        if not labels or test.positions:
            example = f"{dimension} = {{ position = 1 }}"
            return f"give its place, from 1 to {self._sizes[dimension]}, as {example}"
        texts = _texts(labels[-1 if test.words else 0])
        if test.ranges and _is_numeric(labels[0]):
            apart = np.abs(np.ma.filled(labels[0][:].astype(float), np.inf) - test.ranges[0][0])
            return f"the nearest is {texts[apart.argmin()]}"
        return suggest(next(iter(test.words), ""), texts[:5000])

    def _key(self, chosen: dict[str, list[int]]) -> tuple[str | None, dict[str, int]]:
        """Return the key's dimension, and the place of each name that is wanted."""
        if not self._source.key:
            return None, {"": 0}
        dimension, labels = self._labels(str(self._source.key[0]))
        if not labels:
            raise InputError(
                f"{self._file} has no names for {dimension!r}; choose one with `where`"
            )
        wanted, best = self._source.keys, dict[str, int]()
        for label in labels:
            texts, places = _texts(label), chosen.get(dimension, range(self._sizes[dimension]))
            names = {texts[place]: place for place in places}
            if len(names) < len(places):
                raise InputError(f"{self._file}: a name comes twice in {label.name!r}")
            keys = Keys(tuple(names), np.zeros(0, np.intp))
            found = [keys.names[place] for place in keys.places_of(wanted) if place >= 0]
            if len(found) == len(wanted):
                return dimension, {name: names[name] for name in found} or names
            best = {name: names[name] for name in dict.fromkeys([*found, *keys.names[:10]])}
        return dimension, best  # the comparison names those that are lacking

    def _not_chosen(self, dimension: str) -> InputError:
        labels = self._labels(dimension)[1]
        example = f"{dimension} = {{ position = 1 }}"
        if labels:
            first = _texts(labels[-1])[0]
            example = f"{labels[-1].name} = " + (first if _is_numeric(labels[-1]) else f'"{first}"')
        return InputError(
            f"{self._file}: {self._name!r} has several values along {dimension!r}; choose one, as"
            f' where = {{ {example} }}, or match them by name with key = "{dimension}"'
        )


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"


def _is_label(variable: Any) -> bool:
    return bool(variable.ndim == 1 + (variable.dtype == "S1") and variable.size <= 8 * ROW_LIMIT)


def _cells(variable: Any) -> NDArray[Any]:
    """Return a number or a name for each place along the variable's dimension."""
    variable.set_auto_chartostring(False)
    cells = np.ma.getdata(variable[...])
    if variable.dtype == "S1":
        cells = np.char.strip(np.ascontiguousarray(cells).view(f"S{cells.shape[-1]}"))
    return np.ravel(cells)


def _texts(variable: Any) -> list[str]:
    if _is_numeric(variable):
        return [str(number).removesuffix(".0") for number in _cells(variable)]
    if variable.dtype != "S1":
        return [str(cell).strip() for cell in _cells(variable)]
    names = (name.partition(b"\0")[0] for name in _cells(variable).tolist())
    return [decoding.decode(name, "a name").text.strip() for name in names]


def _matching(label: Any, test: Filter) -> list[int]:
    """Coordinates are often of single precision, so a fraction need only be right to six digits."""
    cells = _cells(label)
    if _is_numeric(label):
        numbers, digits = (
            cells.astype(float),
            [w for w in test.words if w.isascii() and w.isdigit()],
        )
        found = np.isin(numbers, [*map(float, digits)])
        for low, high in test.ranges:
            exact = (low <= numbers) & (numbers <= high)
            rounded = low == high and low % 1 and not exact.any()
            found |= np.isclose(numbers, low, rtol=1e-6, atol=0) if rounded else exact
        return np.flatnonzero(found).tolist()
    words = [*test.words, *(f"{low:.15g}" for low, high in test.ranges if low == high)]
    exactly = [cells == (word.encode() if label.dtype == "S1" else word) for word in words]
    if exactly and all(map(np.any, exactly)):
        return np.flatnonzero(np.any(exactly, axis=0)).tolist()
    texts = _texts(label)
    keys = Keys(tuple(dict.fromkeys(texts)), np.zeros(0, np.intp))
    names = {keys.names[place] for place in keys.places_of(words) if place >= 0}
    return [place for place, text in enumerate(texts) if text in names]


def _read(variable: Any, at: dict[str, int], along: str | None, file: str) -> Array:
    """Return the values along one dimension: unpacked, and NaN where they are filled in."""
    chunks, slab = variable.chunking(), _SLAB
    if isinstance(chunks, list):
        size = math.prod(chunks) * variable.dtype.itemsize
        if size > CHUNK_LIMIT and any((variable.filters() or {}).values()):
            limit = f"the limit is {CHUNK_LIMIT // MB} MB"
            raise InputError(f"{file} unpacks in chunks of {size / MB:,.0f} MB; {limit}")
        if along:
            length = chunks[variable.dimensions.index(along)]
            slab = length * max(1, _SLAB // length)
    parts: list[Array] = []
    for start in range(0, variable.shape[variable.dimensions.index(along)] if along else 1, slab):
        index = [
            slice(start, start + slab) if d == along else at.get(d, 0) for d in variable.dimensions
        ]
        parts.append(np.ma.filled(np.ma.asarray(variable[tuple(index)], float), np.nan).ravel())
    values = np.concatenate(parts)
    return np.where(np.isfinite(values), values, np.nan)
