"""What every population engine shares: generations that never wait for their results."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.checks import check_integer
from chaosplug.core.engine import Engine, EngineOptions
from chaosplug.core.outcome import FAILED, Score
from chaosplug.core.space import SpaceLike
from chaosplug.operators.discrete_mutation import DiscreteMutation

_SMALLEST = 4


class PopulationOptions(EngineOptions, total=False):
    """The keywords that every population engine takes."""

    population_size: int | None


class Population(Engine):
    """Hands out a generation of trials one at a time, and breeds the next when they run out.

    Told in step, that is the textbook generational loop. Otherwise:

    - A pending or lost trial holds nothing up: breeding uses what is known, and a member whose
      result is missing stays as it was. So does one whose trial failed.
    - A late result replaces its member only if it is better, or newer where members wander.
    - Starts, `x0` and added results replace the worst member if they are better.

    An algorithm supplies `_breed`, and `_probe` if it searches between generations.

    Args:
        population_size: By default it grows with the dimension and the budget. For
            `variant="paper"` it is the paper's, or a tenth of the budget if that is less.
    """

    _paper_size: ClassVar[int]
    _wanders: ClassVar[bool] = False
    """Whether a member moves to its latest trial even if that is worse."""

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        population_size: int | None = None,
        **common: Unpack[EngineOptions],
    ) -> None:
        super().__init__(space, budget, **common)
        self._paper = self.variant == "paper"
        if population_size is None:
            horizon = self.budget or 1000
            wanted = min(self._paper_size, horizon // 10) if self._paper else self._size(horizon)
            population_size = max(_SMALLEST, round(wanted))
        self.population_size = check_integer("population_size", population_size, _SMALLEST)
        self._members = self.box.sample(self.rng, self.population_size)  # until results come
        self._scores = [FAILED] * self.population_size
        self._born = [0] * self.population_size  # the generation that each member comes from
        self._unseeded = self.population_size
        self._generation = 0
        self._trials = np.empty((0, self.box.dim))
        self._next_trial = 0
        self._probes_left = 0
        self._heard = 0
        self._gained = False
        self._discrete_mutation = DiscreteMutation(self.box, self.rng, not self._paper)

    # What an algorithm supplies

    def _size(self, budget: int) -> float:
        """Return the default population size."""
        return min(float(budget**0.5) / 3, self._paper_size)

    def _start(self) -> Array:
        """Return a first point."""
        return self.box.sample(self.rng)

    def _breed(self) -> Array:
        """Return the next trials as rows; row i belongs to member i % population_size.

        Set `_probes_left` here to have that many probes follow them.
        """
        raise NotImplementedError

    def _probe(self, best: Array) -> tuple[Array, Any]:
        """Return a point outside the generations, and plain data for `_learn_probe`."""
        raise NotImplementedError

    def _learn_probe(self, point: Array, score: Score, data: Any) -> None:
        """Take in a probe's result."""

    def _learn_trial(self, slot: int, point: Array, score: Score, generation: int) -> None:
        """Take in a trial's result."""
        newer = self._wanders and generation > self._born[slot]
        if score != FAILED and (newer or score <= self._scores[slot]):
            self._members[slot], self._scores[slot] = point, score
            self._born[slot] = max(generation, self._born[slot])

    def _adopted(self, slot: int) -> None:
        """Hear that a point from outside the generations has become this member."""

    def _review(self, gained: bool) -> None:
        """Hear, after each population's worth of trials, whether one matched or beat the best."""

    def _scatter_if_collapsed(self) -> None:
        """Start all members but one afresh once they tie, as differences then move nothing."""
        if not self._paper and min(self._scores) == max(self._scores):
            self._scores[1:] = [FAILED] * (self.population_size - 1)
            self._unseeded = self.population_size - 1

    # The rest is bookkeeping

    def trials_left(self) -> int:
        """Return how many trials are bred and not yet asked for. No result can change those."""
        return len(self._trials) - self._next_trial

    def _propose(self) -> tuple[Array, Any]:
        if self._unseeded > 0 or self.best_point is None:
            self._unseeded -= 1
            return self._start(), ("start",)
        if self._next_trial == len(self._trials):
            if self._probes_left:
                self._probes_left -= 1
                point, data = self._probe(self.best_point)
                return self._discrete_mutation.stir(point), ("probe", data)
            self._generation += 1
            self._trials, self._next_trial = self._breed(), 0
        row = self._next_trial
        self._next_trial += 1
        trial = self._discrete_mutation.stir(self._trials[row])
        return trial, ("trial", row % self.population_size, self._generation)

    def _learn(self, point: Array, score: Score, note: Any) -> None:
        if note is None or note[0] == "start":
            self._unseeded -= note is None and score != FAILED
            self._adopt(point, score)
        elif note[0] == "probe":
            self._learn_probe(point, score, note[1])
        else:
            self._learn_trial(note[1], point, score, note[2])
            self._gained |= score == self.best_score
            self._heard += 1
            if self._heard == self.population_size:
                self._review(self._gained)
                self._heard, self._gained = 0, False

    def _adopt(self, point: Array, score: Score) -> None:
        """Put a point in the worst member's place, if it is better and not there already."""
        worst = max(self._scores)
        if score >= worst or (score in self._scores and (self._members == point).all(1).any()):
            return
        slot = self._scores.index(worst)
        self._members[slot], self._scores[slot] = point, score
        self._born[slot] = self._generation  # trials bred from the old member are now late
        self._adopted(slot)

    def _guide(self) -> Array:
        """Return the best point, which exists whenever `_breed` is called."""
        assert self.best_point is not None
        return self.best_point

    def _unit(self) -> Array:
        """Return what counts as length 1 on each coordinate: the user's unit, or the box's side."""
        return np.ones(self.box.dim) if self._paper else self.box.width
