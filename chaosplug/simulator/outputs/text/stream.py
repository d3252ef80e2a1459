"""A text file of any size, a block of whole lines at a time."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from chaosplug._base.errors import InputError
from chaosplug.simulator import decoding
from chaosplug.simulator.limits import MB, TABLE_LIMIT, WIDTH_LIMIT

_SAMPLE = MB // 16


class TextFile:
    """A file, or what a model printed. `words` are what will be looked for in it."""

    def __init__(
        self, content: Path | bytes, name: str, encoding: str | None, words: Sequence[str] = ()
    ) -> None:
        self.name, self._content = name, content
        with self._open() as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            sample = _first_lines(file)
            _, self._encoding, self._mark = decoding.decode(sample, name, encoding, words)
            self._doubled = b"\r\r\n" in sample
            if not all(word.isascii() for word in words):  # the code page may show only later
                while sample and sample.isascii() and b"\0" not in sample:
                    sample = _first_lines(file)
                if sample and not self._mark:
                    self._encoding = decoding.decode(sample, name, encoding, words).encoding
        # Working on a block takes about ten times its size in memory.
        self._block = min(max(size // 12, _SAMPLE // 2), MB // 2)

    def blocks(self, start: int = 1) -> Iterator[tuple[int, str]]:
        """Yield the lines from number `start` on, each block with the number of its first."""
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        number = 1
        with self._open() as file:
            file.seek(len(self._mark))
            lines = io.TextIOWrapper(file, self._encoding, errors, "\n" if self._doubled else None)
            while block := self._next_block(lines):
                count = _count(block, "\n")
                if number + count > start:
                    skipped = max(0, start - number)
                    yield number + skipped, block.split("\n", skipped)[-1]
                number += count

    def lines(self, start: int, count: int) -> list[str]:
        """Return `count` lines from number `start` on, or fewer if they are very long."""
        lines: list[str] = []
        size = 0
        for _, block in self.blocks(start):
            lines += block.split("\n", count - len(lines))[:-1]
            size += len(block)
            if len(lines) >= count or size > WIDTH_LIMIT:
                break
        return lines

    def _next_block(self, lines: io.TextIOWrapper) -> str:
        block = lines.read(self._block) + (rest := lines.readline(WIDTH_LIMIT))
        if "\0" in block:
            raise InputError(f"{self.name} is not text: it holds zero bytes")
        if len(rest) == WIDTH_LIMIT:
            raise InputError(f"{self.name} has a line over the limit of {WIDTH_LIMIT // MB} MB")
        if '"' in block and _count(block, '"') % 2:  # a quoted cell may run over several lines
            for _ in range(100):
                block += (rest := lines.readline(WIDTH_LIMIT))
                if rest.count('"') % 2:
                    break
        block = decoding.plain(block)
        return block + "\n" if block and not block.endswith("\n") else block

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        if isinstance(self._content, bytes):
            yield io.BytesIO(self._content)
        else:
            with decoding.opened(self._content, TABLE_LIMIT, self.name) as file:
                yield file


def _first_lines(file: BinaryIO) -> bytes:
    """Return the next few lines, cut between two characters whatever the encoding."""
    data = file.read(_SAMPLE)
    if b"\0" not in data:
        return data + file.readline(MB)
    return data[:4096]  # UTF-16 or UTF-32, which its first bytes show


def _count(block: str, character: str) -> int:
    """`str.count`, several times as fast."""
    codes = np.frombuffer(decoding.encode(block, "utf-8"), np.uint8)
    return int(np.count_nonzero(codes == ord(character)))
