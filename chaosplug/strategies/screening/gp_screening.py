"""DDS steps screened by a Gaussian process: the strategy that tunes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, nearest, quantile, squared_distances
from chaosplug.core.context import SearchContext
from chaosplug.strategies.screening.branches import Option, other_option
from chaosplug.strategies.strategy import Proposal, Resources, Strategy
from chaosplug.surrogates.archive import compressed
from chaosplug.surrogates.failures import FailureModel
from chaosplug.surrogates.gaussian_process import GaussianProcess, expected_improvement


@dataclass(frozen=True)
class ScreeningSettings:
    design: int = 5  # results before the first fit
    candidates: int = 160
    fitted: int = 100
    widest: float = 0.3  # step, as a share of each range
    greedy: float = 0.5  # the share that goes by the mean alone, once that rests on 50 results
    blind: float = 0.5  # the share of plain DDS steps after a tie
    lasting: float = 0.15  # AutoDDS's share of screened steps for good, where there are choices
    short_lived: int = 10  # proposals


class GPScreening(Strategy):
    """Picks, among uniform points and DDS steps from the best few, the most expected improvement.

    After Jones, Schonlau and Welch (1998), doi:10.1023/A:1008306431147, on the candidates of Regis
    and Shoemaker (2013), doi:10.1080/0305215X.2012.687731. Departures: the process is local, and
    fits compressed values; pending points discount their neighbours; and options of a choice that
    are not in the lead get steps of their own.

    Args:
        count: It makes every step until half this many results are in, and then every other one.
    """

    settings = ScreeningSettings()

    def __init__(self, resources: Resources, count: int) -> None:
        super().__init__(resources)
        box, at_once, self._count = self.box, None, count
        self._proposed, self.sleeps_until = 0, 0.0
        if box.conditional:
            points = box.snap_rows(box.sample(self.rng, 32))
            at_once = max(float(box.active(points).sum(axis=1).mean()), 1)
        self._model = GaussianProcess(self.archive.transform.owners, additive=True, at_once=at_once)

    def _share(self, context: SearchContext) -> float:
        known = context.results + context.pending
        self.sleeps_until = np.inf if context.results >= self._count else 0.0
        return 1.0 if known < self._count / 2 else 0.5 * (known < self._count)

    def propose(self, context: SearchContext) -> Proposal | None:
        if not (share := self._share(context)) or self.mutation.draws.uniform() >= share:
            return None
        values = self.archive.values()
        if np.count_nonzero(values < np.inf) < self.settings.design:
            return self._offer(self.chaos.sample())
        # After a tie the model may be chasing parameters that do not matter.
        tied = values[-1] < np.inf and values[-1] in values[:-1]
        if tied and self.rng.random() < self.settings.blind:
            best = self.archive.points[values.argmin()]
            return self._offer(self.mutation.mutate(best, 0.5, 0.2 * self.box.width))
        option = other_option(self.archive, values, self.mutation.draws)
        return self._offer(self._screened(values, context.in_flight(), option))

    def _screened(self, values: Array, pending: Array, option: Option | None) -> Array:
        """A step that is held to an `option` only has to beat that option's best."""
        points, transform = self.archive.points, self.archive.transform
        tried = self.archive.inputs
        rivals = known = values < np.inf
        if option is not None and option[1] in points[known, option[0]]:
            rivals = known & (points[:, option[0]] == option[1])
        centre = tried[np.where(rivals, values, np.inf).argmin()]
        near = np.flatnonzero(known)[nearest(tried[known], centre, self.settings.fitted)]
        # A mild warp keeps a bowl's shape. Among choices a strong one tells good results apart.
        excess, share = values[near] - values[near].min(), 0.6 - 0.35 * self.box.categorical.mean()
        typical = quantile(excess, share) or quantile(excess, 0.5)
        posterior = self._model.fit(tried[near], compressed(excess, typical))
        # By the fit and not by the values, the best of which may be a lucky one.
        order = np.argsort(posterior.fitted)
        order = order[rivals[near[order]]] if rivals[near].any() else order

        candidates = self._candidates(points[near[order]], points[values.argmin()], option)
        rows = transform.inputs(candidates)
        mean, deviation = posterior.predict(rows)
        scores = expected_improvement(posterior.fitted[order[0]] - mean, deviation)
        if len(pending):
            scores *= 1 - posterior.correlation(rows, transform.inputs(pending))
        elif option is None and self.rng.random() < self.settings.greedy * min(1, len(near) / 50):
            scores = -mean
        repeats = squared_distances(rows, tried).min(axis=1) < 1e-14
        risks = FailureModel(tried, ~known, centre).risk(rows)
        best: Array = candidates[np.lexsort((-scores, risks, repeats))[0]]
        return best

    def _candidates(self, ranked: Array, leader: Array, option: Option | None) -> Array:
        """Return steps of many sizes from the first of `ranked`, and uniform points."""
        box, rng, total = self.box, self.rng, self.settings.candidates
        count = total * (7 if option is None else 5) // 8
        parents = ranked[np.minimum(rng.geometric(0.4, count) - 1, len(ranked) - 1)]
        if option is not None:
            parents[: count // 4] = leader  # what the options share may be tuned already
            parents[:, option[0]] = option[1]
        steps = self._steps_of_any_size(parents, self.settings.widest)
        candidates = np.vstack([steps, box.snap_rows(box.sample(rng, total - count))])
        if option is not None:
            candidates[:, option[0]] = option[1]
        return candidates


class OpeningScreening(GPScreening):
    """Screens only where local moves would not do: a run may end at any time, or is discrete."""

    def _share(self, context: SearchContext) -> float:
        # An engine that took over a history may be one of many short-lived ones, each of which
        # would make the same first probes. So it shows that it lasts before it starts on them.
        self._proposed += 1
        if (
            self._proposed <= self.settings.short_lived
            and context.results > self._proposed + 1 + context.workers
        ):
            return 1.0
        share = super()._share(context) * (context.remaining == np.inf or self.box.discrete.any())
        self.sleeps_until = 0.0 if self.box.categorical.any() else self.sleeps_until
        return max(share, self.settings.lasting * self.box.categorical.any())
