"""The default engine: it hands each evaluation to the search that suits what it is told."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

from chaosplug._base.arrays import Array
from chaosplug.analysis.uncertainty import Uncertainty, uncertainty_of
from chaosplug.chaos import MapLike, get_map
from chaosplug.core.engine import Engine, EngineOptions, context_of
from chaosplug.core.outcome import FAILED, Outcome, Score, signs_of
from chaosplug.core.space import SpaceLike
from chaosplug.strategies.pareto.search import FrontSearch
from chaosplug.strategies.scalar import ValueSearch
from chaosplug.strategies.trust_region.multistart import OutputSearch


class AutoDDS(Engine):
    """Several moves, each used where it pays. Both variants are the same.

    1. From `x0`, or else the centre of the box, it probes each coordinate once. If their effects
       add up, it searches them one by one for as long as that holds.
    2. Then three moves take turns, and the one that gains most for each evaluation keeps playing:
       CMA-ES on a local quadratic model, for valleys, noise and rounding; sweeps of golden-section
       probes and DDS steps, for kinks, penalties and rough ground; and above 15 dimensions BFGS on
       finite differences.
    3. With no budget, or with discrete parameters, it opens instead with DDS steps screened by a
       Gaussian process, so that the run is good wherever it stops.
    4. Residuals and constraints each get a model. Trust-region descents on those take turns with
       DDS steps and chaotic restarts, which the same models screen.
    5. With several objectives, a model of each picks the step that should add most to the front.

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
        self._map = get_map(chaotic_map)
        self._outputs: OutputSearch | None = None  # until a result has residuals or constraints

    def _propose(self) -> tuple[Array, Any]:
        now = context_of(self)
        if self._outputs is None:
            return self._search.propose(now)
        if (found := self._outputs.propose(now)) is not None:
            return found[0], {"point": found[0], "outputs": found[1]}
        point, note = self._search.propose(now)
        return self._outputs.repair.repaired(point), note

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        if isinstance(self._search, FrontSearch):
            self._search.learn(point, outcome, note)
            return
        if self._outputs is None and (outcome.constraints or outcome.residuals is not None):
            self._outputs = OutputSearch(self.box, self.rng, self._map)
        ours = isinstance(note, dict)
        self._learn(point, score, None if ours else note)
        if self._outputs is not None:
            self._outputs.learn(point, score, note["outputs"] if ours else None, outcome)

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        if isinstance(self._search, ValueSearch):
            self._search.learn(point, score, note)

    def _forget(self, note: Any) -> None:
        if not isinstance(note, dict):
            self._search.forget(note)
        elif self._outputs is not None:
            # It would only ask for the same point again, so it hears of a failure.
            self._outputs.learn(note["point"], FAILED, note["outputs"], Outcome())


def uncertainty_in(engine: Engine, caveat: str | None = None) -> Uncertainty | None:
    """Return what an engine's model of the residuals says of the parameters, if it has one."""
    search = engine._outputs if isinstance(engine, AutoDDS) else None  # noqa: SLF001
    if search is None or search.results is None:
        return None
    return uncertainty_of(search.results, caveat)
