"""The posterior, against densities that can be worked out on a grid."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

import chaosplug as cp
from chaosplug.cli import main

DAYS = np.arange(1, 9)
SEEN = 20 * (1 - np.exp(-0.3 * DAYS)) + 2 * np.array([1, -1.2, 0.3, 1.1, -0.9, -0.4, 0.8, -0.6])
BOUNDS = [(0, 50), (0, 1.5)]


def residuals(x):
    return x[0] * (1 - np.exp(-x[1] * DAYS)) - SEEN


@pytest.fixture(scope="module")
def fit():
    return cp.least_squares(residuals, BOUNDS, 30, seed=0)


def distance(members, fun=residuals, bounds=BOUNDS):
    """From the exact posterior of two parameters, in its standard deviations."""
    edges = [np.linspace(*ends, 121) for ends in bounds]
    axes = [(own[1:] + own[:-1]) / 2 for own in edges]
    rows = np.array([[fun([a, b]) for b in axes[1]] for a in axes[0]])
    density = np.nan_to_num((rows**2).sum(axis=2) ** (-rows.shape[2] / 2))
    found = []
    for column, axis, weights in zip(
        members.T, axes, (density.sum(1), density.sum(0)), strict=True
    ):
        deviation = np.sqrt(np.cov(axis, aweights=weights, ddof=0))
        found.append(wasserstein_distance(column, axis, v_weights=weights) / deviation)
    return max(found)


def test_a_curved_posterior_and_the_count_of_runs(fit):
    calls, best = [], fit.x.copy()
    draws = cp.posterior(lambda x: calls.append(x) or residuals(x), BOUNDS, 100, fit=fit, seed=0)
    assert distance(draws.x) < 0.17
    assert (len(calls), draws.nfev, fit.nfev, fit.x.tolist()) == (100, 100, 30, best.tolist())
    assert draws.enough and draws.agreement.share > 0.95
    assert draws.params[7] == {"x0": draws.x[7, 0], "x1": draws.x[7, 1]}
    assert draws.interval(0.8)["x0"] == pytest.approx(
        np.quantile(draws.x[:, 0], [0.1, 0.9]), rel=0.02
    )


def test_log_idle_integer_and_choice_parameters():
    space = {
        "size": (0, 50),
        "rate": (0, 1.5),
        "idle": cp.Float(1e-4, 1, log=True),
        "count": cp.Int(1, 4),
        "kind": cp.Choice(["good", "bad"]),
    }

    def fun(p):
        return residuals([p["size"], p["rate"]]) + 9 * (p["kind"] == "bad")

    draws = cp.posterior(fun, space, 100, fit=cp.least_squares(fun, space, 60, seed=0), seed=0)
    assert np.quantile(np.log10(draws.x[:, 2]), [0.25, 0.75]) == pytest.approx([-3, -1], abs=0.3)
    assert np.bincount(draws.x[:, 3].astype(int))[1:] == pytest.approx([125] * 4, abs=40)
    assert {p["kind"] for p in draws.params} == {"good"}
    assert distance(draws.x[:, :2]) < 0.2


@pytest.mark.parametrize("remembered", [True, False])
def test_a_second_basin_gets_its_weight(remembered):
    """The basin at -1 is three times as wide as that at 1."""

    def fun(x):
        return (
            max(3 * x[0] - 2, -x[0]) - 1 + x[1] * (DAYS - 4.5) + 0.01 * (SEEN - SEEN.mean())[::-1]
        )

    bounds = [(-2, 2), (-1, 1)]
    left, right = (cp.least_squares(fun, bounds, 14, seed=0, x0=[x, 0]) for x in (-1.02, 1.02))
    first, second = sorted([left, right], key=lambda own: own.fun)
    fits = [*first._fits, *second._fits * remembered]
    both = cp.Result(first.engine, first.history + second.history, "", fits)
    draws = cp.posterior(fun, bounds, 100, fit=both, seed=0)
    assert np.mean(draws.x[:, 0] < 0) == pytest.approx(0.75, abs=0.08)


def two_decays(x):
    """The rates can change places, so half the posterior has the first above the second."""
    times = np.geomspace(0.1, 30, 14)
    seen = 3 * np.exp(-2 * times) + np.exp(-0.1 * times) + 0.04 * np.cos(5 * np.arange(14) ** 2)
    return x[::2] @ np.exp(-np.outer(x[1::2], times)) - seen


@pytest.mark.parametrize("seed", range(2))
def test_a_basin_that_the_search_never_saw_is_found(seed):
    bounds = [(0, 10), (0.01, 10)] * 2
    fit = cp.least_squares(two_decays, bounds, 20, seed=seed, x0=[3, 2, 1, 0.1])
    draws = cp.posterior(two_decays, bounds, 200, fit=fit, seed=seed)
    assert np.mean(draws.x[:, 1] > draws.x[:, 3]) == pytest.approx(0.5, abs=0.1)
    assert draws.enough


def test_an_open_lead_is_told_and_stored(tmp_path):
    def waves(x):
        return np.sin(DAYS / 2 * x[0]) + np.sin(DAYS / 2 * x[1] + 1) - np.sin(DAYS) - 0.002 * SEEN

    bounds, store = [(0.1, 12)] * 2, tmp_path / "s"
    fit = cp.least_squares(waves, bounds, 20, seed=0)
    draws = cp.posterior(waves, bounds, 40, fit=fit, seed=0, store=store)
    assert draws.agreement.leads > 0
    assert cp.posterior(waves, bounds, 40, store=store).agreement == draws.agreement
    agreed = draws.agreement._replace(share=1.0, shift=0.0)
    assert str(agreed).endswith("but another basin is not ruled out")
    assert str(agreed._replace(leads=0)).endswith("that is enough")


@pytest.mark.parametrize("penalty", [np.nan, 1e30])
def test_members_stay_out_of_where_runs_fail(penalty):
    def fun(x):
        return residuals(x) + (penalty if x[0] > 23 else 0)

    draws = cp.posterior(fun, BOUNDS, 100, fit=cp.least_squares(fun, BOUNDS, 30, seed=0), seed=0)
    assert (draws.failures > 0) == np.isnan(penalty)
    assert np.mean(draws.x[:, 0] > 23) < 0.04
    assert distance(draws.x, fun) < 0.25


def test_failures_by_chance_leave_the_posterior_alone(fit):
    rng = np.random.default_rng(0)

    def fun(x):
        return residuals(x) if rng.random() > 0.2 else 1 / 0

    with ThreadPoolExecutor(1) as pool:
        draws = cp.posterior(fun, BOUNDS, 100, fit=fit, seed=0, on_error="fail", executor=pool)
    assert 10 < draws.failures < 30
    assert distance(draws.x) < 0.2


def test_it_says_when_more_runs_are_needed(fit):
    def rough(x):
        return residuals(x) + 3 * np.sin(1e3 * (x - fit.x).sum() * DAYS)

    draws = cp.posterior(rough, BOUNDS, 50, fit=fit, seed=0)
    assert not draws.enough
    assert "more runs are needed: that is below 70%" in str(draws)
    assert "fewer than 20 members" in str(cp.posterior(residuals, BOUNDS, 3, fit=fit, seed=0))


def test_correlated_errors_widen_it_as_they_do_the_standard_errors():
    t = np.linspace(0, 1, 600)
    errors = np.convolve(np.random.default_rng(1).normal(size=639), 0.8 ** np.arange(40), "valid")

    def line(x):
        return x[0] + x[1] * np.sin(30 * t) - errors

    fit = cp.least_squares(line, [(-3, 3)] * 2, 20, seed=0)
    auto, plain = (
        cp.posterior(line, [(-3, 3)] * 2, 10, fit=fit, seed=0, errors=errors).x.std(axis=0)
        for errors in ("auto", "independent")
    )
    assert auto == pytest.approx([*fit.uncertainty.standard_error.values()], rel=0.15)
    assert plain[0] == pytest.approx(errors.std() / 600**0.5, rel=0.15)
    assert auto[0] > 2 * plain[0]


def test_ask_and_tell_in_wide_batches_in_any_order(fit):
    sampler = cp.PosteriorSampler(BOUNDS, 96, fit=fit, seed=0)
    while not sampler.done:
        batch = sampler.ask_batch(32)
        assert len({candidate.x.tobytes() for candidate in batch}) == 32
        for candidate in reversed(batch):
            sampler.tell(candidate, residuals(candidate.x))
    assert distance(sampler.result().x) < 0.2
    with pytest.raises(ValueError, match="already told"):
        sampler.tell(batch[0], None)


def test_an_interrupted_call_resumes_to_the_same_members(fit, tmp_path, capsys):
    calls, store = [], tmp_path / "posterior.sqlite"

    def fun(x):
        calls.append(x)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return residuals(x)

    with pytest.warns(UserWarning, match="interrupted after 8 runs"):
        cp.posterior(fun, BOUNDS, 20, fit=fit, seed=0, store=store)
    draws = cp.posterior(fun, BOUNDS, 20, fit=fit, seed=0, store=store)
    assert draws.x.tolist() == cp.posterior(residuals, BOUNDS, 20, fit=fit, seed=0).x.tolist()
    assert cp.posterior(fun, BOUNDS, 20, store=store).x.tolist() == draws.x.tolist()
    assert len(calls) == 21
    main(["status", str(store)])
    assert str(draws) in capsys.readouterr().out
    assert main(["export", "--bands", str(store)]) == 2
    assert "use chaosplug.bands" in capsys.readouterr().err
    with pytest.raises(ValueError, match="holds a different run"):
        cp.posterior(fun, [(0, 9), (0, 1)], 20, store=store)


def test_a_store_keeps_the_residuals_of_only_so_many_runs(fit, tmp_path, monkeypatch):
    monkeypatch.setattr("chaosplug.analysis.posterior.sampler._MOST_KEPT", 20)
    cp.posterior(residuals, BOUNDS, 30, fit=fit, seed=0, store=tmp_path / "s")
    with closing(sqlite3.connect(tmp_path / "s")) as store:
        assert store.execute("SELECT count(*), count(residuals) FROM samples").fetchone() == (
            30,
            16,
        )


def test_a_store_of_format_1_has_no_residuals_and_is_sampled(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old")) as store:
        store.executescript((Path(__file__).parents[1] / "store/store_format_1.sql").read_text())
    space = {"a": (-5, 5), "n": cp.Int(1, 9), "kind": cp.Choice(["x", "y"])}

    def fun(p):
        return p["a"] - 1 + (p["n"] - 3) * (DAYS - 4.5) + 0.3 * np.cos(3 * DAYS)

    draws = cp.posterior(fun, space, 40, seed=0, store=tmp_path / "old")
    low, high = draws.interval()["a"]
    assert 0.6 < low < 1 < high < 1.4
    assert draws.interval()["n"] == (3, 3)


def test_a_perfect_fit_gives_its_own_point():
    def exact(x):
        return residuals(x) - residuals([20, 0.3])

    draws = cp.posterior(exact, BOUNDS, 10, fit=cp.least_squares(exact, BOUNDS, 50, seed=0), seed=0)
    assert np.median(np.abs(draws.x - [20, 0.3])) < 1e-4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": 0}, "runs must be at least 1"),
        ({"errors": "ar1"}, "errors must be one of"),
        ({"fit": None}, "needs fit="),
        ({"fit": [1, 2]}, "must be the result of least_squares"),
        ({"space": [(0, 50), (0, 2)]}, "differ in x1"),
        ({"fit": lambda: cp.minimize(sum, BOUNDS, 3)}, "no residuals; make it with least_squares"),
        ({"fit": lambda: cp.least_squares(lambda x: x, BOUNDS, 3)}, "here are 2 for 2"),
        ({"fit": lambda: cp.least_squares(lambda x: x * np.nan, BOUNDS, 3)}, "no feasible result"),
        ({"fun": lambda x: x}, "2 residuals came, and the fit had 8"),
    ],
)
def test_bad_arguments(fit, change, message):
    arguments = {"fun": residuals, "space": BOUNDS, "runs": 5, "fit": fit} | change
    if callable(arguments["fit"]):
        arguments["fit"] = arguments["fit"]()
    with pytest.raises((TypeError, ValueError), match=message):
        cp.posterior(**arguments)
