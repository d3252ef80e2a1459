"""What is read from a run's output: its objectives and its constraints."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from chaosplug.simulator.reading.output import Number
from chaosplug.simulator.scoring.comparison import Comparison

Objective = Number | Comparison


class Constraint(NamedTuple):
    """A number in the output that must stay on one side of a limit."""

    number: Number
    limit: float
    sign: float

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> float:
        return self.sign * (self.number.read(folder, stdout, notes) - self.limit)

    def explain(self, folder: Path, stdout: bytes) -> list[str]:
        """Say what was read, and whether it keeps the limit."""
        verdict = "kept" if self.read(folder, stdout, []) <= 0 else "broken"
        limit = f"{'at most' if self.sign > 0 else 'at least'} {self.limit:g}: {verdict}"
        return [*self.number.explain(folder, stdout), limit]
