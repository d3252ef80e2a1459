"""A call that changes an engine, as data: it is made in one way, whether new or repeated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from chaosplug.core.ask_tell import deliver
from chaosplug.core.candidate import Candidate
from chaosplug.core.engine import Engine, asked_x, expect_asks
from chaosplug.core.outcome import Outcome


class Call(NamedTuple):
    kind: Literal["ask", "expect", "tell", "add", "discard"]
    candidate: int | None = None  # the engine's id for it, if the present engine handed it out
    asks: int = 0  # how many to expect
    row: int | None = None  # the result's id in the store
    x: Sequence[float] = ()
    outcome: Outcome = Outcome()  # as the engine is to hear it

    def make(self, engine: Engine) -> Candidate | None:
        """Return the candidate, if this is an ask."""
        if self.kind == "ask":
            return engine.ask()
        if self.kind == "expect":
            expect_asks(engine, self.asks)
        elif self.kind == "add":
            deliver(engine.add, self.x, self.outcome)
        elif self.kind == "discard":
            if self.candidate is not None:
                engine.discard(self.candidate)
        elif self.candidate is None:
            deliver(engine.add, self.x, self.outcome, counted=True)
        else:
            moved = None if asked_x(engine, self.candidate).tolist() == self.x else self.x
            deliver(engine.tell, self.candidate, self.outcome, evaluated=moved)
        return None
