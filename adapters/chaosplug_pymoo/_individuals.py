"""What an evaluated individual says, as the record that an engine is told."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.outcome import Outcome, read_outcome


def outcome_of(individual: Any, problem: Any) -> Outcome:
    """Return its objectives, each of its constraints, and the residuals if the problem gave any."""
    _check_sizes(individual, problem)
    values, residuals = individual.F, individual.data.get("residuals")
    outcome = read_outcome(values, _limits(individual), residuals, objectives=problem.n_obj)
    verdict = 0.0 if individual.feas else individual.cv
    if outcome.values and not math.isclose(outcome.violation, verdict, rel_tol=1e-6):
        # The user has a rule of their own for CV, and pymoo's result will be judged by it.
        return read_outcome(values, verdict, outcome.residuals_as_told(), objectives=problem.n_obj)
    return outcome


def _check_sizes(individual: Any, problem: Any) -> None:
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    for name, count in counts.items():
        values = individual.get(name)
        size = 0 if values is None else np.size(values)
        if size < count or (name == "F" and size > count):
            raise ValueError(
                f"an individual has {size} values of {name} where the problem has {count}; "
                "evaluate it before tell"
            )
        if size and getattr(values, "ndim", 0) != 1:
            individual.set(name, np.ravel(np.asarray(values, dtype=float)))


def _limits(individual: Any) -> Array | None:
    """G, then each H as two inequalities: unlike |H| they are as smooth as H, to model."""
    G, H = (np.empty(0) if values is None else values for values in (individual.G, individual.H))
    if not len(G) + len(H):
        return None
    below, equal = individual.config["cv_ieq"], individual.config["cv_eq"]
    return np.concatenate([_beyond(G, below), _beyond(H, equal), _beyond(-H, equal)])


def _beyond(values: Array, rule: dict[str, Any]) -> Array:
    scale = 1.0 if rule.get("scale") is None else rule["scale"]
    return np.asarray((values - rule.get("eps", 0.0)) / scale)
