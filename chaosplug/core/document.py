"""The JSON text round a saved engine's two parts."""

from __future__ import annotations

import json
from typing import Any

from chaosplug._base.codec import Stateful, Writer
from chaosplug._base.version import __version__
from chaosplug.core.summary import Summary, write_summary

FORMAT_VERSION = 2
"""That of the documented part. A change to a search's private state leaves it as it is."""

_FORMAT = "chaosplug-engine"


def dumps(summary: Summary, search: Stateful, brief: bool = False) -> str:
    document = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "release": __version__,
        "run": write_summary(summary, brief),
        "search": Writer(elsewhere=summary.record).write(search),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def loads(text: str | bytes) -> dict[str, Any]:
    """Return the document of a format that this release reads, or raise ValueError."""
    try:
        document = json.loads(text.lstrip("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the saved engine is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError("the text is JSON, but not an engine written by to_json()")
    if document.get("version") not in (1, FORMAT_VERSION):
        raise ValueError(
            f"the saved engine has format version {document.get('version')!r} and this release "
            f"reads up to version {FORMAT_VERSION}; upgrade chaosplug"
        )
    return document
