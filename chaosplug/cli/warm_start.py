"""`add`: results from earlier work."""

from __future__ import annotations

from argparse import Namespace

from chaosplug._base.errors import InputError
from chaosplug.core.outcome import explained, read_outcome
from chaosplug.simulator.outputs.history import read_history
from chaosplug.simulator.problem.search_tables import load_problem


def add(options: Namespace) -> None:
    """Add a whole table or none of it. Adding it twice changes nothing."""
    problem = load_problem(options.file)
    count = len(problem.objective_names)
    columns = (options.column or problem.objective_names)[-count:]
    if len(columns) < count:
        raise InputError(f"give --column once for each of the {count} objectives")
    usable, outside = [], 0
    for row in read_history(options.table, problem.space, columns, options.decimal):
        try:
            x = problem.earlier_point("the row", row.params)
        except ValueError as error:
            if not options.skip_outside:
                fix = "--skip-outside leaves such rows out"
                raise InputError(f"{options.table}, line {row.line}: {error}; {fix}") from None
            outside += 1
        else:
            outcome = read_outcome(row.values, row.constraints, objectives=count)
            usable.append((x, explained(outcome, row.values[0])))
    with problem.open() as run, run.transaction():
        known = {(*record.x, *record.values) for record in run.store.results()}
        new = [(x, outcome) for x, outcome in usable if (*x, *outcome.values) not in known]
        for x, outcome in new:
            run.add(x, outcome)
    old = len(usable) - len(new)
    print(f"added {len(new)}; already in the run: {old}; out of bounds: {outside}")
