"""Mistakes in a control file, and what it asks for that we do not do."""

from __future__ import annotations

from collections.abc import Iterator

from chaosplug._base.errors import InputError, listed, shorten, suggest
from chaosplug.simulator.pest.control import ControlFile, Observation, Parameter

_AS_ESTIMATION = (
    "To minimise Phi with the weights as they stand, write"
    ' pest = { file = "...", mode = "estimation" } in the problem file'
)
_HONOURED = {
    *("pestmode", "forecasts", "predictions", "additional_ins_delimiters", "tpl_force_decimal"),
    "fill_tpl_zeros",
}
_OTHER_GOALS = ("opt_obj_func", "opt_objective_function", "opt_dec_var_groups", "mou_objectives")
_OTHER_WEIGHTS = (
    *("obscov", "obscov_filename", "observation_covariance", "ies_phi_factor_file"),
    *("ies_weight_en", "ies_weight_ensemble", "ies_weights_en", "ies_weights_ensemble"),
)
_TABLES = (
    *("parameter groups", "parameter data", "observation groups", "observation data"),
    *("model input", "model output", "prior information"),
)
_READ = {
    *("control data", "control data keyword", "model command line", "model input/output"),
    *(title + ending for title in _TABLES for ending in ("", " external")),
}


def check_contents(control: ControlFile) -> None:
    for parameter in control.parameters.values():
        if cause := _fault(parameter, control):
            raise parameter.place.error(f"{parameter.name} {cause}")
    for own in (*control.observations.values(), *control.equations.values()):
        if own.weight < 0:
            raise own.place.error(f"the weight of {own.name} is negative")
    for equation in control.equations.values():
        _check_equation(equation, control)
    if not any(p.is_adjustable and p.low < p.high for p in control.parameters.values()):
        raise InputError(f"{control.path} has no adjustable parameter")
    if not control.weighted:
        raise InputError(f"{control.path} has no weight above 0, so there is nothing to fit")


def _fault(own: Parameter, control: ControlFile) -> str | None:
    if own.scale == 0:
        return "has a SCALE of 0, so the model would never see its value"
    if own.is_adjustable and not own.low <= own.start <= own.high:
        return f"starts at {own.start!r}, outside its bounds, {own.low!r} to {own.high!r}"
    if own.transform == "log" and own.low <= 0:
        return f"is log, so its lower bound must be above 0, not {own.low:g}"
    if own.transform != "tied":
        return None
    if own.parent is None:
        return "is tied, but to no parent; add a line `child parent`, or a column partied"
    if (parent := control.parameters.get(own.parent)) is None:
        return f"is tied to {_unknown(own.parent, control)}"
    if not parent.is_adjustable:
        return f"is tied to {parent.name}, which is {parent.transform} itself ({parent.place})"
    if parent.start == 0:
        return f"is tied to {parent.name}, which starts at 0 ({parent.place}), so there is no ratio"
    return None


def _unknown(name: str, control: ControlFile) -> str:
    hint = suggest(shorten(name, 200), control.parameters)
    return f"{shorten(name)!r}, which is no parameter; {hint}"


def _check_equation(equation: Observation, control: ControlFile) -> None:
    if twin := control.observations.get(equation.name):
        raise equation.place.error(f"{twin.name} is an observation too ({twin.place})")
    for _, name, is_log in equation.terms:
        if (own := control.parameters.get(name)) is None:
            raise equation.place.error(f"it names {_unknown(name, control)}")
        if not own.is_adjustable:
            raise equation.place.error(f"it names {name}, which is {own.transform} ({own.place})")
        if is_log != (own.transform == "log"):
            spelt = name if is_log else f"log({name})"
            raise equation.place.error(
                f"the transform of {name} is {own.transform} ({own.place}), so write {spelt}"
            )


def is_regularised(control: ControlFile) -> bool:
    """Whether PEST would adjust some weights to meet a target."""
    mode = control.options.get("pestmode")
    has_mode = mode is not None and mode.text.lower().startswith("regul")
    return has_mode and any(own.group.startswith("regul") for own in control.weighted)


def check_honoured(control: ControlFile, as_estimation: bool) -> None:
    """Refuse what would make PEST's answer another than ours."""
    for error in () if as_estimation else _other_goals(control):
        raise InputError(f"{error}. {_AS_ESTIMATION}")
    groups = {own.group for own in control.weighted}
    for group, row in control.covariances.items():
        if group in groups:
            raise row.place.error(
                f"the group {group} has a covariance file, {shorten(row.text)}, which would change"
                " Phi and is not supported; remove its name to use the weights"
            )
    for own in control.weighted:
        if own.has_limits:
            raise own.place.error(
                "the columns less_than and greater_than are not supported; give the limit as"
                " OBSVAL, in a group whose name begins with less_ or greater_"
            )
    if control.is_on("tie_by_group"):
        place = control.options["tie_by_group"].place
        raise place.error("tie_by_group is not supported; tie the parameters one by one")
    if place_of_assist := control.titles.get("svd assist"):
        raise place_of_assist.error(
            "the super parameters of SVD-assist need PEST itself; name the base control file"
        )


def _other_goals(control: ControlFile) -> Iterator[InputError]:
    if mode := control.options.get("pestmode"):
        if is_regularised(control):
            yield mode.place.error(
                "in regularisation mode PEST adjusts the weights of the regul groups to meet"
                " PHIMLIM, and chaosplug does not"
            )
        elif not mode.text.lower().startswith(("estimation", "regul")):
            yield mode.place.error(f"the mode {shorten(mode.text)!r} is not supported")
    for keys, effect in ((_OTHER_GOALS, "another objective"), (_OTHER_WEIGHTS, "other weights")):
        for key in keys:
            if row := control.options.get(key):
                yield row.place.error(f"{key} asks for {effect}, which is not supported")


def notes_on(control: ControlFile) -> Iterator[str]:
    """Name what has no effect here."""
    if is_regularised(control):
        yield (
            f"{control.path}: the regul groups keep their weights, and PHIMLIM is no target, so Phi"
            " and the best parameters are not those of PEST's regularisation"
        )
    unused = [f"* {title}" for title in control.titles if title not in _READ]
    unused += [key for key in control.options if key not in _HONOURED]
    if unused:
        yield f"{control.path}: these settings have no effect here: {listed(unused, 40)}"
