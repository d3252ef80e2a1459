"""DDS steps screened by a Gaussian process: the step that tunes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array, nearest, quantile
from chaosplug._base.codec import Stateful
from chaosplug.operators.mutation import DDSMutation
from chaosplug.strategies.screening.branches import Option
from chaosplug.surrogates.archive import Archive, feature_owners, features, warped
from chaosplug.surrogates.gaussian_process import GaussianProcess, expected_improvement

_CANDIDATES = 160
_FITTED = 100
_FEWEST = 4  # results that a fit needs
_GREEDY = 0.5  # the share of steps that go by the prediction alone, once it rests on 50 results


class ProcessScreening(Stateful):
    """Picks among uniform points and DDS steps from the best few results."""

    def __init__(self, mutation: DDSMutation) -> None:
        self._mutation = mutation
        box, at_once = mutation.box, None
        if box.conditional:
            points = box.snap_rows(box.sample(mutation.draws.rng, 32))
            at_once = max(float(box.active(points).sum(axis=1).mean()), 1)
        self._model = GaussianProcess(feature_owners(box), additive=True, at_once=at_once)
        self._failures = GaussianProcess(feature_owners(box), at_once=at_once)

    def propose(self, archive: Archive, pending: Array, option: Option | None = None) -> Array:
        """Return the next point. One held to an `option` only has to beat that option's best."""
        box, uniform = archive.box, self._mutation.draws.uniform
        values, known = archive.known_values()
        if np.count_nonzero(known) < _FEWEST:
            return box.snap(box.sample(self._mutation.draws.rng))
        tried = features(box, archive.points)
        points, inputs, values = archive.points[known], tried[known], values[known]
        leader = points[values.argmin()]
        rivals = np.ones(len(points), dtype=bool)  # the results that the step has to beat
        if option is not None and option[1] in points[:, option[0]]:
            rivals = points[:, option[0]] == option[1]
        near = nearest(inputs, int(np.where(rivals, values, np.inf).argmin()), _FITTED)
        posterior = self._model.fit(inputs[near], self._targets(values[near]))
        # By the fit and not by the values, the best of which may be a lucky one.
        order = np.argsort(posterior.fitted)
        order = order[rivals[near[order]]] if rivals[near].any() else order

        candidates = self._candidates(points[near[order]], leader, option)
        rows = features(box, candidates)
        mean, deviation = posterior.predict(rows)
        if option is None and not len(pending) and uniform() < _GREEDY * min(1, len(points) / 50):
            scores = mean.max() - mean
        else:
            scores = expected_improvement(posterior.fitted[order[0]] - mean, deviation)
        if len(pending):
            scores *= 1 - posterior.likeness(rows, features(box, pending))
        if not known.all():
            scores[self._unsafe(tried, known, rows, int(np.flatnonzero(known)[near[0]]))] = -1
        ranked = np.argsort(-scores)
        new = (i for i in ranked if np.abs(tried - rows[i]).max(axis=1).min() > 1e-9)
        best: Array = candidates[next(new, ranked[0])]
        return best

    def _targets(self, values: Array) -> Array:
        """Return what is fitted in place of the values.

        A mild warp keeps a bowl's shape and leaves noise small. Among choices there is no bowl, and
        a strong one, helped by ranks, tells the good results apart.
        """
        choices = float(self._mutation.box.categorical.mean())
        logs = warped(values, 0.6 - 0.35 * choices)
        if not choices:
            return logs
        ordered = np.sort(values)
        twice = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
        ranks = twice / (2 * len(values))
        normal = 4.91 * (ranks**0.14 - (1 - ranks) ** 0.14)  # Tukey's approximate normal quantile
        targets: Array = logs + choices * logs.std() * normal
        return targets

    def _candidates(self, ranked: Array, leader: Array, option: Option | None) -> Array:
        """Return steps of many sizes from the first of `ranked`, and uniform points."""
        box, rng = self._mutation.box, self._mutation.draws.rng
        count = _CANDIDATES * (7 if option is None else 5) // 8
        parents = ranked[np.minimum(rng.geometric(0.4, count) - 1, len(ranked) - 1)]
        if option is not None:
            parents[: count // 4] = leader  # what the options share may be tuned already
            parents[:, option[0]] = option[1]
        deviation = 0.3 * 10 ** (-1.5 * rng.random((count, 1))) * box.width
        probability = min(1, 20 / box.dim) * rng.random((count, 1)) ** 1.5
        steps = self._mutation.mutate_rows(parents, probability, deviation)
        candidates = np.vstack([steps, box.snap_rows(box.sample(rng, _CANDIDATES - count))])
        if option is not None:
            candidates[:, option[0]] = option[1]
        return candidates

    def _unsafe(
        self, tried: Array, known: NDArray[np.bool_], rows: Array, centre: int
    ) -> NDArray[np.bool_]:
        """Return which rows are clearly likelier to fail than the rest.

        Failures that have nothing to do with the point are noise to this fit, and rule out none.
        """
        near = nearest(tried, centre, _FITTED)
        posterior = self._failures.fit(tried[near], known[near].astype(float))
        chance = np.clip(posterior.predict(rows)[0], 0, 1)
        return chance < (0.5 + 0.45 * self._mutation.draws.uniform()) * quantile(chance, 0.8)
