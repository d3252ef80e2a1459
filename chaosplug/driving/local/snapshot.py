"""A function together with the state that it reads, for a process that has not run the script.

A snapshot is a series of pickles with one memo, so that shared objects stay shared: the function,
then attributes to set on modules and classes. A worker imports the user's modules, and these
attributes replace what the import made. Its `__main__` starts empty.
"""

from __future__ import annotations

import builtins
import dis
import functools
import io
import logging
import marshal
import operator
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import Enum
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from chaosplug.driving.local.own_modules import module_from, own_modules
from chaosplug.driving.local.stand_ins import StandIns

_ANY_GLOBAL = {"globals", "eval", "exec"}  # code that calls one may read them all
_SCRIPT = ("__main__", "__mp_main__")  # the second, in a process that multiprocessing spawned
_IDENTITY = ("__name__", "__package__", "__file__")
_FUNCTION = (
    "__defaults__",
    "__kwdefaults__",
    "__dict__",
    "__module__",
    "__qualname__",
    "__doc__",
    "__annotations__",
)
_METHODS = (FunctionType, property, staticmethod, classmethod, functools.cached_property)

# Their memos keep every copy alive, whose destructor might delete what the original still uses.
_UNPICKLERS: list[pickle.Unpickler] = []


class Unsendable(Exception):
    """The function needs something that a fresh process cannot have."""


class Snapshot(NamedTuple):
    """The pickles, and the descriptors of the open files that they refer to."""

    data: bytes
    descriptors: list[int]


def take(function: Any) -> Snapshot:
    """Pickle what the code names, or fail; and what it might reach in other ways, if possible."""
    own = own_modules()
    with ExitStack() as stack:
        for name in own.keys() - cloudpickle.list_registry_pickle_by_value() - {"__main__"}:
            if not _has_source(own[name]):  # so its classes cannot be imported
                cloudpickle.register_pickle_by_value(own[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, own[name])
        return _take(function, own)


def _take(function: Any, own: dict[str, ModuleType]) -> Snapshot:
    left_out: set[tuple[int, str]] = set()
    viewed: dict[int, Any] = {}
    views_known = False
    while True:  # a failure spoils the memo, so each one means a new pass
        file, stand_ins = io.BytesIO(), StandIns(viewed)
        pickler = _Pickler(file, own, stand_ins)
        try:
            pickler.dump(function)
            for owner, name in pickler.attributes(needed=True):
                pickler.dump((owner, name, vars(owner)[name]))
        except Exception as error:
            raise Unsendable(f"{type(error).__name__}: {error}") from error
        for owner, name in pickler.attributes(needed=False):
            try:
                if (id(owner), name) not in left_out:
                    pickler.dump((owner, name, vars(owner)[name]))
            except Exception:
                left_out.add((id(owner), name))
                break
        else:
            if views_known or not (viewed := stand_ins.viewed()):
                pickler.dump(None)
                return Snapshot(file.getvalue(), stand_ins.descriptors)
            views_known = True


def restore(data: bytes) -> Any:
    """In a worker: set the attributes, and return the function."""
    with io.BytesIO(data) as file:
        _UNPICKLERS.append(unpickler := pickle.Unpickler(file))
        function = unpickler.load()
        for owner, name, value in iter(unpickler.load, None):
            setattr(owner, name, value)
    return function


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]  # it ships no types
    """Sends the user's functions by value, and notes whose attributes they may read."""

    def __init__(self, file: io.BytesIO, own: dict[str, ModuleType], stand_ins: StandIns) -> None:
        super().__init__(file)
        self._own, self._stand_ins = own, stand_ins
        self._homes = {id(vars(module)): module for module in own.values()}
        self._owners: dict[int, Any] = {}
        self._names: set[str] = set()  # in the code so far
        self._words: set[str] = set()  # in its strings
        self._reads_any = False
        self._offered: set[tuple[int, str]] = set()

    def reducer_override(self, obj: Any) -> Any:
        kind: type = type(obj)
        if (reduced := self._stand_ins.reduce(obj)) is not NotImplemented:
            return reduced
        if kind is FunctionType and (reduced := self._function(obj)) is not NotImplemented:
            return reduced
        if _is_bare(obj) and id(obj) in self._sentinels:
            return getattr, self._sentinels[id(obj)]
        if kind is CellType:
            with suppress(ValueError):  # it is empty
                return _new_cell, (), (obj.cell_contents,), None, None, _fill_cell
        elif issubclass(kind, ModuleType):
            self._owners[id(obj)] = obj
            if id(vars(obj)) in self._homes:
                if getattr(vars(obj).get("__spec__"), "_initializing", False):
                    raise pickle.PicklingError(f"{obj.__name__} is still being imported")
                return module_from, (obj.__name__, vars(obj).get("__file__"))
        elif kind is BuiltinFunctionType:  # pickle refuses those that pybind11 makes
            name, module = obj.__name__, self._own.get(obj.__module__)
            if getattr(module, name, None) is obj:
                return getattr, (module, name)
        elif callable(obj) and (home := self._own.get(getattr(obj, "__module__", ""))):
            self._owners[id(home)] = home
            if issubclass(kind, type) and self._is_imported(obj):
                self._owners |= {id(cls): cls for cls in obj.__mro__ if self._is_imported(cls)}
                return functools.reduce, (getattr, obj.__qualname__.split("."), home)
            if not issubclass(kind, type) and "__wrapped__" in getattr(obj, "__dict__", ()):
                self._owners[id(obj)] = obj
        return super().reducer_override(obj)

    @functools.cached_property
    def _sentinels(self) -> dict[int, tuple[ModuleType, str]]:
        """Where the libraries keep the bare objects that they know by identity."""
        return {
            id(value): (module, name)
            for module in sys.modules.copy().values()
            if type(module) is ModuleType and id(vars(module)) not in self._homes
            for name, value in vars(module).copy().items()
            if _is_bare(value)
        }

    def attributes(self, needed: bool) -> Iterator[tuple[Any, str]]:
        """Yield attributes to send, until sending them brings up no more."""
        if not needed:
            yield from _log_settings()
        before = -1
        while before < len(self._offered):
            before, mentioned = len(self._offered), self._names | self._words
            for name, module in self._own.items():  # an import inside a function
                if name.rpartition(".")[2] in mentioned or name in self._names:
                    self._owners[id(module)] = module
            for owner in list(self._owners.values()):
                for name, value in list(vars(owner).items()):
                    key = id(owner), name
                    if key not in self._offered and self._wanted(owner, name, value, needed):
                        self._offered.add(key)
                        yield owner, name

    def _wanted(self, owner: Any, name: str, value: Any, needed: bool) -> bool:
        named, kind = name in self._names, type(value)
        if isinstance(owner, type):
            if issubclass(owner, Enum) and (name.startswith("_") or kind is owner):
                return False
            is_data = not name.startswith(("__", "_abc_")) and not hasattr(kind, "__get__")
            return kind in _METHODS or hasattr(kind, "cache_info") or (is_data and named >= needed)
        if not isinstance(owner, ModuleType):
            return name == "__wrapped__"
        if id(vars(owner)) not in self._homes:  # a library, whose submodule may need importing
            return named and not needed and kind is ModuleType
        if name.startswith("__") and name.endswith("__"):
            return name in _IDENTITY
        if owner is not self._own["__main__"]:
            is_function = kind is FunctionType or hasattr(kind, "__get__")
            return named or (not needed and (name in self._words or not is_function))
        # A script holds much that the function has no use for. Its modules and classes are cheap,
        # and may be wanted by a library or by a pickle that the function loads.
        if self._reads_any or "__main__" in self._names or "__main__" in self._words:
            return not needed or named or name in self._words
        return not needed and (name in self._words or issubclass(kind, (type, ModuleType)))

    def _is_imported(self, cls: type) -> bool:
        """Whether a worker gets this class of the user's by importing Python source."""
        home = self._own.get(cls.__module__)
        if home is None or not _has_source(home) or not str(home.__file__).endswith(".py"):
            return False
        with suppress(AttributeError):
            return operator.attrgetter(cls.__qualname__)(home) is cls
        return False

    def _function(self, function: FunctionType) -> Any:
        namespace, module = function.__globals__, function.__globals__.get("__name__", "")
        if id(namespace) in self._homes or module in _SCRIPT:
            home = self._homes.get(id(namespace), self._own["__main__"])
            read = self._scan(function) & namespace.keys()
        elif function.__module__ in self._own and namespace is _namespace_of(module):
            home, read = sys.modules[module], set()  # a library's decorator made it
        else:
            return NotImplemented
        state = (
            {name: namespace[name] for name in sorted(read)},
            {name: getattr(function, name) for name in _FUNCTION},
        )
        parts = marshal.dumps(function.__code__), home, function.__name__, function.__closure__
        return _new_function, parts, state, None, None, _fill_function

    def _scan(self, function: FunctionType) -> set[str]:
        """Note the names and the words in a function, and return the globals that it reads."""
        read: set[str] = set()
        for code in _nested(function.__code__):
            steps = dis.get_instructions(code)
            read |= {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
            self._names.update(code.co_names)
            for text in code.co_consts:
                if isinstance(text, str) and text != function.__doc__:
                    self._words.update(re.findall(r"\w+", text))
        self._reads_any |= not _ANY_GLOBAL.isdisjoint(read)
        return read


def _is_bare(obj: Any) -> bool:
    kind: Any = type(obj)
    if kind.__new__ is not object.__new__ or hasattr(kind, "__slots__") or callable(obj):
        return False
    return not object.__getattribute__(obj, "__dict__") if kind.__dictoffset__ else kind is object


def _namespace_of(module: str) -> dict[str, Any] | None:
    return getattr(sys.modules.get(module), "__dict__", None)


def _has_source(module: ModuleType) -> bool:
    return module.__name__ not in _SCRIPT and "__file__" in vars(module)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _log_settings() -> Iterator[tuple[Any, str]]:
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        if isinstance(logger, logging.Logger) and (logger.level or logger.handlers):
            yield from ((logger, "level"), (logger, "propagate"))
            if all(
                type(h) in (logging.StreamHandler, logging.FileHandler) for h in logger.handlers
            ):
                yield logger, "handlers"


# These run in the workers. Each object is made and then filled, since it may refer to itself.


def _new_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


def _new_function(code: bytes, home: ModuleType, name: str, cells: Any) -> FunctionType:
    vars(home).setdefault("__builtins__", vars(builtins))  # C code looks there to import
    return FunctionType(marshal.loads(code), vars(home), name, None, cells)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    function.__globals__.update(state[0])
    for name, value in state[1].items():
        setattr(function, name, value)
