"""Optuna's distributions as chaosplug's parameters. A categorical value goes by its index."""

from __future__ import annotations

from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from chaosplug import Choice, Float, Int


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


def hull(old: BaseDistribution, new: BaseDistribution) -> BaseDistribution:
    """Return a distribution that holds both; `new` if they are of different kinds."""
    if isinstance(old, IntDistribution) and isinstance(new, IntDistribution):
        aligned = old.step == new.step and (old.low - new.low) % new.step == 0
        low, high = min(old.low, new.low), max(old.high, new.high)
        return IntDistribution(low, high, old.log and new.log, new.step if aligned else 1)
    if isinstance(old, FloatDistribution) and isinstance(new, FloatDistribution):
        step = new.step if (old.step, old.low) == (new.step, new.low) else None
        return FloatDistribution(
            min(old.low, new.low), max(old.high, new.high), old.log and new.log, step
        )
    return new


def to_engine(distribution: BaseDistribution, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(value))
    return value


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
