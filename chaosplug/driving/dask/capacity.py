"""How many evaluations to keep on a Dask cluster."""

from __future__ import annotations

import time
from typing import Any

from distributed import SpecCluster

_RECOUNT_SECONDS = 0.5


class DaskCapacity:
    """One for each thread, counted again now and then because workers come and go.

    An adaptive cluster grows only while tasks wait. So a few more are queued, unless the client
    holds a cluster that is known to be of fixed size. Only a few, since they are chosen on older
    results.

    Attributes:
        threads: As last counted.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self.threads = self._spare = 0
        self._counted = -float("inf")

    def __call__(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            before, self.threads = self.threads, sum(self._client.nthreads().values())
            self._counted = time.monotonic()
            cluster = getattr(self._client, "cluster", None)
            # Other kinds, such as Dask Gateway's, adapt on a server and keep no record of it.
            if isinstance(cluster, SpecCluster) and getattr(cluster, "_adaptive", None) is None:
                self._spare = 0
            else:
                self._spare = max(1, self.threads // 2) if 0 < before < self.threads else 1
        return max(1, self.threads + self._spare)
