"""Optuna's distributions as chaosplug's parameters. A categorical value goes by its index."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    check_distribution_compatibility,
)

from chaosplug import Choice, Float, Int, Stateful


@dataclass
class Pick(Stateful):
    """The engine's value within the range that it `searched`. If `relative` it is a position."""

    value: Any
    searched: BaseDistribution
    relative: bool

    def within(self, distribution: BaseDistribution) -> Any:
        """Return the value for the distribution that the objective asks for, or raise."""
        if not are_compatible(self.searched, distribution):
            value = nearest(distribution, to_optuna(self.searched, self.value))
            if value is None:
                raise LookupError(f"nothing in {distribution} is near {self.value!r}")
            return to_optuna(distribution, value)
        if self.relative:
            return rescaled(self.value, self.searched, distribution)
        return to_optuna(distribution, self.value)


def to_parameter(distribution: BaseDistribution) -> Float | Int | Choice | None:
    """Return the matching parameter, or None for a range that floats cannot hold."""
    try:
        if isinstance(distribution, CategoricalDistribution):
            return Choice(range(len(distribution.choices)))
        if isinstance(distribution, IntDistribution):
            return Int(
                distribution.low, distribution.high, log=distribution.log, step=distribution.step
            )
        if isinstance(distribution, FloatDistribution):
            return Float(
                distribution.low, distribution.high, log=distribution.log, step=distribution.step
            )
    except ValueError:
        pass
    return None


def are_compatible(one: BaseDistribution, other: BaseDistribution) -> bool:
    """Return whether they are of one kind, on one scale and with the same options."""
    try:
        check_distribution_compatibility(one, other)
    except ValueError:
        return False
    return True


def hull(old: BaseDistribution, new: BaseDistribution) -> BaseDistribution:
    """Return a distribution that holds two compatible ones."""
    if isinstance(old, IntDistribution) and isinstance(new, IntDistribution):
        aligned = old.step == new.step and (old.low - new.low) % new.step == 0
        low, high = min(old.low, new.low), max(old.high, new.high)
        return IntDistribution(low, high, new.log, new.step if aligned else 1)
    if isinstance(old, FloatDistribution) and isinstance(new, FloatDistribution):
        step = new.step if (old.step, old.low) == (new.step, new.low) else None
        return FloatDistribution(min(old.low, new.low), max(old.high, new.high), new.log, step)
    return new


def to_engine(distribution: BaseDistribution, value: Any) -> Any:
    """Return an option's index, or a number on the grid. Raise ValueError if it is outside."""
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(value))
    low, high = _edges(distribution)
    if isinstance(value, (str, type(None))) or not low <= value <= high:
        raise ValueError(f"{value!r} is outside {distribution}")
    return to_optuna(distribution, value)


def nearest(distribution: BaseDistribution, value: Any) -> Any:
    """Return `to_engine` of the nearest value that the distribution has; None if none is near."""
    if isinstance(distribution, CategoricalDistribution):
        return to_engine(distribution, value) if value in distribution.choices else None
    known = isinstance(value, Real) and math.isfinite(value)
    return to_optuna(distribution, value) if known else None


def rescaled(value: float, source: BaseDistribution, target: BaseDistribution) -> Any:
    """Return the value that lies as far along `target` as `value` does along `source`."""
    (low, high), (start, end) = _edges(source), _edges(target)
    value = min(max(value, low), high)
    if getattr(source, "log", False):
        share = math.log(value / low) / (math.log(high / low) or 1)
        return to_optuna(target, start * (end / start) ** share)
    return to_optuna(target, start + (value - low) / ((high - low) or 1) * (end - start))


def _edges(distribution: BaseDistribution) -> tuple[float, float]:
    """A grid reaches half a step past its end values, which so get a full share."""
    assert isinstance(distribution, (FloatDistribution, IntDistribution))
    half = (distribution.step or 0) / 2
    return distribution.low - half, distribution.high + half


def to_optuna(distribution: BaseDistribution, value: Any) -> Any:
    """Return the distribution's nearest value, since Optuna silently replaces any other."""
    if type(distribution) is FloatDistribution and distribution.step is None:
        return float(min(max(value, distribution.low), distribution.high))
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(value)]
    assert isinstance(distribution, (FloatDistribution, IntDistribution))
    low, step = distribution.low, distribution.step
    if step is not None:
        on_grid = low + round((value - low) / step) * step
        if isinstance(distribution, IntDistribution) or abs(on_grid - value) > 1e-9 * step:
            value = on_grid
    value = min(max(value, low), distribution.high)
    return int(value) if isinstance(distribution, IntDistribution) else float(value)
