"""`fail_on`: what a model writes when it has failed, although it exits with 0."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import shorten
from chaosplug.simulator.limits import MB

_CARRIED = 4096  # characters of earlier lines, for a pattern that spans several


class FailureSign(NamedTuple):
    """With no `file`, it is looked for in all that the commands print."""

    pattern: re.Pattern[str]
    file: str | None = None

    def files(self, folder: Path) -> list[Path]:
        """Its name may have * for any letters."""
        pattern = "*".join(map(glob.escape, (self.file or "").split("*")))
        return [folder / name for name in sorted(glob.glob(pattern, root_dir=folder))]


class Watch:
    """Searches a stream as it comes, since a log leaves out the middle of a flood.

    Attributes:
        found: The first line that matched.
    """

    def __init__(self, patterns: Sequence[re.Pattern[str]]) -> None:
        self._patterns, self._earlier, self._unfinished = patterns, "", b""
        self.found: str | None = None

    def take(self, chunk: bytes) -> None:
        """An empty chunk ends the stream."""
        if self.found is not None or not self._patterns:
            return
        data = self._unfinished + chunk.replace(b"\0", b"")  # so that UTF-16 reads as ASCII
        end = (
            max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
            if chunk and len(data) < 2 * MB
            else len(data)
        )
        lines, self._unfinished = data[:end], data[end:]
        try:
            text = lines.decode()
        except UnicodeError:
            text = lines.decode("cp1252", "replace")
        text = self._earlier + re.sub(r"\r\n?", "\n", text)
        self._earlier = text[-_CARRIED:].partition("\n")[2] if len(text) > _CARRIED else text
        for match in filter(None, (pattern.search(text) for pattern in self._patterns)):
            line = text[text.rfind("\n", 0, match.start()) + 1 :].lstrip().partition("\n")[0]
            self.found = self.found or shorten(" ".join(line.split()), 200)


def sign_in_files(signs: Iterable[FailureSign], folder: Path, notes: list[str]) -> str | None:
    """Return why the run counts as failed. A file that is not there shows nothing."""
    for sign in (sign for sign in signs if sign.file is not None):
        if not (paths := [path for path in sign.files(folder) if path.is_file()]):
            notes.append(f"the model did not write {sign.file}, which `fail_on` names")
        for path in paths:
            watch = Watch([sign.pattern])
            with path.open("rb") as file:
                while watch.found is None and (chunk := file.read(MB)):
                    watch.take(chunk)
            watch.take(b"")
            if watch.found is not None:
                return f"`fail_on` matches {watch.found!r} in {path.relative_to(folder).as_posix()}"
    return None
