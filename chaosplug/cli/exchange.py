"""`ask` and `tell`: the simulator drives."""

from __future__ import annotations

import json
import math
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from chaosplug._base.errors import InputError, listed
from chaosplug.core.candidate import Candidate
from chaosplug.core.outcome import Outcome, explained, read_outcome
from chaosplug.driving import stopping
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import RESIDUALS_LIMIT
from chaosplug.simulator.outputs.text.numbers import is_no_value, read_value
from chaosplug.simulator.problem.search_tables import Problem, load_problem
from chaosplug.store.stored_run import StoredRun

BUDGET_SPENT = 3


def is_over(run: StoredRun, problem: Problem) -> str | None:
    """Why no more candidates are wanted. `max_time` is the time of one `run`, so it is no cause."""
    return problem.stopping().reason(run.engine, run.remaining())


def hand_out(
    run: StoredRun, problem: Problem, n: int, within_budget: bool, resume: bool
) -> list[Candidate]:
    """Up to `n` candidates. One transaction, so that callers at once share the budget exactly."""
    with run.transaction():
        candidates = run.pending("ask")[:n] if resume else []
        n -= len(candidates)
        if within_budget:
            room = 0 if is_over(run, problem) else run.remaining() - run.store.count_pending()
            n = int(min(n, room))
        elif run.remaining() <= 0:
            warnings.warn(
                f"the budget of {run.totals().budget} is spent, and the search goes on past it;"
                " `ask --within-budget` stops there",
                stacklevel=1,
            )
        return candidates + run.ask_batch(max(n, 0))


def result_for(
    run: StoredRun, value: Any, constraints: Any, residuals: Any = None, error: str | None = None
) -> Outcome:
    outcome = read_outcome(value, constraints, residuals, objectives=len(run.signs), error=error)
    return explained(outcome, value)


def described(candidate: Candidate, problem: Problem) -> dict[str, Any]:
    return {"id": candidate.id, "params": problem.completed(candidate.params)}


def number(text: str) -> float:
    """A result as any language prints it. NaN, infinities and asterisks become NaN."""
    return math.nan if is_no_value(text) else read_value(text)


def ask(options: Namespace) -> int:
    problem = load_problem(options.file)
    with problem.open() as run:
        candidates = hand_out(run, problem, options.n, options.within_budget, options.resume)
        if not candidates:
            reason = is_over(run, problem)
            if reason in (None, stopping.BUDGET_SPENT):
                reason = f"all {problem.budget} evaluations are handed out"
            waiting = listed(candidate.id for candidate in run.pending("ask", "run"))
            more = f"; ids still pending: {waiting} (see --resume)" if waiting else ""
            print(f"chaosplug: {reason}{more}", file=sys.stderr)
            return BUDGET_SPENT
    for candidate in candidates:
        print(json.dumps(described(candidate, problem)))
    return 0


def tell(options: Namespace) -> None:
    if bool(options.values) + options.failed + options.discard != 1:
        raise InputError("give one of VALUE, --failed and --discard")
    values = [number(text) for text in options.values] or None
    constraints = _numbers(options.constraint, "constraints")
    residuals = _numbers(options.residuals, "residuals")
    if options.residuals_file is not None:
        residuals = _residuals_in(options.residuals_file)
    problem = load_problem(options.file)
    if not problem.store.exists():
        raise InputError(f"candidate id {options.id} is unknown: {problem.store} does not exist")
    with problem.open() as run:
        if options.discard:
            run.discard(options.id)
        else:
            run.tell(options.id, result_for(run, values, constraints, residuals, options.reason))


def _numbers(words: list[str] | None, name: str) -> list[float] | None:
    for text in words or ():
        if "," in text:
            fix = f"separate {name} with spaces, and write them with a decimal point"
            raise InputError(f"{text.strip()!r} may be one number or a list; {fix}")
    return [number(text) for text in words] if words else None


def _residuals_in(file: Path) -> list[float] | None:
    text = decoding.plain(
        decoding.decode(decoding.read_bytes(file, RESIDUALS_LIMIT), str(file)).text
    )
    try:
        return _numbers(text.split(), "residuals") or []
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
