"""The first points of a run."""

from __future__ import annotations

import numpy as np

from chaosplug.core.context import SearchContext
from chaosplug.strategies.strategy import Proposal, Resources, Strategy


class InitialDesign(Strategy):
    """Chaotic points until `size` results are in and one has succeeded.

    After Wu, Liu and Li (2020), doi:10.1109/ACCESS.2020.3017210. Departure: the very first may be
    the `centre` of the box, where users tend to put the values that they believe in.
    """

    def __init__(self, resources: Resources, size: int, centre: bool = False) -> None:
        super().__init__(resources)
        self._size, self._centre, self.sleeps_until = size, centre, 0.0

    def propose(self, context: SearchContext) -> Proposal | None:
        if context.best is not None and context.results >= self._size:
            self.sleeps_until = np.inf
            return None
        box, point = self.box, self.chaos.sample()
        if self._centre and not context.results + context.pending:
            point = np.where(box.categorical, point, box.lower + box.width / 2)
        return self._offer(point)
