"""What a predicted result would add to the front."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.strategies.pareto.archive import FrontArchive

_ENDS, _LOGARITHMIC, _DOUBTFUL = 0.2, 0.3, 0.5  # shares of the steps
_REFERENCE = 2.0
_MEASURED = 8  # candidates whose hypervolume is worked out
_FAR = 1e30


class Aim:
    """One step's goal: to push out an end of the front, or else to add the most hypervolume.

    Costs are measured from 0 at the front's best to 1 at its worst. Some steps measure them on a
    logarithmic scale, so that a few far members do not draw the search away from the knee.

    Attributes:
        failed: Which of the archive's rows to keep away from.
        members: The front's rows in the archive.
        span: Its extent in each objective.
        isolation: How far each sticks out of the front of the others.
        centre: The row in the archive that the step starts from.
        end: The objective to lower, or None.
    """

    def __init__(self, archive: FrontArchive, rng: np.random.Generator) -> None:
        self.failed = archive.failed()
        self.members = np.flatnonzero(archive.leading & ~self.failed)
        costs = archive.costs[self.members]
        self._ideal = costs.min(axis=0)
        known = archive.costs[~self.failed] - self._ideal
        self.span = np.array(list(map(_extent, (costs - self._ideal).T, known.T)))
        self.end = int(rng.integers(costs.shape[1])) if rng.random() < _ENDS else None
        # An objective may have a floor, such as 0, below which a model goes on promising.
        doubtful = len(costs) > costs.shape[1] + 1 and rng.random() < _DOUBTFUL
        self._floor = 0.0 if doubtful else -np.inf
        self._knee: Array | None = None
        if self.end is not None or rng.random() < _LOGARITHMIC:
            middle = np.sort(self._unit(costs), axis=0)[len(costs) // 2]
            self._knee = np.where(middle > 1e-9, np.maximum(middle, 1e-3), 1)
        self._front = self._unit(costs)
        ahead = _ahead(self._front, self._front)
        np.fill_diagonal(ahead, 1)
        self.isolation: Array = np.minimum(ahead.min(axis=1), 1) + 1e-12
        if self.end is None:
            chosen = rng.choice(len(costs), p=self.isolation / self.isolation.sum())
        else:
            chosen = int(costs[:, self.end].argmin())
        self.centre = int(self.members[chosen])

    def margins(self, costs: Array) -> Array:
        """Return how far each row would stick out of the front, or of the end; more is better.

        Unlike hypervolume, this also ranks dominated rows, and is cheap with many objectives.
        """
        unit = self._unit(costs)
        if self.end is not None:
            # The other objectives count a little, or an end would be bought at any price.
            return np.asarray(-unit[:, self.end] - 0.02 * np.arcsinh(unit).sum(axis=1))
        unit = np.maximum(unit, self._floor)
        inside = _REFERENCE - unit.max(axis=1)
        return np.asarray(np.minimum(_ahead(unit, self._front).min(axis=1), inside))

    def best(self, costs: Array, margins: Array) -> int:
        """Return the row that adds most hypervolume, of the few with the widest margins."""
        leaders = np.argsort(-margins, kind="stable")[:_MEASURED]
        # Above four objectives an exact hypervolume is too dear.
        if self.end is not None or costs.shape[1] > 4 or margins[leaders[1]] <= 0:
            return int(leaders[0])
        import moocore

        leaders, reference = leaders[margins[leaders] > 0], np.full(costs.shape[1], _REFERENCE)
        gains = [
            np.prod(reference - row)
            - moocore.hypervolume(np.maximum(self._front, row), ref=reference)
            for row in np.maximum(self._unit(costs[leaders]), self._floor)
        ]
        return int(leaders[np.argmax(gains)])

    def expect(self, costs: Array) -> None:
        """Count on results that have not come yet, so that other steps go elsewhere."""
        self._front = np.vstack([self._front, self._unit(costs)])

    def _unit(self, costs: Array) -> Array:
        with np.errstate(over="ignore"):
            unit: Array = np.clip((costs - self._ideal) / self.span, -_FAR, _FAR)
        if self._knee is not None:
            unit = np.arcsinh(unit / self._knee) / np.arcsinh(1 / self._knee)
        return unit


def _extent(front: Array, known: Array) -> float:
    """How far one objective spreads on the front, given as amounts above its best there."""
    worse = np.sort(known[known > 0])
    if not len(worse):
        return 1.0
    # A run that diverged in this objective alone can be on the front, far beyond all others.
    usual = front[front / 1e4 <= worse[3 * (len(worse) - 1) // 4]]
    # A front of one point has no extent, so it reaches the fifth best result at least.
    return float(max(usual.max(), np.sort(known)[:5][-1], worse[0]))


def _ahead(rows: Array, front: Array) -> Array:
    """By how much each row beats each member, in the objective where it beats it most."""
    columns = np.ascontiguousarray(front.T)
    ahead: Array = columns[0] - rows[:, :1]
    for k in range(1, len(columns)):
        np.maximum(ahead, columns[k] - rows[:, k, None], out=ahead)
    return ahead
