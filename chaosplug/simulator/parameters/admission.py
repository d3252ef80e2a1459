"""Move a proposal that breaks a constraint on the parameters to a point nearby that does not.

Drawing again until one fits would never end where few do: ten ordered parameters leave one point
in 3.6 million. So the proposal is projected by Gauss-Newton steps, and then a local search deals
with what those cannot see: grids, rounding, kinks, and places where an expression has no value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.parameters.region import Region

_ATTEMPTS, _ATTEMPTS_WITH_NONE_KNOWN = 8, 60
_NEWTON_STEPS, _DIFFERENCE, _MARGIN = 40, 1e-7, 1e-9
_DRAWN_IN = _REFLECTED = 0.25  # the shares of moved points that go inside, in each of two ways
_NEIGHBOURS, _GENERATIONS, _PATIENCE, _OTHERS = 64, 100, 6, 16


class FeasibilityProjection:
    """`StoredRun.admit` for a region. `source` names the problem file in errors."""

    def __init__(self, region: Region, source: str) -> None:
        self._region, self._source = region, source

    def __call__(
        self, x: Array, seed: int, known: Callable[[], Array | None] = lambda: None
    ) -> Iterator[Array]:
        """Yield at least one allowed point, the nearer first. `known` gives one that was run."""
        region, found = self._region, False
        if (same := region.admitted(x)) is not None:
            found = True
            yield same
        rng, origin = np.random.default_rng(seed), region.shares(x)
        anchor = known()
        anchor = None if anchor is None else region.admitted(anchor)
        closest = np.inf, origin
        for attempt in range(int(found), _ATTEMPTS_WITH_NONE_KNOWN if region.dim else 0):
            if attempt >= _ATTEMPTS and (found or anchor is not None):
                break
            spread = min(0.02 * (2**attempt - 1), 1.0)
            start = _folded(origin + spread * rng.standard_normal(region.dim))
            violation, row = self._repaired(start if attempt else origin, rng)
            closest = min(closest, (violation, row), key=lambda pair: pair[0])
            # Projections all lie on the edge, where a search could not learn what is inside.
            draw = rng.random()
            if anchor is not None and (violation or draw < _DRAWN_IN):
                row = self._towards(region.shares(anchor), row, rng)
            elif draw > 1 - _REFLECTED:
                row = self._towards(row, _folded(2 * row - origin), rng)
            if (moved := region.admitted(x, row)) is not None:
                found = True
                yield moved
                yield from islice(self._others(x, row, rng), _OTHERS)
        if anchor is not None:
            yield anchor
        elif not found:
            raise InputError(
                f"{self._source}: no point was found that meets the constraints on the parameters."
                f" At the closest, {region.complaint(closest[1])}. Loosen them or, if you know"
                " such a point, give it as each parameter's start."
            )

    def _others(self, x: Array, row: Array, rng: np.random.Generator) -> Iterator[Array]:
        """Yield allowed points around `row`, for when it has been tried, as on a small grid."""
        rows = self._neighbours(row, rng)
        rows = rows[self._region.violations(rows) == 0]
        rows = np.unique([self._region.snapped(other) for other in rows], axis=0)
        for other in sorted(rows, key=lambda other: np.abs(other - row).sum()):
            if (moved := self._region.admitted(x, other)) is not None:
                yield moved

    def _repaired(self, start: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """Return the least violation that a search from `start` reaches, and where."""
        region = self._region
        row = self._projected(start, region.ordered)
        least, stalled = float(region.violations(row[None])[0]), 0
        for _ in range(_GENERATIONS):
            if least == 0 or stalled == _PATIENCE:
                break
            rows = self._neighbours(row, rng)
            if region.continuous.any() and not region.continuous.all():
                rows[0] = self._projected(region.snapped(row), region.continuous)
            violations = region.violations(rows)
            best = np.lexsort((np.abs(rows - row).sum(axis=1), violations))[0]
            stalled = 0 if violations[best] < 0.99 * least else stalled + 1
            if violations[best] <= least:
                least, row = float(violations[best]), rows[best]
        return least, row

    def _neighbours(self, row: Array, rng: np.random.Generator) -> Array:
        """Steps of every size in a few coordinates: at least one stride, where there is a grid."""
        region, shape = self._region, (_NEIGHBOURS, len(row))
        draws = rng.random(shape)
        moving = (draws < 1.5 / len(row)) | (draws == draws.min(axis=1, keepdims=True))
        steps = 10 ** rng.uniform(-4, 0, (_NEIGHBOURS, 1)) * rng.standard_normal(shape)
        steps += np.sign(steps) * region.strides
        rows = np.where(region.ordered, np.clip(row + steps, 0, 1), rng.random(shape))
        return np.where(moving, rows, row)

    def _towards(self, inside: Array, row: Array, rng: np.random.Generator) -> Array:
        """Return an allowed point a random part of the way from `inside` to `row`."""
        parts = rng.random() * 0.5 ** np.arange(12)[:, None]
        rows = inside + parts * (row - inside)
        allowed = np.flatnonzero(self._region.violations(rows) == 0)
        return rows[allowed[0]] if len(allowed) else row

    def _projected(self, row: Array, movable: NDArray[np.bool_]) -> Array:
        """Take shortest steps to where the linearised conditions hold, until the real ones do."""
        region = self._region
        if not (movable.any() and np.isfinite([region.low, region.high]).any()):
            return row
        axes = np.eye(len(row))[movable]
        for _ in range(_NEWTON_STEPS):
            nudges = np.where(row[movable] > 0.5, -_DIFFERENCE, _DIFFERENCE)[:, None]
            table = region.smooth_values(np.vstack([row, row + nudges * axes]))
            with np.errstate(all="ignore"):
                slopes = ((table[1:] - table[0]) / nudges).T
                norms = np.linalg.norm(slopes, axis=1)
                usable = np.isfinite(norms) & (norms > 0)
                least, most = ((np.array([region.low, region.high]) - table[0]) / norms)[:, usable]
            if not (least > 1e-14).any() and not (most < -1e-14).any():
                break
            step = _shortest_step(slopes[usable] / norms[usable, None], least, most, row[movable])
            row = row + step @ axes
            if np.abs(step).max() < 1e-15:
                break
        return row


def _shortest_step(normals: Array, least: Array, most: Array, at: Array) -> Array:
    """Return a short step with `least <= normals @ step <= most` that stays in the unit box.

    What it breaks is held at its limit from then on. That is the exact projection for a sum or an
    ordering, and close for the rest, in far fewer rounds than a quadratic program takes.
    """
    margin = np.minimum(_MARGIN, (most - least) / 2)
    step, targets = np.zeros(len(at)), np.zeros(len(normals))
    held, free = np.zeros(len(normals), dtype=bool), np.ones(len(at), dtype=bool)
    for _ in range(len(normals) + len(at)):
        reached = normals @ step
        broken = ~held & ((reached < least) | (reached > most))
        outside = free & ((at + step < 0) | (at + step > 1))
        if not (broken.any() or outside.any()):
            break
        targets[broken] = np.clip(reached, least + margin, most - margin)[broken]
        step = np.clip(step, -at, 1 - at)
        held, free = held | broken, free & ~outside
        wanted = targets[held] - normals[held][:, ~free] @ step[~free]
        step[free] = np.linalg.lstsq(normals[held][:, free], wanted, rcond=1e-6)[0]
    return np.clip(step, -at, 1 - at)


def _folded(row: Array) -> Array:
    return 1 - np.abs(row % 2 - 1)
