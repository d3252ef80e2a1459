"""An engine's own options, as the plain data that is saved."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_COMMON = frozenset({"space", "budget", "seed", "x0", "direction", "variant"})


def option_names(engine: type) -> set[str]:
    """Return the keywords that an engine class takes beyond those of every engine."""
    constructors = [vars(cls)["__init__"] for cls in engine.__mro__ if "__init__" in vars(cls)]
    found = [p for init in constructors for p in [*inspect.signature(init).parameters.values()][1:]]
    return {p.name for p in found if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)} - _COMMON


def given_options(
    engine: type[Any], arguments: Sequence[Any], keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the options in a call of an engine class."""
    given = dict(keywords)
    if len(arguments) > 2:  # a user's class may take options by position
        names = list(inspect.signature(engine.__init__).parameters)[3:]
        given |= zip(names, arguments[2:], strict=False)
    return {name: _plain(value) for name, value in given.items() if name not in _COMMON}


def holds_code(option: Any) -> bool:
    """Return whether something had to be left out of a saved option."""
    if isinstance(option, dict):
        return option.keys() == {"code"} or holds_code(list(option.values()))
    return isinstance(option, list) and any(map(holds_code, option))


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _plain(item) for key, item in value.items()}
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return {"code": str(getattr(value, "__name__", type(value).__name__))}  # never stored
