"""Aligned columns: where each lies in a line, and which headings stand over it."""

from __future__ import annotations

import re
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from operator import itemgetter

from chaosplug.simulator.outputs.text.cells import TOKEN, WORD, clock_spans, kind_of
from chaosplug.simulator.outputs.text.headings import Headings
from chaosplug.simulator.outputs.text.numbers import is_number

Extent = tuple[int, int]
"""The characters of a line that a column takes up."""

_PHRASE, _WORD = re.compile(r"\S+(?: \S+)*"), re.compile(r"\S+")


def extents_of(lines: Sequence[str], joining: int, width: int) -> list[Extent]:
    """Where each column lies in the lines that have all `width`, if those are aligned."""
    alike = defaultdict(list)  # by where their words are, so that prose of that length is left out
    for line in lines:
        tokens = list(TOKEN.finditer(line))
        spans = clock_spans([token[0] for token in tokens], joining)
        if len(spans) == width and "\t" not in line:
            words = tuple(kind_of(tokens[first][0]) == WORD for first, _ in spans)
            alike[words].append([(tokens[a].start(), tokens[b].end()) for a, b in spans])
    rows = max(alike.values(), key=len, default=[])
    columns = [tuple(zip(*column, strict=True)) for column in zip(*rows, strict=True)]
    extents = [(min(starts), max(ends)) for starts, ends in columns]
    padded = any("  " in line for line in lines)
    return extents if padded and all(a[1] < b[0] for a, b in pairwise(extents)) else []


def headings_over(lines: Sequence[str], extents: Sequence[Extent], row: str) -> Headings:
    """A column is named by all that stands over it, by one line of that, or by some words."""
    layers = [_over(re.sub(r"^[#%!@]", " ", line), extents) for line in lines]
    stacks = [[text for text in column if text] for column in zip(*layers, strict=True)]
    ends = [0, *(end for _, end in extents)]  # headings that run together are parted at these
    cut = [[line[left:right] for line in lines] for left, right in pairwise(ends)]
    for place, (start, end) in enumerate(extents):
        if any(stacks[:place]) and not stacks[place] and is_number(row[start:end]):
            # Past numbers that have no heading, the headings may have drifted by a column.
            stacks[place:] = cut[place:] = [[] for _ in stacks[place:]]
    shown = [" ".join(stack) for stack in stacks]
    return Headings(shown, stacks, [[*_stretches(name)] for name in shown], cut)


def closeness(line: str, extents: Sequence[Extent]) -> int:
    """Return 1 if each heading stands over a column of its own, 2 if at its edge too, or else 0."""
    end = extents[-1][1] + len(re.split(r"\s", line[extents[-1][1] - 1 :])[0][1:])
    spans = [found.span() for found in _PHRASE.finditer(line[:end])]
    columns = [_under(span, extents) for span in spans]
    shared = any(one[-1:] == other[:1] for one, other in pairwise(columns))
    straddle = any(len(_under(word.span(), extents)) > 1 for word in _WORD.finditer(line[:end]))
    if shared or straddle or not all(columns):
        return 0
    edges = [(extents[under[0]][0], extents[under[-1]][1]) for under in columns]
    return 1 + all(a[0] == b[0] or a[1] == b[1] for a, b in zip(spans, edges, strict=True))


def touching(line: str, extents: Sequence[Extent], row: str) -> Iterator[int]:
    """Yield where a cell holds two numbers, as two headings that are set right over it show."""
    ends = {end: start for start, end in extents}
    for one, other in pairwise(_WORD.finditer(line)):
        cut, start = one.end(), ends.get(other.end())
        if cut not in ends:
            halves = (row[start:cut], row[cut : other.end()]) if start is not None else ("",)
            if other.start() - cut < 2 or not all(map(is_number, halves)):
                return
            yield cut


def _under(span: Extent, extents: Sequence[Extent]) -> list[int]:
    """The columns that it overlaps; or else adjoins, as some models set headings one off."""
    start, end = span
    for slack in (0, 1):
        first = bisect(extents, start - slack, key=itemgetter(1))
        if under := [*range(first, bisect_left(extents, end + slack, key=itemgetter(0)))]:
            return under
    return []


def _over(line: str, extents: Sequence[Extent]) -> list[str]:
    """Where two headings stand over one column, the rest of the line is not laid out by them."""
    texts = [""] * len(extents)
    for phrase in _PHRASE.finditer(line):
        under = _under(phrase.span(), extents)
        if under and (texts[under[0]] or (under[0] == 0 and " " in phrase[0] == line.strip())):
            return texts[: under[0]] + [""] * (len(texts) - under[0])
        for word in _WORD.finditer(line, *phrase.span()):
            for place in under if len(under) == 1 else _under(word.span(), extents):
                texts[place] = f"{texts[place]} {word[0]}".strip()
    return texts


def _stretches(name: str) -> Iterator[str]:
    words = name.split()[:12]
    return (" ".join(words[first:stop]) for first, stop in combinations(range(len(words) + 1), 2))
