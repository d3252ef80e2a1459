"""What a predicted result would add to the front."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.surrogates.archive import Archive

_ENDS = 0.2  # the share of steps that push out an end
_REFERENCE = 2.0
_MEASURED = 8  # candidates whose hypervolume is worked out
_FAR = 1e30


class Acquisition:
    """One step's goal: to push out an end of the front, or else to add the most hypervolume.

    After SMS-EGO: Ponweiser et al. (2008), doi:10.1007/978-3-540-87700-4_78. Costs are measured
    from 0 at the front's best to 1 at its worst. Departure: the epsilon indicator ranks the
    candidates first, so that few hypervolumes are needed.

    Attributes:
        members: The front's rows in the archive.
        span: Its extent in each objective.
        contributions: How far each sticks out of the front of the others, by the epsilon indicator.
        centre: The row in the archive that the step starts from.
        end: The objective to lower, or None.
    """

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self.members = np.flatnonzero(archive.leading & ~archive.failed)
        costs = archive.costs[self.members]
        self._ideal = costs.min(axis=0)
        known = archive.costs[~archive.failed] - self._ideal
        self.span = np.array(list(map(_extent, (costs - self._ideal).T, known.T)))
        self.end = int(rng.integers(costs.shape[1])) if rng.random() < _ENDS else None
        self._front = self._unit(costs)
        ahead = _ahead(self._front, self._front)
        np.fill_diagonal(ahead, 1)
        self.contributions: Array = np.minimum(ahead.min(axis=1), 1) + 1e-12
        if self.end is None:
            chosen = rng.choice(len(costs), p=self.contributions / self.contributions.sum())
        else:
            chosen = int(costs[:, self.end].argmin())
        self.centre = int(self.members[chosen])

    def improvements(self, costs: Array) -> Array:
        """Return each row's epsilon improvement: how far it sticks out of the front, or the end.

        Unlike hypervolume, this also ranks dominated rows, and is cheap with many objectives.
        """
        unit = self._unit(costs)
        if self.end is not None:
            # The other objectives count a little, or an end would be bought at any price.
            return np.asarray(-unit[:, self.end] - 0.02 * np.arcsinh(unit).sum(axis=1))
        inside = _REFERENCE - unit.max(axis=1)
        return np.asarray(np.minimum(_ahead(unit, self._front).min(axis=1), inside))

    def best(self, costs: Array, improvements: Array) -> int:
        """Return the row that adds most hypervolume, of the few with the largest improvements."""
        leaders = np.argsort(-improvements, kind="stable")[:_MEASURED]
        # Above four objectives an exact hypervolume is too dear.
        if self.end is not None or costs.shape[1] > 4 or improvements[leaders[1]] <= 0:
            return int(leaders[0])
        import moocore

        leaders, reference = leaders[improvements[leaders] > 0], np.full(costs.shape[1], _REFERENCE)
        rows = self._unit(costs[leaders])
        covered = [moocore.hypervolume(np.maximum(self._front, row), ref=reference) for row in rows]
        return int(leaders[np.argmax((reference - rows).prod(axis=1) - covered)])

    def fantasise(self, costs: Array) -> None:
        """Count on results that have not come yet, so that other steps go elsewhere."""
        self._front = np.vstack([self._front, self._unit(costs)])

    def _unit(self, costs: Array) -> Array:
        with np.errstate(over="ignore"):
            unit: Array = np.clip((costs - self._ideal) / self.span, -_FAR, _FAR)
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
