"""The step that a model recommends: sequential quadratic programming, on the model alone."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug.strategies.trust_region.model import OutputModel
from chaosplug.strategies.trust_region.quadratic_program import trust_region_step
from chaosplug.strategies.trust_region.region import Frame
from chaosplug.strategies.trust_region.wall import wall_of_failures

_ITERATIONS = 5
_WIDEST_MARGIN = 0.3  # of the step's length
_STIFFEST = 1e3  # a multiplier above this only says that the constraints are out of reach


def best_step(
    frame: Frame, model: OutputModel, radius: float, doubt: Array
) -> tuple[Array, Array, Array]:
    """Return the model's best point within `radius`, the step to it, and the multipliers.

    Each constraint is kept clear by its `doubt` times the step's length, so that the point is
    likely to be feasible in truth. Integers are rounded, and the rest then make up for it.
    """
    chart, free = frame.results.chart, frame.free
    step, multipliers = _least(frame, model, np.zeros(len(frame.place)), free, radius, doubt)
    if chart.box.discrete.any():
        step = frame.steps_to(frame.points_at(step[None]))[0]
        real = frame.real()
        if 0 < len(real) < len(free):
            step, multipliers = _least(frame, model, step, real, radius, doubt)
    return frame.points_at(step[None])[0], step, multipliers


def _least(
    frame: Frame,
    model: OutputModel,
    step: Array,
    free: NDArray[np.intp],
    radius: float,
    doubt: Array,
) -> tuple[Array, Array]:
    """Move the `free` columns of `step`. Inside, lengths are shares of `radius`."""
    count, scale = len(doubt), frame.stretch[free] / radius
    lower, upper = -frame.place[free] * scale, (1 - frame.place[free]) * scale
    sides, room = np.vstack([np.eye(len(free)), -np.eye(len(free))]), np.append(upper, -lower)
    if (wall := wall_of_failures(frame)) is not None:
        normal, distance = wall
        fixed = normal @ step - normal[free] @ step[free]
        sides, room = np.vstack([sides, normal[free]]), np.append(room, (distance - fixed) / radius)
    give = np.repeat([1e-9, 1e-12], [count, len(sides)])  # a bound is the last to be broken
    multipliers, duals = np.zeros(count), np.append(np.zeros(count), 1.0 * (room < 1e-9))
    length, former, least = 0.0, step, math.inf
    for _ in range(_ITERATIONS):
        there = model.expansion(step)
        if not count and there.values[0] > least:
            step = (step + former) / 2
            continue
        former, least, present = step.copy(), there.values[0], step[free] / radius
        hessian = model.hessian(step, there, multipliers)[free[:, None], free] * radius**2
        curvatures, axes = np.linalg.eigh(hessian)
        curvatures = np.maximum(curvatures, 0)
        slopes = there.slopes[:, free] * radius
        gradient = slopes[0] @ axes - curvatures * (present @ axes)
        size = math.hypot(*gradient.tolist()) + 1e-4 * curvatures[-1] or 1.0
        rows, limits = sides, room
        if count:
            norms = np.sqrt((slopes[1:] ** 2).sum(axis=1))
            norms[norms < 1e-100] = math.inf  # no step can change such a constraint
            margins = length * np.minimum(doubt * radius / norms, _WIDEST_MARGIN) + 1e-7
            clear = np.maximum((slopes[1:] @ present - there.values[1:]) / norms - margins, -100)
            rows = np.vstack([slopes[1:] / norms[:, None], sides])
            limits = np.append(np.where(norms < math.inf, clear, math.inf), room)
        near = (limits < 1.1).nonzero()[0]
        found, near_duals = trust_region_step(
            gradient / size,
            curvatures / size,
            rows[near] @ axes,
            limits[near],
            give[near],
            duals[near],
        )
        duals = np.zeros(len(limits))
        duals[near] = near_duals
        if count:
            multipliers = duals[:count] / max(duals[:count].max() / _STIFFEST, 1) * size / norms
        found = np.minimum(np.maximum(axes @ found, lower), upper)
        step[free], length = found * radius, math.sqrt(found @ found)
        if np.abs(found - present).max() <= 0.02 * length:
            break
    return step, multipliers
