"""The parts of the screened step: its process, its archive and the tries of other options."""

from collections import Counter

import numpy as np
import pytest

import chaosplug as cp
from chaosplug._base.draws import Draws
from chaosplug.core.box import Box
from chaosplug.core.outcome import Outcome
from chaosplug.strategies.screening.branches import other_option
from chaosplug.surrogates.archive import Archive
from chaosplug.surrogates.failures import FailureModel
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
def test_only_failures_that_lie_together_rule_out_their_side(by_chance):
    rng = np.random.default_rng(0)
    points, rows = rng.random((2, 40, 6))
    failed = (rng.random(40) if by_chance else points[:, 1]) > 0.7
    model = FailureModel(points, failed, np.full(6, 0.5))
    normal, limit = model.cut()
    if by_chance:
        assert limit == np.inf
        assert np.mean(model.risk(rows) > 0) < 0.4
    else:
        assert (normal[1], limit) == pytest.approx((1, 0.2), abs=0.08)
        assert np.mean((model.risk(rows) > 0) == (rows[:, 1] > 0.7)) > 0.85


def test_tries_go_to_trailing_options_with_something_to_tune():
    space = cp.Space(
        {"model": cp.Choice(["leader", "tunable", "bare", "broken"]), "a": (0, 1), "b": (0, 1)},
        when={"a": ("model", ["leader"]), "b": ("model", ["tunable", "broken"])},
    )
    archive = Archive(Box(space))
    for option, count, values in (0, 30, (0,)), (1, 2, (2,)), (2, 1, (1,)), (3, 9, ()):
        for share in np.linspace(0, 1, count):
            archive.add(np.array([option, share, share]), Outcome(values))
    draws = Draws(np.random.default_rng(0))
    tries = Counter(other_option(archive, archive.values(), draws) for _ in range(200))
    assert tries.keys() == {None, (0, 1)}
    assert tries[0, 1] > 100
