"""DDS steps screened by a Gaussian process: the strategy that tunes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext
from chaosplug.strategies.screening.acquisition import ExpectedImprovement
from chaosplug.strategies.screening.branches import Option, other_option
from chaosplug.strategies.strategy import Proposal, Resources, Strategy
from chaosplug.surrogates.gaussian_process import tuning_process


@dataclass(frozen=True)
class ScreeningSettings:
    design: int = 5  # results before the first fit
    candidates: int = 160
    generations: int = 4  # that refine the best of those
    parents: int = 16
    children: int = 72
    widest: float = 0.3  # step, as a share of each range
    idle: float = 0.02  # of the largest effect of a coordinate, below which one is drawn anew
    greedy: float = 0.3  # the share that goes by the mean alone, once that rests on 50 results
    blind: float = 0.5  # the share of plain DDS steps after a tie
    failures: int = 50  # for so many results, a failure counts as still running
    lasting: float = 0.15  # AutoDDS's share of screened steps for good, where there are choices
    short_lived: int = 10  # proposals


class GPScreening(Strategy):
    """Evolves DDS steps from the best few results towards the most expected improvement.

    After Jones, Schonlau and Welch (1998), doi:10.1023/A:1008306431147, on the candidates of Regis
    and Shoemaker (2013), doi:10.1080/0305215X.2012.687731. Departures: the process is local, and
    fits warped values; coordinates that it finds idle are drawn at random; and options of a choice
    that are not in the lead get steps of their own.

    Args:
        count: It makes every step until half this many results are in, and then every other one.
    """

    settings = ScreeningSettings()

    def __init__(self, resources: Resources, count: int) -> None:
        super().__init__(resources)
        self._count, self._proposed, self.sleeps_until = count, 0, 0.0
        self._model, self._fitted = tuning_process(self.archive.transform, self.rng), False

    def _share(self, context: SearchContext) -> float:
        known = context.results + context.pending
        self.sleeps_until = np.inf if context.results >= self._count else 0.0
        return 1.0 if known < self._count / 2 else 0.5 * (known < self._count)

    def propose(self, context: SearchContext) -> Proposal | None:
        if not (share := self._share(context)) or self.mutation.draws.uniform() >= share:
            return None
        values, settings = self.archive.values(), self.settings
        if (known := np.count_nonzero(values < np.inf)) < settings.design:
            return self._offer(self.chaos.sample())
        leader = self.archive.points[values.argmin()]
        # After a tie the model may be chasing parameters that do not matter.
        tied = values[-1] < np.inf and values[-1] in values[:-1]
        if tied and self.rng.random() < settings.blind:
            return self._offer(self.mutation.mutate(leader, 0.5, 0.2 * self.box.width))
        if self.archive.related and not self._fitted:
            self._model.start_from(self.archive.related.processes)
        self._fitted = True
        option = other_option(self.archive, values, self.mutation.draws)
        # A failure teaches the process nothing, so it would ask for the same spot for ever.
        recent = slice(-settings.failures, None)
        failed = self.archive.points[recent][self.archive.failed[recent]]
        pending = np.vstack([context.in_flight(), failed])
        greedy = self.rng.random() < settings.greedy * min(1, known / 50)
        greedy &= option is None and not len(pending)
        goal = ExpectedImprovement(self.archive, self._model, pending, option, greedy)
        point = self._evolved(goal, self._candidates(goal.ranked, leader, option), option)
        return self._offer(self._with_idle_redrawn(goal, point, option))

    def _candidates(self, ranked: Array, leader: Array, option: Option | None) -> Array:
        """Return steps of many sizes from the first of `ranked`, and uniform points."""
        box, total = self.box, self.settings.candidates
        count = total * (7 if option is None else 5) // 8
        parents = self._favouring_the_first(ranked, count)
        if option is not None:
            parents[: count // 4] = leader  # what the options share may be tuned already
        steps = self._steps_of_any_size(_held(parents, option), self.settings.widest)
        return _held(np.vstack([steps, box.snap_rows(box.sample(self.rng, total - count))]), option)

    def _favouring_the_first(self, rows: Array, count: int) -> Array:
        return rows.take(np.minimum(self.rng.geometric(0.4, count), len(rows)) - 1, axis=0)

    def _evolved(self, goal: ExpectedImprovement, points: Array, option: Option | None) -> Array:
        """Cross the best points, and take ever shorter steps from them."""
        settings, scores = self.settings, goal.scores(points)
        for generation in range(settings.generations):
            order = np.lexsort((-scores, goal.penalties(points, scores)))
            order = order[np.append(True, scores[order[1:]] != scores[order[:-1]])]
            points, scores = points[order[: settings.parents]], scores[order[: settings.parents]]
            children = self._favouring_the_first(points, settings.children)
            crossed, stepped = children[: len(children) * 5 // 12], children[len(children) // 6 :]
            mates = self._favouring_the_first(points, len(crossed))
            np.copyto(crossed, mates, where=self.rng.random(mates.shape) < 0.5)
            stepped[:] = self._steps_of_any_size(stepped, settings.widest * 0.75**generation)
            points = np.vstack([points, _held(children, option)])
            scores = np.append(scores, goal.scores(children))
        best: Array = points[np.lexsort((-scores, goal.penalties(points, scores)))[0]]
        return best

    def _with_idle_redrawn(
        self, goal: ExpectedImprovement, point: Array, option: Option | None
    ) -> Array:
        """That tests the model's belief at almost no cost, and shows users what does not matter."""
        box = self.box
        tested = self.rng.permutation(np.flatnonzero(box.active(point)))[:32]
        draws = _held(box.snap_rows(box.sample(self.rng, 4)), option)
        changed = np.where(np.arange(box.dim) == tested[:, None, None], draws, point)
        means = goal.mean(np.vstack([point, *changed]))
        effects = np.abs(means[1:] - means[0]).reshape(len(tested), len(draws)).max(axis=1)
        idle = tested[effects < self.settings.idle * effects.max(initial=0)]
        if not len(idle):
            return point
        points = np.vstack([np.where(np.isin(np.arange(box.dim), idle), draws, point), point])
        best: Array = points[goal.penalties(points, goal.scores(points)).argmin()]
        return best


def _held(points: Array, option: Option | None) -> Array:
    if option is not None:
        points[:, option[0]] = option[1]
    return points


class OpeningScreening(GPScreening):
    """Screens only where local moves would not do: a run may end at any time, is discrete, or
    has related runs to learn from."""

    def _share(self, context: SearchContext) -> float:
        # An engine that took over a history may be one of many short-lived ones, each of which
        # would make the same first probes. So it shows that it lasts before it starts on them.
        self._proposed += 1
        if (
            self._proposed <= self.settings.short_lived
            and context.results > self._proposed + 1 + context.workers
        ):
            return 1.0
        needed = context.remaining == np.inf or self.box.discrete.any() or self.archive.related
        share = super()._share(context) * bool(needed)
        self.sleeps_until = 0.0 if self.box.categorical.any() else self.sleeps_until
        return max(share, self.settings.lasting * self.box.categorical.any())
