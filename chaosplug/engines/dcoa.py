"""The double-chaos optimisation algorithm."""

from __future__ import annotations

from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.chaos import MapLike
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.discrete_mutation import DiscreteMutation
from chaosplug.operators.double_chaos import DoubleChaos, map_pair
from chaosplug.operators.step_size import StepSize


class DCOA(Engine):
    """Two chaotic maps sample a box that narrows round their best points, round after round.

    Xiu, Liu and Zhang (2003), as described by Zheng et al. (2023), doi:10.3934/mbe.2023701.

    As published a round ends only when the two best points agree, which becomes rare above five
    dimensions, and what is cut off is lost for good. Our reading gives a round up after ten times
    `round_length`. The default ends every round on time and centres the box on the best point,
    wherever that is. The box grows after a round that gained, shrinks after one that did not
    (twice as fast if the maps agree), and reopens when it has closed.

    Args:
        chaotic_map: One map for both, in place of the logistic and tent maps.
        round_length: Evaluations before the box may change. For "paper" it is 6,000 (h = 3000
            for each map), or a tenth of the budget if that is less.
        gamma, xi: When the maps agree and, for "paper", what margin to leave; see
            `operators.DoubleChaos`.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike | None = None,
        round_length: int | None = None,
        gamma: float = 0.25,
        xi: float = 1.5,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        paper, horizon = self.variant == "paper", self.budget or 1000
        if round_length is None:
            round_length = max(4, min(6000, horizon // 10) if paper else round(horizon**0.5 / 4))
        self._round_length = check_integer("round_length", round_length, 2)
        self._scouts = DoubleChaos(
            self.box, self.rng, map_pair(chaotic_map), gamma=gamma, xi=xi, relative=not paper
        )
        self._side = StepSize(1.0, growth=1.3, target=0.45)
        self._discrete_mutation = DiscreteMutation(self.box, self.rng, not paper)
        self._results = 0
        self._gained = False

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The box being sampled, as (low, high) for each parameter."""
        return self._scouts.bounds()

    def _propose(self) -> tuple[Array, Any]:
        point, source = self._scouts.sample()
        return self._discrete_mutation.stir(point), source

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        self._scouts.learn(point, score, note or 0)
        if note is None:  # from elsewhere, so no verdict on the box
            if point is self.best_point and self.variant == "default":
                self._scouts.recentre(point, self._side.value * self.box.width)
            return
        self._gained |= score == self.best_score
        self._results += 1
        if self._results < self._round_length:
            return
        if self.variant == "default":
            self._follow()
        elif self._scouts.agreed():
            self._scouts.narrow()
        elif self._results < 10 * self._round_length:
            return
        self._scouts.forget()
        self._results, self._gained = 0, False

    def _follow(self) -> None:
        if self.best_point is None:
            return
        self._side.update(self._gained)
        if not self._gained and self._scouts.agreed():
            self._side.update(False)
        self._scouts.recentre(self.best_point, self._side.value * self.box.width)
