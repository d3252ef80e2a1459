"""Chaotic dynamically dimensioned search."""

from __future__ import annotations

import math
from typing import Unpack

from chaosplug._base.checks import check_flag, check_integer, check_number
from chaosplug.chaos import MapLike
from chaosplug.core.context import SearchContext, schedule
from chaosplug.core.engine import EngineOptions
from chaosplug.core.space import SpaceLike
from chaosplug.engines.strategy_engine import StrategyEngine
from chaosplug.operators.chaotic_search import ChaoticSearch
from chaosplug.operators.mutation import moves_on, selection_probability
from chaosplug.strategies.design import InitialDesign
from chaosplug.strategies.local.adaptive_steps import AdaptiveSteps
from chaosplug.strategies.local.noise import NoiseHandler
from chaosplug.strategies.pareto.search import front_strategies
from chaosplug.strategies.screening.gp_screening import GPScreening
from chaosplug.strategies.strategy import Observation, Proposal, Resources, Strategy

_REPAIRED = 2000  # a longer run has a cheap objective, for which the models cost too much


class CDDS(StrategyEngine):
    """DDS with a chaotic start, a Gaussian mutation and a chaotic search round the best point.

    Wu, Liu and Li (2020), doi:10.1109/ACCESS.2020.3017210.

    `variant="paper"` mutates by `r * x * N(0, 1)` (Eq. 19), then evaluates `n_probes` points
    `best + beta * c` with `c` a chaotic position in the box (Eq. 20). Both depend on where the
    origin is. The default departs from that:

    - The mutation has a learned scale for each coordinate, and the chaotic search a learned radius.
    - Such a step is followed along its line: mirrored, stretched, then to a parabola's vertex.
    - DDS's full-width step stays as a third move, and repeating the recent progress is a fourth.
      Evaluations go to the moves that are paying.
    - A stalled search runs its best point again. If the value differs, the objective is noisy,
      and most steps go round the mean of many good points instead of the luckiest one.
    - For 2,000 evaluations, a step is moved to where models of the constraints call it feasible.
    - The map is "piecewise", which covers the box evenly; the paper's "neuron" favours the centre.

    With several objectives it runs the same search as `AutoDDS`, at a few milliseconds a step; of
    the options below, only `chaotic_map`, `chaotic_init`, `r` and `n_initial` then apply.

    Args:
        chaotic_map: A name in `chaosplug.MAPS`, or a map of your own.
        chaotic_init, gaussian_mutation, chaotic_search: Switch a strategy off, as in Table 12.
        r: The widest steps' standard deviation, as a share of each range.
        n_initial: Points to start from, `x0` and added results included.
        n_screened: For this many evaluations a surrogate picks each DDS step from many, and those
            are the only move at first and then half of all. They cost some milliseconds each, and
            pay on small, rough problems.
        n_probes, beta: The paper's q and beta, for `variant="paper"` only.
    """

    _snaps = True

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        chaotic_map: MapLike | None = None,
        chaotic_init: bool = True,
        gaussian_mutation: bool = True,
        chaotic_search: bool = True,
        r: float = 0.2,
        n_initial: int | None = None,
        n_screened: int = 0,
        n_probes: int = 20,
        beta: float = 1e-5,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        box, paper = self.box, self.variant == "paper"
        if chaotic_map is None:
            chaotic_map = "neuron" if paper else "piecewise"
        n_screened = check_integer("n_screened", n_screened, 0) * (not paper)
        if n_initial is None:
            most = 100 if paper else 5 if n_screened else 10
            n_initial = min(most, max(5, (self.budget or 200) // 20))
        n_initial = check_integer("n_initial", n_initial, 1)
        r, beta = check_number("r", r, positive=True), check_number("beta", beta, positive=True)
        gaussian = check_flag("gaussian_mutation", gaussian_mutation)
        chaotic = check_flag("chaotic_search", chaotic_search)
        n_probes = check_integer("n_probes", n_probes, 0) * chaotic
        if paper and self._objective_count() > 1:
            raise ValueError('variant="paper" optimises a single objective')
        chaotic_init = check_flag("chaotic_init", chaotic_init)

        shared = self._resources(chaotic_map if chaotic_init else "uniform")
        span, lanes = box.width * ~box.categorical, 1 if paper else max(1, 1024 // box.dim)
        search = ChaoticSearch(span, chaotic_map, self.rng, 0.5 / math.sqrt(box.dim), lanes=lanes)
        if self._objective_count() > 1:
            self._strategies = front_strategies(shared, r, n_initial)
        elif paper:
            self._archived = 0, 0
            options = r, n_initial, gaussian, n_probes, beta
            self._strategies = [PublishedSteps(shared, search, *options)]
        else:
            self._archived = n_screened, max(n_screened, _REPAIRED)
            self._archive.validator.wants_residuals = False
            self._strategies = [
                InitialDesign(shared, n_initial),
                NoiseHandler(shared),
                GPScreening(shared, n_screened),
                AdaptiveSteps(shared, search, r, n_initial, gaussian, chaotic),
            ]


class PublishedSteps(Strategy):
    """Algorithm 2: a chaotic start, then each DDS step followed by `n_probes` chaotic probes."""

    def __init__(
        self,
        resources: Resources,
        search: ChaoticSearch,
        r: float,
        n_initial: int,
        gaussian: bool,
        n_probes: int,
        beta: float,
    ) -> None:
        super().__init__(resources)
        self._orbits, self._r, self._n_initial = search.stream, r, n_initial
        self._gaussian, self._n_probes, self._beta = gaussian, n_probes, beta
        self._current, self._probes_left = self.box.lower, 0

    def propose(self, context: SearchContext) -> Proposal:
        box, best = self.box, self._current
        if not context.results + context.pending:
            # The first point is drawn in (0, 1), and the orbits go on from there.
            self.chaos.stream.restart(drawn := self.rng.random(box.dim))
            low, high = self.chaos.stream.map.range
            return self._offer(box.lower + box.width * (drawn - low) / (high - low))
        if context.best is None or context.results < self._n_initial:
            return self._offer(self.chaos.sample())
        if self._probes_left:  # Eq. 20
            self._probes_left -= 1
            return self._offer(best + self._beta * (box.lower + box.width * self._orbits.next()))
        self._probes_left, cycle = self._n_probes, self._n_probes + 1
        if self._n_probes:
            self._orbits.restart(self.rng.random(box.dim))
        spent, planned = schedule(context.evaluations, context.budget, self._n_initial)
        probability = selection_probability(spent / cycle + 1, planned / cycle)
        deviation = self._r * (best if self._gaussian else box.width)  # Eq. 19
        return self._offer(self.mutation.mutate(best, probability, deviation))

    def observe(self, result: Observation) -> None:
        if moves_on(result.score, result.before):
            self._current = result.point
