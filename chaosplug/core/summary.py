"""The documented part of a saved engine. docs/saved-state.md gives its keys, which never change."""

from __future__ import annotations

import math
from binascii import a2b_base64, b2a_base64
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_option, check_workers
from chaosplug._base.codec import Reader, Writer
from chaosplug.core.outcome import read_direction, read_outcome, signs_of
from chaosplug.core.record import Entry, Front, RunRecord
from chaosplug.core.space import Space, describe, described_space, rules_of

_MOST_NUMBERS = 20_000  # in the remembered results
_FEWEST_RESULTS = 10


class Summary(NamedTuple):
    """All that a new search needs to take over a run."""

    method: str
    direction: str | tuple[str, ...]
    variant: str
    space: Space
    budget: int | None
    evaluations: int
    failures: int
    next_id: int
    pending: dict[int, Array]
    starts: list[Array]
    record: RunRecord


def write_summary(summary: Summary, brief: bool) -> dict[str, Any]:
    record = summary.record
    return {
        "method": summary.method,
        "options": record.options,
        "direction": summary.direction,
        "variant": summary.variant,
        "space": _write_space(summary.space),
        "budget": summary.budget,
        "workers": record.workers,
        "evaluations": summary.evaluations,
        "failures": summary.failures,
        "gained_at": record.gained_at,
        "next_id": summary.next_id,
        "best": record.best and _write_entry(record.best),
        "front": record.front and [_write_entry(entry) for entry in record.front.entries],
        "pending": [{"id": id, "x": x.tolist()} for id, x in summary.pending.items()],
        "starts": [x.tolist() for x in summary.starts],
        "results": [
            _write_entry(entry) for entry in _latest(record, 0 if brief else _MOST_NUMBERS)
        ],
    }


def read_summary(run: dict[str, Any]) -> Summary:
    space, direction = _read_space(run["space"]), read_direction(run["direction"])
    record = RunRecord(signs_of(direction), dict(run["options"]))

    def entry(fields: dict[str, Any]) -> Entry:
        return _read_entry(fields, space, len(record.signs))

    record.best = None if run["best"] is None else entry(run["best"])
    if record.front is not None:
        record.front = Front(record.signs, [entry(member) for member in run["front"]])
    record.latest.extend(map(entry, run["results"]))
    record.gained_at = check_integer("gained_at", run["gained_at"], 0)
    record.workers = check_workers(run.get("workers"))
    return Summary(
        str(run["method"]),
        direction,
        check_option("variant", run["variant"], ("default", "paper")),
        space,
        None if run["budget"] is None else check_integer("budget", run["budget"], 1),
        check_integer("evaluations", run["evaluations"], 0),
        check_integer("failures", run["failures"], 0),
        check_integer("next_id", run["next_id"], 0),
        {check_integer("id", each["id"], 0): _read_x(each["x"], space) for each in run["pending"]},
        [_read_x(x, space) for x in run["starts"]],
        record,
    )


def _latest(record: RunRecord, most_numbers: int) -> list[Entry]:
    kept: list[Entry] = []
    numbers = 0
    for entry in reversed(record.latest):
        numbers += len(entry[1]) + len(entry[2].values) + len(entry[2].constraints)
        if numbers > most_numbers and len(kept) >= _FEWEST_RESULTS:
            break
        kept.append(entry)
    return kept[::-1]


def _write_space(space: Space) -> dict[str, Any]:
    # Lists, since tools reorder keys. Choices that JSON lacks, such as tuples, are tagged.
    tagged = Writer().write
    parameters = [
        {"name": name, **{key: tagged(value) for key, value in describe(parameter).items()}}
        for name, parameter in zip(space.names, space.parameters, strict=True)
    ]
    when = [[name, parent, tagged(values)] for name, (parent, values) in rules_of(space).items()]
    return {"named": space.named, "parameters": parameters, "when": when}


def _read_space(fields: dict[str, Any]) -> Space:
    untagged = Reader().read
    parameters = {
        each["name"]: {key: untagged(value) for key, value in each.items()}
        for each in fields["parameters"]
    }
    when = {name: (parent, untagged(values)) for name, parent, values in fields["when"]}
    return described_space(parameters, fields["named"], when)


def _write_entry(entry: Entry) -> dict[str, Any]:
    id, x, outcome = entry
    fields: dict[str, Any] = {"id": id, "x": x.tolist(), "values": outcome.values}
    if outcome.constraints:
        fields["constraints"] = [None if c == -math.inf else c for c in outcome.constraints]
    if outcome.residuals is not None:
        data = outcome.residuals.astype("<f8").tobytes()
        fields["residuals"] = b2a_base64(data, newline=False).decode()
    if outcome.groups:
        fields["groups"] = outcome.groups
    return fields


def _read_entry(fields: dict[str, Any], space: Space, objectives: int) -> Entry:
    values, limits, data = fields["values"], fields.get("constraints"), fields.get("residuals")
    outcome = read_outcome(
        values[0] if len(values) == 1 else values or None,
        limits and [-math.inf if limit is None else limit for limit in limits],
        data and np.frombuffer(a2b_base64(data), "<f8"),
        objectives=objectives,
    )
    outcome = outcome._replace(groups=tuple(fields.get("groups", ())))
    return check_integer("id", fields["id"]), _read_x(fields["x"], space), outcome


def _read_x(values: list[float], space: Space) -> Array:
    x = np.array(values, dtype=float)
    if x.shape != (len(space),) or not math.isfinite(sum(values)):
        raise ValueError(f"a point is not {len(space)} finite numbers")
    return x
