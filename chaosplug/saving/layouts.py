"""Whether saved attributes are those that today's classes have."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from chaosplug._base.codec import Reader, Writer, class_name, restored
from chaosplug.core.engine import Engine, with_present_names
from chaosplug.saving.former_names import CLASSES

TABLE = os.path.join(os.path.dirname(__file__), "layouts.txt")
"""A line for each set of attributes that a class of ours saves. A test keeps it true."""


@cache
def known_layouts() -> dict[str, list[frozenset[str]]]:
    layouts: dict[str, list[frozenset[str]]] = {}
    with open(TABLE, encoding="ascii") as table:
        for name, *attributes in filter(None, map(str.split, table)):
            layouts.setdefault(name, []).append(frozenset(attributes))
    return layouts


def layouts_in(engine: Engine) -> set[tuple[type, frozenset[str]]]:
    """Return the class and the attributes' names of each object that `engine` would save."""
    writer = Writer()
    writer.write(engine)
    return {(cls, _layout(cls, attributes)) for cls, attributes in writer.layouts}


def read_if_it_fits(saved: Any, new_engine: Callable[[], Engine | None]) -> Any:
    """Return the objects that were saved, or raise if a class has changed since.

    A class in the table is checked against that. Any other must have all it has in a new engine.
    """
    users: set[tuple[type, frozenset[str]]] = set()

    def checked(name: str) -> tuple[Any, Callable[[dict[str, Any]], None]]:
        name = CLASSES.get(name, name)
        instance, fill = restored(name)

        def check_and_fill(fields: dict[str, Any]) -> None:
            if isinstance(instance, Engine):
                fields = with_present_names(fields)
            cls, attributes = type(instance), _layout(type(instance), fields)
            _check_against_table(cls, attributes)
            if name not in known_layouts():
                users.add((cls, attributes))
            fill(fields)

        return instance, check_and_fill

    root = Reader(checked).read(saved)
    if users and (new := new_engine()) is not None:
        today = layouts_in(new)
        for cls, attributes in users:
            layouts = [layout for other, layout in today if other is cls]
            if layouts and not any(layout <= attributes for layout in layouts):
                raise _changed(class_name(cls), layouts[0] - attributes)
    return root


def _layout(cls: type, attributes: Iterable[str]) -> frozenset[str]:
    # The record is no part of the search, nor is what format 1 had in its place.
    return frozenset(attributes) - ({"_run_record", "_best"} if issubclass(cls, Engine) else set())


def _check_against_table(cls: type, attributes: frozenset[str]) -> None:
    known = known_layouts()
    ours = next((name for name in map(class_name, cls.__mro__) if name in known), None)
    if ours is None:
        return
    extended = ours != class_name(cls)
    private = frozenset() if extended else {name for name in attributes if name.startswith("_")}
    # Users may add attributes: in a subclass any, and on an object of ours public ones.
    if not any(private <= layout <= attributes for layout in known[ours]):
        raise _changed(ours, min((layout ^ attributes for layout in known[ours]), key=len))


def _changed(name: str, attributes: frozenset[str]) -> ValueError:
    return ValueError(f"the attributes of {name} have changed, {min(attributes)} among them")
