"""The results that an engine keeps whatever its search: the best, the front and the latest."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.dominance import update_nondominated
from chaosplug.core.outcome import Outcome, Score, read_outcome

Entry: TypeAlias = tuple[int, Array, Outcome]
"""A candidate's id, its `x` and its result."""

REMEMBERED = 200


class Front:
    """The feasible results that nothing dominates, in the order they came. It is never thinned.

    Attributes:
        entries: The members.
        costs: Their values as rows, signed so that each objective is minimised.
    """

    def __init__(self, signs: Sequence[float], entries: Sequence[Entry] = ()) -> None:
        self._signs = np.array(signs)
        self.entries = list(entries)
        values = [outcome.values for _, _, outcome in entries]
        self.costs: Array = np.reshape(values, (-1, len(signs))) * self._signs

    def would_gain(self, outcome: Outcome) -> bool:
        """Return whether a result is feasible and no member is as good in every objective."""
        if not outcome.values or outcome.violation:
            return False
        return not (self.costs <= self._signs * outcome.values).all(axis=1).any()

    def add(self, entry: Entry) -> bool:
        """Let a result in if it belongs, and return whether it improves the front."""
        outcome = entry[2]
        if not outcome.values or outcome.violation:
            return False
        cost = self._signs * outcome.values
        stay, joins = update_nondominated(self.costs, cost, keep_equal=True)
        if not joins:
            return False
        improves = self.would_gain(outcome)
        for index in np.flatnonzero(~stay)[::-1]:
            del self.entries[index]
        self.entries.append(entry)
        self.costs = np.vstack([self.costs[stay], cost])
        return improves


class RunRecord(Stateful):
    """It is saved in the documented part of an engine's JSON, so it outlives the search's state.

    Attributes:
        signs: What each objective is multiplied by, to be minimised.
        options: The engine's own options, as plain data.
        best: With several objectives, the best by violation and then by the first.
        front: None with one objective.
        latest: The last results, without their residuals.
        gained_at: How many evaluations were spent when the best or the front last improved.
        workers: How many evaluations run at once, if that was stated.
    """

    workers: int | None = None

    def __init__(self, signs: Sequence[float], options: dict[str, Any]) -> None:
        self.signs = tuple(signs)
        self.options = options
        self.best: Entry | None = None
        self.front = Front(signs) if len(signs) > 1 else None
        self.latest: deque[Entry] = deque(maxlen=REMEMBERED)
        self.gained_at = 0

    @classmethod
    def of_best(cls, best: tuple[int, Array] | None, score: Score, sign: float) -> RunRecord:
        """Return the little that format 1 kept: the best result's id, `x` and score."""
        record = cls((sign,), {})
        record.best = best and (*best, read_outcome(sign * score[1], score[0] or None))
        return record

    def _saved(self) -> dict[str, Any]:
        # Only an engine inside another saves its record in this way.
        return {**vars(self), "front": self.front and self.front.entries}

    def _restore(self, saved: dict[str, Any]) -> None:
        def typed(entry: Any) -> Entry:
            return entry[0], entry[1], Outcome(*entry[2])

        RunRecord.__init__(self, saved["signs"], saved["options"])
        self.best, self.gained_at = saved["best"] and typed(saved["best"]), saved["gained_at"]
        self.latest.extend(map(typed, saved["latest"]))
        if self.front is not None:
            self.front = Front(self.signs, [typed(entry) for entry in saved["front"]])

    def enter(self, id: int, x: Array, outcome: Outcome, is_best: bool, spent: int) -> None:
        entry = id, x, outcome if outcome.residuals is None else outcome.without_residuals()
        self.latest.append(entry)
        if is_best:
            self.best = id, x, outcome
        if (self.front is not None and self.front.add(entry)) or is_best:
            self.gained_at = spent

    def winners(self) -> list[Entry]:
        """Return the front; with one objective, the best result if it is feasible."""
        if self.front is not None:
            return self.front.entries
        return [self.best] if self.best and not self.best[2].violation else []

    def known(self) -> list[Entry]:
        """Return each result that is kept, once, and as nearly as is known in the order told."""
        special = {entry[0]: entry for entry in [*self.winners(), self.best] if entry}
        latest = [special.pop(entry[0], entry) for entry in self.latest]
        return [*special.values(), *latest]

    def headline(self) -> str:
        """Return a few words on what has been found, for a progress bar."""
        if self.front is not None:
            return f"front of {len(self.front.entries)}"
        if self.best is None:
            return ""
        return f"best {self.best[2].value:.6g}" + (
            " (infeasible)" if self.best[2].violation else ""
        )
