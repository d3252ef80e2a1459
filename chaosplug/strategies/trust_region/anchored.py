"""A descent that is tied to the start, for fits in which the box is no guide."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array, Mask
from chaosplug.core.box import Box
from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Observation, Plan, Proposal, Resources, Strategy
from chaosplug.surrogates.partial_jacobian import PartialJacobian, Roughness

_NO_BOUND, _FAR = 1e9, 1e6  # a bound of such a size, and so many times the start's, means none
_PROBE, _RESTART = "probe", "restart"


@dataclass(frozen=True)
class AnchoredSettings:
    radius: float = 1.0  # like every distance here, in the units of `_units`
    converged: float = 1e-7  # a radius
    probe: float = 0.3  # of the radius
    above_noise: float = 30.0  # a probe's least length, over the distance that noise is worth
    pull: float = 1.0  # at first
    worthwhile: float = 0.15  # the share of the merit that a step should gain
    decay: float = 0.7  # of that, for each such plan in a row
    stuck: int = 25  # such plans
    modelled: int = 200  # results
    workers_a_step: int = 4
    handover: int = 3  # results for each parameter, up to which a raised budget leaves a fit wide


class AnchoredDescent(Strategy):
    """Levenberg-Marquardt steps on a partial Jacobian, and probes of what that does not yet know.

    It takes a fit of real parameters, without constraints, in two cases. A *wide* one has no more
    runs than parameters, too few for one whole Jacobian. An *open* one has a start, and a bound so
    far from it as to mean none.

    In a wide fit the *merit* is the sum of squares times exp(pull x squared distance from the start
    / residuals). At a pull of 1 its least is the mode under a normal prior and errors of unknown
    size, so a parameter that the data say nothing of has no reason to move. When a descent ends,
    a wide fit goes on with half the pull, and an open one begins again further from the start.
    """

    settings = AnchoredSettings()

    def __init__(self, resources: Resources, start: Array | None) -> None:
        super().__init__(resources)
        box = self.box
        self._anchor = box.lower + box.width / 2 if start is None else start.copy()
        self._has_start, self._is_wide = start is not None, False
        self._open = _open_ended(box, self._anchor) & self._has_start
        self._unit = _units(box, self._anchor, self._open)
        self._relevance, self._roughness = np.ones(box.dim), tuple(Roughness())
        self._centre: tuple[Array, float, Array] | None = None  # with its squares and residuals
        self._radius, self._pull, self._plan = self.settings.radius, self.settings.pull, Plan()
        self._probes_due = self._steps_out = self._fits = self._waited = self._restarts = 0

    def propose(self, context: SearchContext) -> Proposal | None:
        goes_on = self._is_wide and context.results < self.settings.handover * self.box.dim
        self._is_wide = goes_on or (context.budget or math.inf) <= self.box.dim
        groups, constraints = self.archive.validator.shape
        is_no_fit = context.best is not None and (constraints or not groups)
        if self.box.discrete.any() or not (self._is_wide or self._open.any()) or is_no_fit:
            self.sleeps_until = math.inf
            return None
        if self._centre is None:  # ever further from a start that fails
            reach = self.settings.probe * (1 + context.results) ** 2
            return self._probe(self._anchor, min(reach, 100)) if self._has_start else None
        if not self.archive.is_modelled():
            return None
        if proposal := self._plan.next(context):
            return proposal
        if self._radius < self.settings.converged:
            self._radius, self._roughness = self.settings.radius, tuple(Roughness())
            self._restarts, self._waited, self._pull = self._restarts + 1, 0, self._pull / 2
            if not self._is_wide:
                draw = self.rng.standard_normal(self.box.dim) * math.sqrt(self._restarts)
                return self._offer(self._anchor + self._unit * draw, _RESTART)
        model = None if self._probes_due else self._model()
        self._probes_due = max(0, self._probes_due - context.idle)
        planned = self._steps(model, context) if model else []
        length = self.settings.probe * self._radius
        length = max(length, min(self.settings.above_noise * self._roughness[1], 1.0))
        for _ in range(context.idle - len(planned)):
            planned.append(self._probe(self._centre[0], length, model))
        return self._plan.begin(planned, context)

    def _probe(
        self, centre: Array, length: float, model: PartialJacobian | None = None
    ) -> Proposal:
        box, direction = self.box, self.rng.standard_normal(self.box.dim)
        if model is not None:
            direction = model.unknown_part(direction)
        step = self._unit * direction * (length / (np.linalg.norm(direction) or 1))
        inside = (box.lower <= centre + step) & (centre + step <= box.upper)
        return self._offer(centre + np.where(inside, step, -step), _PROBE)

    def _model(self) -> PartialJacobian | None:
        """Each fit also improves the guesses at the roughness and at each parameter's relevance."""
        assert self._centre
        archive, (centre, _, residuals) = self.archive, self._centre
        offsets = (archive.points[archive.modelled] - centre) / self._unit
        lengths = np.linalg.norm(offsets, axis=1)
        rows = np.argsort(lengths)[np.count_nonzero(lengths < 1e-14) :]
        rows = rows[: min(self.settings.modelled, 3 * self.box.dim + 3)]
        if len(rows) < min(3, self.box.dim):
            return None
        changes = np.array([archive.sketches[row] for row in rows]) - residuals
        self._fits, known = self._fits + 1, Roughness(*self._roughness)
        guesses = [known, known.varied(self._fits)]
        model = PartialJacobian(offsets[rows], changes, self._relevance, guesses)
        if not model.variance:  # nothing has had an effect: the outputs may have few digits
            self._radius = min(2 * self._radius, 100)
            return None
        self._roughness = tuple(model.roughness)
        if self._is_wide:
            halfway = np.sqrt(self._relevance * model.relevance())
            self._relevance = halfway / halfway.mean()
        return model

    def _steps(self, model: PartialJacobian, context: SearchContext) -> list[Proposal]:
        """Return those that are worth a run, of several lengths if there are many workers."""
        assert self._centre
        settings, steps = self.settings, list[Proposal]()
        count = min(context.idle, 1 + context.workers // settings.workers_a_step - self._steps_out)
        wanted = settings.worthwhile * settings.decay**self._waited
        for turn in range(count):
            radius = self._radius * 2.0 ** ((turn + 1) // 2 * (-1) ** turn)
            point, gain = self._step(model, radius)
            is_cut_short = self._distance(point, self._centre[0]) > 0.7 * radius
            is_new = context.untried(point) and not any((point == s.point).all() for s in steps)
            if gain > (0 if is_cut_short else wanted) and is_new:
                steps.append(self._offer(point, (*self._centre[:2], gain)))
        self._steps_out += len(steps)
        if steps:
            self._waited = 0
        elif count > 0:
            self._waited += 1
            self._probes_due = min(self.box.dim // 60, 4)  # they share the cost of the next model
            if self._waited > min(settings.stuck, self.box.dim + 2):
                self._radius /= 4
        return steps

    def _weight(self) -> float:
        count = min(sum(self.archive.validator.shape[0]), self.box.dim)
        return self._pull / count if self._is_wide else 0.0

    def _merit(self, point: Array, squares: float) -> float:
        away = self._distance(point, self._anchor)
        return squares * math.exp(min(self._weight() * away**2, 300))

    def _distance(self, point: Array, other: Array) -> float:
        return float(np.linalg.norm((point - other) / self._unit))

    def _step(self, model: PartialJacobian, radius: float) -> tuple[Array, float]:
        """Return a point within the radius, and the share of the merit that it should gain."""
        assert self._centre
        box, (centre, squares, residuals) = self.box, self._centre
        away, weight = (centre - self._anchor) / self._unit, self._weight() * squares
        low, high = (box.lower - centre) / self._unit, (box.upper - centre) / self._unit
        damping, held, step = 1e-9 * model.variance, np.zeros(box.dim, bool), np.zeros(box.dim)
        slopes = model.slopes()
        for _ in range(8):
            free = model.least(residuals, weight * away, weight + damping, held, step)
            step, length = np.clip(free, low, high), float(np.linalg.norm(free))
            if length > 1.3 * radius:
                curvature = (np.sum((free @ slopes) ** 2) + model.doubt(free)) / length**2
                damping += float(curvature + weight + damping) * (length / radius - 1)
            elif np.linalg.norm(step - free) > 0.02 * length:
                held |= step != free
            else:
                break
        step *= min(1.0, radius / (float(np.linalg.norm(step)) or 1))
        after = residuals + step @ slopes
        expected = squares + float(after @ after - residuals @ residuals) + model.doubt(step)
        point, merit = box.snap(centre + step * self._unit), self._merit(centre, squares)
        return point, 1 - self._merit(point, expected) / merit if merit else 0.0

    def observe(self, result: Observation) -> None:
        archive, token = self.archive, result.token if result.owner is self else None
        merit, centre = math.inf, self._centre
        if result.archived and archive.modelled[-1] and archive.sketch_sizes:
            found = result.point.copy(), float(archive.squares[-1].sum()), archive.sketches[-1]
            merit = self._merit(*found[:2])
            is_first = centre is None or token == _RESTART or len(centre[2]) != len(found[2])
            # A probe that gains has moved every parameter, and most for no reason.
            if is_first or (centre and token != _PROBE and merit < self._merit(*centre[:2])):
                self._centre = found
        if isinstance(token, tuple):
            self._steps_out -= 1
            origin, squares, gain = token
            achieved = (1 - merit / self._merit(origin, squares)) / gain
            length = self._distance(result.point, origin)
            if achieved > 0.6:
                self._radius = min(max(self._radius, 2 * length), 4 * length)
            elif achieved < 0.1:
                self._radius, self._probes_due = 0.7 * self._radius, self._probes_due + 1


def _open_ended(box: Box, start: Array) -> Mask:
    plain = np.maximum(-box.lower, box.upper) / _FAR >= np.maximum(_NO_BOUND / _FAR, np.abs(start))
    logarithmic = box.upper >= np.maximum(math.log(_NO_BOUND), math.log(_FAR) + start)
    return np.where(box.logarithmic, logarithmic, plain)


def _units(box: Box, start: Array, is_open: Mask) -> Array:
    """Return a quarter of each range, at most a decade; or with no range, the start's size."""
    size = np.where(is_open, np.abs(start) + (start == 0), np.inf)
    units: Array = np.minimum(box.width / 4, np.where(box.logarithmic, math.log(10), size))
    return units
