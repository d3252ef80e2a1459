"""A search as JSON text, so that a pickled study names no class that may move or go."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any

from optuna.distributions import BaseDistribution, distribution_to_json, json_to_distribution

from chaosplug import Candidate, Engine, __version__
from chaosplug._base.codec import Reader, Writer
from chaosplug.core.outcome import Outcome
from chaosplug.saving.resume import CORRUPT_STATE_ERRORS, SavedEngine
from chaosplug_optuna._search import Search


class _Writer(Writer):
    def write(self, value: Any) -> Any:
        if isinstance(value, Engine):
            return {"engine": value.to_json()}
        if isinstance(value, Candidate):
            return {"candidate": value.id}
        if isinstance(value, Outcome):
            return {"outcome": super().write(list(value))}
        if isinstance(value, BaseDistribution):
            return {"distribution": distribution_to_json(value)}
        return {"time": value.isoformat()} if isinstance(value, datetime) else super().write(value)


class _Reader(Reader):
    def __init__(self, chaotic_map: Any) -> None:
        super().__init__()
        self._map = chaotic_map

    def read(self, value: Any) -> Any:
        match value:
            case {"engine": text}:
                return SavedEngine(text, self._map).exactly()
            case {"candidate": id}:
                return id
            case {"outcome": fields}:
                return Outcome(*super().read(fields))
            case {"distribution": text}:
                return json_to_distribution(text)
            case {"time": text}:
                return datetime.fromisoformat(text)
        return super().read(value)


def dumps(searches: dict[str, Search]) -> str:
    """Leave out a search that is not plain data. The study's trials will rebuild it."""
    saved = {}
    for name, search in searches.items():
        try:
            saved[name] = _Writer().write(search)
        except TypeError:  # a user's engine, or a choice, may hold any object
            continue
    return json.dumps({"release": __version__, "searches": saved})


def loads(text: object, chaotic_map: Any) -> dict[str, Search]:
    """Return the searches that can go on exactly: none, if another release saved them."""
    document = json.loads(text) if isinstance(text, str) else {}
    if document.get("release") != __version__:
        return {}
    own_map = None if isinstance(chaotic_map, str) else chaotic_map
    try:
        return {name: _Reader(own_map).read(saved) for name, saved in document["searches"].items()}
    except CORRUPT_STATE_ERRORS:
        return {}
