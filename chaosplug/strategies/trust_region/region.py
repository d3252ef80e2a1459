"""A trust region's own coordinates, and the probes that keep every direction of it explored."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, squared_distances
from chaosplug.strategies.trust_region.results import Results

_EXPLORED = 0.1  # one result within reach, straight along a direction, gives it about 1
_REACH = 2.0
_PROBE = 0.5


class Frame:
    """A *step* is an offset from the centre in the chart, stretched so that the radius is 1.

    Attributes:
        free: The columns that a step may change.
        steps, lengths: From the centre to each result.
        pending: The steps to the candidates in flight.
    """

    def __init__(
        self, results: Results, centre: Array, stretch: Array, in_flight: Array | None = None
    ) -> None:
        self.results, self.centre, self.stretch = results, centre, stretch
        self._chart = chart = results.chart
        self.place = chart.places(centre[None])[0]
        self.free = chart.box.active(centre)[chart.ordered].nonzero()[0]
        self.steps = (results.places - self.place) * stretch
        self.lengths = np.sqrt(np.einsum("ij,ij->i", self.steps, self.steps))
        self.pending = self.steps[:0] if in_flight is None else self.steps_to(in_flight)

    def real(self) -> NDArray[np.intp]:
        """Return the free columns that are not on a grid."""
        real: NDArray[np.intp] = self.free[
            ~self._chart.box.discrete[self._chart.ordered[self.free]]
        ]
        return real

    def steps_to(self, points: Array) -> Array:
        steps: Array = (self._chart.places(points) - self.place) * self.stretch
        return steps

    def failures(self) -> Array:
        steps: Array = (self.results.failures - self.place) * self.stretch
        return steps

    def points_at(self, steps: Array) -> Array:
        """Return the nearest points that are in the box and on its grids."""
        return self._chart.points(self.place + steps / self.stretch, self.centre)

    def exploration(self) -> Array:
        """Return the matrix whose quadratic form says how well each direction's slope is known."""
        steps = np.vstack([self.steps, self.pending])
        squares = np.einsum("ij,ij->i", steps, steps)
        # A short step tells a slope as well as a longer one, and a far one tells little.
        weights = 1 / ((squares + 0.01) * (1 + (squares / _REACH**2) ** 2))
        steps = steps[:, self.free]
        known: Array = (steps.T * weights) @ steps
        return known

    def explored(self) -> bool:
        return bool(np.linalg.eigvalsh(self.exploration())[0] > _EXPLORED)

    def probes(self, axial: bool, rng: np.random.Generator | None = None) -> tuple[Array, Array]:
        """Return the points that would tell the most, and the steps to them; none if all is known.

        Args:
            axial: Each changes one parameter, and may go further in order to change an integer.
            rng: Draw directions, and return some even if all is known: a worker is waiting.
        """
        amounts, axes = np.linalg.eigh(self.exploration())
        if amounts[0] > _EXPLORED and rng is None:
            return self.steps[:0], self.steps[:0]
        free, box = self.free, self._chart.box
        directions = np.eye(len(free))
        if rng is not None:
            directions = rng.standard_normal((8, len(free))) / (amounts + 0.01) @ axes.T
            directions /= np.sqrt((directions**2).sum(axis=1))[:, None]
        elif not axial:
            directions = np.vstack([axes.T[:2], directions])
        sizes = _PROBE + axial * 0.6 * self.stretch[free] / box.levels[self._chart.ordered[free]]
        steps = np.zeros((2 * len(directions), len(self.place)))
        steps[:, free] = sizes * np.vstack([directions, -directions])
        points = self.points_at(steps)
        steps = self.steps_to(points)
        squares = (steps**2).sum(axis=1)
        news = (steps[:, free] @ axes) ** 2 @ (1 / (amounts + 0.01))
        news /= np.maximum(squares, _PROBE**2)
        news *= squared_distances(steps, self.failures()).min(1, initial=np.inf) > 0.1 * squares
        worthwhile = news > max(0.7 * news.max(), 0.5 / (_EXPLORED + 0.01) * (rng is None))
        return points[worthwhile], steps[worthwhile]
