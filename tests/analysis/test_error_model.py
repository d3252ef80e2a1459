"""Standard errors and intervals under errors that are correlated, uneven or rounded."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import chaosplug as cp
from chaosplug.analysis.correlation import Correlations
from chaosplug.analysis.error_model import ErrorModel
from chaosplug.analysis.layout import Layout, lags_of
from chaosplug.analysis.student import half_width


def autoregressive(count, correlation, seed):
    errors = np.random.default_rng(seed).standard_normal(count)
    for t in range(1, count):
        errors[t] = correlation * errors[t - 1] + math.sqrt(1 - correlation**2) * errors[t]
    return errors


def true_errors(design, covariance):
    influence = np.linalg.pinv(design)
    return np.sqrt((influence @ covariance @ influence.T).diagonal())


@pytest.mark.parametrize("freedom", [1, 2.5, 12, 4000])
def test_students_t_is_scipys(freedom):
    assert half_width(0.95, freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-4)


def test_the_recursion_gives_the_dense_covariance():
    rng = np.random.default_rng(0)
    times, columns = np.cumsum(rng.integers(1, 5, 600)).astype(float), rng.normal(size=(600, 3))
    lags = np.append(np.inf, np.diff(times))
    found = Correlations(*np.array([[1], [7], [0.3], [2]])).covariances(columns, lags)[0]
    dense = 2 * (0.7 * np.exp(-np.abs(times[:, None] - times) / 7) + 0.3 * np.eye(600))
    assert found == pytest.approx(columns.T @ dense @ columns)


@pytest.mark.parametrize(
    ("correlation", "growth", "words"),
    [
        (0, 0, "independent"),
        (0.85, 0, "correlated"),
        (0, 1, "uneven"),
        (0.85, 1, "correlated and uneven"),
    ],
)
def test_standard_errors_are_those_of_the_true_covariance(correlation, growth, words):
    t = np.arange(1500)
    design = np.column_stack([np.exp(2 * np.sin(t / 17)), np.cos(t / 40)])
    sizes = 0.1 * design[:, 0] ** growth
    observed = design @ [2, 1] + sizes * autoregressive(len(t), correlation, 3)
    covariance = np.outer(sizes, sizes) * correlation ** np.abs(t[:, None] - t)
    report, plain = (
        cp.least_squares(
            lambda x: design @ x - observed, [(-5, 5)] * 2, 25, seed=0, errors=errors
        ).uncertainty
        for errors in ("auto", "independent")
    )
    expected = true_errors(design, covariance)
    assert [*report.standard_error.values()] == pytest.approx(expected, rel=0.2)
    assert (report.errors, plain.errors) == (words, "independent")
    assert (plain.standard_error["x0"] < 0.7 * expected[0]) == (words != "independent")


def test_doubt_about_a_long_memory_does_not_make_intervals_too_wide():
    t = np.arange(100)
    design = np.column_stack([np.exp(-t / 20), t * np.exp(-t / 20), t**0])
    stated = [
        ErrorModel(autoregressive(100, 0.85, seed), design, Layout.even(100), "auto").sandwich()[0]
        for seed in range(300)
    ]
    typical = np.sqrt(np.median(stated, axis=0).diagonal())
    assert 1 < np.mean(typical / true_errors(design, 0.85 ** np.abs(t[:, None] - t))) < 1.4


def test_errors_across_a_gap_or_between_keys_are_not_neighbours():
    days = (np.arange(200)[:, None] * 100 + np.arange(4)).ravel()
    errors = autoregressive(days[-1] + 1, 0.9, 0)[days]
    expected = true_errors(np.ones((800, 1)), 0.9 ** np.abs(days[:, None] - days))
    for keys, times in (([""] * 800, days), (list(map(str, days // 100)), days % 100)):
        layout = Layout((lags_of(keys, 1.0 * times),))
        covariance, _ = ErrorModel(errors, np.ones((800, 1)), layout, "auto").sandwich()
        assert np.sqrt(covariance[0]) == pytest.approx(expected, rel=0.12)


def test_an_interval_is_students_and_lopsided_for_a_log_parameter():
    logs = np.array([0.3, -0.9, 1.4, 0.2, -0.5, 0.8])
    space = {"rate": cp.Float(1e-3, 1e3, log=True)}
    report = cp.least_squares(lambda p: np.log(p["rate"]) - logs, space, 20, seed=0).uncertainty
    expected = np.exp(stats.t.interval(0.9, 5, logs.mean(), stats.sem(logs)))
    assert report.interval(0.9)["rate"] == pytest.approx(expected, rel=1e-3)
    assert pickle.loads(pickle.dumps(report)).interval() == report.interval()
    assert len(tuple(report)) == 5
    with pytest.raises(ValueError, match="between 0 and 1"):
        report.interval(95)


def test_an_error_within_the_range_is_stated_and_its_interval_stops_at_the_bound():
    values = 0.5 + 12 * math.sqrt(5) * np.array([1, -1, -1, 1, 1, -1])
    report = cp.least_squares(lambda x: x - values, [(0.01, 100)], 40, seed=0).uncertainty
    assert report.standard_error["x0"] == pytest.approx(12, rel=0.02)
    assert report.interval()["x0"][0] == 0.01


@pytest.mark.parametrize("seed", range(4))
def test_rounded_output_has_the_errors_of_the_smooth_curve(seed):
    t = np.arange(24)
    observed = 100 * np.exp(-0.08 * t) + np.random.default_rng(5).normal(0, 0.4, 24)
    smooth, rounded = (
        cp.least_squares(
            lambda x, form=form: [float(form % v) for v in x[0] * np.exp(-x[1] * t)] - observed,
            [(50, 150), (0.01, 0.3)],
            80,
            seed=seed,
        ).uncertainty.standard_error
        for form in ("%.17g", "%.4g")
    )
    assert rounded == pytest.approx(smooth, rel=0.15)


def test_errors_must_be_known():
    with pytest.raises(ValueError, match="errors must be one of 'auto', 'independent'"):
        cp.least_squares(lambda x: x, [(0, 1)], 5, errors="ar1")
