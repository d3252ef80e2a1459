"""All use of Optuna's private API, and all that differs between its versions."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, Trial

from chaosplug._base.arrays import Array

_CLAIM = "chaosplug:claim"
_RESIDUALS = "chaosplug:residuals"
_CONSTRAINTS = "constraints"  # where every version of Optuna looks for a `constraints_func`'s


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return the trials in the order of their numbers, uncopied. Some numbers may be missing.

    Under Hyperband the public `get_trials` shows a sampler only one bracket.
    """
    return study._get_trials(deepcopy=False)


def write_claim(study: Study, trial: FrozenTrial, checksum: int) -> None:
    """Tell other processes which point a running trial has chosen."""
    study._storage.set_trial_system_attr(trial._trial_id, _CLAIM, checksum)


def read_claim(trial: FrozenTrial) -> object:
    return trial.system_attrs.get(_CLAIM)


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    return dict(trial.system_attrs.get("fixed_params", {}))


def write_constraints(study: Study, trial: FrozenTrial, values: list[float] | None) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, _CONSTRAINTS, values)


def read_constraints(trial: FrozenTrial) -> dict[str, float] | None:
    """Return the constraints by name; None if a `constraints_func` failed to give them."""
    listed = trial.system_attrs.get(_CONSTRAINTS, ())
    if listed is None:
        return None
    if hasattr(trial, "constraints"):  # Optuna 5
        return trial.constraints
    return {str(index): value for index, value in enumerate(listed)}


def write_residuals(trial: Trial, arrays: list[Array]) -> None:
    # As one string, since Optuna deep-copies attributes whenever a user lists the trials.
    text = b",".join(base64.b64encode(array.astype("<f8").tobytes()) for array in arrays).decode()
    trial.storage.set_trial_system_attr(trial._trial_id, _RESIDUALS, text)


def read_residuals(trial: FrozenTrial) -> Array | list[Array] | None:
    if (text := trial.system_attrs.get(_RESIDUALS)) is None:
        return None
    arrays = [np.frombuffer(base64.b64decode(part), "<f8") for part in text.split(",")]
    return arrays if len(arrays) > 1 else arrays[0]
