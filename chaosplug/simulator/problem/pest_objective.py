"""A control file's observations and prior information, as an objective and as forecasts."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from chaosplug._base.errors import listed
from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.pest.control import ControlFile, Observation
from chaosplug.simulator.running.kept_runs import PARAMS_FILE
from chaosplug.simulator.scoring.outlook import Forecast
from chaosplug.simulator.scoring.phi import Equation, Group, Phi, Readers, Unweighted
from chaosplug.simulator.series.keys import Keys
from chaosplug.simulator.series.series import Series

_UNWEIGHTED = "weight 0"  # no group's name has a blank
_FORECAST_OPTIONS = ("forecasts", "predictions")
_SIDES = ((("l_", "less"), -1), (("g_", "greater"), 1))

_Files = Sequence[tuple[Instructions, str]]


def phi_of(control: ControlFile, files: _Files) -> Phi:
    equations = [own for own in control.equations.values() if own.weight]
    origins = {name: file for instructions, file in files for name in instructions.names}
    origins |= {own.name: own.place.file for own in equations}
    rows = {name: row for row, name in enumerate(origins)}
    members: dict[str, list[Observation]] = {}
    for own in control.weighted:
        members.setdefault(own.group, []).append(own)
    groups = []
    for name, group in members.items():
        names = [own.name for own in group]
        file = listed(dict.fromkeys(origins[name] for name in names), 3)
        source = Source(file, name, format="instructions")
        places = np.array([rows[name] for name in names])
        groups.append(Group(name, "sse", source, source, _observed(name, group), rows=places))
    terms = [Equation(own.place.line, own.terms) for own in equations]
    return Phi(tuple(groups), Readers(files, terms, PARAMS_FILE))


def _observed(name: str, group: list[Observation]) -> Series:
    side = next((side for starts, side in _SIDES if name.startswith(starts)), 0)
    return Series(
        listed(dict.fromkeys(own.place.file for own in group), 3),
        np.array([own.value for own in group]),
        np.array([own.place.line for own in group], np.int32),
        keys=Keys(tuple(own.name for own in group), np.arange(len(group))),
        about=f"group {name}",
        sigma=np.array([1 / own.weight for own in group]),
        censored=np.full(len(group), side, np.int8) if side else None,
    )


def forecasts_of(control: ControlFile, files: _Files) -> Iterator[Forecast]:
    """Those that the `forecasts` option names stand alone, and the rest of weight 0 together."""
    texts = (row.text for key, row in control.options.items() if key in _FORECAST_OPTIONS)
    named = set(re.split(r"[\s,]+", " ".join(texts).lower()))
    named -= {own.group for own in control.weighted}
    for instructions, file in files:
        for row, name in enumerate(instructions.names):
            if name in named:
                yield Forecast(name, Unweighted(Readers([(instructions, file)]), [("", row)]).read)
    names = enumerate(name for instructions, _ in files for name in instructions.names)
    rest = [(n, row) for row, n in names if not control.observations[n].weight and n not in named]
    if rest:
        yield Forecast(_UNWEIGHTED, Unweighted(Readers(files), rest).read)
