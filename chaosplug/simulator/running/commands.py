"""A model's commands, with fields where each evaluation's values go."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.running.failure_signs import FailureSign
from chaosplug.simulator.running.process import Job


class Commands(NamedTuple):
    """A `Job` before it is filled in."""

    words: list[list[Template]]
    environment: dict[str, Template]
    stdin: str | None
    timeout: float | None
    chancy: frozenset[int]
    fail_on: tuple[FailureSign, ...]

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
            [sign.pattern for sign in self.fail_on if sign.file is None],
        )
