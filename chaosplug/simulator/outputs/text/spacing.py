"""Rewriting lines so that their cells can be told apart: fixed columns that touch, and vectors."""

from __future__ import annotations

import re
from itertools import accumulate, pairwise
from typing import NamedTuple

from chaosplug.simulator.outputs.source import Layout

_PART = r"(?:[-+]?[.\d][\w.+-]*|-?nan|-?inf)"
VECTOR = re.compile(rf"[(\[] *({_PART}(?:,? +{_PART}|,{_PART})+) *[)\]]")
_NO_BRACKETS = str.maketrans("()[]", "    ")


class Spacing(NamedTuple):
    """How lines are rewritten so that their cells stand apart.

    Attributes:
        cuts, mark: Where in each line a delimiter is put, and which.
        part: The part of each vector that stands for it, from 1. With 0 each part is a cell.
    """

    cuts: tuple[int, ...] = ()
    mark: str = " "
    part: int | None = None

    @classmethod
    def stated(cls, layout: Layout) -> Spacing:
        return cls(tuple(accumulate(layout.widths)), "\t" if layout.widths else " ", layout.part)

    def apply(self, text: str) -> str:
        if "< " in text:  # a detection limit, which stays in place
            text = re.sub(r"(?<!<)<( +)(?=[\d.])", r"\1<", text)
        if self.part == 0:
            text = (
                VECTOR.sub(lambda found: found[0].replace(",", " "), text) if "," in text else text
            )
            text = text.translate(_NO_BRACKETS)
        elif self.part:
            text = VECTOR.sub(self._one_part, text)
        if not self.cuts:
            return text
        spans = list(pairwise((0, *self.cuts, None)))
        lines = (
            line and self.mark.join([line[a:b] for a, b in spans]) for line in text.split("\n")
        )
        return "\n".join(lines)

    def _one_part(self, vector: re.Match[str]) -> str:
        parts = vector[1].replace(",", " ").split()
        return parts[self.part - 1] if self.part and self.part <= len(parts) else vector[0]
