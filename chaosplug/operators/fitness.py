"""Turning a population's scores into ranks and weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.core.outcome import Score


def best_first(scores: Sequence[Score]) -> NDArray[np.intp]:
    """Return the members' indices from best to worst."""
    return np.array(sorted(range(len(scores)), key=scores.__getitem__), dtype=np.intp)


def relative_fitness(scores: Sequence[Score], *, by_rank: bool = False) -> Array:
    """Return 1 for the best member, 0 for the worst and the rest between; all 1 if all tie.

    Values are scaled linearly. Ranks stand in for them if any member failed or is infeasible, or
    with `by_rank`, which keeps one huge penalty from making all the others look alike.
    """
    if by_rank or max(scores)[0] > 0:
        places = {score: place for place, score in enumerate(sorted(set(scores)))}
        costs = [float(places[score]) for score in scores]
    else:
        costs = [value / 2 for _, value in scores]  # halves, whose difference cannot overflow
    return 1 - normalised(np.array(costs))


def fitness_distance_balance(merits: Array, offsets: Array, weight: float = 0.5) -> Array:
    """Score members for being both fit and far from the best point: Tang (2023), Eq. 3.19.

    Args:
        merits: What `relative_fitness` returns.
        offsets: One row for each member: its position less the best point.
        weight: The share of the score that is fitness. Higher scores are better.
    """
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    return weight * merits + (1 - weight) * normalised(distances)


def normalised(values: Array) -> Array:
    """Return the values spread from 0 to 1; all 0 if all tie."""
    above: Array = values - values.min()
    return above / (float(above.max()) or 1.0)
