"""The one-call loop: serial, vectorised or on an executor."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chaosplug.candidate import FAILED, Candidate, Evaluation, read_score
from chaosplug.checks import check_integer, check_option
from chaosplug.driving.backends import pool_for
from chaosplug.engine import Engine
from chaosplug.engines import engine_class
from chaosplug.space import PointLike, SpaceLike

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from distributed import Client

    from chaosplug.simulator import DurableEngine


class Result:
    """How a run stands.

    Attributes:
        x, params, fun: The best point and its value; None if nothing has succeeded.
        success: Whether there is a best point and it is feasible.
        nfev: Evaluations spent, failures included.
        history: Every `Evaluation`, in the order they finished.
        message: Why the run ended.
        engine: The engine, ready to go on. What it is told now does not reach a store.
    """

    def __init__(self, engine: Engine, history: list[Evaluation], message: str) -> None:
        best = engine.best
        self.x = None if best is None else best.x
        self.params = None if best is None else best.params
        self.fun = None if best is None else best.value
        self.success = best is not None and best.feasible
        self.nfev = engine.evaluations
        self.history = history
        self.message = message
        self.engine = engine

    def __repr__(self) -> str:
        return (
            f"Result(fun={self.fun!r}, params={self.params!r}, nfev={self.nfev}, "
            f"success={self.success}, message={self.message!r})"
        )


class _Run:
    """Feeds results to the engine, the history, the progress bar and the callback."""

    def __init__(
        self,
        engine: Engine | DurableEngine,
        on_error: str,
        callback: Callable[[Result], Any] | None,
        bar: Any,
    ) -> None:
        self.engine = engine
        self.history = [] if isinstance(engine, Engine) else engine.history()
        self._interrupted = [] if isinstance(engine, Engine) else engine._pending("run")
        self.stopped = False
        self._on_error = on_error
        self._callback = callback
        self._bar = bar

    @property
    def remaining(self) -> float:
        return 0 if self.stopped else (self.engine.budget or math.inf) - self.engine.evaluations

    def ask(self, n: int = 1) -> list[Candidate]:
        """Return up to `n` candidates. Those that a crash cut short come first."""
        if isinstance(self.engine, Engine):
            return [self.engine.ask() for _ in range(n)]
        again, self._interrupted = self._interrupted[:n], self._interrupted[n:]
        return again or self.engine._hand_out(n, "run")

    def result(self, message: str) -> Result:
        engine = self.engine if isinstance(self.engine, Engine) else self.engine._snapshot()
        return Result(engine, self.history, message)

    def argument(self, candidate: Candidate) -> Any:
        return candidate.params if self.engine.space.named else candidate.x

    def finish(self, candidate: Candidate, outcome: Callable[[], Any]) -> None:
        """Record what `outcome` returns or raises."""
        try:
            returned = outcome()
        except Exception as error:
            if self._on_error == "raise":
                raise
            self.record(candidate, None, f"{type(error).__name__}: {error}")
        else:
            self.record(candidate, returned)

    def record(self, candidate: Candidate, returned: Any, error: str | None = None) -> None:
        constrained = isinstance(returned, tuple) and len(returned) == 2
        constraints = None
        if constrained and isinstance(returned[1], (list, tuple, dict, np.ndarray)):
            returned, constraints = returned
        score = read_score(returned, constraints, 1.0)
        violation, value = (0.0, None) if score is FAILED else score
        self.history.append(
            Evaluation(candidate.id, candidate.x, self.engine.space, value, violation, error)
        )
        if isinstance(self.engine, Engine):
            self.engine.tell(candidate, value, violation or None)
        else:
            self.engine.tell(candidate, value, constraints, error=error)
        if self._bar is not None:
            best = self.engine.best
            self._bar.set_postfix_str(f"best {best.value:.6g}" if best else "", refresh=False)
            self._bar.update()
        if self._callback is not None and not self.stopped:
            try:
                self.stopped = bool(self._callback(self.result("running")))
            except StopIteration:
                self.stopped = True


def _serial(run: _Run, fun: Callable[[Any], Any]) -> None:
    while run.remaining > 0:
        (candidate,) = run.ask()
        run.finish(candidate, partial(fun, run.argument(candidate)))


def _vectorized(run: _Run, fun: Callable[[Any], Any], batch_size: int, on_error: str) -> None:
    while run.remaining > 0:
        batch = run.ask(int(min(batch_size, run.remaining)))
        arguments = [run.argument(candidate) for candidate in batch]
        error = None
        try:
            values = fun(arguments if run.engine.space.named else np.array(arguments))
        except Exception as raised:
            if on_error == "raise":
                raise
            values, error = [None] * len(batch), f"{type(raised).__name__}: {raised}"
        if isinstance(values, tuple) and len(values) == 2 and np.ndim(values[1]) == 2:
            values = list(zip(*values, strict=True))
        if not hasattr(values, "__len__") or len(values) != len(batch):
            raise ValueError(f"a vectorized fun must return {len(batch)} values, one for each row")
        for candidate, value in zip(batch, values, strict=True):
            run.record(candidate, value, error)


def _asynchronous(
    run: _Run, fun: Callable[[Any], Any], executor: Executor, workers: Callable[[], int]
) -> None:
    from concurrent.futures import FIRST_COMPLETED, wait

    flying: dict[Future[Any], Candidate] = {}
    try:
        while flying or run.remaining > 0:
            while len(flying) < min(workers(), run.remaining):
                (candidate,) = run.ask()
                # Bound here, because Dask looks inside arguments for names of its own tasks.
                flying[executor.submit(partial(fun, run.argument(candidate)))] = candidate
            finished, _ = wait(flying, timeout=2, return_when=FIRST_COMPLETED)
            for future in sorted(finished, key=lambda future: flying[future].id):
                if future.cancelled():  # not the objective's failure, whatever `on_error` says
                    raise RuntimeError("the executor cancelled an evaluation; was it shut down?")
                run.finish(flying.pop(future), future.result)
    finally:
        # However the run ends, what has already been paid for is kept.
        for future, candidate in flying.items():
            if not future.cancel() and future.done() and future.exception() is None:
                run.record(candidate, future.result())


def _engine(
    stack: ExitStack, space: SpaceLike, method: Any, store: Any, options: dict[str, Any]
) -> Engine | DurableEngine:
    if store is not None:
        from chaosplug.simulator import DurableEngine
        from chaosplug.store.driver_lock import sole_driver

        durable = stack.enter_context(DurableEngine(store, space, method=method, **options))
        stack.enter_context(sole_driver(durable.path))
        return durable
    return engine_class(method)(space, **options)


def minimize(
    fun: Callable[[Any], Any],
    space: SpaceLike,
    budget: int | None = None,
    method: str | type[Engine] | None = None,
    *,
    seed: int | None = None,
    x0: PointLike | Sequence[PointLike] | None = None,
    direction: str = "minimize",
    callback: Callable[[Result], Any] | None = None,
    on_error: str = "raise",
    progress: bool = False,
    vectorized: bool = False,
    batch_size: int | None = None,
    workers: int | Executor | Client | None = None,
    executor: Executor | Client | None = None,
    store: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Spend `budget` evaluations of `fun` looking for its best value.

    Ctrl-C ends the run with a warning and returns the result so far. An exception that ends the
    run carries that result as its `result` attribute.

    Args:
        fun: Gets an array for a list of bounds and a dict for a named space. Returns a number, or
            `(number, [constraints])` where at most 0 is feasible. None, NaN and infinities fail.
        space, budget, seed, x0, direction: As for `Engine`. Without a budget, only `callback` or
            Ctrl-C ends the run.
        method: A name in `ENGINES`, or an `Engine` class. By default, a store keeps its own.
        callback: Gets the `Result` so far after each evaluation, and stops the run by returning
            True or raising StopIteration.
        on_error: "raise" lets an exception from `fun` end the run; "fail" counts it as a failed
            evaluation and goes on.
        progress: Show a progress bar.
        vectorized: `fun` takes `batch_size` points (16 by default), as rows or as a list of dicts,
            and returns a value for each.
        workers: How many evaluations to keep running, or -1 for one on each core: in processes,
            or in threads if `fun` cannot be pickled. An executor is accepted here too.
        executor: A `concurrent.futures` executor or a Dask client to run them on. It is left open.
        store: A file that gets each result as it arrives. The same call then resumes a run that
            was interrupted or killed, and with a larger budget continues a finished one.
        options: The engine's own options.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r}")
    if budget is None and callback is None:
        raise ValueError("budget is needed, unless a callback ends the run")
    check_option("on_error", on_error, ("raise", "fail"))
    if workers is not None and hasattr(workers, "submit"):
        executor, workers = workers, None  # type: ignore[assignment]
    count = None if workers is None or workers == -1 else check_integer("workers", workers, 1)
    parallel = executor is not None or workers not in (None, 1)
    if vectorized and parallel:
        raise ValueError("vectorized=True cannot be combined with workers or an executor")
    if batch_size is not None and not vectorized:
        raise ValueError("batch_size needs vectorized=True; for parallel calls use workers")
    size = 16 if batch_size is None else check_integer("batch_size", batch_size, 1)
    options |= {"budget": budget, "seed": seed, "x0": x0, "direction": direction}

    with ExitStack() as stack:
        engine = _engine(stack, space, method, store, options)
        bar = None
        if progress:
            from tqdm.auto import tqdm

            bar = stack.enter_context(
                tqdm(total=engine.budget, initial=engine.evaluations, unit="eval")
            )
        run = _Run(engine, on_error, callback, bar)
        try:
            if vectorized:
                _vectorized(run, fun, size, on_error)
            elif parallel:
                _asynchronous(run, fun, *stack.enter_context(pool_for(fun, executor, count)))
            else:
                _serial(run, fun)
        except KeyboardInterrupt:
            warnings.warn(f"interrupted after {engine.evaluations} evaluations", stacklevel=2)
            return run.result("interrupted")
        except Exception as error:
            vars(error)["result"] = run.result("stopped by an exception")
            error.add_note(
                f"chaosplug: the {engine.evaluations} evaluations so far are in this exception's "
                "`result`; on_error='fail' counts an objective's exception as a failure instead"
            )
            raise
        return run.result("stopped by the callback" if run.stopped else "budget spent")
