"""An evaluation in another process, whose result or exception always survives the way back."""

from __future__ import annotations

import io
import pickle
import traceback
from contextlib import suppress
from importlib import import_module
from operator import attrgetter
from typing import Any

from chaosplug.core.outcome import Outcome
from chaosplug.driving.objective import Objective


class Raised(Exception):
    """Stands in for an exception. Its arguments are plain data, so any executor can carry it."""

    def __str__(self) -> str:
        return f"in the worker:\n{self.args[0]['traceback']}"

    def settle(self, objective: Objective) -> Outcome:
        """Return the failure, or raise the exception as it would have been raised here."""
        facts = self.args[0]
        if objective.forgiving and facts["forgivable"]:
            return Outcome(error=f"{facts['name']}: {facts['text']}")
        raise _rebuilt(facts) from self.with_traceback(None)


def evaluate(objective: Objective, argument: Any) -> Outcome:
    """Call the function and read its result on the spot, so that only numbers travel."""
    try:
        returned = objective.fun(argument)
    except BaseException as error:
        facts = _facts_of(error, forgivable=isinstance(error, Exception))
    else:
        try:
            return objective.read(returned)
        except Exception as error:
            # A malformed result ends the run, but one that cannot even be sent only fails.
            facts = _facts_of(error, forgivable=_loaded(_dumped(returned)) is None)
    raise Raised(facts)  # outside the handlers, or Dask would pickle the original as its context


def _facts_of(error: BaseException, forgivable: bool) -> dict[str, Any]:
    return {
        "forgivable": forgivable,
        "name": type(error).__name__,
        "text": _text_of(error),
        "traceback": "".join(traceback.format_exception(error)).rstrip(),
        "whole": _dumped(error),
        "classes": [_dumped(cls) for cls in type(error).__mro__],
        "arguments": _dumped(error.args),
        "attributes": {name: _dumped(value) for name, value in vars(error).items()},
    }


def _text_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "(its text cannot be shown)"


def _rebuilt(facts: dict[str, Any]) -> BaseException:
    """Return the exception itself, or else the likest one that has its text."""
    text, whole = facts["text"], _loaded(facts["whole"])
    # Unpickling calls the constructor with the message, which may refuse or garble it.
    if isinstance(whole, BaseException) and _text_of(whole) == text:
        return whole
    attributes = {name: _loaded(value) for name, value in facts["attributes"].items()}
    for cls in map(_loaded, facts["classes"]):
        with suppress(Exception):
            error: BaseException = cls.__new__(cls)
            vars(error).update(attributes)
            error.args = _loaded(facts["arguments"]) or (text,)
            if cls.__name__ != facts["name"]:
                error.args = (f"{facts['name']}: {text}",)
            elif _text_of(error) != text:
                error.add_note(text)
            return error
    return RuntimeError(f"{facts['name']}: {text}")


class _ClassesByName(pickle.Pickler):
    """A class that was sent by value cannot be found by name in the worker; its original can."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, type) and obj.__module__ != "builtins":
            return _class_named, (obj.__module__, obj.__qualname__)
        return NotImplemented


def _class_named(module: str, name: str) -> Any:
    with suppress(AttributeError, ImportError):
        return attrgetter(name)(import_module(module))
    classes: list[type] = [BaseException]  # one defined in a function has no other address
    for cls in classes:
        classes += type.__subclasses__(cls)
    wanted = module, name.rpartition(".")[2]
    local = [cls for cls in classes if "<locals>" in cls.__qualname__]
    return [cls for cls in local if (cls.__module__, cls.__name__) == wanted][-1]


def _dumped(value: Any) -> bytes:
    with suppress(Exception):
        _ClassesByName(file := io.BytesIO()).dump(value)
        return file.getvalue()
    return b""


def _loaded(data: bytes) -> Any:
    with suppress(Exception):
        return pickle.loads(data)
    return None
