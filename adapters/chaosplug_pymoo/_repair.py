"""An engine's proposals as individuals, passed through the user's `repair` operator."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from chaosplug.interop.unbounded import OpenSearch
from chaosplug_pymoo._variables import Variables

_STEPS = np.geomspace(0.005, 0.5, 30).tolist()  # away from a repeat, as shares of a range
_REMEMBERED = 10_000


class Repairing:
    """A repair may take many proposals to one point; all but the first are moved a little."""

    def __init__(self, repair: Any, problem: Any, variables: Variables, random_state: Any) -> None:
        if repair is not None and (not callable(repair) or isinstance(repair, type)):
            raise TypeError(f"repair must be an instance of pymoo's Repair, not {repair!r}")
        self._repair, self._problem, self._variables = repair, problem, variables
        self._random_state = random_state
        self._seen: dict[int, None] = {}  # a set that knows its oldest

    def ask(self, search: OpenSearch, count: int) -> list[tuple[int, Any]]:
        """Return `count` tickets, each with its individual."""
        asked = dict(search.ask() for _ in range(count))
        repaired = self._repaired([Individual(X=self._variables.write(x)) for x in asked.values()])
        return [
            (ticket, self._made_new(individual, search))
            for ticket, individual in zip(asked, repaired, strict=True)
        ]

    def given(self, individuals: list[Any]) -> list[Any]:
        """Return the user's own individuals, repaired."""
        return [one for one in self._repaired(individuals) if self._is_new(one)]

    def _made_new(self, individual: Any, search: OpenSearch) -> Any:
        repeat = individual.X
        for share in _STEPS:
            if self._is_new(individual):
                break
            x = search.near(self._variables.read(repeat), share)
            (individual,) = self._repaired([Individual(X=self._variables.write(x))])
        return individual

    def _repaired(self, individuals: list[Any]) -> list[Any]:
        if self._repair is None or not individuals:
            return individuals
        population = Population(individuals)
        return list(self._repair(self._problem, population, random_state=self._random_state))

    def _is_new(self, individual: Any) -> bool:
        if self._repair is None:
            return True
        key = hash(tuple(self._variables.read(individual.X, "a repaired X").tolist()))
        if key in self._seen:
            return False
        self._seen[key] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return True
