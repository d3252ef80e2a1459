"""`ask` and `tell`: the simulator drives."""

from __future__ import annotations

import json
import math
import sys
import warnings
from argparse import Namespace
from typing import Any

from chaosplug.candidate import Candidate
from chaosplug.errors import InputError, listed
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.reading.numbers import is_no_value, read_value
from chaosplug.store.durable_engine import DurableEngine

BUDGET_SPENT = 3


def hand_out(engine: DurableEngine, n: int, within_budget: bool, resume: bool) -> list[Candidate]:
    """Up to `n` candidates. One transaction, so that callers at once share the budget exactly."""
    with engine._batch():
        candidates = engine._pending("ask")[:n] if resume else []
        n -= len(candidates)
        budget = engine.budget
        if within_budget and budget is not None:
            n = max(0, min(n, budget - engine.evaluations - engine._store.count_pending()))
        elif engine.done:
            warnings.warn(
                f"the budget of {budget} is spent, and the search goes on past it;"
                " `ask --within-budget` stops there",
                stacklevel=1,
            )
        return candidates + engine.ask_batch(n)


def described(candidate: Candidate) -> dict[str, Any]:
    return {"id": candidate.id, "params": candidate.params}


def number(text: str) -> float:
    """A result as any language prints it. NaN, infinities and asterisks become NaN."""
    return math.nan if is_no_value(text) else read_value(text)


def ask(options: Namespace) -> int:
    with load_problem(options.file).open() as engine:
        candidates = hand_out(engine, options.n, options.within_budget, options.resume)
        if not candidates:
            waiting = listed(candidate.id for candidate in engine.pending)
            more = f"; still to be told: {waiting} (see --resume)" if waiting else ""
            print(
                f"chaosplug: all {engine.budget} evaluations are handed out{more}", file=sys.stderr
            )
            return BUDGET_SPENT
    for candidate in candidates:
        print(json.dumps(described(candidate)))
    return 0


def tell(options: Namespace) -> None:
    if (options.value is not None) + options.failed + options.discard != 1:
        raise InputError("give one of VALUE, --failed and --discard")
    value = None if options.value is None else number(options.value)
    for text in options.constraint or ():
        if "," in text:
            fix = "part constraints with spaces, and write them with a decimal point"
            raise InputError(f"{text.strip()!r} may be one number or a list; {fix}")
    constraints = options.constraint and [number(text) for text in options.constraint]
    problem = load_problem(options.file)
    if not problem.store.exists():
        raise InputError(f"candidate id {options.id} is unknown: {problem.store} does not exist")
    with problem.open() as engine:
        if options.discard:
            engine.discard(options.id)
        else:
            engine.tell(options.id, value, constraints, error=options.reason)
