"""The interface of a strategy: propose, observe, cancel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.context import SearchContext
from chaosplug.core.outcome import FAILED, Score
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.surrogates.archive import Archive


class Resources(NamedTuple):
    """What the strategies of one engine share."""

    archive: Archive
    rng: np.random.Generator
    chaos: ChaoticInitialisation
    mutation: DDSMutation


@dataclass
class Proposal(Stateful):
    """A new, snapped point. Its `token` comes back with the result, and has to be savable.

    It is not `archived` if it is too near another point to tell a surrogate anything.
    """

    point: Array
    owner: Strategy
    token: Any = None
    archived: bool = True


@dataclass(slots=True)
class Observation:
    """A result, and the best score `before` it. It has no owner if it was a start or was added.

    If it is `archived` it is the archive's last row. A strategy may keep its parts, but not itself.
    """

    point: Array
    score: Score = FAILED
    before: Score = FAILED
    owner: Strategy | None = None
    token: Any = None
    archived: bool = False


class Plan(Stateful):
    """Proposals that were chosen together. They are dropped once newer results could do better."""

    def __init__(self) -> None:
        self._waiting: list[Proposal] = []
        self._made_at = 0

    @staticmethod
    def lifetime(context: SearchContext) -> int:
        """Return how many results a plan outlasts, so that its points share its cost.

        One result changes little where a round is long, or a model has very many parameters.
        """
        return max(context.workers // 16, min(context.dim // 32, context.workers - 1))

    def begin(self, proposals: list[Proposal], context: SearchContext) -> Proposal:
        """Return the first of these, and keep the others."""
        self._waiting, self._made_at = proposals[:0:-1], context.results
        return proposals[0]

    def next(self, context: SearchContext) -> Proposal | None:
        while self._waiting and context.results <= self._made_at + self.lifetime(context):
            if context.untried((proposal := self._waiting.pop()).point):
                return proposal
        self._waiting.clear()
        return None


class Strategy(Stateful):
    """A way to choose points. Its class has one frozen dataclass, `settings`, which is not saved.

    Attributes:
        sleeps_until: Until this many results are in, it is neither asked nor told of any.
        heeds_constraints: If it does not, its proposals are moved to where they should hold.
    """

    sleeps_until, heeds_constraints = 0.0, False

    def __init__(self, resources: Resources) -> None:
        self.archive, self.rng, self.chaos, self.mutation = resources
        self.box = self.archive.box

    def propose(self, context: SearchContext) -> Proposal | None:
        """Return a point, however many are pending; None leaves this evaluation to others."""
        raise NotImplementedError

    def observe(self, result: Observation) -> None:
        """Hear of every result while it is awake, whoever owns it."""

    def cancel(self, proposal: Proposal) -> None:
        """Hear that any proposal was discarded: as a failure, lest it come again."""
        self.observe(Observation(proposal.point, owner=proposal.owner, token=proposal.token))

    def _offer(self, point: Array, token: Any = None, archived: bool = True) -> Proposal:
        return Proposal(self.box.snap(point), self, token, archived)

    def _steps_of_any_size(self, parents: Array, widest: float) -> Array:
        """Return a DDS step from each row, in any number of coordinates, for a model to screen."""
        sizes, chances = self.rng.random((2, len(parents), 1))
        probability = min(1, 20 / self.box.dim) * chances**1.25
        deviation = widest * 10 ** (-1.5 * sizes) * self.box.width
        return self.mutation.mutate_rows(parents, probability, deviation)


def improvement(before: Score, after: Score) -> float:
    """Return how much better `after` is: in violation if that changed, else in value."""
    if not after < before or before == FAILED:
        return 0.0
    part = 0 if after[0] != before[0] else 1
    return min(before[part] - after[part], 1e290)


def feasible_value(score: Score) -> float:
    return np.inf if score[0] else score[1]
