"""The `pest` key: a control file in the place of [parameters] and [objective]."""

from __future__ import annotations

import zlib
from typing import Any

from chaosplug._base.errors import InputError, suggest_file
from chaosplug.core.space import Float, Space
from chaosplug.simulator.inputs.pest_template import Meaning
from chaosplug.simulator.pest.checks import check_contents, check_honoured
from chaosplug.simulator.pest.control import ControlFile, read_control_file
from chaosplug.simulator.problem.document import Section
from chaosplug.store.sqlite_file import Store

_FARTHEST = 1e30  # any bound beyond it means none, and its square would overflow
_REPLACED = ("parameters", "objective", "objectives", "constraints", "forecasts", "direction")


def read_pest(document: Section) -> ControlFile:
    for key in _REPLACED:
        if key in document:
            raise document.error(key, "it cannot be combined with pest, whose file says this")
    as_estimation = False
    if isinstance(document.values["pest"], dict):
        table = document.inner("pest", document.values["pest"])
        table.allow("file", "mode")
        name = table.need("file", str, '"model.pst"')
        as_estimation = table.word("mode", ("estimation",)) is not None
    else:
        name = document.need("pest", str, '"model.pst"')
    path = document.file.parent / document.path("pest", name)
    if not path.exists():
        raise document.error("pest", f"there is no file {path}{suggest_file(path)}")
    control = read_control_file(path)
    check_honoured(control, as_estimation)
    check_contents(control)
    return control


def searched(control: ControlFile) -> tuple[Space, dict[str, Any]]:
    """Return the space and the start. Tied parameters are in neither: templates work them out."""
    parameters, start = {}, {}
    for own in control.parameters.values():
        try:
            if own.is_adjustable:
                low, high = max(own.low, -_FARTHEST), min(own.high, _FARTHEST)
                ends = min(low, own.start), max(high, own.start)
                parameters[own.name] = Float(*ends, log=own.transform == "log")
                start[own.name] = own.start
            elif own.transform == "fixed":
                parameters[own.name] = Float(own.start, own.start)
        except ValueError as error:
            raise own.place.error(f"{own.name}: {error}") from None
    return Space(parameters), start


def meanings(control: ControlFile) -> dict[str, Meaning]:
    """Return how each value that the model sees follows from those that are searched."""
    found = {}
    for own in control.parameters.values():
        ratio = own.start / control.parameters[own.parent].start if own.parent else 1.0
        found[own.name] = Meaning(own.parent or own.name, ratio * own.scale, own.offset)
    return found


def check_meanings(control: ControlFile, store: Store) -> None:
    """Refuse if the stored parameters would now give the model other values."""
    with store.transaction(write=False):
        was, has_best = store.get("pest"), store.totals().best is not None
    if has_best and was not in (None, _checksum(control)):
        raise InputError(
            f"{store.path} holds a different run: a tie, a scale or an offset in {control.path} has"
            " changed. Undo the change to go on. To begin afresh, rename or delete that file."
        )


def keep_meanings(control: ControlFile, store: Store) -> None:
    check_meanings(control, store)
    with store.transaction(write=True):
        store.put("pest", _checksum(control))


def _checksum(control: ControlFile) -> str:
    described = sorted((name, *own) for name, own in meanings(control).items())
    return f"{zlib.crc32(ascii(described).encode()):08x}"
