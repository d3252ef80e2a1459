"""Keeps an engine in step with its store, and rebuilds it from the rows when it has to."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from chaosplug._base.errors import InputError
from chaosplug.core.ask_tell import deliver
from chaosplug.core.engine import Engine, brief_json, record_of
from chaosplug.core.outcome import Outcome
from chaosplug.core.space import Space
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.saving.resume import CORRUPT_STATE_ERRORS, SavedEngine
from chaosplug.store.rows import Record
from chaosplug.store.sqlite_file import Store

_T = TypeVar("_T")


class EngineSync:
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
        self._replaced = False  # so the pending rows still hold the former engine's ids
        self._changing = False
        self.workers: int | None = None  # this process's, which count for more than the store's
        self.heard: Callable[[Outcome, dict[str, Any]], Outcome] = lambda outcome, params: outcome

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
        self._drop_former_ids()
        try:
            return action(engine)
        except InputError:
            raise
        except CORRUPT_STATE_ERRORS as error:
            if not self._restored:
                raise
            engine = self._rebuild(error)  # it loaded, but this release needs more of it
        self._drop_former_ids()
        return action(engine)

    def current(self) -> Engine:
        totals = self._store.totals()
        if self._engine is None or self._revision != totals.revision:
            self._revision = totals.revision
            own_map = self._settings.get("chaotic_map")
            try:
                state = self._store.engine_state()
                self._engine = SavedEngine(
                    state, None if isinstance(own_map, str) else own_map
                ).exactly()
                self._restored, self._replaced = True, False
            except ValueError as error:
                self._engine = self._rebuild(error)
        self._engine.budget = totals.budget
        record_of(self._engine).workers = self.workers or self._store.get("workers")
        return self._engine

    def _drop_former_ids(self) -> None:
        # Not when the engine is rebuilt, since that may be for a mere look at it.
        if self._replaced:
            for record in self._store.pending():
                self._store.save(record._replace(candidate=None))
            self._replaced = False

    def _save(self) -> None:
        self._store.set_engine_state(self.apply(brief_json))
        self._revision += 1
        self._store.set_totals(self._store.totals()._replace(revision=self._revision))

    def restart(self, starts: list[list[float]]) -> None:
        """Begin the search again from these points. It still hears of every stored result."""
        self._revision = self._store.totals().revision
        self._replay(self._settings | {"x0": starts}, self._store.results())

    def start_afresh(self) -> Engine:
        """Replace the engine by a new one that has heard of every stored result."""
        results, self._revision = self._store.results(), self._store.totals().revision
        settings: dict[str, Any] = self._settings | ({"x0": None} if results else {})
        if settings.get("seed") is not None:
            # The first seed would draw the first points over again.
            settings["seed"] += self._store.next_id()
        return self._replay(settings, results)

    def _rebuild(self, cause: Exception) -> Engine:
        engine, results = self.start_afresh(), self._store.results()
        warnings.warn(
            f"the engine saved in {self._store.path} cannot be continued ({cause}); a new"
            f" {type(engine).__name__} goes on from all {len(results)} stored results",
            stacklevel=2,
        )
        return engine

    def _replay(self, settings: dict[str, Any], results: list[Record]) -> Engine:
        budget = self._store.totals().budget
        try:
            if self._method is None:
                raise ValueError("the method is unknown")
            engine = self._method(self._space, budget=budget, **settings)
        except (TypeError, ValueError):  # a method or an option that this release lacks
            common = {key: settings[key] for key in ("seed", "x0", "direction")}
            engine = ENGINES[DEFAULT_METHOD](self._space, budget=budget, **common)
        for record in results:
            outcome = self.heard(self._store.outcome(record), record.params)
            deliver(engine.add, record.x, outcome, counted=record.source != "added")
        for record in self._store.pending():
            engine.avoid(record.x)
        self._engine, self._restored, self._replaced = engine, False, True
        return engine
