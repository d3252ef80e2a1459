"""Objects as strict JSON, attribute by attribute, and back, exactly.

Reading builds only registered `Stateful` classes and runs none of their constructors. It imports
nothing that the text names.
"""

from __future__ import annotations

import math
import sys
from binascii import a2b_base64, b2a_base64
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

_CLASSES: dict[str, type[Stateful]] = {}
_SEQUENCES: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}


class MissingCode(ValueError):
    """Saved state needs a class or a map of the user's that this process has not been given."""


def class_name(cls: type) -> str:
    # The package's own classes go by bare name, so that they may move between modules.
    if cls.__module__.partition(".")[0] == "chaosplug":
        return cls.__qualname__
    return f"{cls.__module__}.{cls.__qualname__}"


class Stateful:
    """Base of any object that an engine keeps as an attribute, so that `to_json` can save it.

    Its own attributes may be None, bools, numbers, strings, numeric arrays, numpy generators,
    other `Stateful` objects, and lists, tuples, sets, deques and dicts of those.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        _CLASSES[class_name(cls)] = cls

    def _saved(self) -> dict[str, Any]:
        return vars(self)

    def _restore(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)


class Retired(Stateful):
    """Stands in for a pickled class that is no more, and takes whatever was pickled with it."""

    def __init__(self, *fields: object) -> None:
        pass

    def _saved(self) -> dict[str, Any]:
        return {}

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            "this engine was pickled by another release of chaosplug, whose search is no more;"
            " `from_json(engine.to_json())` goes on from its results"
        )


def class_named(name: str) -> type[Stateful]:
    """Return the class that `class_name` called so. LookupError means that it is no more."""
    if name in _CLASSES:
        return _CLASSES[name]
    parts = name.split(".")
    if len(parts) > 1 and ".".join(parts[:-1]) not in sys.modules:
        raise MissingCode(f"it holds a {name}; import the module that defines that class first")
    raise LookupError(f"there is no class {name} any more")


class Writer:
    """Tags what JSON lacks. Objects and arrays that are shared stay shared when read back.

    Args:
        elsewhere: An object that is saved in another place, and so is written as None.

    Attributes:
        layouts: The class and the attributes' names of each object written so far.
    """

    def __init__(self, elsewhere: Stateful | None = None) -> None:
        self.layouts: set[tuple[type, frozenset[str]]] = set()
        self._elsewhere = elsewhere
        self._numbers: dict[int, int] = {}
        self._alive: list[object] = []  # an id is unique only while its object lives

    def write(self, value: Any) -> Any:
        if value is None or isinstance(value, (str, int)):
            return value
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else {"float": str(value)}
        if isinstance(value, np.generic):
            return self.write(value.item())
        if isinstance(value, list):
            return [self.write(item) for item in value]
        if isinstance(value, dict):
            return {"dict": [self.write(list(value)), self.write(list(value.values()))]}
        if isinstance(value, deque):
            return {"deque": [self.write(list(value)), value.maxlen]}
        for tag, kind in _SEQUENCES.items():
            if isinstance(value, kind):
                return {tag: self.write(list(value))}
        return self._write_shared(value)

    def _write_shared(self, value: Any) -> Any:
        if value is self._elsewhere:
            return None
        if id(value) in self._numbers:
            return {"ref": self._numbers[id(value)]}
        self._numbers[id(value)] = len(self._alive)
        self._alive.append(value)
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            data = b2a_base64(value.tobytes(), newline=False).decode()
            return {"array": [value.dtype.str, value.shape, data]}
        if isinstance(value, np.random.Generator):
            return {"generator": value.bit_generator.state}
        if isinstance(value, Stateful):
            # In sorted order both ways, since references count on it and JSON tools reorder keys.
            saved = value._saved()  # noqa: SLF001
            self.layouts.add((type(value), frozenset(saved)))
            fields = {name: self.write(saved[name]) for name in sorted(saved)}
            return {"object": [class_name(type(value)), fields]}
        raise TypeError(
            f"cannot save {value!r} as JSON: choices and engine attributes must be plain data, "
            "arrays or Stateful objects"
        )


def restored(name: str) -> tuple[Any, Callable[[dict[str, Any]], None]]:
    """Return an empty object of the class so named, and the function that fills it."""
    instance = object.__new__(class_named(name))
    return instance, instance._restore


class Reader:
    """Undoes `Writer`. `make` stands in for `restored` where objects are checked or left plain."""

    def __init__(
        self, make: Callable[[str], tuple[Any, Callable[[dict[str, Any]], None]]] = restored
    ) -> None:
        self._make = make
        self._shared: list[Any] = []

    def read(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.read(item) if isinstance(item, (list, dict)) else item for item in value]
        if not isinstance(value, dict):
            return value
        ((tag, body),) = value.items()
        if tag == "float":
            return float(body)
        if tag == "ref":
            return self._shared[body]
        if tag == "dict":
            return dict(zip(self.read(body[0]), self.read(body[1]), strict=True))
        if tag == "deque":
            return deque(self.read(body[0]), body[1])
        if tag in _SEQUENCES:
            return _SEQUENCES[tag](self.read(body))
        return self._read_shared(tag, body)

    def _read_shared(self, tag: str, body: Any) -> Any:
        if tag == "array":
            dtype, shape, data = body
            self._shared.append(np.frombuffer(a2b_base64(data), dtype).reshape(shape).copy())
            return self._shared[-1]
        if tag == "generator":
            self._shared.append(np.random.Generator(np.random.PCG64(0)))
            self._shared[-1].bit_generator.state = body
            return self._shared[-1]
        name, fields = body
        instance, fill = self._make(name)
        self._shared.append(instance)
        fill({field: self.read(fields[field]) for field in sorted(fields)})
        return instance
