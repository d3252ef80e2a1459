"""The parts of the screened step: its process, its archive and the tries of other options."""

from collections import Counter

import numpy as np
import pytest

import chaosplug as cp
from chaosplug._base.draws import Draws
from chaosplug.core.box import Box
from chaosplug.core.outcome import FAILED
from chaosplug.strategies.screening.branches import other_option
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.gaussian_process import GaussianProcess


def test_main_effects_predict_a_sum_far_from_any_point():
    rng = np.random.default_rng(0)
    points = rng.random((260, 8))
    values = np.sin(5 * points + np.arange(8)).sum(axis=1)

    def error(additive):
        process = GaussianProcess(np.arange(8), additive=additive)
        for _ in range(30):
            posterior = process.fit(points[:60], values[:60])
        return np.std(posterior.predict(points[60:])[0] - values[60:])

    assert error(True) < error(False) / 2


@pytest.mark.parametrize("by_chance", [True, False])
def test_only_failures_that_lie_together_count_as_the_worst(by_chance):
    rng = np.random.default_rng(0)
    archive = Archive(Box(cp.Space([(0, 1)] * 2)), 300)
    points = rng.random((150, 2))
    failed = (rng.random(150) if by_chance else points[:, 1]) < 0.6
    for point, fails in zip(points, failed, strict=True):
        archive.add(point, FAILED if fails else (0, point[0]))
    values = archive.values()[0]
    worst = np.mean(values[failed] == values.max())
    assert worst < 0.15 if by_chance else worst > 0.8


def test_tries_go_to_trailing_options_with_something_to_tune():
    space = cp.Space(
        {"model": cp.Choice(["leader", "tunable", "bare", "broken"]), "a": (0, 1), "b": (0, 1)},
        when={"a": ("model", ["leader"]), "b": ("model", ["tunable", "broken"])},
    )
    archive = Archive(Box(space), 300)
    for option, count, score in (0, 30, (0, 0)), (1, 2, (0, 2)), (2, 1, (0, 1)), (3, 9, FAILED):
        for share in np.linspace(0, 1, count):
            archive.add(np.array([option, share, share]), score)
    draws = Draws(np.random.default_rng(0))
    tries = Counter(other_option(archive, draws) for _ in range(200))
    assert tries.keys() == {None, (0, 1)}
    assert tries[0, 1] > 100
