"""The names that tell the rows of many wells, nodes or gauges apart."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chaosplug._base.arrays import Indices

BETWEEN_PARTS = " / "
"""It joins the cells of a key that takes several columns."""


class Keys(NamedTuple):
    """Each row's key, as its place in `names`."""

    names: tuple[str, ...]
    codes: Indices

    def of(self, row: int) -> str:
        return self.names[int(self.codes[row])]

    def places_of(self, wanted: Sequence[str]) -> list[int]:
        """Return the place of each name, or -1. Another spelling will do, if only one name has it.

        Models change the case of names, and spreadsheets turn 007 into 7.
        """
        exact = {name: place for place, name in enumerate(self.names)}
        alike = defaultdict(list)
        for name in exact.keys() - set(wanted):
            alike[plain_name(name)].append(exact[name])
        others = {name: alike.get(plain_name(name), []) for name in wanted if name not in exact}
        claims = np.bincount([place for places in others.values() for place in places] or [0])
        for name, places in others.items():
            exact[name] = places[0] if len(places) == 1 and claims[places[0]] == 1 else -1
        return [exact[name] for name in wanted]

    def slices(self) -> list[slice]:
        """Return the rows of each name, where the rows are in the order of their codes."""
        edges = np.searchsorted(self.codes, np.arange(len(self.names) + 1)).tolist()
        return [slice(*pair) for pair in pairwise(edges)]


def plain_name(name: str) -> str:
    parts = unicodedata.normalize("NFKC", name).casefold().split(BETWEEN_PARTS)
    return "\n".join(re.sub(r"^0*(\d+)(?:\.0*)?$", r"\1", " ".join(part.split())) for part in parts)
