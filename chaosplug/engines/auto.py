"""The default engine: it hands each evaluation to the strategy that suits what it is told."""

from __future__ import annotations

from typing import Unpack

from chaosplug.chaos import MapLike
from chaosplug.core.engine import EngineOptions
from chaosplug.core.space import SpaceLike
from chaosplug.engines.strategy_engine import StrategyEngine
from chaosplug.strategies.contest import Contest
from chaosplug.strategies.design import InitialDesign
from chaosplug.strategies.local.bfgs import BFGS
from chaosplug.strategies.local.pattern_search import PatternSearch
from chaosplug.strategies.local.separable import SeparableSearch
from chaosplug.strategies.local.surrogate_cma import SurrogateCMA
from chaosplug.strategies.local.surrogate_steps import SurrogateSteps
from chaosplug.strategies.opening_round import OpeningRound
from chaosplug.strategies.pareto.search import front_strategies
from chaosplug.strategies.screening.gp_screening import OpeningScreening
from chaosplug.strategies.trust_region.anchored import AnchoredDescent
from chaosplug.strategies.trust_region.multistart import TrustRegionMultistart


class AutoDDS(StrategyEngine):
    """Several strategies, each used where it pays. Both variants are the same.

    - Residuals and constraints each get a model, for trust-region descents and their restarts.
    - With no budget, or with discrete parameters, a Gaussian process screens DDS steps.
    - Otherwise it probes each coordinate, and searches them one by one while their effects add up.
    - Then CMA-ES on a local model, pattern search and BFGS take turns, by what each gains.
    - With several `workers` it plans a round at a time, and spare ones descend in other basins.
    - With several objectives, a model of each picks the step that should add most to the front.

    For objectives that take less than a few milliseconds, use `CDDS`.

    Args:
        chaotic_map: The source of first points and restarts.
    """

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike = "piecewise",
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        shared = self._resources(chaotic_map)
        if self._objective_count() > 1:
            self._strategies = front_strategies(shared)
            return
        cma = SurrogateCMA(shared)
        self._strategies = [
            AnchoredDescent(shared, self._starts[-1][0] if self._starts else None),
            OpeningRound(shared),
            InitialDesign(shared, size=1, centre=True),
            TrustRegionMultistart(shared),
            OpeningScreening(shared, count=200),
            SeparableSearch(shared),
            Contest(
                SurrogateSteps(shared, cma), cma, PatternSearch(shared, yields_to=cma), BFGS(shared)
            ),
        ]
