"""Moves a proposal to where the models of the constraints say that it is feasible."""

from __future__ import annotations

import numpy as np

from chaosplug._base.arrays import Array, nearest
from chaosplug.strategies.trust_region.sqp import best_step
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.output_model import OutputModel
from chaosplug.surrogates.region import InterpolationSet, TrustRegion

_MARGIN = 0.05  # of the distance to the nearest result, which is how a model's error grows


def repaired(archive: Archive, point: Array) -> Array:
    """Return the nearest point that is predicted feasible: `point` itself, if it is.

    This lets any strategy slide along a constraint, where its own steps would mostly cross it. It
    is a fit, from the nearest result, whose residuals are the offsets from `point`.
    """
    violations = archive.violations[archive.modelled]
    if len(violations) <= archive.box.dim or not violations.any():
        return point
    results = InterpolationSet(archive)
    target = results.transform.inputs(point)
    row = nearest(results.inputs, target, 1)[0]
    distance = max(float(np.linalg.norm(results.inputs[row] - target)), 1e-12)
    offsets = (results.inputs - target) / distance
    results.values[:, 0], results.sketches = (offsets**2).sum(axis=1), list(offsets)
    region = TrustRegion(results, results.points[row], 1 / distance)
    model = OutputModel(region, results.outputs(row))
    if model.predict(step := region.offsets(target[None]))[0, 1:].max() <= 0:
        return point
    region.centre = point  # whose choices are kept
    errors = _MARGIN * np.linalg.norm(model.expansion(step[0]).slopes[1:], axis=1)
    return archive.box.snap(best_step(region, model, 3.0, errors, step[0])[0])
