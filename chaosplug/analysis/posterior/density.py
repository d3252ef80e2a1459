"""The posterior density, as far as the runs so far can tell it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chaosplug._base.arrays import Array, Indices, Mask, squared_distances
from chaosplug.analysis.posterior.coordinates import Coordinates, inside
from chaosplug.analysis.posterior.descents import descended
from chaosplug.analysis.posterior.emulator import Emulator, tuned
from chaosplug.analysis.posterior.failing_regions import FailingRegions
from chaosplug.analysis.posterior.likelihood import Likelihood

Allowed = Callable[[Array], Mask]
"""Tells which rows of `x` keep the constraints on the parameters."""

_MOST_COMPONENTS, _TUNED_ON = 100, 300
_BASINS = 5
_STARTS, _POOR_STARTS = 60, 40  # of descents: anywhere, and at runs that are not plausible
_WAY = 0.2, 0.5, 0.8  # where to look for a ridge between two points
_WILD = 1e4  # times the usual excess of a member's sum of squares over the best's


class Density:
    """Emulates the residuals' principal components, and from those the likelihood.

    Args:
        inputs, scaled: A row for each run, the best first: where it is, and its scaled residuals.
        tuning: The emulator's, from the round before.

    Attributes:
        logs: Each run's real log likelihood, less the best's.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        likelihood: Likelihood,
        inputs: Array,
        scaled: Array,
        tuning: Array | None,
        rng: np.random.Generator,
    ) -> None:
        self._coordinates, self._likelihood = coordinates, likelihood
        self._centre, self._inputs = inputs[0], inputs
        self._least = -10 - coordinates.dim  # the log likelihood of a plausible run
        self._regions: FailingRegions | None = None
        self.allowed: Allowed | None = None
        squares = np.einsum("ij,ij->i", scaled, scaled)
        self._top = likelihood.log(squares[:1])
        self.logs = likelihood.log(squares) - self._top
        self._slack = 2 * coordinates.dim + 10  # a plausible run's excess sum of squares
        excess = np.maximum(squares - squares[0], 0) / self._slack
        tame = _tame(excess, 2 * coordinates.dim + 2)
        if not tame.all():
            inputs, scaled, excess = inputs[tame], scaled[tame], excess[tame]
        kept = _distinct(inputs, outputs := _components(scaled, 1 / (1 + excess), rng))
        self._base, outputs = outputs[0], (outputs - outputs[0])[kept]
        steps, looseness = inputs[kept] - self._centre, np.minimum(excess[kept], 1e12) ** 2
        some = np.sort(rng.permutation(len(kept))[:_TUNED_ON])
        emphasis = np.append(1 + np.abs(self._base[:-1]), 0.5)  # what each error does to the sum
        self.tuning = tuned(steps[some], outputs[some] * emphasis, looseness[some], tuning)
        self._emulator = Emulator(steps, outputs, looseness, self.tuning)

    def avoid(self, failed: Array, infeasible: Mask) -> None:
        """Give no density to regions where runs fail, or break a constraint.

        A hopeless run that the emulator cannot follow has failed too: many a model returns a huge
        number to say so.
        """
        hopeless = self.logs < 3 * self._least
        bad = infeasible | (hopeless & (self.log_likelihood(self._inputs) > 2 * self._least))
        rows = np.vstack([self._inputs[bad | ~hopeless], failed])
        bad = np.append(bad[bad | ~hopeless], np.ones(len(failed), bool))
        if bad.any():
            typical = self._inputs[self.logs > self._least]
            typical = typical if len(typical) > 5 * rows.shape[1] else rows
            self._regions = FailingRegions(rows, bad, typical)

    def log_likelihood(self, rows: Array) -> Array:
        outputs = self._emulator.predict(rows - self._centre) + self._base
        squares = np.einsum("ij,ij->i", outputs[:, :-1], outputs[:, :-1])
        return self._likelihood.log(squares + np.maximum(outputs[:, -1], 0)) - self._top

    def fails(self, rows: Array) -> Mask:
        return np.zeros(len(rows), bool) if self._regions is None else self._regions.hold(rows)

    def __call__(self, rows: Array, power: float = 1.0) -> Array:
        """Return the log density, with the likelihood raised to a power."""
        logs, possible = np.full(len(rows), -np.inf), np.flatnonzero(inside(rows))
        points = self._coordinates.snapped(rows[possible])
        good = ~self.fails(points)
        if self.allowed is not None and len(points):
            good &= self.allowed(self._coordinates.xs(points))
        prior = self._coordinates.log_prior(rows[possible[good]])
        logs[possible[good]] = power * self.log_likelihood(points[good]) + prior
        return logs

    def optima(self, rng: np.random.Generator) -> Array:
        """Return where descents on the model end, from all over the box."""
        poor = rng.permutation(self._inputs[self.logs < self._least])[:_POOR_STARTS]
        starts = np.vstack([rng.random((_STARTS, self._coordinates.dim)), poor])
        ends = self._coordinates.snapped(descended(self._residuals, starts))
        return ends[self(ends) > -np.inf]

    def _residuals(self, rows: Array) -> Array:
        """The last stands for those left out. A root is too steep at 0, so 1 is added."""
        outputs: Array = self._emulator.predict(rows - self._centre) + self._base
        outputs[:, -1] = np.sqrt(np.maximum(outputs[:, -1], 0) + 1)
        return outputs

    def leads(
        self, optima: Array, members: Array, running: Array, count: int, least: float
    ) -> Array:
        """Return optima that may be basins which the members lack, the most promising first.

        A ridge parts each from the nearest member. The model's variance there is at least `least`
        times the sum of squares by which the point falls short of a plausible one.
        """
        scales = np.exp(self.tuning[:-2])
        near = members[squared_distances(optima * scales, members * scales).argmin(axis=1)]
        logs = [self.log_likelihood(near + share * (optima - near)) for share in (0, *_WAY, 1)]
        parted: Mask = np.min(logs, axis=0) < np.minimum(logs[0], logs[-1]) - 1
        optima = optima[parted]
        if not (count := min(count, len(optima))):
            return optima[:0]
        rows = np.vstack([running, optima])
        excess = np.maximum((self._residuals(rows) ** 2).sum(axis=1) - self._base @ self._base, 0)
        weights = self._emulator.amplitudes[:-1].sum() / (excess + self._slack)
        steps = rows - self._centre
        return rows[self._emulator.most_in_doubt(steps, weights, count, len(running), least)]

    def basins(self, optima: Array) -> list[Array]:
        """Return the best run, and plausible runs or optima that a ridge parts from the others."""
        likely = self._inputs[self.logs > self._least]
        found = [self._centre]
        others = np.vstack([likely, optima[self.log_likelihood(optima) > self._least]])
        heights, depths = self(others), np.full(len(others), np.inf)
        others, heights, depths = (part[heights > -np.inf] for part in (others, heights, depths))
        while len(found) < _BASINS and len(others):
            between = [self(found[-1] + share * (others - found[-1])) for share in _WAY]
            level = np.minimum(heights, self(found[-1][None]))
            with np.errstate(invalid="ignore"):
                depths = np.fmin(depths, level - np.min(between, axis=0))
            if depths.max() < 3:
                break
            found.append(others[np.lexsort((heights, np.minimum(depths, 1e6)))[-1]])
        return found

    def local_shape(self, row: Array) -> Array:
        """Return a factor of the linearised posterior's covariance at a point."""
        step = 1e-3 / float(np.exp(self.tuning[:-2]).max() + 10)
        steps = step * np.eye(len(row))
        ahead, behind = (self._emulator.predict(row - self._centre + s) for s in (steps, -steps))
        jacobian = (ahead - behind)[:, :-1] / (2 * step)
        amounts, axes = np.linalg.eigh(jacobian @ jacobian.T)
        shape: Array = axes / np.sqrt(np.maximum(amounts, 0) + 12)  # the cube's own precision
        return shape

    def most_in_doubt(self, rows: Array, running: Array, count: int) -> Indices:
        """Return the rows where a real run would teach the most about the posterior."""
        logs = self.log_likelihood(rows)
        weights = np.exp(np.minimum(logs - np.median(logs), 0) / 2)
        steps, weights = (
            np.vstack([running, rows]) - self._centre,
            np.append(running[:, 0], weights),
        )
        return self._emulator.most_in_doubt(steps, weights, count, len(running)) - len(running)


def _tame(excess: Array, needed: int) -> Mask:
    """Return the runs that are not so far off that their rounding errors would swamp the others."""
    telling = np.sort(excess[excess > 1e-3])[:needed]
    return excess <= max(_WILD, 100 * telling.max(initial=0))


def _components(scaled: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Return each run's principal components, and last the sum of squares that they leave out.

    The first is the best run's own direction, on which the sum of squares hangs most. The rest
    come from a randomised range finder (Halko et al. 2011, doi:10.1137/090771806).
    """
    squares, reduced = np.einsum("ij,ij->i", scaled, scaled), scaled
    if scaled.shape[1] > _MOST_COMPONENTS:
        mixing = rng.standard_normal((len(scaled), _MOST_COMPONENTS)) * weights[:, None]
        mixing[0] -= mixing.sum(axis=0)  # so that it is the changes from the best that are mixed
        reduced = scaled @ np.linalg.qr(np.column_stack([scaled[0], scaled.T @ mixing]))[0]
    first = reduced[0] / (np.linalg.norm(reduced[0]) or 1.0)
    rest = reduced - np.outer(reduced @ first, first)
    _, sizes, axes = np.linalg.svd(rest * weights[:, None], full_matrices=False)
    needed = np.cumsum(sizes[::-1] ** 2)[::-1] > 0.01 * (weights**2).sum()
    components = np.column_stack([reduced @ first, rest @ axes[needed].T])
    left_out = squares - (components**2).sum(axis=1)
    return np.column_stack([components, np.maximum(left_out - 1e-12 * squares, 0)])


def _distinct(inputs: Array, outputs: Array) -> Indices:
    """Leave out the runs that all but repeat an earlier one, as a search's last ones do."""
    inputs, outputs = inputs - inputs[0], outputs[:, :-1] - outputs[0, :-1]
    same = (squared_distances(inputs, inputs) < 1e-4) & (squared_distances(outputs, outputs) < 0.01)
    kept = np.ones(len(inputs), bool)
    for row in range(len(inputs)):
        if kept[row]:
            kept[row + 1 :] &= ~same[row, row + 1 :]
    kept[: inputs.shape[1] + 2] |= kept.sum() < inputs.shape[1] + 2
    return np.flatnonzero(kept)
