"""CMA-ES on a local model, at one real evaluation for a generation or several."""

from __future__ import annotations

import math
from collections import deque
from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array, quantile
from chaosplug._base.codec import Stateful
from chaosplug.core.outcome import Score
from chaosplug.operators.initialisation import ChaoticInitialisation
from chaosplug.strategies.local.cma import Distribution
from chaosplug.strategies.local.subspace import Section
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.quadratic import LocalModel

_MOST_FITTED = 140
_PRIOR_KEPT = 0.5
_MOST_UPDATES = 6  # on one batch's results; more would shrink onto the model's own minimum
_FIRST_ERROR, _USELESS = 0.6, 0.8
_SIGMA = 0.12
# While a run is young it hurries. Later that would cost it the shape of a long, bent valley.
_MOST_GENERATIONS = 4  # for one evaluation, if the model were exact

# The value that the model expects, how much its predictions vary over a generation, and the
# highest value that it would fit.
Forecast: TypeAlias = tuple[float, float, float]


class ModelEvolution(Stateful):
    """Evaluates the sample that the model likes best, refits, and lets the model rank the rest.

    The distribution's shape is also the model's metric, so each helps the other to learn a
    rotation. Only ranks under a smoothed model move it, so noise and rounding do little harm.

    Attributes:
        error: How far recent forecasts were off: from 0, exact, to 1, no better than a guess.
        fitted: How many points the model takes.
    """

    def __init__(self, mean: Array, sigma: float, rng: np.random.Generator) -> None:
        dim = len(mean)
        self.error = _FIRST_ERROR
        self.fitted = min(10 * dim + 5, _MOST_FITTED)
        self._normal = Distribution(mean, sigma, 2 * int(6 + 4.5 * math.log(dim)))
        self._rng = rng
        self._hessian = np.zeros((dim, dim))
        self._generation: Array | None = None
        self._paid = self._results = 0
        self._recent: deque[float] = deque(maxlen=10 + 2 * dim)

    def propose(self, points: Array, values: Array, best: float) -> tuple[Array, Forecast | None]:
        """Return a point; `values` are measured from the objective's value `best`."""
        normal, dim = self._normal, points.shape[1]
        if len(points) <= dim:
            return normal.points(self._rng.standard_normal((1, dim)))[0], None
        young = self._results < 1.5 * self.fitted
        prior = _PRIOR_KEPT * self._hessian
        whiten = normal.whiten()
        model = LocalModel(points, values, self.fitted, normal.mean, whiten, normal.spread(), prior)
        if self._paid and self._generation is not None:
            self._hessian, self._paid = model.hessian, self._paid - 1
            self._adapt(model, self._generation)
            # The better the model forecasts, the further the distribution may go on its word.
            for _ in range(young * round(_MOST_GENERATIONS * (1 - self.error)) - 1):
                self._adapt(model, self._rng.standard_normal((normal.size, dim)))
        self._generation = self._rng.standard_normal((normal.size, dim))
        inside = np.clip(normal.points(self._generation), 0, 1)
        predicted = model.predict(inside)
        pick = int(predicted.argmin())
        expected = best + model.floor + model.unit * predicted.item(pick)
        return inside[pick], (expected, model.unit * float(predicted.std()), best + model.ceiling)

    def _adapt(self, model: LocalModel, generation: Array) -> None:
        """Update the distribution from a generation as the model ranks it."""
        normal = self._normal
        samples = normal.points(generation)
        inside = np.clip(samples, 0, 1)
        predicted = model.predict(inside)
        overshoot = len(normal.mean) * (((samples - inside) @ normal.whiten().T) ** 2).sum(axis=1)
        ranks = np.argsort(predicted + 0.1 * predicted.std() * overshoot, kind="stable")
        normal.update(generation[ranks])

    def learn(self, forecast: Forecast | None, value: float) -> None:
        """Hear a sample's value, which pays for the next update. It is infinite if unusable."""
        self._results += 1
        self._paid = min(self._paid + 1, _MOST_UPDATES)
        if value < math.inf:
            self._recent.append(value / 4)
            if forecast is not None:
                miss, scale = abs(value - forecast[0]), 2 * forecast[1]
                self.error += 0.15 * ((miss / scale if miss < scale else 1.0) - self.error)
                if self.error > _USELESS and value > forecast[2]:
                    # Other moves have closed in, and the model knows nothing of steps this long.
                    self._normal.sigma /= 2

    def follow(self, point: Array, gain: float) -> bool:
        """Move to a better point that another move has found, unless its gain is a trifle here."""
        if len(self._recent) > 3 and gain / 4 < 0.01 * self._spread():
            return False
        self._normal.mean, self._generation, self._paid = point, None, 0
        return True

    def finished(self, best: float) -> bool:
        """Whether the run has converged, or is converging somewhere worse than `best`."""
        if self._normal.widest < 1e-10:
            return True
        if len(self._recent) != self._recent.maxlen:
            return False
        lowest = min(self._recent)
        return self._spread() <= 0.02 * (lowest - best / 4) + 1e-13 * abs(lowest)

    def _spread(self) -> float:
        return quantile(np.array(self._recent), 0.5) - min(self._recent)


class Evolution(Stateful):
    """Runs of `ModelEvolution` in a section: from the best point, then from chaotic ones.

    Attributes:
        gained_elsewhere: What other moves have gained since its last proposal.
    """

    name = "evolution"

    def __init__(
        self,
        section: Section,
        archive: Archive,
        starts: ChaoticInitialisation,
        rng: np.random.Generator,
    ) -> None:
        self._section, self._archive, self._starts, self._rng = section, archive, starts, rng
        self._run: ModelEvolution | None = None
        self._restarted_at = 0
        self.gained_elsewhere = 0.0

    @property
    def error(self) -> float:
        return _FIRST_ERROR if self._run is None else self._run.error

    def propose(
        self, best: Array, score: Score
    ) -> tuple[Array, tuple[ModelEvolution, Forecast | None]] | None:
        """Return a sample; None while the section has too few results for a model."""
        archive, section, run = self._archive, self._section, self._run
        values, guessed = archive.values()
        rows = np.flatnonzero(section.holds(archive.points) & ~guessed)
        if len(rows) <= section.dim + 1:
            return None
        points, values = section.to_unit(archive.points[rows]), values[rows]
        if run is None:
            run = ModelEvolution(section.to_unit(best), _sigma(points, values), self._rng)
        elif self.gained_elsewhere and run.follow(section.to_unit(best), self.gained_elsewhere):
            self._restarted_at = 0
        elif run.finished(score[1]):
            run = ModelEvolution(section.to_unit(self._starts.sample()), _SIGMA, self._rng)
            self._restarted_at = archive.added
        self._run, self.gained_elsewhere = run, 0.0
        # A restart learns from its own results only, or the old basin would draw it back.
        count = min(archive.added - self._restarted_at, 2 * run.fitted)
        recent = rows >= len(archive) - count if self._restarted_at else slice(-count, None)
        point, forecast = run.propose(points[recent], values[recent], score[1])
        return section.to_box(point), (run, forecast)

    def learn(self, note: tuple[ModelEvolution, Forecast | None], value: float) -> None:
        note[0].learn(note[1], value)


def _sigma(points: Array, values: Array) -> float:
    """Return a first step size: after a long history, that of its best points' scatter."""
    dim = points.shape[1]
    if len(points) < 4 * dim + 20:
        return _SIGMA
    best = points[np.argsort(values, kind="stable")[: 2 * dim + 4]]
    return min(max(2 * math.sqrt(best.var(axis=0).mean()), 1e-6), _SIGMA)
