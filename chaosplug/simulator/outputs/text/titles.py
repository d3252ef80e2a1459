"""The lines that `after` names, and the time or the key that each gives to its block."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.decoding import spellings
from chaosplug.simulator.outputs.source import Source
from chaosplug.simulator.outputs.text.dates import is_date
from chaosplug.simulator.outputs.text.stream import TextFile

Fields = dict[int, dict[str, str]]
"""By its line, what each title has in the place of {time} and {key}."""

_SPACE = r"[^\S\n]"


class _Found(NamedTuple):
    line: int
    text: str
    fields: dict[str, str]


class Titles(NamedTuple):
    """`others` are the lines that look like the titles of other blocks."""

    fields: Fields
    others: list[int]


def find_titles(file: TextFile, source: Source) -> Titles:
    """Each text is looked for in the blocks of the one before, whose fields it inherits."""
    titles = Titles({0: {}}, [])
    for marker in source.after:
        outer, edges = titles.fields, sorted([*titles.fields, *titles.others])
        found = [*_matches(file, _patterns(marker), edges[0] + 1)]
        fields = {
            line: outer[edge] | own
            for line, _, given in _whole_titles(found, marker)
            if (edge := edges[bisect_left(edges, line) - 1]) in outer
            and (own := _fields(given, source)) is not None
        }
        if not fields:
            hint = "; a title's fields are {time} and {key}" * ("{" in marker)
            where = f" under {shorten(source.after[0])!r}" * bool(found)
            raise InputError(
                f"{file.name} has no line with {shorten(marker)!r}{where},"
                f" which `after` names{hint}"
            )
        alike = _pattern_of_others([marker, *(each.text for each in found[:20])])
        others = {each.line for each in (*found, *_matches(file, (alike, alike), 1))}
        titles = Titles(fields, sorted(others - fields.keys()))
    return titles if source.after else Titles({}, [])


def _whole_titles(found: list[_Found], marker: str) -> list[_Found]:
    """If some line says just that, `Mill Creek` and a warning about `Mill` are not `Mill`."""
    words = re.findall(r"\w+", marker)
    lines = (re.sub(r"(?i)\bcont(?:inued|'?d)?\b", "", each.text) for each in found)
    exact = [
        each for each, line in zip(found, lines, strict=True) if re.findall(r"\w+", line) == words
    ]
    return exact or found


def _pattern_of_others(titles: list[str]) -> re.Pattern[str]:
    """Such a line has other numbers than a title, or one other word after the first."""
    ways: dict[str, None] = {}
    for title in titles:
        words = [
            re.sub(r"\d+", r"\\d+", re.escape(word)) for word in title.strip(" <>*#=-").split()
        ]
        places = range(1, len(words)) if len(words) < 8 else ()
        ways |= dict.fromkeys(
            f"{_SPACE}+".join([*words[:n], r"\S+", *words[n + 1 :]]) for n in places
        )
        ways |= {f"{_SPACE}+".join(words): None} if re.search(r"[^\W\d]", title) else {}
    return re.compile(rf"(?m)^[ \t<>*#=-]*+(?:{'|'.join(ways) or '(?!)'})[ \t<>*#=-]*$")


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
) -> Iterator[_Found]:
    (quick, whole), last = patterns, None
    for number, block in file.blocks(start):
        position = 0
        for match in quick.finditer(block):
            number += block.count("\n", position, match.start())
            position = match.start()
            if number != last and whole.match(block, position):
                left, right = block.rfind("\n", 0, position) + 1, block.index("\n", position)
                yield _Found(last := number, block[left:right], match.groupdict())


def _fields(fields: dict[str, str], source: Source) -> dict[str, str] | None:
    """Return None if no time stands where one should. Words after it are left out."""
    if "time" in fields:
        words = fields["time"].split()[:6]
        texts = (" ".join(words[:count]).rstrip(".,;:)") for count in range(len(words), 0, -1))
        layout = None if source.date else source.date_format
        fields["time"] = next((text for text in texts if is_date([text], layout)), "")
    return fields if all(fields.values()) else None
