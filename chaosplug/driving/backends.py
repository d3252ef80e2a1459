"""Where `minimize` runs its evaluations: a pool of its own, the user's executor, or Dask."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Executor

_RECOUNT_SECONDS = 2


class DaskThreads:
    """Counts a cluster's threads, again now and then because workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads, self._counted = 0, -float("inf")

    def __call__(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._threads


@contextmanager
def pool_for(
    fun: Callable[[Any], Any], executor: Any, workers: int | None
) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """Give an executor, and a function that says how many evaluations to keep on it."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "get_executor"):
        # Dask would otherwise answer a repeated point from its cache, though `fun` may be noisy.
        settings = {**getattr(executor, "_kwargs", {}), "pure": False}
        threads = DaskThreads(client)
        yield client.get_executor(**settings), lambda: workers or max(1, threads())
        return
    count = workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    if executor is not None:
        yield executor, lambda: count
        return
    from chaosplug.driving.local_pool import own_pool

    pool = own_pool(fun, count)
    try:
        yield pool, lambda: count
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
