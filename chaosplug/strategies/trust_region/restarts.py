"""The moves between descents. Each draws many points, and the models pick one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chaosplug._base.arrays import Array, squared_distances
from chaosplug._base.codec import Stateful
from chaosplug.chaos import MapLike
from chaosplug.core.box import Box
from chaosplug.core.context import SearchContext
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.trust_region.model import OutputModel
from chaosplug.strategies.trust_region.region import Frame
from chaosplug.strategies.trust_region.results import Results

Merit = Callable[[Array], Array]

_STEPS, _HOPS, _CHAOTIC_POINTS = 100, 50, 10  # candidates for one evaluation
_COARSE = 12  # levels
_DISCRETE_SHARE, _HOP_SHARE = 0.6, 0.35


class GlobalMoves(Stateful):
    """`merit` ranks rows of predicted outputs; the lowest is the best."""

    def __init__(self, box: Box, rng: np.random.Generator, chaotic_map: MapLike) -> None:
        self._box, self._rng = box, rng
        self._chaos = ChaoticInitialisation(box, chaotic_map, rng)
        self._mutation = DDSMutation(box, rng)
        self._coarse = np.flatnonzero(box.categorical | (box.levels <= _COARSE)).tolist()
        self._unpolled: list[tuple[int, int]] = []  # coordinates, and how many levels to move
        self._rounds = self._wait = 0

    def poll(self, best: Array, now: SearchContext) -> Array | None:
        """Now and then, return the best point with one choice or coarse integer changed.

        No slope tells what lies a whole level away. Each round is slower than the last.
        """
        box, self._wait = self._box, self._wait - 1
        if self._wait > 0 or not self._coarse:
            return None
        if not self._unpolled:
            self._rounds += 1
            for j in self._coarse:
                moves = range(1, int(box.levels[j])) if box.categorical[j] else (-1, 1)
                self._unpolled += [(j, move) for move in moves]
        self._wait = 2 + 3 * (self._rounds - 1)
        while self._unpolled:
            j, move = self._unpolled.pop(self._rng.integers(len(self._unpolled)))
            level, point = box.level(j, best[j]) + move, best.copy()
            if box.categorical[j] or 0 <= level < box.levels[j]:
                point[j] = box.at_level(j, level % int(box.levels[j]))
                if now.untried(point):
                    return point
        return None

    def step(self, results: Results, now: SearchContext, merit: Merit) -> Array:
        """Return a DDS step from the best result."""
        parents = np.tile(results.best_point, (_STEPS, 1))
        points = self._mutation.mutate_rows(
            parents, 0.5 * self._rng.random(), 0.2 * self._box.width
        )
        return _screened(results, now, points, merit, 0.2, strict=results.best_score[0] == 0)

    def start(self, results: Results, now: SearchContext, merit: Merit) -> tuple[Array, bool]:
        """Return where a new descent should start, and whether it is to hold the discrete values.

        It is the best result with other discrete values, a wide DDS step, or a chaotic point.
        """
        box, chart, rng = self._box, results.chart, self._rng
        parents = np.tile(results.best_point, (_HOPS, 1))
        if box.discrete.any() and not box.discrete.all() and rng.random() < _DISCRETE_SHARE:
            # Such a change seldom pays until the real parameters have adapted to it.
            moved = self._mutation.mutate_rows(parents, 1 / box.discrete.sum(), 0 * box.width)
            changed = moved[(moved != parents)[:, box.discrete].any(axis=1)]
            if len(changed):
                return _screened(results, now, changed[:3], merit, 0.4), True
        if rng.random() < _HOP_SHARE:
            points = self._mutation.mutate_rows(parents, 0.5, 0.4 * box.width)
        else:
            points = self._chaos.sample(_CHAOTIC_POINTS)
            points = chart.points(box.to_unit(points)[:, chart.ordered], points)
        return _screened(results, now, points, merit, 0.6), False


def _screened(
    results: Results,
    now: SearchContext,
    points: Array,
    merit: Merit,
    too_near: float,
    strict: bool = False,
) -> Array:
    """Return the best predicted point, leaving out the share that is nearest to known ones.

    If `strict`, any that is predicted feasible beats all that are not.
    """
    stretch = np.full(results.places.shape[1], 2.0)
    frame = Frame(results, results.best_point, stretch, now.in_flight())
    steps, known = frame.steps_to(points), [frame.steps, frame.pending, frame.failures()]
    apart = squared_distances(steps, np.vstack(known)).min(axis=1)
    far = np.argsort(apart, kind="stable")[int(too_near * len(apart)) :]
    predicted = OutputModel(frame, results.best_outputs).predict(steps[far])
    ranked = points[
        far[np.lexsort((merit(predicted), strict * predicted[:, 1:].max(axis=1, initial=0) > 0))]
    ]
    snap = results.chart.box.snap
    best: Array = next((point for point in ranked if now.untried(snap(point))), ranked[0])
    return best
