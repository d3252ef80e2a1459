"""Format 1 had no documented part. This finds one among the attributes that it saved."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from chaosplug._base.codec import Reader, restored
from chaosplug.core.box import Box
from chaosplug.core.outcome import read_outcome
from chaosplug.core.record import Entry, RunRecord
from chaosplug.core.space import Space
from chaosplug.core.summary import Summary

_UNCHANGED = ("Space", "Float", "Int", "Choice")


def _as_dict(name: str) -> tuple[Any, Callable[[dict[str, Any]], None]]:
    """Leave objects as their attributes, since their classes may have changed or gone."""
    if name in _UNCHANGED:
        return restored(name)
    fields: dict[str, Any] = {}
    return fields, fields.update


def class_in(saved: Any) -> str:
    return str(saved["object"][0])


def summary_of(saved: Any, option_names: Collection[str]) -> Summary:
    engine = Reader(_as_dict).read(saved)
    space, sign = engine["space"], engine["_sign"]
    if not isinstance(space, Space):
        raise ValueError("its space is damaged")
    record = RunRecord.of_best(engine["_best"], engine["best_score"], sign)
    record.options, record.gained_at = _options(engine, option_names), engine["evaluations"]
    record.latest.extend(_archived(engine, space, sign))
    return Summary(
        class_in(saved),
        engine["direction"],
        engine["variant"],
        space,
        engine["_budget"],
        engine["evaluations"],
        engine["failures"],
        engine["_next_id"],
        {id: entry[1] for id, entry in engine["_pending"].items()},
        [x for _, x in reversed(engine["_starts"])],
        record,
    )


def _archived(engine: dict[str, Any], space: Space, sign: float) -> list[Entry]:
    """The results that a surrogate was fitted to. Their ids were not kept."""
    archive, box = engine.get("_archive"), Box(space)
    if not isinstance(archive, dict) or not archive.keys() >= {"points", "_scores"}:
        return []
    return [
        (-1, box.to_x(point), read_outcome(sign * cost, violation or None))
        for point, (violation, cost) in zip(
            archive["points"], archive["_scores"].tolist(), strict=True
        )
        if not np.array_equal(point, engine["best_point"])
    ]


def _options(engine: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Most options were kept under their own names; these three only left traces."""
    found = {name.lstrip("_"): value for name, value in engine.items()}
    maps = {
        key: part["stream"]["map"]["name"]
        for key in ("start", "chaos", "search")
        if isinstance(part := found.get(key), dict) and "map" in _fields(part.get("stream"))
    }
    if maps and "(" not in (name := list(maps.values())[-1]):  # a user's map has its values there
        found.setdefault("chaotic_map", name)
        found.setdefault("chaotic_init", maps.get("start", name) == name)
    found.setdefault("gaussian_mutation", found.get("gaussian"))
    found.setdefault("chaotic_search", found.get("n_probes") != 0 if "n_probes" in found else None)
    return {name: found[name] for name in names if isinstance(found.get(name), (str, int, float))}


def _fields(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
