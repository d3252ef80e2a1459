"""Sensitivities, standard errors and correlations."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

import chaosplug as cp
from chaosplug.cli import main

TIMES = np.linspace(0.2, 8, 30)
SPACE = {"size": (0.5, 50), "rate": cp.Float(0.01, 10, log=True), "level": (-4, 3)}


def decay(times, size, rate, level):
    return size * np.exp(-rate * times) + level


MEASURED = decay(TIMES, 6, 0.25, 1) + 0.05 * np.random.default_rng(0).standard_normal(30)


def residuals(p):
    return decay(TIMES, p["size"], p["rate"], p["level"]) - MEASURED


@pytest.mark.parametrize("budget", [50, 200])
def test_errors_and_correlations_are_scipys(budget):
    best, covariance = curve_fit(decay, TIMES, MEASURED, [6, 0.25, 1])
    errors = np.sqrt(covariance.diagonal())
    report = cp.least_squares(residuals, SPACE, budget, seed=0).uncertainty
    assert list(report.standard_error.values()) == pytest.approx(errors, rel=0.02)
    expected = covariance[1, 2] / errors[1] / errors[2]
    assert report.correlations[0] == ("rate", "level", pytest.approx(expected, abs=0.005))
    falling = np.exp(-best[1] * TIMES)
    slopes = [49.5 * falling, math.log(1000) * best[0] * best[1] * TIMES * falling, 7 + 0 * TIMES]
    effects = np.linalg.norm(slopes, axis=1)
    assert list(report.sensitivity.values()) == pytest.approx(effects / effects.max(), rel=0.02)
    assert "optimistic" in str(report)


def test_idle_bounded_and_integer_parameters():
    space = SPACE | {"level": (1.2, 3), "idle": (0, 1), "count": cp.Int(1, 5), "fixed": (2, 2)}
    report = cp.least_squares(residuals, space, 120, seed=0).uncertainty
    assert list(report.sensitivity) == ["size", "rate", "level", "idle"]
    assert report.standard_error["idle"] == math.inf
    assert report.sensitivity["idle"] < 1e-3
    assert "level" in report.at_bound
    assert 0 < report.standard_error["rate"] < 0.05


@pytest.mark.parametrize("budget", [1, 3, 6])
def test_a_short_run_gives_no_figure(budget):
    report = cp.least_squares(residuals, SPACE, budget, seed=0).uncertainty
    assert report.caveat in str(report)
    assert not any(report.standard_error.values())


def test_too_few_residuals_or_none():
    report = cp.least_squares(lambda p: residuals(p)[::10], SPACE, 60, seed=0).uncertainty
    assert "more residuals than parameters" in report.caveat
    assert cp.minimize(lambda x: (x @ x, [1 - x[0]]), [(0, 2)] * 2, 9).uncertainty is None
    assert cp.least_squares(residuals, SPACE, 9, "cdds").uncertainty is None


def test_status_and_plot_show_it(tmp_path, capsys):
    store = tmp_path / "fit.sqlite"
    result = cp.least_squares(residuals, SPACE | {"idle": (0, 1)}, 80, seed=0, store=store)
    main(["status", str(store)])
    assert str(result.uncertainty) in capsys.readouterr().out
    main(["status", "--json", str(store)])
    shown = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["uncertainty"]
    assert shown["standard_error"] == result.uncertainty.standard_error | {"idle": None}
    assert shown["not_determined"] == ["idle"]
    main(["plot", str(store), "--output", str(tmp_path / "fit.svg")])
    assert "not determined" in (tmp_path / "fit.svg").read_text()
