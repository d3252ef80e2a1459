"""Keeps an engine in step with its store, and rebuilds it from the rows when it has to."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from chaosplug.engine import Engine
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.resume import from_json
from chaosplug.space import Space
from chaosplug.store.sqlite_file import Store

_T = TypeVar("_T")


class StoredEngine:
    """The engine of a store, read again only when another process has changed it."""

    def __init__(
        self, store: Store, space: Space, method: type[Engine] | None, settings: dict[str, Any]
    ) -> None:
        self._store = store
        self._space = space
        self._method = method  # None if this release no longer has it
        self._settings = settings
        self._engine: Engine | None = None
        self._revision = -1
        self._restored = False
        self._changing = False

    @contextmanager
    def changing(self) -> Iterator[None]:
        """One transaction, at whose end the engine is saved beside the rows that changed."""
        outermost = False
        try:
            with self._store.transaction(write=True):
                outermost, self._changing = not self._changing, True
                try:
                    yield
                    if outermost:
                        self._save()
                finally:
                    self._changing = not outermost
        except BaseException:
            if outermost:
                self._engine = None  # it may be ahead of the file
            raise

    def apply(self, action: Callable[[Engine], _T]) -> _T:
        """Do something to the engine. Check users' input first: an error here blames the state."""
        engine = self.current()
        try:
            return action(engine)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            if not self._restored:
                raise
            return action(self._rebuild(error))  # it loaded, but this release needs more of it

    def current(self) -> Engine:
        totals = self._store.totals()
        if self._engine is None or self._revision != totals.revision:
            self._revision = totals.revision
            own_map = self._settings.get("chaotic_map")
            try:
                self._engine = from_json(
                    self._store.engine_state(),
                    chaotic_map=None if isinstance(own_map, str) else own_map,
                )
                self._restored = True
            except ValueError as error:
                self._engine = self._rebuild(error)
        self._engine.budget = totals.budget
        return self._engine

    def _save(self) -> None:
        self._store.set_engine_state(self.apply(Engine.to_json))
        self._revision += 1
        self._store.set_totals(self._store.totals()._replace(revision=self._revision))

    def _rebuild(self, cause: Exception) -> Engine:
        results, budget = self._store.results(), self._store.totals().budget
        settings: dict[str, Any] = self._settings | ({"x0": None} if results else {})
        if settings.get("seed") is not None:
            # The first seed would draw the first points over again.
            settings["seed"] += self._store.next_id()
        try:
            if self._method is None:
                raise ValueError("the method is unknown")
            engine = self._method(self._space, budget=budget, **settings)
        except (TypeError, ValueError):  # a method or an option that this release lacks
            common = {key: settings[key] for key in ("seed", "x0", "direction")}
            engine = ENGINES[DEFAULT_METHOD](self._space, budget=budget, **common)
        for record in results:
            engine.add(record.x, record.value, record.violation, counted=record.source != "added")
        for record in self._store.pending():
            self._store.save(record._replace(candidate=None))
        warnings.warn(
            f"the engine saved in {self._store.path} cannot be continued ({cause}); a new"
            f" {type(engine).__name__} goes on from all {len(results)} stored results",
            stacklevel=2,
        )
        self._engine, self._restored = engine, False
        return engine
