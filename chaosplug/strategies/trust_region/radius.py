"""A trust region's radius, which changes once a round however many steps the round had."""

from __future__ import annotations

import math
from dataclasses import dataclass

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful


@dataclass(frozen=True)
class RadiusSettings:
    eta1: float = 0.1  # the share of the predicted reduction that makes a step acceptable
    eta2: float = 0.5  # and that which makes it good
    gamma_inc: float = 1.8
    gamma_dec: float = 0.6
    gamma_unpoised: float = 0.9  # while the model has not seen every direction
    smallest: float = 1e-10
    largest: float = 0.6
    retries: int = 2  # a step that fails teaches the model a bend, so the next may succeed


@dataclass
class Prediction(Stateful):
    """What a step should bring, and how the radius stood in the round that planned it."""

    start: Array  # the cost and the constraints at the centre
    ahead: Array  # the model's, at the step's end
    length: float
    radius: float
    retried: int
    round: int


class Radius(Stateful):
    """Follows the best step of the last round, in whatever order its results come.

    Nocedal and Wright (2006), doi:10.1007/978-0-387-40065-5, Algorithm 4.1. As in Eriksson, Bindel
    and Shoemaker (2019), doi:10.48550/arXiv.1908.00420, steps planned before the last change do not
    shrink it. Departure: it goes by the step's length, and shrinks only after some retries.

    Attributes:
        in_doubt: Whether it should shrink, by how much depending on the model's geometry.
    """

    settings = RadiusSettings()

    def __init__(self, value: float, dim: int) -> None:
        self.value, self.in_doubt = value, False
        self._largest = self.settings.largest * math.sqrt(max(1, dim / 5))
        self._round = self._retried = 0
        self._winner = math.inf  # the best merit among the last round's steps

    def prediction(self, start: Array, ahead: Array, radii: float) -> Prediction:
        return Prediction(start, ahead, radii * self.value, self.value, self._retried, self._round)

    def heeds(self, step: Prediction, merit: float, gained: bool) -> bool:
        """Return whether a step is its round's best so far, or is the descent's new centre."""
        if step.round == self._round:
            self._round += 1
        elif not (gained or (step.round == self._round - 1 and merit < self._winner)):
            return False
        self._winner = merit
        return True

    def update(self, step: Prediction, predicted: float, actual: float) -> None:
        """Hear a step's reductions of the merit. One that failed has minus infinity."""
        settings = self.settings
        self.value = min(step.radius, max(step.length, 0.5 * step.radius))
        if actual == -math.inf:
            return
        self._retried, self.in_doubt = 0, False
        if actual > settings.eta1 * predicted > 0:
            length = step.length * (settings.gamma_inc if actual > settings.eta2 * predicted else 1)
            self.value = min(max(length, settings.gamma_dec * step.radius), self._largest)
        elif step.retried < settings.retries:
            self._retried = step.retried + 1
        else:
            self.in_doubt = True

    def shrink(self, poised: bool) -> None:
        self.value *= self.settings.gamma_dec if poised else self.settings.gamma_unpoised
        self.in_doubt = False
