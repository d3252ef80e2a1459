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
    starts = [*(start for start, _ in extents), None]
    edges = zip(pairwise(ends), pairwise(starts), strict=True)
    cut = [[line[slice(*span)] for line in lines for span in spans] for spans in edges]
    fullest = max(layers, key=lambda layer: sum(map(bool, layer)))
    for place, (start, end) in enumerate(extents):
        if any(fullest[:place]) and not fullest[place] and is_number(row[start:end]):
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
    """Yield where a cell holds several numbers, as headings that are set right over it show."""
    starts, inside = {end: start for start, end in extents}, list[int]()
    for phrase in _PHRASE.finditer(line):
        if phrase.end() not in starts and phrase[0].partition(" ")[0] == phrase[0]:
            inside.append(phrase.end())
            continue
        end = next(
            (word.end() for word in _WORD.finditer(line, *phrase.span()) if word.end() in starts), 0
        )
        parts = [row[left:right] for left, right in pairwise([starts.get(end, 0), *inside, end])]
        if not end or (inside and not all(map(is_number, parts))):
            return
        yield from inside
        inside = []


def overflows(line: str, extents: Sequence[Extent]) -> bool:
    """Whether the first column has no heading, and a heading stands beyond the last."""
    return not line[: extents[0][1]].strip("#%!@ ") and bool(
        re.search(r"\s\s\S", line[extents[-1][1] - 2 :])
    )


def _under(span: Extent, extents: Sequence[Extent]) -> list[int]:
    """The columns that it overlaps; or else ends just before, as SWAT sets one heading."""
    first = bisect(extents, span[0], key=itemgetter(1))
    stop = bisect_left(extents, span[1], key=itemgetter(0))
    adjoins = first == stop < len(extents) and extents[stop][0] == span[1]
    return [*range(first, stop + adjoins)]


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
