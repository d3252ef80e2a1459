"""How to send the objects that `pickle` refuses, or would copy to the wrong effect."""

from __future__ import annotations

import ctypes
import functools
import io
import mmap
import os
import pickle
import random
import sys
import threading
from collections import defaultdict
from typing import IO, Any
from weakref import WeakKeyDictionary

import numpy as np

from chaosplug._base.platforms import on_windows

_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_FILES = (io.TextIOWrapper, io.BufferedReader, io.BufferedWriter, io.BufferedRandom, io.FileIO)
_CACHED = type(functools.cache(len))

inherited: list[int] = []  # in a worker: its copies of `StandIns.descriptors`
written: list[IO[Any]] = []  # and the files made from those


def _singletons() -> list[Any]:
    generators = [draw.__self__ for draw in (random.random, np.random.normal)]  # type: ignore[attr-defined]
    return [sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__, os.environ, *generators]


class StandIns:
    """Those of one pass of a pickler.

    Attributes:
        descriptors: The open files that the workers must share with this process.
    """

    def __init__(self, viewed: dict[int, Any]) -> None:
        self.descriptors: list[int] = []
        self._viewed = viewed
        self._arrays: dict[int, list[Any]] = defaultdict(list)  # by who owns their memory
        self._singletons = {id(each): place for place, each in enumerate(_singletons())}

    def viewed(self) -> dict[int, Any]:
        """Return the arrays that were met through several views, which must stay one memory."""
        return {key: _owner(views[0]) for key, views in self._arrays.items() if len(views) > 1}

    def reduce(self, obj: Any) -> Any:
        """Return what `__reduce__` should, or NotImplemented."""
        kind = type(obj)
        if id(obj) in self._singletons:
            return _singleton, (self._singletons[id(obj)],)
        if kind in _LOCKS:
            return _new_lock, (_LOCKS[kind],)
        if issubclass(kind, ctypes.CDLL):  # loading it again would lose what it has been told
            raise pickle.PicklingError(f"it uses a loaded library, {obj!r}")
        if kind is WeakKeyDictionary:  # as in a `singledispatch` function
            return kind, (dict(obj),)
        if kind in _FILES:
            return self._file(obj)
        if kind is np.ndarray or kind is np.memmap:
            return self._array(obj)
        if kind is _CACHED and obj.__module__ in ("__main__", "__mp_main__"):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        # Copies of a generator would give every worker the same noise.
        if kind is np.random.Generator:
            return np.random.Generator, (obj.bit_generator,)
        if kind in (random.Random, np.random.RandomState) or issubclass(
            kind, np.random.BitGenerator
        ):
            return kind, ()
        return NotImplemented

    def _file(self, file: Any) -> Any:
        if file.closed:
            return _closed_file, (file.name,)
        options = {"encoding": file.encoding, "errors": file.errors} if "b" not in file.mode else {}
        if not isinstance(getattr(getattr(file, "buffer", file), "raw", file), io.FileIO):
            raise pickle.PicklingError("a compressed file cannot be shared")
        if file.writable() and not on_windows():
            file.flush()
            self.descriptors.append(file.fileno())
            return _shared_file, (len(self.descriptors) - 1, file.name, file.mode, options)
        if file.writable() or not os.path.samestat(os.stat(file.name), os.fstat(file.fileno())):
            raise pickle.PicklingError(f"{file.name} cannot be opened again")
        return _reopened, (os.path.abspath(file.name), file.mode, options, file.tell())

    def _array(self, array: Any) -> Any:
        owner = _owner(array)
        mapped = isinstance(owner, np.memmap) and isinstance(owner.base, mmap.mmap)
        mapped = mapped and owner.filename is not None and owner.mode != "c"
        if mapped and array is owner:
            mode, order = "r" if array.mode == "r" else "r+", "F" if np.isfortran(array) else "C"
            return np.memmap, (array.filename, array.dtype, mode, array.offset, array.shape, order)
        if array.dtype.hasobject or not owner.flags.forc or not array.size:
            return NotImplemented
        self._arrays[id(owner)].append(array)
        if array is not owner and (mapped or id(owner) in self._viewed):
            offset = array.ctypes.data - owner.ctypes.data
            return np.ndarray, (array.shape, array.dtype, owner, offset, array.strides)
        return NotImplemented


def _owner(array: Any) -> Any:
    return _owner(array.base) if isinstance(array.base, np.ndarray) else array


# These run in the workers.


def _singleton(place: int) -> Any:
    return _singletons()[place]


def _new_lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _closed_file(name: str) -> IO[Any]:
    with open(name, "rb", opener=lambda *_: os.open(os.devnull, os.O_RDONLY)) as file:
        return file


def _shared_file(place: int, name: str | int, mode: str, options: dict[str, Any]) -> IO[Any]:
    written.append(open(str(name), mode, opener=lambda *_: inherited[place], **options))  # noqa: SIM115
    return written[-1]


def _reopened(path: str, mode: str, options: dict[str, Any], position: int) -> IO[Any]:
    file = open(path, mode, **options)  # noqa: SIM115
    file.seek(position)
    return file
