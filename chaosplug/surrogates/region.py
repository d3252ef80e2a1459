"""The archive as seen from the centre of a trust region."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from chaosplug._base.arrays import Array, Indices
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel


class InterpolationSet:
    """The results that have outputs to model. It is made for one proposal; do not keep it.

    A row of outputs is the cost, each constraint, then a sketch of the residuals. The cost is the
    objectives' sum with these `weights`, each as its residuals' exact sum of squares if it has any.

    Attributes:
        points, inputs, outputs, violations: A row for each result.
        constraints, npt: How many constraints there are, and how many results a model takes.
        best: The best row.
        everywhere, failed: The inputs of all the archive's results, and which of them failed.
    """

    def __init__(self, archive: Archive, weights: Array | None = None) -> None:
        self.box, self.transform, rows = archive.box, archive.transform, archive.modelled
        self.constraints, self.npt = archive.constraints.shape[1], archive.npt
        self.everywhere, self.failed = archive.inputs, archive.failed
        self.points, self.inputs = archive.points[rows], self.everywhere[rows]
        self.violations = archive.violations[rows]
        terms, sketches = cost_terms(archive), archive.residuals[:, len(archive.sketch_sizes) :]
        if weights is not None and archive.sketch_sizes:
            sketches = sketches * np.repeat(np.sqrt(weights), archive.sketch_sizes)
        costs = terms[:, 0] if weights is None else terms @ weights
        self.outputs = np.column_stack([costs, archive.constraints[rows], sketches])
        self.has_residuals = bool(archive.sketch_sizes)
        ranks = archive.costs[rows, 0] if weights is None else costs
        self.best = int(np.lexsort((ranks, self.violations))[0])


def cost_terms(archive: Archive) -> Array:
    """Return what is weighted in each modelled result: sums of squares, or else objectives."""
    sizes, costs = np.array(archive.sketch_sizes), archive.costs[archive.modelled]
    squares = archive.residuals[:, : len(sizes)]
    if len(sizes) == costs.shape[1]:
        return np.where(sizes > 0, squares, costs)
    return squares if len(sizes) else costs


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
