"""Argument checks whose errors name the argument."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real


def check_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
) -> float:
    """Return `value` as a finite float in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value!r}")
    if positive and number <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    if not low <= number <= high:
        limits = f"at least {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {limits}, not {value!r}")
    return number


def check_integer(name: str, value: object, low: float = -math.inf) -> int:
    """Return `value` as an int of at least `low`. Whole floats such as 1e4 pass."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be an integer, not {value!r}")
    whole = int(value) if isinstance(value, Integral) else int(float(value))
    if whole < low:
        raise ValueError(f"{name} must be at least {low}, not {value!r}")
    return whole


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool; text such as "false" would otherwise read as true."""
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_option(name: str, value: object, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def check_workers(workers: object) -> int | None:
    return None if workers is None else check_integer("workers", workers, 1)
