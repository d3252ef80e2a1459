"""Continuing from saved state: exactly where that fits, and else from its documented part."""

from __future__ import annotations

import warnings
from typing import Any
from zlib import crc32

from chaosplug._base.codec import MissingCode, class_name, class_named
from chaosplug.chaos import MapLike, get_map
from chaosplug.core import document
from chaosplug.core.engine import Engine, resumed, taken_over
from chaosplug.core.options import holds_code, option_names
from chaosplug.core.summary import Summary, read_summary
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.saving import format_1
from chaosplug.saving.layouts import read_if_it_fits

# What code raises when the data that it is given is not what it wrote.
CORRUPT_STATE_ERRORS = (
    ArithmeticError,
    AttributeError,
    LookupError,
    MemoryError,
    RecursionError,
    TypeError,
    ValueError,
)


def from_json(text: str | bytes, *, chaotic_map: MapLike | None = None) -> Engine:
    """Return the engine that wrote `text` with `to_json`, pending candidates included.

    It continues exactly, unless its class has changed since. Then it warns, and a new search goes
    on with the same counts, best result and pending candidates.

    Code is never stored. An engine class of your own must have been imported, and in a new process
    a map of your own must be given again as `chaotic_map`.

    Raises:
        ValueError: The text is damaged, or needs code or a later release.
    """
    saved = SavedEngine(text, chaotic_map)
    try:
        return saved.exactly()
    except MissingCode:
        raise
    except ValueError as cause:
        engine = saved.afresh()
        warnings.warn(
            f"the saved search cannot be continued exactly ({cause}); a new"
            f" {type(engine).__name__} goes on from its best and its latest results",
            stacklevel=2,
        )
        return engine


class SavedEngine:
    """The text of `to_json`, with its documented part read. It raises only ValueError."""

    def __init__(self, text: str | bytes, chaotic_map: MapLike | None = None) -> None:
        if chaotic_map is not None:
            get_map(chaotic_map)
        self._map = chaotic_map
        parts = document.loads(text)
        try:
            if parts["version"] == 1:
                self._search = parts["engine"]
                self._class = _engine_named(format_1.class_in(self._search))
                names = option_names(self._class) if self._class else ()
                self._summary = format_1.summary_of(self._search, names)
            else:
                self._search, self._summary = parts.get("search"), read_summary(parts["run"])
                self._class = _engine_named(self._summary.method)
        except CORRUPT_STATE_ERRORS as error:
            raise _unloadable(error) from error

    def exactly(self) -> Engine:
        try:
            engine = read_if_it_fits(self._search, self._like_it)
            if type(engine) is not self._class:
                raise ValueError(f"it is not that of a {self._summary.method}")
            return resumed(engine, self._summary)
        except MissingCode as error:
            raise _unloadable(error) from error
        except CORRUPT_STATE_ERRORS as error:
            raise ValueError(str(error)) from error

    def afresh(self) -> Engine:
        """Return a new search that has taken over: if possible, of the same class and options."""
        try:
            engine = self._like_it() or self._new(self._class, {})
            engine = engine or self._new(ENGINES[DEFAULT_METHOD], {})
            if engine is None:
                raise ValueError("no engine accepts its settings")
            return taken_over(engine, self._summary)
        except CORRUPT_STATE_ERRORS as error:
            raise _unloadable(error) from error

    def _like_it(self) -> Engine | None:
        saved = self._summary.record.options
        options = {name: value for name, value in saved.items() if not holds_code(value)}
        if self._map is not None and self._class and "chaotic_map" in option_names(self._class):
            options.setdefault("chaotic_map", self._map)
        return self._new(self._class, options)

    def _new(self, cls: type[Engine] | None, options: dict[str, Any]) -> Engine | None:
        if cls is None:
            return None
        summary = self._summary
        # The first seed would draw the first points over again; one text still gives one run.
        common = {"seed": _checksum(summary), "direction": summary.direction}
        common |= {"variant": summary.variant} if summary.variant != "default" else {}
        try:
            return cls(summary.space, budget=summary.budget, **common, **options)  # type: ignore[arg-type]
        except Exception:  # an option that this release lacks, or a user's own constructor
            return None


def _engine_named(name: str) -> type[Engine] | None:
    """Return the class, or None for a method of ours that this release lacks."""
    try:
        cls = class_named(name)
    except LookupError:
        if "." not in name:
            return None
        raise MissingCode(
            f"it holds a {name}; import the module that defines that class first"
        ) from None
    if not issubclass(cls, Engine):
        raise ValueError(f"{class_name(cls)} is not an engine")
    return cls


def _checksum(summary: Summary) -> int:
    points = [*summary.pending.values(), *(entry[1] for entry in summary.record.latest)]
    return crc32(b"".join(x.tobytes() for x in points), summary.next_id % 2**32)


def _unloadable(error: BaseException) -> ValueError:
    kind = MissingCode if isinstance(error, MissingCode) else ValueError
    cause = f"it lacks {error}" if isinstance(error, KeyError) else error
    return kind(f"the saved engine cannot be loaded: {cause}")
