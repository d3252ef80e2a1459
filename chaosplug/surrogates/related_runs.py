"""What finished runs on related problems predict."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.codec import Stateful
from chaosplug.core.box import Box
from chaosplug.surrogates.gaussian_process import GaussianProcess, Posterior, tuning_process
from chaosplug.surrogates.transform import Transform
from chaosplug.surrogates.warps import warps

_MOST = 8  # each adds to the cost of every prediction
_FEWEST = 5  # results


class RelatedRuns(Stateful):
    """A Gaussian process for each run. Their predictions are covariates of the present run's model.

    That model learns their coefficients from its own results. So a run's scale does not matter, and
    one that misleads gets no weight. Compare Feurer et al. (2018), doi:10.48550/arXiv.1802.02219.

    Args:
        runs: Each run's points in the box, and their costs. Those that come first are preferred.
    """

    def __init__(self, box: Box, runs: Sequence[tuple[Array, Array]], rng: np.random.Generator):
        self._transform = Transform(box)
        self._runs = [run for run in runs if len(run[1]) >= _FEWEST and np.ptp(run[1])][:_MOST]
        self.processes: list[GaussianProcess] = []
        for points, costs in self._runs:
            self.processes.append(tuning_process(self._transform, rng))
            self.processes[-1].fit(self._transform.inputs(points), *warps(costs))

    def _saved(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_posteriors"}

    @cached_property
    def _posteriors(self) -> list[Posterior]:
        return [
            process.posterior(self._transform.inputs(points), *warps(costs))
            for process, (points, costs) in zip(self.processes, self._runs, strict=True)
        ]

    def predict(self, points: Array) -> Array:
        """Return a column for each run, in standard deviations of its own results."""
        rows = self._transform.inputs(points)
        return np.column_stack(
            [(p.mean(rows) - p.fitted.mean()) / (p.fitted.std() or 1) for p in self._posteriors]
        )
