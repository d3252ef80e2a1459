"""One round's inference: from the runs so far to new members, and to the runs most worth making."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.analysis.error_model import ErrorModel
from chaosplug.analysis.posterior.agreement import (
    Agreement,
    importance_weights,
    overlap,
    shift_between,
)
from chaosplug.analysis.posterior.chains import advanced, scattered
from chaosplug.analysis.posterior.coordinates import Coordinates
from chaosplug.analysis.posterior.density import Allowed, Density
from chaosplug.analysis.posterior.likelihood import Likelihood
from chaosplug.analysis.posterior.records import Belief, Evidence, Sample
from chaosplug.analysis.slopes import slopes_at

MEMBERS = 500
_STEPS, _LAST_STEPS, _HOT_STEPS = 90, 600, 18  # at most
_HOT_CHAINS = 300
_WORTH_A_RUN, _OPEN = 1e-3, 1.0  # a lead's variance over its shortfall
_MOST_LEADS = 10


class Lesson:
    """The model of the runs so far, and members drawn from it."""

    def __init__(
        self,
        coordinates: Coordinates,
        evidence: Evidence,
        errors: str,
        allowed: Allowed | None,
        before: Belief,
        rng: np.random.Generator,
    ) -> None:
        self._coordinates, self._before, self._rng = coordinates, before, rng
        xs, residuals, infeasible, failed, layout = evidence
        inputs, best = coordinates.of(xs), residuals[0]
        near = np.argsort(np.linalg.norm(inputs - inputs[0], axis=1))[: 100 + 10 * coordinates.dim]
        variance = best @ best / (len(best) - coordinates.dim)
        slopes = slopes_at(inputs[near] - inputs[0], residuals[near] - best, variance)
        model = ErrorModel(best, slopes.jacobian, layout, errors)
        likelihood, self._errors = Likelihood(model), model.description
        scaled = likelihood.scaled(residuals)
        self.density = Density(coordinates, likelihood, inputs, scaled, before.tuning, rng)
        self.density.avoid(coordinates.of(failed), infeasible)
        self.density.allowed = allowed
        self._logs = {x.tobytes(): log for x, log in zip(xs, self.density.logs, strict=True)}
        self._optima = self.density.optima(rng)
        self._members = self._earlier = coordinates.of(before.members)

    def draw(self, last: bool) -> None:
        """Move the members of the round before to the new density."""
        density, rng, coordinates = self.density, self._rng, self._coordinates
        rows = coordinates.loosened(self._earlier, rng)
        rows = rows[density(rows) > -np.inf]
        size = 40 + 4 * coordinates.dim
        basins = density.basins(self._optima)
        clouds = [scattered(density, b, density.local_shape(b), size, rng) for b in basins]
        steps = _LAST_STEPS if last else _STEPS
        if len(rows) < MEMBERS / 4:
            rows, steps = np.vstack(clouds), steps + _STEPS
        rows = np.resize(rng.permutation(rows), (MEMBERS, coordinates.dim))
        self._members, self._clouds = (
            advanced(density, rows, clouds, steps, rng, 0.2 if last else 0.5),
            clouds,
        )

    def belief(self, checks: Sequence[Sample], results: int) -> Belief:
        """A failure counts against the model only if it is in a region of failures."""
        coordinates, before = self._coordinates, self._before
        foreseeable = self.density.fails(coordinates.of([check.x for check in checks]))
        judged = [
            (check, -np.inf if real is None else real - check.predicted)
            for check, fails in zip(checks, foreseeable, strict=True)
            if (real := self._real(check)) is not None or fails
        ]
        surprises = np.array([surprise for _, surprise in judged])
        weights = importance_weights(surprises, np.array([c.round for c, _ in judged], np.intp))
        members = coordinates.snapped(self._members)
        shift = shift_between(self._earlier, members) if len(self._earlier) == MEMBERS else 0.0
        leads = self.density.leads(self._optima, members, members[:0], _MOST_LEADS, _OPEN)
        return before._replace(
            results=results,
            members=coordinates.xs(members),
            tuning=self.density.tuning,
            agreement=Agreement(len(judged), overlap(weights), shift, len(leads)),
            weights=tuple(zip([c.id for c, _ in judged], weights.tolist(), strict=True)),
            errors=self._errors,
        )

    def _real(self, check: Sample) -> float | None:
        is_feasible = check.outcome is not None and not check.outcome.violation
        return self._logs.get(check.x.tobytes()) if is_feasible else -np.inf

    def to_check(self, count: int) -> Array:
        """Return members, as inputs."""
        return self._coordinates.snapped(np.resize(self._members, (count, self._coordinates.dim)))

    def to_learn_from(self, count: int, running: Array) -> Array:
        """Return leads, and the inputs most in doubt among members and hotter chains."""
        if not count:
            return running[:0]
        leads = self.density.leads(self._optima, self._members, running, count // 3, _WORTH_A_RUN)
        running, count = np.vstack([running, leads]), count - len(leads)
        pool = [self._members[::-2], *(cloud[:20] for cloud in self._clouds)]
        rows = self._members[:_HOT_CHAINS]
        for share in (1, 0.3):
            hot = partial(self.density, power=share / (1 + 3 / np.sqrt(self._coordinates.dim)))
            pool.append(rows := advanced(hot, rows, self._clouds, _HOT_STEPS, self._rng))
        rows = self._coordinates.snapped(np.vstack(pool))
        return np.vstack([leads, rows[self.density.most_in_doubt(rows, running, count)]])
