"""The archive as seen from the centre of a trust region."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from chaosplug._base.arrays import Array, Indices
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel


class InterpolationSet:
    """The results that have outputs to model. It is made for one proposal; do not keep it.

    The cost is the objectives' sum with these `weights`, each as its residuals' exact sum of
    squares if it has any.

    Attributes:
        points, inputs, violations: A row for each result.
        values: A row for each result: the cost, then each constraint.
        sketches: The residuals of each result, made short.
        constraints, npt: How many constraints there are, and how many results a model takes.
        best: The best row.
        everywhere, failed: The inputs of all the archive's results, and which of them failed.
    """

    def __init__(self, archive: Archive, weights: Array | None = None) -> None:
        self.box, self.transform, rows = archive.box, archive.transform, archive.modelled
        self.constraints, self.npt = archive.constraints.shape[1], archive.npt
        self.everywhere, self.failed = archive.inputs, archive.failed
        self.points, self.inputs = archive.points[rows], self.everywhere[rows]
        self.violations, self.has_residuals = archive.violations[rows], bool(archive.sketch_sizes)
        terms = cost_terms(archive)[rows]
        self.sketches, self._factors = archive.sketches, _factors(archive, weights)
        costs = terms[:, 0] if weights is None else terms @ weights
        self.values = np.column_stack([costs, archive.constraints[rows]])
        ranks = archive.costs[rows, 0] if weights is None else costs
        self.best = int(np.lexsort((ranks, self.violations))[0])

    def outputs(self, rows: Indices | int) -> Array:
        """Return the values followed by the sketch, for one result or for each of several."""
        if np.ndim(rows) == 0:
            return self.outputs(np.array([rows])).ravel()
        sketches = np.array([self.sketches[row] for row in np.ravel(rows).tolist()])
        sketches = sketches.reshape(np.size(rows), len(self.sketches[0]))
        return np.concatenate([self.values[rows], sketches * self._factors], axis=1)


def last_outputs(archive: Archive, weights: Array | None = None) -> Array:
    """Return `InterpolationSet.outputs` of the latest result, which has to be modelled."""
    terms = cost_terms(archive)[-1]
    cost = terms[:1] if weights is None else [terms @ weights]
    sketch = archive.sketches[-1] * _factors(archive, weights)
    return np.concatenate([cost, archive.constraints[-1], sketch])


def _factors(archive: Archive, weights: Array | None) -> Array | float:
    if weights is None or not archive.sketch_sizes:
        return 1.0
    return np.repeat(np.sqrt(weights), archive.sketch_sizes)


def cost_terms(archive: Archive) -> Array:
    """Return what is weighted in each result: sums of squares, or else objectives."""
    sizes = np.array(archive.sketch_sizes)
    if len(sizes) == archive.costs.shape[1]:
        return np.where(sizes > 0, archive.squares, archive.costs)
    return archive.squares if len(sizes) else archive.costs


class TrustRegion:
    """A *step* is an offset from the centre's inputs, times a `scaling` that makes the radius 1.

    Attributes:
        origin: The centre's inputs.
        free, real: The columns that a step may change, and those of them that are not on a grid.
        steps, lengths: From the centre to each result.
        pending: The steps to the candidates in flight.
    """

    def __init__(
        self,
        results: InterpolationSet,
        centre: Array,
        scaling: Array | float,
        in_flight: Array | None = None,
    ) -> None:
        self.results, self.centre, box = results, centre, results.box
        self.origin, ordered = results.transform.inputs(centre), results.transform.ordered
        self.scaling = 0 * self.origin + scaling
        self.free = box.active(centre)[ordered].nonzero()[0]
        self.real: Indices = self.free[~box.discrete[ordered[self.free]]]
        self.steps = self.offsets(results.inputs)
        self.lengths = np.sqrt(np.einsum("ij,ij->i", self.steps, self.steps))
        self.pending = self.steps[:0] if in_flight is None else self.steps_to(in_flight)

    def offsets(self, inputs: Array) -> Array:
        steps: Array = (inputs - self.origin) * self.scaling
        return steps

    def steps_to(self, points: Array) -> Array:
        return self.offsets(self.results.transform.inputs(points))

    def points_at(self, steps: Array) -> Array:
        """Return the nearest points that are in the box and on its grids."""
        return self.results.transform.points(self.origin + steps / self.scaling, self.centre)

    @cached_property
    def failures(self) -> FailureModel:
        results = self.results
        return FailureModel(self.offsets(results.everywhere), results.failed, 0 * self.origin)

    def moved(self, step: Array, size: float) -> TrustRegion:
        """Return the region at the end of a step, with `size` times the radius."""
        moved = TrustRegion(self.results, self.points_at(step[None])[0], self.scaling / size)
        moved.pending = (self.pending - step) / size
        moved.free = self.free
        return moved
