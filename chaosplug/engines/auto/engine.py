"""The default engine: it hands each evaluation to the search that suits what it is told."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

from chaosplug.chaos import MapLike
from chaosplug.engine import Engine, EngineOptions
from chaosplug.engines.auto.value_search import ValueSearch
from chaosplug.operators.front_search import FrontSearch
from chaosplug.outcome import Outcome, Score, signs_of
from chaosplug.space import Array, SpaceLike


class AutoDDS(Engine):
    """Four moves that share one archive, each used where it pays. Both variants are the same.

    1. From `x0`, or else the centre of the box, it probes each coordinate once. If their effects
       add up, it searches them one by one for as long as that holds.
    2. DDS steps, screened by a Gaussian process, search rough, flat and discrete ground.
    3. CMA-ES on a local quadratic model learns rotations and sees through noise and rounding. It
       restarts from a chaotic point when it has converged.
    4. Above 15 dimensions, BFGS on finite differences takes over while it gains faster.

    It spends about a millisecond on each evaluation. For cheaper objectives than that, use `CDDS`.

    Args:
        chaotic_map: The source of first points and restarts.
    """

    _draws_choices = _finds_fronts = True
    _parts: ClassVar = ValueSearch.PARTS  # to ablate

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike = "piecewise",
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        box, signs, started = self.box, signs_of(self.direction), bool(self._starts)
        self._search: ValueSearch | FrontSearch
        if len(signs) > 1:
            self._search = FrontSearch(box, self.rng, chaotic_map, signs)
        else:
            self._search = ValueSearch(box, self.rng, chaotic_map, started, self._parts)

    def _propose(self) -> tuple[Array, Any]:
        return self._search.propose(self._situation())

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        if isinstance(self._search, FrontSearch):
            self._search.learn(point, outcome, note)
        else:
            self._learn(point, score, note)

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        if isinstance(self._search, ValueSearch):
            self._search.learn(point, score, note)

    def _forget(self, note: Any) -> None:
        self._search.forget(note)
