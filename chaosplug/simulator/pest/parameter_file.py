"""A parameter value file, as PEST writes one."""

from __future__ import annotations

from collections.abc import Mapping

from chaosplug._base.errors import InputError
from chaosplug.simulator.pest.control import ControlFile


def parameter_file(control: ControlFile, params: Mapping[str, float]) -> str:
    """Return every parameter's value before its scale and offset, the tied ones too."""
    width, lines = max(map(len, control.parameters)), ["double point"]
    for own in control.parameters.values():
        followed = control.parameters[own.parent or own.name]
        if followed.name not in params:
            raise own.place.error(f"the stored run has no parameter {followed.name}")
        value = params[followed.name] * (own.start / followed.start if own.parent else 1)
        numbers = (f"{number:23.16E}" for number in (value, own.scale, own.offset))
        lines.append(f"{own.name:{width}} {' '.join(numbers)}")
    if gone := params.keys() - {own.name for own in control.parameters.values() if not own.parent}:
        raise InputError(f"the stored run has {min(gone)}, which {control.path} ties or lacks")
    return "\n".join(lines) + "\n"
