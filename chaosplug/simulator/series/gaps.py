"""Numbers that stand for a missing value."""

from __future__ import annotations

import re

import numpy as np

from chaosplug._base.arrays import Array, Mask

HUGE = 0.99e20
"""No-data codes such as 1e20, 3e30 and 9.97e36 are at least this large."""

_RAVEN = -1.2345
_NINES = re.compile(r"-?99+(?:\.9*0*)?")
# Cubic feet, feet, inches and a day's volume in metric units, and the reverse.
_FACTORS = np.array([0.028316847, 0.3048, 2.54, 86400.0, 3600.0])
_CONVERTED = np.outer([99, 999, 9999, 99999, -_RAVEN], [1, *_FACTORS, *(1 / _FACTORS)]).ravel()
_MODELS_CODES = np.array(
    [f"{d * whole}.{d * part}" for d in "789" for whole in range(2, 9) for part in range(5)]
    + [f"{digits}e{power}" for digits in ("1", "9.9", "9.99", "9.999") for power in range(8, 20)]
    + [f"{2**bits - less}" for bits in (15, 16, 31) for less in (0, 1)],
    "f4",
)


def is_certain(code: float, values: Array) -> bool:
    """Whether it is a well-known code, in a series with no negative measurements."""
    return all(map(_is_known, np.unique(values[values < 0])[:20])) and _is_known(code)


def suspected_code(values: Array) -> float | None:
    """Return an extreme that stands apart from the rest as missing-value codes do."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(levels) < 3:
        return next((float(level) for level in levels if _is_known(level)), None)
    low, high = float(levels[0]), float(levels[-1])
    if _is_known(low) and (levels[1] >= 0 or _is_known(levels[1])):
        return low
    if low < 0 and _is_nines(low) and levels[1] > low / 2:
        return low
    if low < 0 <= levels[1] and low.is_integer() and (low <= -9 or counts[0] > 1):
        return low
    for extreme, neighbour in ((high, levels[-2]), (low, levels[1])):
        marker = _is_nines(extreme) or abs(extreme) >= HUGE
        if marker and abs(extreme) >= 999 and abs(extreme) > 3 * abs(neighbour):
            return extreme
    if _RAVEN in levels and counts[levels == _RAVEN][0] > 2 * np.median(counts):
        return _RAVEN
    if low < 0 and _stands_apart(levels, counts[0] > 1):
        return low
    if levels[1] < 0 and min(counts[:2]) > 1 and _stands_apart(levels[1:], repeated=True):
        return low  # one of two codes
    far = high - levels[-2] > 3 * (levels[-2] - low)
    return high if far and counts[-1] > 1 and high > 0 and _is_converted(high) else None


def _stands_apart(levels: Array, repeated: bool) -> bool:
    """Whether the lowest value is no end of a tail. That shows a code in any units."""
    low, rest = float(levels[0]), levels[1:]
    gap, spread = rest[0] - low, rest[-1] - rest[0]
    if len(rest) < 2:
        return False
    if rest[0] < 0:
        return bool(gap > spread * (1.5 if repeated else 3 if _is_converted(low) else 20))
    if _is_converted(low):
        return True
    steps = np.diff(rest[:40])
    steps = steps[steps > 1e-9 * spread][:11]  # some differ only by rounding
    spacing = np.median(steps) if len(steps) else spread
    if repeated:
        return bool(gap > 2.5 * spacing and -low > 1e-3 * np.median(rest))
    alone = len(rest) >= 30 and gap > 10 * spacing and -low > np.median(rest) / 2
    return bool(alone or -low > 3 * np.quantile(rest, 0.9))


def _is_nines(value: float) -> bool:
    return _NINES.fullmatch(f"{value:.12g}") is not None


def _is_known(value: float) -> bool:
    return bool(value < 0) and (_is_nines(value) or value == _RAVEN)


def _is_converted(value: float) -> bool:
    """Whether it has three digits or more, and they are those of a usual code in other units."""
    if np.isclose(float(f"{value:.2g}"), value, rtol=1e-7, atol=0):
        return False
    decades = np.log10(abs(value) / _CONVERTED)
    return bool((np.abs(decades - np.round(decades)) < 2e-5).any())


def no_data_codes(values: Array) -> Mask | None:
    """Return which of a model's values are the usual marks of a dry cell or of no result."""
    if not len(large := np.flatnonzero((values <= -99) | (values >= 999) | (values == _RAVEN))):
        return None
    sizes, found = np.minimum(np.abs(values[large]), 1e30), np.zeros(len(values), bool)
    found[large] = (sizes >= HUGE) | np.isin(sizes.astype(np.float32), _MODELS_CODES)
    found |= values == _RAVEN
    return found if found.any() else None
