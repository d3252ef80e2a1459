"""Numbers as programs print them and people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from chaosplug._base.errors import InputError, shorten
from chaosplug.simulator.outputs.text.banners import is_banner, is_doubtful

_SIGNS = str.maketrans("\u2212\u2013\u2019\xa0\u202f\u2009", "--'   ")
_SIGNS |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # the full-width forms of ASCII
# Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EeDdQq]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII
)
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]*)?")  # most cells, and quick to read
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NO_VALUE = (
    r"\*{2,}|(?<![\w.])(?:[+-]?1\.#[A-Z]+\d*"
    r"|(?i:[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?))|NA|None|NULL|null)(?!\w)"
)
_TOKEN = re.compile(
    rf"(?P<none>{_NO_VALUE})"
    r"|(?P<word>[^\W\d][\w^]*(?:(?:(?<=\^)|(?<=\b[a-z]))-\d\b|(?<=\d)(?:\.\d+)+)?)"  # m3, s-1, v1.2
    r"|(?P<number>[+-]?\.?\d(?:\d|[EeDdQq][+-]?\d|[.,:/'+-]\d|,[+-]\d|\.[EeDdQq][+-]?\d)*)"
)
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_BANNER = re.compile(r"^ *\*+ +[A-Za-z][A-Za-z .!]* \*+ *$", re.MULTILINE)
_DECIMAL_FIX = 'say which with decimal = "," or decimal = "."'


def to_number(text: str, decimal: str = ".") -> float | None:
    """The finite number that the whole text spells with this decimal mark, or None."""
    text = text.strip()
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    if not text.isascii():
        text = text.translate(_SIGNS)
    if decimal == "," or not _NUMBER.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[1] != decimal:
            text = text.replace(grouped[1], "")
        if ("," if decimal == "." else ".") in text:
            return None
        text = text.replace(",", ".")
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    value = float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return value if math.isfinite(value) else None


def fortran_number(text: str) -> float | None:
    """As `to_number`, for formats in which a comma or a blank is never part of a number."""
    try:
        value = float(text)
    except ValueError:
        return to_number(text) if _NUMBER.fullmatch(text.strip().translate(_SIGNS)) else None
    return value if math.isfinite(value) and "_" not in text else None


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return to_number(text) is not None or to_number(text, ",") is not None


def is_no_value(text: str) -> bool:
    """Whether the text is what programs print in place of a number: NaN, Inf, NA, asterisks."""
    return re.fullmatch(_NO_VALUE, text.strip()) is not None


def without_failures(text: str, stand_in: str) -> str:
    """The text with a number in the place of each NaN and the like."""
    return re.sub(_NO_VALUE, stand_in, text)


def reads_both_ways(text: str) -> bool:
    """Whether the text is like 1,234 or 1.234: a fraction to some and a thousand to others."""
    return _EITHER.fullmatch(text.strip().translate(_SIGNS)) is not None


def proven_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    proof: dict[str, str] = {}
    for cell in cells:
        if "," not in cell and ("." in proof or "." not in cell):
            continue
        marks = [mark for mark in ".," if to_number(cell, mark) is not None]
        if len(marks) == 1:
            proof.setdefault(marks[0], cell)
    return proof


class UnsureMark(InputError):
    """Nothing shows which decimal mark a cell has."""

    def __init__(self, cell: str) -> None:
        super().__init__(f"{cell!r} may be a fraction or in the thousands; {_DECIMAL_FIX}")
        self.cell = cell


def decimal_mark(
    column: Sequence[str],
    others: Iterable[str],
    delimiter: str,
    name: str,
    notes: list[str] | None = None,
) -> str:
    """The decimal mark that a column's cells prove, or failing that the other columns'."""
    proof = proven_marks(column)
    if len(proof) == 2:
        raise InputError(f"{name} mixes decimal marks: {proof['.']!r} and {proof[',']!r}; use one")
    unsure = [cell for cell in column if reads_both_ways(cell)]
    if not proof and unsure:
        proof = proven_marks(others)
    if len(proof) == 1 or not unsure:
        return next(iter(proof), ".")
    marks = {"," if "," in cell else "." for cell in unsure}
    # 987 beside 1.234 suggests thousands. Three decimals in every value suggest a format.
    whole = r"[1-9]\d{0,2}" if delimiter == ";" else r"\d{3}"
    if delimiter != "," and any(re.fullmatch(whole, cell) for cell in column):
        raise UnsureMark(unsure[0])
    if len(marks) == 2 or ("," in marks and delimiter != ";"):
        raise UnsureMark(unsure[0])
    if delimiter == ";" and notes is not None:
        notes.append(
            f"{name}: its values are taken to have three decimals; if they are in the thousands,"
            f' set decimal = "{"." if "," in marks else ","}"'
        )
    return marks.pop()


def read_value(text: str, decimal: str | None = None) -> float:
    """Read text that should be one finite number, or say why it is not."""
    text = text.strip().strip("\"'").rstrip(".,;)]}")
    if decimal is None and "," in text and reads_both_ways(text):
        raise InputError(f"{text!r} may have a decimal comma or a thousands comma; {_DECIMAL_FIX}")
    for mark in decimal or ".,":
        value = to_number(text, mark)
        if value is not None:
            return value
    if "**" in text:
        raise InputError(f"{shorten(text)!r} is not a number (too wide for its Fortran format?)")
    stated = f' with decimal = "{decimal}"' if decimal else ""
    raise InputError(f"{shorten(text)!r} is not a finite number{stated}")


def last_number(text: str, decimal: str | None = None) -> float:
    return find_last_number(text, decimal, [])[0]


def find_last_number(text: str, decimal: str | None, notes: list[str]) -> tuple[float, str]:
    """Read the last number in a model's output, and return its line too.

    NaN, asterisks and the like count as numbers here, so that a broken result is reported and
    an earlier number never stands in for it.
    """
    found = _numbers_backwards(text, notes)
    for before, token, after in found:
        line = f"{before}{token}{after}".strip()
        try:
            if is_doubtful(before, token, after) and next(found, None):
                raise InputError(
                    f"{token!r} looks like part of a closing message; give a pattern that finds"
                    r" the result, such as pattern = 'RMSE = (\S+)'"
                )
            return _read_token(token, before, decimal), line
        except InputError as error:
            raise InputError(f"in the line {shorten(line)!r}, {error}") from None
    raise InputError(
        "there is no number in it" + ", except a version number or similar" * bool(notes)
    )


def _numbers_backwards(text: str, notes: list[str]) -> Iterator[tuple[str, str, str]]:
    """Yield each number between the text before it and after it, but not a closing banner's."""
    for line in reversed(text.split("\n")):
        line = _BANNER.sub("", _COLOURS.sub("", line)).translate(_SIGNS)
        tokens = [match for match in _TOKEN.finditer(line) if match.lastgroup != "word"]
        for match in reversed(tokens):
            parts = line[: match.start()], match[0], line[match.end() :]
            if match.lastgroup == "none" or not is_banner(*parts):
                yield parts
            else:
                notes.append(f"the number in {shorten(line.strip())!r} is not used as the result")


def _read_token(token: str, before: str, decimal: str | None) -> float:
    if "," in token and not is_number(token):
        token = token if decimal == "," else token.rpartition(",")[2]  # a list
    elif "," in token and decimal != "," and not before.rstrip().endswith(("=", ":")):
        if decimal is None or to_number(token) is not None:
            fix = "give a pattern" if decimal else f"give a pattern, or {_DECIMAL_FIX}"
            raise InputError(f"{token!r} may be one number or a list; {fix}")
        token = token.rpartition(",")[2]
    elif re.search(r"[=:] *[+-]?[1-9]\d{0,2}(?: \d{3})* $", before) and re.match(
        r"\d{3}(?!\d)", token
    ):
        raise InputError(f"{token!r} may be the end of a longer number; give a pattern")
    elif not is_no_value(token) and not is_number(token):
        raise InputError(
            f"{shorten(token)!r} is not a number; give a pattern that finds the result"
        )
    return read_value(token, decimal)
