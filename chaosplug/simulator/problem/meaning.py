"""What must stay the same for two of an objective's values to be comparable.

Keys that are not given are left out, as in older stores.
"""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.objectives import Objective
from chaosplug.simulator.scoring.pairing import Pairing


def meaning(objective: Objective) -> dict[str, Any]:
    if not isinstance(objective, Comparison):
        pattern = objective.pattern and objective.pattern.pattern
        column = _of_column(objective.column) if objective.column else {}
        return {"file": objective.file, "pattern": pattern} | column
    series = objective.series
    meanings = [_of_pairing(pairing) for pairing in series]
    total = 1.0 if series[0].metric == "sse" else sum(pairing.weight for pairing in series)
    if len(meanings) == 1 and series[0].weight == total:
        return meanings[0]
    for own, pairing in zip(meanings, series, strict=True):
        own["weight"] = round(pairing.weight / total, 12)
    counted = (own for own in meanings if own["weight"])
    metric = "+".join(dict.fromkeys(pairing.metric for pairing in series))
    return {"metric": metric, "series": {str(n): own for n, own in enumerate(counted, 1)}}


def fingerprint(pairing: Pairing) -> str:
    """It changes with the observations' times and keys, which `meaning` leaves out."""
    if (observed := pairing.observed) is None:
        return ""
    measured, keys = ~np.isnan(observed.values), observed.keys
    times = observed.timeline.times[measured] if observed.timeline else np.flatnonzero(measured)
    names = (
        zlib.crc32(ascii(keys.names).encode() + keys.codes[measured].astype("<i8").tobytes())
        if keys
        else 0
    )
    return f"{_checksum(times)}{names:08x}"


def _checksum(values: ArrayLike) -> str:
    return f"{zlib.crc32(np.ascontiguousarray(values, dtype='<f8').tobytes()):08x}"


def _of_column(source: Source) -> dict[str, Any]:
    optional = {
        "where": sorted(map(str, source.where)),
        "after": list(source.after),
        "sum": list(source.terms),
        "key": list(source.key),
        "factor": source.factor != 1 and source.factor,
        "add": source.add,
        "path": source.path,
        "sheet": source.sheet,
        "part": source.layout.part,
        "instructions": source.instructions and source.instructions.checksum,
    }
    return {"column": source.column} | {key: value for key, value in optional.items() if value}


def _of_pairing(pairing: Pairing) -> dict[str, Any]:
    window, observed, align = pairing.window, pairing.observed, pairing.simulated.align
    optional: dict[str, Any] = {
        "align": align if align != "exact" else None,
        "transform": pairing.transform,
        "offset": pairing.offset,
        "sigma": pairing.source.sigma or pairing.sigma,
        "validation": window.validation and [b and str(b) for b in window.validation],
        "validation keys": list(window.held_out) or None,
    }
    seen: Any = _of_column(pairing.source)
    if observed is not None:
        measured = ~np.isnan(observed.values)
        seen = f"{measured.sum()} values with checksum {_checksum(observed.values[measured])}"
        if observed.sigma is not None:
            optional["sigma"] = f"checksum {_checksum(observed.sigma[measured])}"
        if observed.censored is not None:
            optional["limits"] = f"checksum {_checksum(observed.censored[measured])}"
    start, end = (None if bound is None else str(bound) for bound in window.period)
    return {
        "metric": pairing.metric,
        "warmup": window.warmup,
        "start": start,
        "end": end,
        "observed": seen,
        "simulated": _of_column(pairing.simulated),
    } | {key: value for key, value in optional.items() if value is not None}
