"""Finds the attributes that engines really save. Run this file to write the table again."""

from pathlib import Path

import numpy as np

import chaosplug as cp
from chaosplug import operators
from chaosplug._base.codec import class_name
from chaosplug.engines.strategy_engine import learn_from_related
from chaosplug.saving.layouts import TABLE, layouts_in

MIXED = cp.Space(
    {"a": (-5, 5), "b": (-5, 5), "kind": cp.Choice(["x", "y", "z"]), "n": cp.Int(1, 9)},
    when={"n": ("kind", ["x"])},
)


def misfits(x):
    return np.cumsum(x - 0.7) + 0.3 * np.sin(3 * x)


def one_value(x):
    return {"value": misfits(x) @ misfits(x)}


def all_outputs(x):
    return {**one_value(x), "constraints": [x[0] - 0.5], "residuals": misfits(x)}


def two_values(x):
    return {"value": [x @ x, misfits(x) @ misfits(x)], "residuals": [None, misfits(x)]}


def runs():
    """Engines and objectives that between them bring every saved class into being."""
    for cls in cp.ENGINES.values():
        for variant in ("default", "paper"):
            yield cls(MIXED, 40, seed=0, variant=variant), one_value
        if cls._finds_fronts:
            yield cls(MIXED, 40, seed=0, direction=["minimize"] * 2), two_values
    for dim, budget, told in ((3, 100, one_value), (16, 480, one_value), (3, 60, all_outputs)):
        yield cp.AutoDDS([(-5, 5)] * dim, budget, seed=0), told
    warm = cp.CDDS([(-5, 5)] * 3, 15, seed=0, n_screened=15)
    points = warm.box.sample(warm.rng, 8)
    learn_from_related(warm, [(points, points.sum(axis=1))])
    yield warm, one_value
    yield cp.AutoDDS([(-5, 5)] * 20, 15, seed=0), lambda x: {**all_outputs(x), "constraints": []}
    for told in (one_value, all_outputs, two_values):
        direction = ["minimize"] * 2 if told is two_values else "minimize"
        yield cp.AutoDDS([(-5, 5)] * 3, 60, seed=0, direction=direction, workers=6), told


def measured():
    """The table's lines, as today's code would have them."""
    found = set()
    for engine, told in runs():
        while not engine.done:
            for candidate in engine.ask_batch(engine.workers or 1):
                if engine.evaluations % 5 == 4:
                    found |= layouts_in(engine)
                engine.tell(candidate, **told(candidate.x))
    bare = cp.Engine(MIXED)
    found |= layouts_in(bare)
    bare.parts = [operators.MapSelection(2, bare.rng), operators.StepSize(1.0)]
    found |= {layout for layout in layouts_in(bare) if layout[0] is not cp.Engine}
    return sorted(" ".join([class_name(cls), *sorted(attributes)]) for cls, attributes in found)


if __name__ == "__main__":
    # Blank lines between, so that changes to two classes merge.
    Path(TABLE).write_text("\n\n".join(measured()) + "\n")
