"""An engine's options: as `help()` shows them, and as the plain data that is saved."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chaosplug._base.codec import class_name

_COMMON = frozenset({"space", "budget", "seed", "x0", "direction", "variant"})


class ConstructorSignature:
    """Makes `inspect` describe an engine class by its `__init__`, and not by `Engine.__new__`."""

    def __get__(self, instance: object, owner: type[Any]) -> inspect.Signature | None:
        if instance is not None:
            return None
        signature = inspect.signature(owner.__init__)
        return signature.replace(parameters=[*signature.parameters.values()][1:])


def show_all_arguments(engine: type[Any]) -> None:
    """In the constructor's signature, replace `**common` by the keywords that it passes on."""
    if (constructor := vars(engine).get("__init__")) is None:
        return
    signature = inspect.signature(constructor)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    if len(own) < len(signature.parameters):
        passed = inspect.signature(engine.__mro__[1].__init__).parameters.values()  # type: ignore[misc]
        own += [
            p for p in passed if p.kind is p.KEYWORD_ONLY and p.name not in signature.parameters
        ]
        constructor.__signature__ = signature.replace(parameters=own)


def option_names(engine: type) -> set[str]:
    """Return the keywords that an engine class takes beyond those of every engine."""
    names: set[str] = set()
    for cls in (cls for cls in engine.__mro__ if "__init__" in vars(cls)):
        found = [*inspect.signature(vars(cls)["__init__"]).parameters.values()][1:]
        own = {p.name for p in found if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}
        names |= own if "." in class_name(cls) else own - {"workers"}  # a user's may be older
    return names - _COMMON


def given_options(
    engine: type[Any], arguments: Sequence[Any], keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the options in a call of an engine class."""
    given = dict(keywords)
    if len(arguments) > 2:  # a user's class may take options by position
        names = list(inspect.signature(engine.__init__).parameters)[3:]
        given |= zip(names, arguments[2:], strict=False)
    common = _COMMON | ({"workers"} - option_names(engine) if "workers" in given else set())
    return {name: _plain(value) for name, value in given.items() if name not in common}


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
