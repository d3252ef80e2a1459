"""The lines that `after` names, and the time or the key that each gives to its block."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Iterator

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.decoding import spellings
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.dates import is_date
from chaosplug.simulator.outputs.text.stream import TextFile

Titles = dict[int, dict[str, str]]
"""By its line, what each title has in the place of {time} and {key}."""

_SPACE = r"[^\S\n]"


def find_titles(file: TextFile, source: Source) -> Titles:
    """Each of the earlier texts is passed once. If it has a field, its latest value holds."""
    titles: Titles = {0: {}}
    for marker in source.after:
        lines, outer = list(titles), titles
        found = _matches(file, _patterns(marker), lines[0] + 1)
        titles = {
            line: outer[lines[bisect(lines, line) - 1]] | fields
            for line, match in found
            if (fields := _fields(match, source)) is not None
        }
        if not titles:
            raise InputError(
                f"{file.name} has no line with {shorten(marker)!r}, which `after` names"
            )
    return titles


def lines_like(file: TextFile, title: str, start: int) -> list[int]:
    """The lines that differ from a title only in their numbers, which may look like rows."""
    if not re.search(r"\d", title) or not re.search(r"[^\W\d]", title):
        return []
    words = (re.sub(r"\d+", r"\\d+", re.escape(word)) for word in title.split())
    pattern = re.compile(f"{_SPACE}+".join(words) + f"{_SPACE}*$", re.MULTILINE)
    return [line for line, _ in _matches(file, (pattern, pattern), start)]


def _patterns(marker: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """A quick one that finds too much, and one for whole words: `Link P2` is not `Link P20`."""
    pieces = re.findall(r"\{time\}|\{key\}|\s+|(?:(?!\{time\}|\{key\})\S)+", marker.strip())
    body = ""
    for place, piece in enumerate(pieces):
        is_last = place == len(pieces) - 1
        if piece == "{time}":
            body += r"(?P<time>\S.*)" if is_last else r"(?P<time>\S.*?)"
        elif piece == "{key}":
            body += r"(?P<key>\S+)" if is_last or not place else r"(?P<key>\S.*?)"
        elif piece.isspace():
            touches = not re.match(r"\w", pieces[place - 1][-1]) and pieces[place + 1][0] == "{"
            body += _SPACE + "*+"[not touches]
        else:
            body += f"(?:{'|'.join(map(re.escape, spellings(piece)))})"
    before = r"(?<!\w)" if re.match(r"\w", pieces[0]) else ""
    behind = r"(?!\w|[-.]\w)" if re.search(r"\w$", pieces[-1]) else ""
    return re.compile(body + behind), re.compile(before + body + behind)


def _matches(
    file: TextFile, patterns: tuple[re.Pattern[str], re.Pattern[str]], start: int
) -> Iterator[tuple[int, re.Match[str]]]:
    (quick, whole), last = patterns, None
    for number, block in file.blocks(start):
        position = 0
        for match in quick.finditer(block):
            number += block.count("\n", position, match.start())
            position = match.start()
            if number != last and whole.match(block, position):
                yield (last := number), match


def _fields(match: re.Match[str], source: Source) -> dict[str, str] | None:
    """Return None if no time stands where one should. Words after it are left out."""
    fields = match.groupdict()
    if "time" in fields:
        words = fields["time"].split()[:6]
        texts = (" ".join(words[:count]).rstrip(".,;:)") for count in range(len(words), 0, -1))
        layout = None if source.date else source.date_format
        fields["time"] = next((text for text in texts if is_date([text], layout)), "")
    return fields if all(fields.values()) else None
