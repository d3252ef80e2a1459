"""Derived parameters, and [[constraints]] with an `expr`. Only a file that has one imports this."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Collection, Mapping, Sequence

from chaosplug._base.errors import InputError
from chaosplug.core.space import Parameter, Space
from chaosplug.simulator.limits import CONSTRAINED_LIMIT
from chaosplug.simulator.parameters.expression import Expression
from chaosplug.simulator.parameters.relations import Condition, DerivedParameters, check_numeric
from chaosplug.simulator.problem.document import Section


def read_relations(
    space: Space, derived: Mapping[str, Section], constraints: Sequence[Section]
) -> DerivedParameters:
    parameters = dict(zip(space.names, space.parameters, strict=True))
    names = dict.fromkeys([*parameters, *derived])
    expressions = {}
    for name, entry in derived.items():
        for key in entry.values.keys() & {"low", "high", "type", "start", "step", "log", "choices"}:
            fix = "remove it"
            if key in ("low", "high"):
                fix = f'to bound it, add [[constraints]] with expr = "{name}" and a limit'
            elif key == "type":
                fix = "for an integer, write round(...) in the expression"
            raise entry.error(key, f"it cannot be combined with expr; {fix}")
        entry.allow("expr")
        expressions[name] = _read_expression(entry, names, parameters)
    needs = {name: [n for n in e.names if n in derived] for name, e in expressions.items()}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        message = f"it depends on itself: {' needs '.join(circle[:10])}"
        raise derived[circle[0]].error("expr", message) from None
    conditions = [_read_condition(table, names, parameters) for table in constraints]
    relations = DerivedParameters(space, {name: expressions[name] for name in order}, conditions)
    involved = relations.reach(condition.expression for condition in conditions) - derived.keys()
    if max(len(conditions), len(involved)) > CONSTRAINED_LIMIT:
        limit = f"the limit is {CONSTRAINED_LIMIT:,} constraints, on as many parameters"
        raise constraints[-1].error("expr", f"there are too many: {limit}")
    return relations


def _read_expression(
    table: Section, names: Collection[str], parameters: Mapping[str, Parameter]
) -> Expression:
    text = table.need("expr", str, '"1 - x"')
    try:
        return check_numeric(Expression(text, names), parameters)
    except InputError as error:
        raise table.error("expr", str(error)) from None


def _read_condition(
    table: Section, names: Collection[str], parameters: Mapping[str, Parameter]
) -> Condition:
    for key in table.values.keys() & {"file", "pattern", "column"}:
        raise table.error(
            key, "it cannot be combined with expr, which is known before the model runs"
        )
    table.allow("expr", "at_most", "at_least")
    expression = _read_expression(table, names, parameters)
    if "at_least" not in table:
        table.need("at_most", float, "0")
    low, high = table.get("at_least", float), table.get("at_most", float)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if low > high:
        raise table.error("at_least", f"{low:g} is above at_most ({high:g}); swap them")
    return Condition(table.name, expression, low, high)
