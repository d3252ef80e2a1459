"""The ways in which one date or time is written: where in a cell each of its fields stands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from chaosplug.simulator.outputs.text.numbers import is_number, to_number
from chaosplug.simulator.series.timeline import DAY, SECONDS_IN, seconds_of

ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "hst": -10}
for _zone, _hours in {"e": -5, "c": -6, "m": -7, "p": -8, "ak": -9}.items():  # as the USGS writes
    ZONES |= {f"{_zone}st": _hours, f"{_zone}dt": _hours + 1}

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_NAME = rf"(?P<name>(?:{'|'.join(month[:3] for month in MONTHS)})[a-z]*)"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_OFFSET = rf"(?P<zone>{'|'.join(ZONES)})|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?"
_SECOND = r"(?::(?P<S>\d\d)(?:[.,](?P<f>\d{1,9})\d*)?)?"
_CLOCK = rf"(?:(?:T|,? +|_|:)(?P<H>\d\d?):(?P<M>\d\d){_SECOND} *(?P<p>[AP]M)? *(?:{_OFFSET})?)?"
_DAY, _YEAR, _BREAK = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<Y>\d{4}|\d\d)", r"[-/.,_' ]*"
_DAYS = (  # a and b are the day and the month, in an order that the whole column has to show
    r"(?P<Y>\d{4})[-/. ] *(?P<m>\d\d?)[-/. ] *(?P<d>\d\d?)\.?",
    r"(?P<Y>\d{4})[-/ ] *(?P<m>\d\d?)",
    r"(?P<Y>\d{4})[-/ ] *(?P<j>\d{3})",
    rf"(?P<a>\d\d?)(?P<mark>[-/. ]) *(?P<b>\d\d?)(?P=mark) *{_YEAR}",
    r"(?P<m>\d\d?)[-/](?P<Y>\d{4})",
    r"(?P<a>\d\d?)(?P<mark>/) *(?P<b>\d\d?)",
    r"(?P<a>\d\d)(?P<mark>[-.])(?P<b>\d\d)(?:\.|(?<=-..)|(?= +\d+:))",
    r"(?P<Y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?=[T _]+\d+:)",
    rf"(?P<Y>\d{{4}}){_BREAK}{_NAME}(?:{_BREAK}{_DAY})?",
    rf"{_NAME}{_BREAK}(?P<Y>\d{{4}})",
    rf"{_DAY}{_BREAK}{_NAME}{_BREAK}{_YEAR}",
    rf"{_NAME}{_BREAK}{_DAY}(?!\d){_BREAK}{_YEAR}",
    rf"{_DAY}{_BREAK}{_NAME}",
    rf"{_NAME}(?: +{_DAY})?",
)
_PATTERNS = (
    *(rf"(?:{_WEEKDAY},? +)?{day}{_CLOCK}(?: +--:--)?" for day in _DAYS),
    r"(?P<Y>(?:1[6-9]|2[0-3])\d\d)(?P<m>\d\d)(?P<d>\d\d)"
    r"(?:[T _]?(?P<H>\d\d)(?P<M>\d\d)?(?P<S>\d\d)?(?P<zone>Z)?)?",
    rf"(?:(?P<days>\d{{1,6}})(?: days?,?| ?d)? +)?(?P<H>\d{{1,9}}):(?P<M>\d\d){_SECOND}"
    r" *(?P<p>[AP]M)?",
)
_DIRECTIVES = {
    **{letter: rf"(?P<{letter}> ?\d\d?)" for letter in "mdHMS"},
    **dict.fromkeys("bB", _NAME),
    **dict.fromkeys("aA", _WEEKDAY),
    **dict.fromkeys("zZ", f"(?:{_OFFSET})"),
    "Y": r"(?P<Y>\d{4})",
    "y": r"(?P<Y>\d\d)",
    "j": r"(?P<j>\d{1,3})",
    "I": r"(?P<H>\d\d?)",
    "f": r"(?P<f>\d{1,9})",
    "p": r"(?P<p>[AP]M)",
    "%": "%",
}
_EPOCHS = {"excel": (DAY, -25569 * DAY), "matlab": (DAY, -719529 * DAY), "unix": (1.0, 0.0)}


class Count(NamedTuple):
    """Times as a number of units: since a date, or with no `epoch` since the model's start."""

    unit: float  # in seconds
    epoch: float | None


def count_of(layout: str | None) -> Count | None:
    """Understand a `date_format` such as "excel", "hours" or "days since 1990-01-01"."""
    text = (layout or "").strip().lower()
    if text in _EPOCHS:
        return Count(*_EPOCHS[text])
    unit, _, since = text.partition(" since ")
    if unit.removesuffix("s") not in SECONDS_IN:
        return None
    try:
        epoch = seconds_of(datetime.fromisoformat(since.upper())) if since else None
    except ValueError:
        return None
    return Count(SECONDS_IN[unit.removesuffix("s")], epoch)


@lru_cache(maxsize=64)
def patterns_for(layout: str | None) -> tuple[re.Pattern[str], ...]:
    """The patterns that a cell may follow. There are none for a layout that needs `strptime`."""
    if layout is None or count_of(layout):
        return tuple(re.compile(pattern, re.IGNORECASE | re.ASCII) for pattern in _PATTERNS)
    pieces = re.findall(r"%.|\s+|.", layout.strip())
    if any(piece[0] == "%" and piece[1:] not in _DIRECTIVES for piece in pieces):
        return ()
    pattern = "".join(
        _DIRECTIVES[piece[1]]
        if piece[0] == "%"
        else r"\s+"
        if piece.isspace()
        else re.escape(piece)
        for piece in pieces
    )
    return (re.compile(pattern, re.IGNORECASE),)


def match_date(cell: str, layout: str | None) -> re.Match[str] | None:
    for pattern in patterns_for(layout):
        if (match := pattern.fullmatch(cell)) and month_of(match) != 0:
            return match
    return None


def month_of(match: re.Match[str]) -> int | None:
    """The month that a date names in words; 0 if it is no month's name."""
    name = match.groupdict().get("name")
    if name is None:
        return None
    return next((n for n, month in enumerate(MONTHS, 1) if month.startswith(name.lower())), 0)


def counts_in(cell: str) -> list[int]:
    """The whole numbers by which a cell may count steps: those in 7, 7.0, M07, 2001-07 or Jul."""
    if len(cell) > 2 and (
        months := [n for n, m in enumerate(MONTHS, 1) if m.startswith(cell.lower())]
    ):
        return months
    if not re.fullmatch(r"[A-Za-z]?[0-9]{1,8}(?:\.0*|(?:[-/][0-9]{1,4}){0,2})", cell):
        return []
    numbers = re.findall(r"[0-9]+", cell.partition(".")[0])
    return [int(n[-3 if len(n) == 7 else -2 :] if len(n) > 5 else n) for n in numbers]


def in_ascii(cell: str) -> str:
    """Turn full-width digits, odd blanks and East Asian marks into those of ASCII."""
    cell = re.sub(r"\d", lambda digit: str(int(digit[0])), re.sub(r"\s", " ", cell))
    cell = re.sub(r" *(?:\u65e5|\u6708$)", "", cell)
    return re.sub(r" *[\u5e74\u6708\uff0d\u2212\u2013]", "-", cell).translate(
        {0xFF0F: "/", 0xFF1A: ":", 0xFF0E: "."}
    )


def joined(parts: Sequence[str], layout: str | None) -> str:
    """One text for a date that stands in several columns."""
    if len(parts) == 1:
        return parts[0]
    whole = [re.sub(r"^(\d+)\.0*$", r"\1", part) for part in parts]
    day = next((n for n, part in enumerate(whole[:3]) if ":" in part or (n and ":" in whole[0])), 3)
    if len(whole) > 1 and re.search(r"\d[-/.]\w+[-/.]\d|^\d{8}$", whole[0]):
        day = 1
    clock = whole[day:]
    if clock and clock[0].isdigit():
        if len(clock) == 1 and len(clock[0]) > 2:  # 0930
            clock = [clock[0][:-2], clock[0][-2:]]
        clock = [":".join(part.zfill(2) for part in [*clock, "0"][: max(2, len(clock))])]
    usual = " ".join(["-".join(whole[:day]), *clock]).strip()
    return usual if layout is None or match_date(usual, layout) else " ".join(whole)


def is_date(parts: Sequence[str], layout: str | None = None) -> bool:
    """Whether the cells look like a date, a time or a step number."""
    if (len(parts) > 1 or "%" not in (layout or "")) and all(map(is_number, parts)):
        return True
    text = joined(parts, layout)
    if layout and (number := to_number(text)) and number % 1 == 0 and not match_date(text, layout):
        text = f"{number:.0f}"  # a packed date, written as a float
    if not patterns_for(layout):
        return by_strptime(text, layout or "") is not None
    return match_date(text if layout or text.isascii() else in_ascii(text), layout) is not None


def by_strptime(cell: str, layout: str) -> datetime | None:
    try:
        return datetime.strptime(cell, layout)
    except ValueError:
        return None
