"""PEST's objective: weighted observations that instructions read, in groups."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Array, Indices
from chaosplug._base.errors import InputError
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import DATA_LIMIT
from chaosplug.simulator.outputs.instructions.following import follow
from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.outlook import Stretch
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.series import Series, as_array


class Equation(NamedTuple):
    """Each term is a factor, a parameter, and whether its logarithm is meant."""

    line: int
    terms: Sequence[tuple[float, str, bool]]


class Readers(NamedTuple):
    """Instructions with the file that each is for, and then equations of the parameters."""

    files: Sequence[tuple[Instructions, str]]
    equations: Sequence[Equation] = ()
    params_file: str = ""

    def read(self, folder: Path) -> tuple[Array, Indices]:
        """Return a value for each name and each equation, and the line that it is from."""
        values: list[float] = []
        lines: list[int] = []
        for instructions, file in self.files:
            found = follow(instructions, folder / file, file)
            values += found.values
            lines += found.lines
        if self.equations:
            values += self._left_sides(folder)
            lines += [equation.line for equation in self.equations]
        return np.array(values), np.array(lines)

    def _left_sides(self, folder: Path) -> list[float]:
        data = decoding.read_bytes(folder / self.params_file, DATA_LIMIT, self.params_file)
        try:
            params = json.loads(data)["params"]
            return [
                sum(f * (math.log10(params[name]) if log else params[name]) for f, name, log in own)
                for _, own in self.equations
            ]
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{self.params_file} no longer holds this run's parameters") from None


@dataclass(frozen=True)
class Group(Pairing):
    """`rows` are the places of its observations among all that is read."""

    rows: Indices = field(default_factory=lambda: np.zeros(0, np.intp))

    @property
    def label(self) -> str:
        return "Phi"

    def pair(self, observed: Series, simulated: Series, notes: list[str]) -> Pairs:
        every, places = np.ones(len(self.rows), bool), as_array(simulated.places).astype(np.intp)
        return Pairs(observed, simulated.values, places, every, ~every, len(every))


@dataclass(frozen=True)
class Phi(Comparison):
    """The files are read once for all the groups."""

    series: tuple[Group, ...]
    readers: Readers

    @property
    def label(self) -> str:
        return "Phi"

    def read(self, folder: Path) -> Iterator[tuple[Pairing, Series, Series]]:
        values, lines = self.readers.read(folder)
        for group in self.series:
            assert group.observed
            seen, places = group.observed, lines[group.rows].astype(np.int32)
            made = Series(group.simulated.file, values[group.rows], places, keys=seen.keys)
            yield group, seen, replace(made, about=seen.about)


class Unweighted(NamedTuple):
    """Forecasts: each is a name, and its place among what the readers give."""

    readers: Readers
    rows: Sequence[tuple[str, int]]

    def read(self, folder: Path) -> list[Stretch]:
        values = self.readers.read(folder)[0]
        return [Stretch(name, None, values[row : row + 1]) for name, row in self.rows]
