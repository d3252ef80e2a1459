"""`add`: results from earlier work."""

from __future__ import annotations

import math
from argparse import Namespace

from chaosplug.errors import InputError
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.store.history_csv import read_history


def add(options: Namespace) -> None:
    """Add a whole table or none of it. Adding it twice changes nothing."""
    problem = load_problem(options.file)
    usable, outside = [], 0
    for row in read_history(options.table, problem.space, options.column, options.decimal):
        try:
            problem.space._read("the row", row.params)
        except ValueError as error:
            if not options.skip_outside:
                fix = "--skip-outside leaves such rows out"
                raise InputError(f"{options.table}, line {row.line}: {error}; {fix}") from None
            outside += 1
        else:
            usable.append(row)
    with problem.open() as engine, engine._batch():
        known = {(*record.x, record.value) for record in engine._store.results()}
        added = 0
        for _, params, value, constraints in usable:
            failed = value is None or any(map(math.isnan, [value, *(constraints or ())]))
            key = (*engine.space._read("the row", params).tolist(), None if failed else value)
            if key not in known:
                engine.add(params, value, constraints)
                added += 1
    print(f"added {added}; already in the run: {len(usable) - added}; out of bounds: {outside}")
