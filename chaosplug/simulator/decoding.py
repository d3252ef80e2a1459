"""Bytes to text: the one place that knows about byte-order marks, code pages and line ends."""

from __future__ import annotations

import codecs
import re
import stat
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from chaosplug._base.errors import InputError
from chaosplug.simulator.limits import MB

UNKNOWN_CODE_PAGE = "latin-1"  # maps each byte to one character and back, so nothing is lost

_STRAY_BYTE = re.compile("[\\udc80-\\udcff]")
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"),
    *("cp437", "cp866", "mac-roman", "iso8859-2", "iso8859-15", "koi8-r", "gb18030", "cp932"),
    *("cp949", "cp950", "euc-jp", "cp874"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "gzip-compressed",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"{\\rtf": "rich text",
}


class Decoded(NamedTuple):
    """Text, and what it takes to write it back as it was."""

    text: str
    encoding: str
    mark: bytes = b""


def read_bytes(path: Path, limit: int, name: str | None = None) -> bytes:
    with opened(path, limit, name or str(path)) as file:
        return file.read()


@contextmanager
def opened(path: Path, limit: int, name: str) -> Iterator[BinaryIO]:
    """Open a regular file, refusing one past the limit before reading any of it."""
    try:
        facts = path.stat()
        if not stat.S_ISREG(facts.st_mode):
            raise InputError(f"{name} is not a regular file")
        if facts.st_size > limit:
            size = f"{facts.st_size / MB:,.1f} MB"
            raise InputError(f"{name} is too large: {size}, and the limit is {limit // MB} MB")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{name} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def decode(
    data: bytes, name: str, encoding: str | None = None, expected: Sequence[str] = ()
) -> Decoded:
    """Decode by the file's mark, else the stated encoding, else by what the bytes allow.

    Numbers and dates read alike in every legacy code page. It matters only for the words that
    the caller is looking for, so the one that spells the `expected` words is chosen.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            fix = "name its `variable`" if "NetCDF" in kind else "save it as plain text or CSV"
            raise InputError(f"{name} is {kind}; {fix}")
    mark, marked = next(((m, e) for m, e in _MARKS if data.startswith(m)), (b"", None))
    data = data[len(mark) :]
    encoding = marked or encoding or _wide_encoding(data) or _narrow_encoding(data, expected)
    try:
        return Decoded(data.decode(encoding, _errors(encoding)), encoding, mark)
    except UnicodeError as error:
        raise InputError(f"{name} is not valid {encoding} text ({error})") from None


def encode(text: str, encoding: str) -> bytes:
    """Undo `decode`, but for the mark."""
    return text.encode(encoding, _errors(encoding))


def is_guesswork(word: str, encoding: str) -> bool:
    """Whether the letters of a decoded word are unknown."""
    if encoding == UNKNOWN_CODE_PAGE:
        return not word.isascii()
    return _STRAY_BYTE.search(word) is not None


def _errors(encoding: str) -> str:
    # A stray byte pasted into a UTF-8 file is carried along, and spoils only its own word.
    return "surrogateescape" if encoding == "utf-8" else "strict"


def _wide_encoding(data: bytes) -> str | None:
    """Recognise unmarked UTF-16 by the zero half of its ASCII characters."""
    even, odd = data[:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _narrow_encoding(data: bytes, expected: Sequence[str]) -> str:
    try:
        data.decode("utf-8")
    except UnicodeError:
        pass
    else:
        return "utf-8"
    sample = data[:MB]
    words = {word for word in expected if not word.isascii()}
    readings = ((e, sample.decode(e, "replace")) for e in ("utf-8", *_CODE_PAGES) if words)
    spelt = {encoding: sum(word in text for word in words) for encoding, text in readings}
    for encoding in sorted(filter(spelt.get, spelt), key=lambda encoding: -spelt[encoding]):
        with suppress(UnicodeError):
            data.decode(encoding, _errors(encoding))
            return encoding
    text = sample.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    return "utf-8" if sound >= max(1, strays) else UNKNOWN_CODE_PAGE


def plain(text: str) -> str:
    """Give text plain line feeds, without stray marks or the DOS end-of-file character."""
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text.replace("\ufeff", "").rstrip("\x1a")


def read_lines(path: Path, limit: int, name: str, expected: Sequence[str] = ()) -> list[str]:
    """Return a text file's lines without their ends, however it was saved."""
    text = plain(decode(read_bytes(path, limit, name), name, None, expected).text)
    return text.removesuffix("\n").split("\n") if text else []


def spellings(word: str) -> list[str]:
    """The word with its accents as parts of the letters, and as marks of their own."""
    composed, apart = unicodedata.normalize("NFC", word), unicodedata.normalize("NFD", word)
    return list(dict.fromkeys([word, composed, apart]))


def line_of(text: str, position: int) -> int:
    """The number, from 1, of the line that holds a position."""
    return plain(text[:position]).count("\n") + 1
