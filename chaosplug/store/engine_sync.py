"""Keeps an engine in step with its store, and rebuilds it from the rows when it has to."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from chaosplug._base.errors import InputError, StoreError
from chaosplug.core.ask_tell import deliver
from chaosplug.core.candidate import Candidate
from chaosplug.core.engine import Engine, brief_json, record_of
from chaosplug.core.outcome import Outcome
from chaosplug.core.space import Space
from chaosplug.engines import DEFAULT_METHOD, ENGINES
from chaosplug.saving.resume import CORRUPT_STATE_ERRORS, SavedEngine
from chaosplug.store.calls import Call
from chaosplug.store.journal import Journal
from chaosplug.store.rows import Record
from chaosplug.store.snapshot_schedule import SnapshotSchedule
from chaosplug.store.sqlite_file import Store

_T = TypeVar("_T")


class EngineSync:
    """The engine of a store, which catches up when another process has changed it."""

    def __init__(
        self, store: Store, space: Space, method: type[Engine] | None, settings: dict[str, Any]
    ) -> None:
        self._store = store
        self._space = space
        self._method = method  # None if this release no longer has it
        self._settings = settings
        self._journal, self._schedule = Journal(store), SnapshotSchedule()
        self._engine: Engine | None = None
        self._revision = -1
        self._restored = False
        self._replaced = False  # so the pending rows still hold the former engine's ids
        self._changing = False
        self._touched = False  # in this transaction
        self._journalled = False  # by this process, since its last snapshot
        self._warned = False
        self.workers: int | None = None  # this process's, which count for more than the store's
        self.heard: Callable[[Outcome, dict[str, Any]], Outcome] = lambda outcome, params: outcome

    @contextmanager
    def changing(self) -> Iterator[None]:
        """One transaction, which saves the engine's calls beside the rows that changed."""
        with self._store.lock:
            if self._changing:
                yield
                return
            self._changing, self._touched = True, False
            try:
                with self._store.transaction(write=True):
                    yield
                    calls = self._revision - self._store.totals().revision
                    if self._touched and self._schedule.is_due(calls):
                        self._take_snapshot()
            except BaseException:
                if self._touched:
                    self._engine = None  # it may be ahead of the file
                raise
            finally:
                self._changing = False

    def make(self, call: Call) -> Candidate | None:
        """Change the engine. Check users' input first: an error here blames the state."""

        def make_and_note(engine: Engine, is_new: bool) -> Candidate | None:
            made = call._replace(candidate=None) if is_new else call
            began = time.perf_counter()
            asked = made.make(engine)
            self._journal.append(made, engine, asked)
            self._schedule.called(time.perf_counter() - began)
            self._revision, self._journalled = self._journal.revision(), True
            return asked

        return self._apply(make_and_note)

    def current(self) -> Engine:
        """Return the engine as the store has it, only to look at."""
        if self._engine is None or self._revision != self._journal.revision():
            self._engine = self._caught_up()
        self._engine.budget = self._store.totals().budget
        record_of(self._engine).workers = self.workers or self._store.get("workers")
        return self._engine

    def do_without(self, dropped: list[int]) -> None:
        """Hear that these results' residuals are gone, so that no replay comes to need them."""
        if dropped and self._journal.mentions(set(dropped)):
            self._take_snapshot()

    def close(self) -> None:
        """Leave nothing to replay, since the next to open the store may be another release."""
        if self._journalled and self._engine is not None:
            self._journalled = False
            with suppress(StoreError), self.changing():  # the journal has it all
                if self._revision == self._journal.revision() > self._store.totals().revision:
                    self._take_snapshot()

    def restart(self, starts: list[list[float]]) -> None:
        """Begin the search again from these points. It still hears of every stored result."""
        self._adopt(self._new_engine(self._settings | {"x0": starts}, self._store.results()))

    def start_afresh(self) -> None:
        """Replace the engine by a new one that has heard of every stored result."""
        self._adopt(self._fresh_engine(self._store.results()))

    def _apply(self, action: Callable[[Engine, bool], _T]) -> _T:
        """`action` also hears whether the engine is new, and so knows none of the pending ids."""
        engine, self._touched = self.current(), True
        try:
            if is_new := self._replaced:
                self._adopt(engine)
            try:
                return action(engine, is_new)
            except InputError:
                raise
            except CORRUPT_STATE_ERRORS as error:
                if not self._restored:
                    raise
                engine = self._rebuild(error)  # it loaded, but this release needs more of it
            self._adopt(engine)
            return action(engine, True)
        except BaseException:
            self._engine = None  # the transaction may go on, and the journal lacks this call
            raise

    def _caught_up(self) -> Engine:
        engine, self._engine = self._engine, None  # until it is whole again
        saved_at = self._store.totals().revision
        try:
            behind = saved_at <= self._revision < self._journal.revision()
            if engine is None or self._replaced or not behind:
                engine, self._revision = self._load(), saved_at
            began = time.perf_counter()
            faithful = self._journal.replay(engine, self._revision)
            self._schedule.replayed(time.perf_counter() - began)
        except CORRUPT_STATE_ERRORS as error:
            return self._rebuild(error)
        self._revision = self._journal.revision()
        if not faithful:
            self._go_on_differently(engine)
        return engine

    def _load(self) -> Engine:
        own_map = self._settings.get("chaotic_map")
        saved = SavedEngine(self._journal.snapshot(), None if isinstance(own_map, str) else own_map)
        engine = saved.exactly()
        self._restored, self._replaced = True, False
        self._schedule.loaded()
        return engine

    def _go_on_differently(self, engine: Engine) -> None:
        for record in self._store.pending():
            engine.avoid(record.x)
        self._schedule.insist()
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"the engine saved in {self._store.path} does not repeat its latest candidates"
                " here, as can happen on another machine or release; it goes on with every result"
                " and pending candidate, on a different path",
                stacklevel=2,
            )

    def _take_snapshot(self) -> None:
        self._apply(lambda engine, is_new: self._save(engine))

    def _save(self, engine: Engine) -> None:
        began = time.perf_counter()
        self._journal.set_snapshot(brief_json(engine))
        self._schedule.taken(time.perf_counter() - began)
        self._revision, self._journalled = self._journal.revision(), False

    def _adopt(self, engine: Engine) -> None:
        # Not when the engine is rebuilt, since that may be for a mere look at it.
        self._touched = True
        for record in self._store.pending():
            self._store.save(record._replace(candidate=None))
        record_of(engine).workers = self.workers or self._store.get("workers")
        self._save(engine)
        self._engine, self._replaced = engine, False

    def _fresh_engine(self, results: list[Record]) -> Engine:
        settings: dict[str, Any] = self._settings | ({"x0": None} if results else {})
        if settings.get("seed") is not None:
            # The first seed would draw the first points over again.
            settings["seed"] += self._store.next_id()
        return self._new_engine(settings, results)

    def _rebuild(self, cause: Exception) -> Engine:
        engine = self._fresh_engine(results := self._store.results())
        warnings.warn(
            f"the engine saved in {self._store.path} cannot be continued ({cause}); a new"
            f" {type(engine).__name__} goes on from all {len(results)} stored results",
            stacklevel=2,
        )
        return engine

    def _new_engine(self, settings: dict[str, Any], results: list[Record]) -> Engine:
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
        self._revision, self._restored, self._replaced = self._journal.revision(), False, True
        return engine
