"""What the adapters of all hosts have in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chaosplug.engine import Engine


def check_engine(
    engine: object, options: Mapping[str, Any], host: str, decided: Mapping[str, str]
) -> type[Engine]:
    """Return an engine class, unless an option is one that the host has `decided` and says why."""
    if not (isinstance(engine, type) and issubclass(engine, Engine)):
        raise TypeError(f"engine must be an Engine class such as chaosplug.CDDS, not {engine!r}")
    for name in options.keys() & decided.keys():
        raise TypeError(f"{name} is not an option under {host}: {decided[name]}")
    return engine
