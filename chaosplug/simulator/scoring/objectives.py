"""What is read from a run's output, and the result that it makes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from chaosplug.core.outcome import Outcome, read_outcome
from chaosplug.simulator.outputs.number import Number
from chaosplug.simulator.scoring.comparison import Comparison, Score
from chaosplug.simulator.scoring.outlook import Forecast, Stretch, unobserved
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.pairs import Pairs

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


class Reading(NamedTuple):
    """What a run's files say: each objective's number, the series' pairs, the constraints."""

    numbers: list[float | None]
    pairs: list[Pairs]
    constraints: list[float]
    stretches: Sequence[list[Stretch]] = ()  # of each series and each forecast, when sampling


class Scored(NamedTuple):
    """The outcome is for the search. The validation's and the series' `scores` are not."""

    outcome: Outcome
    scores: dict[str, Any] | None = None


class Objectives(NamedTuple):
    each: list[Objective]
    constraints: list[Constraint]
    forecasts: list[Forecast] | None = None  # None in a search, which reads nothing unobserved

    @property
    def pairings(self) -> list[Pairing]:
        return [p for own in self.each if isinstance(own, Comparison) for p in own.series]

    @property
    def output_names(self) -> list[str]:
        return [own.name for own in (*self.pairings, *(self.forecasts or ()))]

    def read(self, folder: Path, stdout: bytes, notes: list[str]) -> Reading:
        pairs, stretches = [], []
        comparisons = (own for own in self.each if isinstance(own, Comparison))
        for pairing, observed, simulated in (s for own in comparisons for s in own.read(folder)):
            pairs.append(pairing.pair(observed, simulated, notes))
            if self.forecasts is not None:
                stretches.append(unobserved(pairing, pairs[-1], simulated, folder, notes))
        return Reading(
            [
                own.read(folder, stdout, notes) if isinstance(own, Number) else None
                for own in self.each
            ],
            pairs,
            [constraint.read(folder, stdout, notes) for constraint in self.constraints],
            stretches + [own.read(folder, stdout, notes) for own in self.forecasts or ()],
        )

    def score(self, reading: Reading, notes: list[str]) -> Scored:
        scores, pairs = [], iter(reading.pairs)
        for own, number in zip(self.each, reading.numbers, strict=True):
            if isinstance(own, Comparison):
                scores.append(own.score([next(pairs) for _ in own.series], notes))
            elif number is not None:
                scores.append(Score(number))
        values, residuals, validations, series = zip(*scores, strict=True)
        one = len(scores) == 1
        outcome = read_outcome(
            values, reading.constraints, residuals[0] if one else residuals, len(scores)
        )
        if not reading.pairs or not outcome.values:
            return Scored(outcome)
        validation = validations[0] if one else list(validations)
        return Scored(
            outcome, {"validation": validation, "series": [s for own in series for s in own]}
        )
