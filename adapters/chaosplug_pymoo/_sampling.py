"""The first generation, from whatever a user gives as `sampling`."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.operators.sampling.rnd import PermutationRandomSampling

_ORDERING_PROBLEMS = {"TravelingSalesman", "FlowshopScheduling"}  # importing them loads matplotlib
_ENOUGH_TO_TELL = 4  # so many variables and rows are not all permutations by chance


def first_generation(sampling: Any, problem: Any, size: int, random_state: Any) -> list[Any]:
    """Return new individuals. An operator is asked for `size` of them."""
    kinds = {
        kind.__name__ for kind in type(problem).__mro__ if kind.__module__.startswith("pymoo.")
    }
    ordering = bool(kinds & _ORDERING_PROBLEMS) or isinstance(sampling, PermutationRandomSampling)
    if callable(sampling) and not ordering:
        sampling = sampling(problem, size, random_state=random_state)
        ordering = _are_permutations([getattr(row, "X", row) for row in sampling])
    if ordering:
        raise ValueError(
            "this problem's X is a permutation, and an engine would repeat and drop its items."
            " Search one real key for each item instead, and evaluate the order np.argsort(X)"
        )
    if sampling is None:
        return []
    if not isinstance(sampling, (np.ndarray, list, tuple)):
        raise TypeError(
            f"sampling must be a Sampling operator, rows of X or a Population, not {sampling!r}"
        )
    return [row.copy() if isinstance(row, Individual) else Individual(X=row) for row in sampling]


def _are_permutations(rows: list[Any]) -> bool:
    X = np.asarray(rows)
    if X.ndim != 2 or X.dtype.kind not in "iuf" or min(X.shape) < _ENOUGH_TO_TELL:
        return False
    return bool((np.sort(X) == X.min() + np.arange(X.shape[1])).all())
