"""The chaos optimisation algorithm, alone and in parallel groups."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer, check_number
from chaosplug.chaos import MapLike
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.chaotic_search import ChaoticSearch
from chaosplug.operators.discrete_mutation import DiscreteMutation


def local_search(engine: Engine, span: Array, chaotic_map: MapLike, size: float) -> ChaoticSearch:
    """Return the chaotic search of an engine's variant: as published, or adaptive."""
    if engine.variant == "paper":
        return ChaoticSearch(span, chaotic_map, engine.rng, size, adaptive=False)
    return ChaoticSearch(span, chaotic_map, engine.rng, size, lanes=12)


class COAOptions(EngineOptions, total=False):
    """The keywords of `COA`."""

    chaotic_map: MapLike
    share: float | None
    alpha: float | None


class _CarrierWaves(Engine):
    """Groups that take turns, each sampling the box and then probing round its own best point."""

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None,
        groups: int,
        *,
        chaotic_map: MapLike = "logistic",
        share: float | None = None,
        alpha: float | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        paper = self.variant == "paper"
        if share is None:
            share = 0.4 if paper else 0.1
        self._share = check_number("share", share, 0, 1)
        if alpha is None:
            alpha = 0.3 if paper else 0.6
        alpha = check_number("alpha", alpha, positive=True)
        span = np.ones(self.box.dim) if paper else self.box.width
        self._searches = [local_search(self, span, chaotic_map, alpha) for _ in range(groups)]
        self._centres: list[Array | None] = [None] * groups
        self._scores = [FAILED] * groups
        self._turn = -1
        self._discrete_mutation = DiscreteMutation(self.box, self.rng, not paper)

    def _next_group(self) -> int:
        self._turn = (self._turn + 1) % len(self._searches)
        return self._turn

    def _propose(self) -> tuple[Array, Any]:
        group = self._next_group()
        search, centre = self._searches[group], self._centres[group]
        spent, planned = self._schedule()
        if centre is None or spent < self._share * planned:
            return self.box.lower + self.box.width * (search.offset() + 0.5), (group, None)
        point, size = search.probe(centre)  # Eq. 2.7
        return self._discrete_mutation.stir(point), (group, size)

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        group, size = (self._scores.index(max(self._scores)), None) if note is None else note
        success = score <= self._scores[group] and score != FAILED
        if success:
            self._centres[group], self._scores[group] = point, score
        if size is not None:
            self._searches[group].learn(success, size)


class COA(_CarrierWaves):
    """Samples the box along a chaotic orbit, then probes round the best point along the same one.

    Li and Jiang (1998), doi:10.1080/019697298125678, as described by Zheng et al. (2023),
    doi:10.3934/mbe.2023701.

    Departures: the probes' window is centred on the best point. Eq. 2.7 puts it to one side, where
    no coordinate could ever fall.

    The paper's window has a fixed side in the user's units. The default's is a share of each range
    that follows success, and its first wave is shorter.

    Args:
        chaotic_map: The map; "logistic" by default.
        share: The part of the budget spent on the first wave: 0.1, or 0.4 for "paper".
        alpha: The window's side: at most 0.6 of the range, or 0.3 units for "paper".
    """

    def __init__(
        self, space: SpaceLike, budget: int | None = None, **options: Unpack[COAOptions]
    ) -> None:
        super().__init__(space, budget, 1, **options)


class PCOA(_CarrierWaves):
    """Several runs of `COA` from different chaotic starts, which share the budget.

    Liang and Gu (2004), as described by Zheng et al. (2023), doi:10.3934/mbe.2023701. They give no
    steps: independent groups that take turns are our reading. Departures, variants and the other
    options are those of `COA`. The default also gives the budget's second half to the best group.

    Args:
        n_groups: How many runs.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        n_groups: int = 3,
        **options: Unpack[COAOptions],
    ) -> None:
        super().__init__(space, budget, check_integer("n_groups", n_groups, 1), **options)

    def _next_group(self) -> int:
        spent, planned = self._schedule()
        if self.variant == "default" and 2 * spent >= planned:
            return self._scores.index(min(self._scores))
        return super()._next_group()
