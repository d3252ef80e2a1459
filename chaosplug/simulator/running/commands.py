"""A model's commands, with fields where each evaluation's values go."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from chaosplug.simulator.running.process import Job
from chaosplug.simulator.running.template import Template


class Commands(NamedTuple):
    """A `Job` before it is filled in."""

    words: list[list[Template]]
    environment: dict[str, Template]
    stdin: str | None
    timeout: float | None
    chancy: frozenset[int]

    def templates(self) -> Iterator[Template]:
        for command in self.words:
            yield from command
        yield from self.environment.values()

    def job(self, id: int, values: Mapping[str, Any]) -> Job:
        return Job(
            [[word.fill(values) for word in command] for command in self.words],
            {name: text.fill(values) for name, text in self.environment.items()}
            | {"CHAOSPLUG_ID": str(id)},
            *(self.stdin, self.timeout, self.chancy),
        )
