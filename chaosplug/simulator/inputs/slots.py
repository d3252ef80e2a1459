"""A space of fixed width in a PEST template, filled with as many digits as fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from chaosplug._base.errors import InputError


class Slot(NamedTuple):
    """It holds a parameter's value times `factor`, plus `offset`.

    Attributes:
        room: The characters that the number may take, which is the width or less.
        exponents: Whether one may be written.
        zeros: Whether the number is padded with zeros, and not with blanks.
    """

    width: int
    room: int
    factor: float = 1.0
    offset: float = 0.0
    exponents: bool = True
    zeros: bool = False

    @property
    def is_direct(self) -> bool:
        return self.factor == 1 and self.offset == 0

    def write(self, value: float) -> str:
        number = value if self.is_direct else value * self.factor + self.offset
        if (text := fitted(number, self.room, self.exponents)) is None:
            raise InputError(f"{number:.6g} cannot be written in {self.room} characters")
        return text.zfill(self.width) if self.zeros else text.rjust(self.width)


def fitted(number: float, room: int, exponents: bool = True) -> str | None:
    """Return the nearest spelling that fits.

    A real number always has a point, since without one Fortran's formats would place their own.
    """
    text = repr(number if isinstance(number, int) else float(number))
    if isinstance(number, int) or not math.isfinite(number):
        return text if len(text) <= room and isinstance(number, int) else None
    if len(text) <= room and "e" not in text:
        return text
    sign = "-" * (number < 0)
    exact = text.partition("e")[0].replace(".", "").strip("-0") or "0"
    for count in range(min(len(exact), room - 1), 0, -1):
        mantissa, _, power = f"{abs(number):.{count - 1}e}".partition("e")
        digits = exact if count == len(exact) else mantissa.replace(".", "").rstrip("0")
        for text in _spellings(digits, int(power), exponents):
            if len(sign + text) <= room and math.isfinite(float(text)):
                return sign + text
    return None


def _spellings(digits: str, power: int, exponents: bool) -> Iterator[str]:
    """The usual ones come first. `power` is that of the first digit."""
    if power < 0:
        decimal = f"0.{'0' * (-power - 1)}{digits}"
    else:
        decimal = f"{digits[: power + 1].ljust(power + 1, '0')}.{digits[power + 1 :]}"
    if exponents and not -5 < power < 16:
        yield f"{digits[0]}.{digits[1:] or 0}e{power}"
    yield decimal
    yield decimal.removeprefix("0") if power < 0 else decimal
    if exponents:
        yield f"{digits[0]}.{digits[1:]}e{power}"
        yield f".{digits}e{power + 1}"
        yield f"{digits}.e{power + 1 - len(digits)}"
