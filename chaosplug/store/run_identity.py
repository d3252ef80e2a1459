"""What a run is, as plain data: stored when it begins, and compared when it is resumed."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from chaosplug.core.engine import Engine
from chaosplug.core.space import Space, describe, described_space, rules_of
from chaosplug.engines import ENGINES, engine_class
from chaosplug.store.sqlite_file import to_json


def method_name(method: str | type[Engine]) -> str:
    """The name that a store knows a method by. Only a user's own class has a dot in it."""
    engine = engine_class(method)
    names = [name for name in ENGINES if ENGINES[name] is engine]
    return names[0] if names else f"user.{engine.__qualname__}"


def define(space: Space, method: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Describe a run. `settings` are the engine's keywords."""
    options = dict(settings)
    names = space.names
    definition = {
        "method": method,
        "direction": options.pop("direction") or "minimize",
        "seed": options.pop("seed"),
        "start": options.pop("x0"),
        "options": options,
        "named": space.named,
        "parameters": dict(zip(names, map(describe, space.parameters), strict=True)),
        "when": rules_of(space),
    }
    return dict(json.loads(to_json(definition)))


def space_of(definition: Mapping[str, Any]) -> Space:
    """The space that a stored definition describes."""
    return described_space(definition["parameters"], definition["named"], definition["when"])


def differences(old: Mapping[str, Any], new: Mapping[str, Any], path: str = "") -> Iterator[str]:
    """Name each way in which two definitions differ, as the problem file would spell it."""
    for key in {**old, **new}:
        name, was, now = f"{path}{key}", old.get(key), new.get(key)
        if path and (key not in old or key not in new):
            yield f"{name} was {'removed' if key in old else 'added'}"
        elif isinstance(was or {}, dict) and isinstance(now or {}, dict) and (was or now):
            if was and now and was.get("type") != now.get("type"):
                was, now = {"type": was.get("type")}, {"type": now.get("type")}
            yield from differences(was or {}, now or {}, f"{name}.")
        elif was != now:
            yield f"{name} was {_show(was)} and is now {_show(now)}"


def _show(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)
