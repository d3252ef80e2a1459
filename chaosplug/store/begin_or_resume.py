"""Opening a store: begin the run, or check that it is the same one and resume it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from chaosplug._base.checks import check_integer
from chaosplug._base.errors import InputError, StoreError, listed
from chaosplug.core.engine import Engine
from chaosplug.core.outcome import read_direction
from chaosplug.core.space import Space, SpaceLike
from chaosplug.engines import DEFAULT_METHOD, ENGINES, engine_class
from chaosplug.store.engine_sync import EngineSync
from chaosplug.store.journal import Journal
from chaosplug.store.run_identity import define, differences, method_name, space_of
from chaosplug.store.sqlite_file import Store
from chaosplug.store.stored_run import StoredRun


def open_run(
    file: str | os.PathLike[str],
    space: SpaceLike | None,
    budget: int | None,
    method: str | type[Engine] | None,
    settings: dict[str, Any],
) -> StoredRun:
    """Take the arguments of `DurableEngine`, with the engine's keywords as `settings`."""
    path = Path(file)
    budget = None if budget is None else check_integer("budget", budget, 1)
    if settings["seed"] is not None:
        settings["seed"] = check_integer("seed", settings["seed"], 0)
    if space is not None:
        space = space if isinstance(space, Space) else Space(space)
        settings["direction"] = read_direction(settings["direction"] or "minimize")
    # Bad arguments should leave no file behind, so the first engine is made before the store.
    first = None if space is None or path.exists() else _begin(space, budget, method, settings)
    store = Store(path, create=space is not None)
    try:
        with store.transaction(write=False):
            started = store.started()
        if not started:
            if space is None:
                raise StoreError(f"{path} holds no run; give a space to begin one")
            with store.transaction(write=True):
                if not store.started():  # another process may have been quicker
                    first = first or _begin(space, budget, method, settings)
                    store.start(define(space, method_name(method or DEFAULT_METHOD), settings))
                    Journal(store).set_snapshot(first)
        return _resume(store, space, budget, method, settings)
    except BaseException:
        store.close()
        raise


def _class(method: str | type[Engine]) -> type[Engine] | None:
    return method if isinstance(method, type) else ENGINES.get(method.lower())


def _begin(
    space: Space, budget: int | None, method: str | type[Engine] | None, settings: dict[str, Any]
) -> str:
    return engine_class(method or DEFAULT_METHOD)(space, budget=budget, **settings).to_json()


def _resume(
    store: Store,
    given: Space | None,
    budget: int | None,
    method: str | type[Engine] | None,
    settings: dict[str, Any],
) -> StoredRun:
    with store.transaction(write=False):
        stored, totals = store.definition(), store.totals()
    space = given or space_of(stored)
    kept = {"seed": stored["seed"]}
    if given is None:
        kept |= {"x0": stored["start"], "direction": stored["direction"], **stored["options"]}
        budget = budget or totals.budget
    settings = settings | {key: value for key, value in kept.items() if settings.get(key) is None}
    name = stored["method"] if method is None else method_name(method)
    if changes := list(differences(stored, define(space, name, settings))):
        raise InputError(
            f"{store.path} holds a different run:\n  " + "\n  ".join(changes[:20]) + "\n"
            "Undo the change to resume it. To begin afresh, rename or delete that file;"
            " `chaosplug export` and `chaosplug add` carry its results into the new run."
        )
    code = [key for key, value in settings.items() if isinstance(value, dict) and "code" in value]
    if (given is None and code) or (method is None and "." in name):
        wanted = listed(code) or "method"
        raise InputError(f"{store.path} was made with your own {wanted}; pass it again to open it")
    if space.names != tuple(stored["parameters"]):  # the same parameters in another order
        by_name = dict(zip(space.names, space.parameters, strict=True))
        space = Space({key: by_name[key] for key in stored["parameters"]}, when=stored["when"])
    if budget != totals.budget:
        with store.transaction(write=True):
            store.set_totals(store.totals()._replace(budget=budget))
    engine = EngineSync(store, space, _class(method or name), settings)
    return StoredRun(store, engine, space, read_direction(stored["direction"]))
