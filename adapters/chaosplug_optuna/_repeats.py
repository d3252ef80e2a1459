"""Recognises a point that differs from a finished trial only in parameters that it did not use."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any, TypeAlias

from chaosplug import Stateful
from chaosplug.core.outcome import Outcome

Point: TypeAlias = Mapping[str, Any]

_KINDS = 64  # sets of names
_OF_A_KIND = 1024


class Repeats(Stateful):
    """An objective that is given the same values asks for the same names, whatever its conditions.

    So a point that agrees with a trial on all that the trial used would only run it again.
    """

    def __init__(self) -> None:
        self._trials: dict[tuple[str, ...], dict[tuple[Any, ...], tuple[Point, Outcome]]] = {}

    def record(self, point: Point, used: Container[str], outcome: Outcome) -> None:
        """Remember a trial by those names of its point that it used."""
        names = tuple(name for name in point if name in used)
        kind = self._trials[names] = self._trials.pop(names, {})
        kind[tuple(map(point.get, names))] = point, outcome.without_residuals()
        if len(kind) > _OF_A_KIND:
            del kind[next(iter(kind))]
        if len(self._trials) > _KINDS:
            del self._trials[next(iter(self._trials))]

    def find(self, point: Point, fixed: Point) -> Outcome | None:
        """Return the result of the trial that `point` would repeat, once `fixed` overrides it.

        An engine that asks for the very same point does so knowingly, and may have it.
        """
        run = {**point, **fixed} if fixed else point
        for names, kind in self._trials.items():
            earlier = kind.get(tuple(map(run.get, names)))
            if earlier is not None and earlier[0] != point:
                return earlier[1]
        return None
