"""A step that follows the search's success, and so needs no horizon."""

from __future__ import annotations

from chaosplug._base.checks import check_number
from chaosplug._base.codec import Stateful

_SPENT = 1e-10


class StepSize(Stateful):
    """Grows after a success and shrinks after a failure, holding successes near `target`.

    It never exceeds `largest`, and returns there once it has shrunk ten orders of magnitude.

    Attributes:
        value: The step to use now.
    """

    def __init__(self, largest: float, *, growth: float = 1.5, target: float = 0.2) -> None:
        self.value = self._largest = check_number("largest", largest, positive=True)
        self._growth = check_number("growth", growth, 1)
        odds = check_number("target", target, 0, 0.99) / (1 - target)
        self._decay: float = self._growth**-odds

    def update(self, success: bool, used: float | None = None) -> None:
        """Count one outcome of a step of size `used`: by default, the current one."""
        used = self.value if used is None else used
        if success:
            self.value = min(self.value * self._growth, self._largest)
        elif used / 2 < self.value <= used / _SPENT**0.5:
            # A whole batch of failures speaks only of sizes near the one that it used.
            self.value *= self._decay
            if self.value < _SPENT * self._largest:
                self.value = self._largest
