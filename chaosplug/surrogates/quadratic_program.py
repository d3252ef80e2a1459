"""The least of a convex quadratic in the unit ball, under linear inequalities."""

from __future__ import annotations

import math

import numpy as np

from chaosplug._base.arrays import Array

_LEAST_DAMPING, _MOST_DAMPING = 1e-5, 1e4


def trust_region_step(
    gradient: Array, curvatures: Array, rows: Array, limits: Array, elastic: Array, guess: Array
) -> tuple[Array, Array]:
    """Minimise `gradient @ s + curvatures @ s**2 / 2` where `rows @ s <= limits` and `|s| <= 1`.

    The damping that keeps the step in the ball is found as by Moré and Sorensen (1983),
    doi:10.1137/0904038. Departure: any length from 0.9 to 1.05 counts as on the sphere.

    Args:
        gradient, curvatures: In the Hessian's eigenvectors, with the gradient's length about 1.
        rows: Of length about 1.
        elastic: How far each row may be broken for a unit of its multiplier. It is tiny, but it
            gives inequalities that conflict an answer: their least squared violation.
        guess: Multipliers to start from.

    Returns:
        The step, and each row's multiplier.
    """
    damping: float = max(float(np.max(np.abs(gradient) - curvatures)), _LEAST_DAMPING)
    multipliers, too_little, too_much = guess, 0.0, math.inf
    for _ in range(8):
        inverse = 1 / (curvatures + damping)
        step, yielding = -gradient * inverse, rows * inverse
        if len(rows):
            system = yielding @ rows.T
            system.flat[:: len(rows) + 1] = system.diagonal() * (1 + 1e-13) + elastic
            multipliers = solve_nonnegative_qp(system, rows @ step - limits, multipliers)
            step -= multipliers @ yielding
        length = math.sqrt(step @ step)
        if length < 1.05 and (length > 0.9 or damping <= _LEAST_DAMPING):
            break
        if length > 1 and damping >= _MOST_DAMPING:
            break  # the inequalities cannot be met within the ball
        too_little, too_much = (damping, too_much) if length > 1 else (too_little, damping)
        rate = step**2 @ inverse
        if len(active := multipliers.nonzero()[0]):
            held = yielding[active] @ step
            rate -= held @ np.linalg.solve(system[active[:, None], active], held)
        change = (length - 1) * length**2 / max(float(rate), 1e-100) if length else -damping
        damping = min(max(damping + change, _LEAST_DAMPING), 100 * damping + 1, _MOST_DAMPING)
        if not too_little < damping < too_much:
            damping = math.sqrt(too_little * too_much)
    step /= max(length / 1.05, 1.0)
    return step, multipliers


def solve_nonnegative_qp(system: Array, right: Array, guess: Array) -> Array:
    """Minimise `x @ system @ x / 2 - right @ x` over x >= 0, by Lawson and Hanson's active sets."""
    solution, active = guess.copy(), guess.nonzero()[0]
    for _ in range(3 * len(right)):
        while len(active):
            trial = np.linalg.solve(system[active[:, None], active], right[active])
            if trial.min() > 0:
                solution[active] = trial
                break
            present = solution[active]
            shares = np.where(trial > 0, 2, present / (np.abs(present - trial) + 1e-300))
            first = shares.argmin()
            solution[active] = np.maximum(present + shares[first] * (trial - present), 0)
            solution[active[first]] = 0
            if not shares[first]:
                return solution  # rounding errors refuse the row that has just come in
            active = solution.nonzero()[0]
        broken = right - system @ solution
        broken[active] = 0
        worst = broken.argmax()
        if broken[worst] < 1e-9:
            break
        active = np.append(active, worst)
    return solution
