"""The errors that users are meant to read, and the words that go into them."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterable
from pathlib import Path

# All but tab and newline; and the marks that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """A problem file, a data file or a model's output cannot be used as it stands."""


class StoreError(RuntimeError):
    """The store cannot be read or written. What it had acknowledged is still in it."""


class RunError(RuntimeError):
    """A run had to stop before its budget. Running it again resumes it."""


def missing_extra(need: str, extra: str) -> RunError:
    return RunError(f'{need}; in your clone, run pip install ".[{extra}]"')


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Name the nearest of the known words, or list them if none is near."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(wrong.strip().casefold(), by_folded, n=1)
    if near:
        return f"did you mean {by_folded[near[0]]!r}?"
    return f"choose from {listed(by_folded.values())}"


def suggest_file(path: Path, but: Container[str] = ()) -> str:
    """Return a hint at the file that was meant, if one has nearly this name."""
    names = os.listdir(path.parent)[:2000] if os.path.isdir(path.parent) else []
    hint = suggest(path.name, [name for name in names if name not in but])
    return f"; {hint}" if hint.startswith("did you") else ""


def listed(names: Iterable[object], most: int = 20) -> str:
    """Join names with commas, cutting a long list short."""
    shown = [shorten(str(name)) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def shorten(text: str, most: int = 60) -> str:
    """Cut text that is quoted in a message."""
    return text if len(text) <= most else text[: most - 3] + "..."


def printable(text: str) -> str:
    """Show control characters as escapes, so that no file's text can command a terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
