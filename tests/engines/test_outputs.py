"""AutoDDS where results have residuals or constraints."""

import warnings

import numpy as np
import pytest
from scipy import optimize

import chaosplug as cp

TIMES = np.linspace(0, 10, 40)
BOUNDS = [(0.1, 20), (0.01, 5), (0.5, 4), (-3, 2)]


def wave(p, times=TIMES):
    return p[0] * np.exp(-p[1] * times) * np.cos(p[2] * times) + p[3]


TRUTH = np.array([3, 0.4, 1.7, 0.5])
MEASURED = wave(TRUTH) + 0.05 * np.random.default_rng(0).standard_normal(len(TIMES))
LEAST = 2 * optimize.least_squares(lambda p: wave(p) - MEASURED, TRUTH).cost


def residuals(p):
    return wave(p) - MEASURED


def fit(x):
    r = residuals(x)
    return {"value": r @ r, "residuals": r}


def disc(x):
    """The least is -sqrt(4), on the rim."""
    return {"value": x.sum() - 4, "constraints": [((x - 1) ** 2).sum() - 1, x[0] - 3]}


def drive(engine, fun, count, in_flight=1):
    points = []
    for _ in range(count):
        engine.ask_batch(in_flight - len(engine.pending))
        candidate = engine.pending[0]
        engine.tell(candidate, **fun(candidate.x))
        points.append(candidate.x.tolist())
    return points


def median_best(space, fun, budget, in_flight=1):
    engines = [cp.AutoDDS(space, budget, seed=seed) for seed in range(3)]
    for engine in engines:
        drive(engine, fun, budget, in_flight)
    return np.median([e.best.value if e.best.feasible else np.inf for e in engines])


@pytest.mark.parametrize(("budget", "in_flight"), [(50, 1), (120, 8)])
def test_a_fit_ends_where_scipy_does(budget, in_flight):
    assert median_best(BOUNDS, fit, budget, in_flight) == pytest.approx(LEAST, rel=1e-4)


def test_a_sketch_of_long_residuals_has_the_same_minimum_and_is_small():
    times = np.linspace(0, 10, 20_000)
    measured = wave(TRUTH, times) + np.random.default_rng(1).standard_normal(len(times))
    least = 2 * optimize.least_squares(lambda p: wave(p, times) - measured, TRUTH).cost
    result = cp.least_squares(
        lambda p: wave(p, times) - measured, BOUNDS, 70, seed=0, x0=TRUTH / 1.2
    )
    assert result.fun == pytest.approx(least, rel=1e-6)
    assert len(result.engine.to_json()) < 600_000  # all 70 vectors would take 15 MB


def test_outputs_rounded_to_four_digits():
    def printed(x):
        r = np.array([float(f"{value:.4g}") for value in wave(x)]) - MEASURED
        return {"value": r @ r, "residuals": r}

    assert median_best(BOUNDS, printed, 60) < 1.005 * LEAST


def test_it_follows_a_curved_constraint_and_ends_feasible():
    assert median_best([(-4, 5)] * 4, disc, 80) == pytest.approx(-2, abs=1e-3)


def test_it_finds_a_tiny_feasible_region_and_meets_an_equality():
    def needle(x):
        level = x[0] * x[1] - 2.02
        inside = ((x - [2, 1, -3, 0.5]) ** 2).sum() - 1e-3
        return {"value": x[2], "constraints": [1e6 * inside, level - 1e-5, -level - 1e-5]}

    assert median_best([(-5, 5)] * 4, needle, 90) < -3


def test_residuals_and_constraints_together():
    def limit(p):
        return p[0] * p[2] - 4.5

    expected = optimize.minimize(
        lambda p: fit(p)["value"], TRUTH, constraints={"type": "ineq", "fun": lambda p: -limit(p)}
    )
    found = median_best(BOUNDS, lambda x: fit(x) | {"constraints": [limit(x)]}, 70)
    assert found == pytest.approx(expected.fun, rel=1e-3)


def test_it_slides_along_ground_where_the_model_crashes():
    def bowl(x):
        r = np.append(x - 2, 1)
        return {"value": None} if x @ [1, 2, 1, 2] > 7 else {"value": r @ r, "residuals": r}

    assert median_best([(-4, 4)] * 4, bowl, 100) < 1.03 * 3.5


def test_integers_choices_and_a_parameter_with_no_effect():
    space = {
        **{"size": (0.1, 20), "decay": (0.01, 5), "tenths": cp.Int(5, 40), "idle": (0, 1)},
        "level": cp.Choice([-1, 0.5, 2]),
    }

    def model(p):
        return wave([p["size"], p["decay"], p["tenths"] / 10, p["level"]]) - wave(TRUTH)

    assert np.median([cp.least_squares(model, space, 120, seed=s).fun for s in range(3)]) < 1e-4


def test_it_leaves_a_local_minimum():
    def two_dips(x):
        return [np.sin(2 * x[0]), 0.1 * (x[0] - np.pi), x[1] - 1]

    best = [
        cp.least_squares(two_dips, [(-4, 4)] * 2, 250, seed=s, x0=[-3, 1]).fun for s in range(3)
    ]
    assert np.median(best) < 1e-8


@pytest.mark.parametrize("fun", [fit, disc])
@pytest.mark.parametrize("in_flight", [1, 5])
def test_it_resumes_exactly(fun, in_flight):
    def crashing(x):
        return {"value": None} if int(x[1] * 1e9) % 9 == 0 else fun(x)

    whole, resumed = (cp.AutoDDS(BOUNDS, 120, seed=3) for _ in range(2))
    points = []
    for _ in range(12):
        points += drive(resumed, crashing, 10, in_flight)
        resumed = cp.from_json(resumed.to_json())
    assert points == drive(whole, crashing, 120, in_flight)


def test_a_new_engine_for_each_evaluation_converges():
    history = []
    for seed in range(60):
        engine = cp.AutoDDS(BOUNDS, seed=seed, x0=None if history else TRUTH / 1.2)
        for x in history:
            engine.add(x, **fit(x), counted=True)
        history.append(engine.ask().x)
    assert min(fit(x)["value"] for x in history) < 1.01 * LEAST
    assert np.ptp(history[-10:], axis=0).max() > 0.1  # and then looks elsewhere


def test_only_later_results_have_residuals():
    engine = cp.AutoDDS(BOUNDS, seed=0)
    for x in (TRUTH * 1.1, TRUTH / 2, TRUTH * 2):
        engine.add(x, fit(x)["value"])
    drive(engine, fit, 40)
    assert engine.best.value == pytest.approx(LEAST, rel=1e-3)


def test_residuals_of_an_odd_length_are_set_aside_and_the_value_counts():
    engine = cp.AutoDDS(BOUNDS, seed=0, x0=TRUTH / 1.2)
    drive(engine, fit, 6)
    with pytest.warns(UserWarning, match="3 residuals came after 40"):
        engine.tell(engine.ask(), 0.09, residuals=[0.3, 0, 0])
    assert engine.best.value == 0.09
    drive(engine, fit, 45)
    assert engine.best.value == pytest.approx(LEAST, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x + 3, "does not improve as their sum of squares falls"),
        (lambda x: np.append(x - 1, np.zeros(int(x.sum() * 1e6) % 50)), "length keeps changing"),
    ],
)
def test_residuals_that_mislead_are_given_up(spoil, cause):
    engine = cp.AutoDDS([(-4, 5)] * 3, seed=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        drive(engine, lambda x: {"value": ((x - 1) ** 2).sum(), "residuals": spoil(x)}, 100)
    assert sum(cause in str(warning.message) for warning in caught) == 1
    assert engine.best.value < 1e-2


def test_a_maximised_value_may_be_any_falling_function_of_the_squares():
    engine = cp.AutoDDS(BOUNDS, seed=0, direction="maximize", x0=TRUTH / 1.2)
    with warnings.catch_warnings(action="error"):
        drive(engine, lambda x: fit(x) | {"value": round(1 - fit(x)["value"] ** 0.5, 6)}, 50)
    assert engine.best.value == pytest.approx(1 - LEAST**0.5, abs=1e-4)


@pytest.mark.parametrize("scale", [0, 1e-160, 1e-40, 1e40, 1e140])
def test_any_scale_is_safe(scale):
    def scaled(x):
        r = scale * residuals(x)
        return {"value": r @ r, "residuals": r, "constraints": [scale * (x[0] - 2), 0]}

    with warnings.catch_warnings(action="error"):
        for fun in (scaled, lambda x: scaled(x) | {"residuals": None}):
            points = drive(cp.AutoDDS(BOUNDS, seed=0), fun, 50)
            assert len(np.unique(points, axis=0)) == 50


def test_discarded_candidates_and_changing_constraints_do_not_stop_it():
    engine, seen = cp.AutoDDS([(-4, 5)] * 4, seed=0), set()
    drive(engine, disc, 12)
    for _ in range(150):
        seen.add((candidate := engine.ask()).x.tobytes())
        engine.discard(candidate)
    assert len(seen) > 140
    for count in (0, 1, 3, 3, 3, 3, 2, 0):
        engine.tell(engine.ask(), 9.0, [1.0] * count)
    drive(engine, disc, 150)
    assert engine.best.feasible
    assert engine.best.value < -1.9


def test_cdds_slides_along_constraints_too():
    def corner(x):
        return x @ [1, 2, 3, 2], [4 - x.sum(), x[0] - x[1], 1 - x[2] - x[3]]  # the least is 6.5

    found = [cp.minimize(corner, [(0, 9)] * 4, 150, "cdds", seed=seed).fun for seed in range(3)]
    assert np.median(found) < 7


@pytest.mark.parametrize("seed", range(12))
def test_any_space_with_any_outputs(seed):
    rng = np.random.default_rng(seed)
    kinds = [(-3, -1e-6), (0, 1e9), (2, 2), cp.Int(0, 1), cp.Int(1, 500, log=True)]
    kinds += [cp.Float(1e-9, 1, log=True), cp.Float(0, 1, step=0.25), cp.Choice(["a", "b", "c"])]
    space = {f"p{j}": kinds[k] for j, k in enumerate(rng.integers(8, size=rng.integers(1, 6)))}
    space = cp.Space(space)
    if seed % 3 == 0:
        named = {"on": cp.Choice([False, True]), "extra": (0, 1)}
        space = cp.Space(
            named | dict(zip(space.names, space.parameters, strict=True)),
            when={"extra": ("on", [True])},
        )
    mixing = rng.standard_normal((rng.integers(3, 9), len(space)))

    def fun(x):
        r = np.sinh(mixing @ np.log1p(np.abs(x)))
        if rng.random() < 0.2:
            return {"value": None}
        outputs = [{"residuals": r}, {"constraints": r[:2]}, {"residuals": r, "constraints": r[0]}]
        return {"value": r @ r} | outputs[seed // 3 % 3]

    engine = cp.AutoDDS(space, 50, seed=seed)
    with warnings.catch_warnings(action="error"):
        assert np.isfinite(drive(engine, fun, 60, 1 + seed % 2 * 3)).all()
        str(cp.Result(engine, [], "").uncertainty)


def test_a_descent_tries_both_neighbours_of_a_coarse_integer():
    def model(p):
        return np.append(wave([p["size"], p["decay"], 1.7, 0.5]) - MEASURED, [0, 1, 3][p["lag"]])

    space = {"size": (0.1, 20), "decay": (0.01, 5), "lag": cp.Int(0, 2)}
    for seed in range(3):
        assert cp.least_squares(model, space, 22, seed=seed).params["lag"] == 0
