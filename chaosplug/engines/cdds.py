"""Chaotic dynamically dimensioned search."""

from __future__ import annotations

import math
from typing import Any, Unpack

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_flag, check_integer, check_number
from chaosplug.chaos import MapLike
from chaosplug.core.engine import Engine, EngineOptions, context_of
from chaosplug.core.outcome import Outcome, Score, signs_of
from chaosplug.core.space import SpaceLike
from chaosplug.operators.chaotic_search import ChaoticSearch
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation, moves_on, selection_probability
from chaosplug.strategies.local.adaptive_steps import (
    CHAOTIC,
    GAUSSIAN,
    MERGE,
    WIDE,
    LearnedSteps,
    Step,
)
from chaosplug.strategies.local.line_search import Line
from chaosplug.strategies.local.noise import Averaging
from chaosplug.strategies.pareto.search import FrontSearch
from chaosplug.strategies.probability_matching import Portfolio, improvement
from chaosplug.strategies.repair import ConstraintRepair
from chaosplug.strategies.screening.rbf import Screening
from chaosplug.surrogates.archive import Archive

_ALL_SCREENED = 0.5  # of `n_screened`; after that, half of the steps are
_REPAIRED = 2000  # a longer run has a cheap objective, for which the models cost too much
_AVERAGED = "averaged"


class CDDS(Engine):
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
            are the only move at first and then half of all. They cost a millisecond each, and pay
            on small, rough problems.
        n_probes, beta: The paper's q and beta, for `variant="paper"` only.
    """

    _draws_choices = _snaps = _finds_fronts = True
    _front_search: FrontSearch | None = None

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
        self._n_screened = check_integer("n_screened", n_screened, 0) * (not paper)
        if n_initial is None:
            most = 100 if paper else 5 if self._n_screened else 10
            n_initial = min(most, max(5, (self.budget or 200) // 20))
        self._n_initial = check_integer("n_initial", n_initial, 1)
        self._r = check_number("r", r, positive=True)
        self._beta = check_number("beta", beta, positive=True)
        self._gaussian = check_flag("gaussian_mutation", gaussian_mutation)
        searching = check_flag("chaotic_search", chaotic_search)
        self._n_probes = check_integer("n_probes", n_probes, 0) * searching
        start_map = chaotic_map if check_flag("chaotic_init", chaotic_init) else "uniform"
        self._start = ChaoticInitialisation(box, start_map, self.rng)
        self._mutation = DDSMutation(box, self.rng)
        span = box.width * ~box.categorical
        size, lanes = 0.5 / math.sqrt(box.dim), 1 if paper else max(1, 256 // box.dim)
        self._search = ChaoticSearch(span, chaotic_map, self.rng, size, lanes=lanes)
        self._steps = LearnedSteps(self._mutation, self._search, self._r * box.width)
        floors = [0.15, 0.15 * self._gaussian, 0.05 * searching, 0.03 * self._gaussian]
        self._portfolio = Portfolio(floors, memory=2 * box.dim + 10)
        self._screening = Screening(self._mutation)
        self._archive = Archive(box, 300)
        self._averaging = Averaging(box, self.rng)
        self._repair: ConstraintRepair | None = None
        self._current: Array | None = None
        self._results = 0
        self._probes_left = 0
        if len(signs := signs_of(self.direction)) > 1:
            if paper:
                raise ValueError('variant="paper" optimises a single objective')
            self._front_search = FrontSearch(box, self.rng, start_map, signs, r, n_initial)

    def _propose(self) -> tuple[Array, Any]:
        if self._front_search is not None:
            point, note = self._front_search.propose(context_of(self))
            return self.box.snap(point), note
        if self.variant == "paper" and self._next_id == 0:
            return self.box.snap(self._published_start()), None
        if self._current is None or self._results < self._n_initial:
            return self.box.snap(self._start.sample()), None
        if self.variant == "paper":
            return self.box.snap(self._published_step(self._current)), None
        if (averaged := self._averaging.propose(self._current)) is not None:
            return averaged, _AVERAGED
        point, step = self._learned_step(self._current)
        return point if self._repair is None else self._repair.repaired(point), step

    def _published_start(self) -> Array:
        """Algorithm 2's first point: numbers drawn in (0, 1), from which the orbits go on."""
        stream, drawn = self._start.stream, self.rng.random(self.box.dim)
        stream.restart(drawn)
        low, high = stream.map.range
        return self.box.lower + self.box.width * (drawn - low) / (high - low)

    def _published_step(self, best: Array) -> Array:
        stream = self._search.stream
        if self._probes_left:
            self._probes_left -= 1
            return best + self._beta * (self.box.lower + self.box.width * stream.next())
        self._probes_left = self._n_probes
        if self._n_probes:
            stream.restart(self.rng.random(self.box.dim))
        return self._mutate(best, best if self._gaussian else self.box.width, self._n_probes + 1)

    def _learned_step(self, best: Array) -> tuple[Array, Step]:
        steps, score = self._steps, self.best_score
        uniform, screened = self._mutation.draws.uniform, self._results < self._n_screened
        if screened and (self._results < _ALL_SCREENED * self._n_screened or uniform() < 0.5):
            move = WIDE
        elif (wanted := steps.follow_up(best, score, self._untried)) is not None:
            return wanted
        else:
            move = self._portfolio.choose(uniform())
        if move == WIDE:
            if screened:
                point = self.box.snap(self._screening.propose(self._archive, self._in_flight()))
            else:
                point = self._mutate(best, self.box.width)
            return point, (WIDE, Line(best, score, point), 0)
        if move == GAUSSIAN:
            return steps.gaussian(best, score)
        return steps.chaotic(best, score) if move == CHAOTIC else steps.pattern(best, score)

    def _mutate(self, best: Array, scale: Array, cycle: int = 1) -> Array:
        """One DDS step, in a schedule whose iterations each cost `cycle` evaluations."""
        spent, planned = self._schedule(self._n_initial)
        probability = selection_probability(spent / cycle + 1, planned / cycle)
        return self._mutation.mutate(best, probability, self._r * scale)

    def _learn_outcome(self, point: Array, score: Score, note: Any, outcome: Outcome) -> None:
        if self._front_search is not None:
            self._front_search.learn(point, outcome, note)
            return
        self._learn(point, score, note)
        if self._results > _REPAIRED:
            self._repair = None
        elif outcome.constraints and self.variant != "paper":
            self._repair = self._repair or ConstraintRepair(self.box)
            self._repair.learn(point, outcome.constraints)

    def _forget(self, note: Any) -> None:
        if self._front_search is not None:
            self._front_search.forget(note)

    def _learn(self, point: Array, score: Score, note: Step | str | None) -> None:
        self._results += 1
        if isinstance(note, str):
            self._averaging.learn(point, score)
            note = None
        else:
            self._averaging.hear(score)
        if self._results < self._n_screened:
            self._archive.add(point, score)
        move = None if note is None else note[0]
        if note is not None:
            gain = improvement(note[1].best_score, score)
            self._portfolio.credit(GAUSSIAN if move == MERGE else note[0], gain)
            self._steps.learn(note, point, score, self.best_score)
        if moves_on(score, self.best_score):
            if self.variant != "paper" and self._results > self._n_initial:
                self._steps.moved(self._current, point, move)
            self._current = point
