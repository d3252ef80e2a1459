"""Random spaces, hostile objectives and ragged schedules: no engine may crash or even warn."""

import math

import numpy as np
import pytest

import chaosplug as cp

KINDS = [
    lambda: cp.Float(-5, 5),
    lambda: cp.Float(1e9, 1e9 + 1),
    lambda: cp.Float(-1e-30, 3e-30),
    lambda: cp.Float(1e-8, 1e8, log=True),
    lambda: cp.Float(0, 1, step=0.001),
    lambda: cp.Int(0, 1),
    lambda: cp.Int(1, 10**6, log=True),
    lambda: cp.Choice(["a", "b", "c", "d"]),
]
SHAPES = [
    lambda s, rng: s,
    lambda s, rng: 0.0,
    lambda s, rng: round(s, 1),
    lambda s, rng: -1e308 + 1e307 * min(s, 30),
    lambda s, rng: 1e-310 * s,
    lambda s, rng: math.exp(min(700, 400 * s)),
    lambda s, rng: rng.choice([-1.7e308, 1.7e308, s]),
    lambda s, rng: s + rng.standard_cauchy(),
    lambda s, rng: None if rng.random() < 0.6 else s,
]


def exercise(cls, seed, evaluations, told="constraint"):
    rng = np.random.default_rng(seed)
    kinds = rng.integers(4 if seed % 2 else len(KINDS), size=rng.integers(1, 6))
    space, budget = [KINDS[kind]() for kind in kinds], rng.choice([None, 20, 150])
    direction = ["minimize", "maximize"] if told == "two values" else "minimize"
    engine = cls(space, budget, seed=seed, direction=direction)
    shape, crowd, box = SHAPES[seed % len(SHAPES)], rng.choice([0, 0, 3, 12]), engine.box
    optimum, tilt = rng.uniform(-0.2, 1.2, len(kinds)), rng.integers(2)
    constraint, waiting = rng.choice([0, 0, 1, 1e300]), []
    while engine.evaluations < evaluations:
        waiting.append(engine.ask())
        if len(waiting) > crowd:
            candidate = waiting.pop(rng.integers(len(waiting)))
            offset = box.to_unit(box.from_x(candidate.x)) - optimum
            value = shape(float(offset @ offset + tilt * offset.sum() ** 2), rng)
            if told == "two values":
                value = [value, shape(float(np.abs(offset - 0.3).sum()), rng)]
            engine.tell(
                candidate,
                value,
                None if told == "value" else [constraint * offset[0]],
                residuals=np.append(offset, tilt * offset.sum()) if told == "residuals" else None,
            )
            engine.space.read_point("candidate", candidate.params)  # raises off the bounds or grid
    return engine


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", cp.ENGINES)
def test_no_crash_and_the_state_still_saves(method):
    for seed in range(18):
        engine = exercise(cp.ENGINES[method], seed, 120)
        assert cp.from_json(engine.to_json()).ask().params == engine.ask().params


@pytest.mark.filterwarnings("error", "ignore:.*residuals:UserWarning")  # most shapes belie them
@pytest.mark.parametrize(
    ("method", "told"),
    [
        ("auto", "value"),
        ("auto", "residuals"),
        ("auto", "two values"),
        ("cdds", "value"),
        ("pa-dds", "two values"),
    ],
)
def test_nor_with_less_or_more_in_a_result(method, told):
    for seed in range(18):
        engine = exercise(cp.ENGINES[method], seed, 80, told)
        assert cp.from_json(engine.to_json()).ask().params == engine.ask().params
