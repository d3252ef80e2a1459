"""The rule that shares AutoDDS's evaluations, its sweeps, and CDDS under noise."""

import numpy as np
import pytest

import chaosplug as cp
from chaosplug.strategies.contest import Contest, Move
from chaosplug.strategies.local.line_search import parabola
from chaosplug.strategies.local.noise import NoiseHandler
from chaosplug.strategies.local.pattern_search import PatternSearch
from chaosplug.strategies.strategy import Observation


class Scripted(Move):
    def __init__(self, resources, name, weight):
        super().__init__(resources)
        self.name, self.counts = name, weight

    def weight(self, context, surplus):
        return self.counts

    def propose(self, context):
        return self._offer(self.box.lower)


def turns(gains, count, weights=None):
    """Return whose each turn was, where `gains(turn)` says what each move would gain in it."""
    engine = cp.AutoDDS([(0, 1)])
    shared, weights = engine._resources("tent"), weights or dict.fromkeys(gains(0), 1)
    contest = Contest(*(Scripted(shared, name, weights.get(name, 0)) for name in gains(0)))
    played = ""
    for step in range(count * Contest.settings.shortest_turn):
        move = contest.propose(engine._context).owner
        gain = gains(step // Contest.settings.shortest_turn)[move.name]
        contest.observe(Observation(None, (0, -gain), (0, 0), move))
        played += move.name
    return played[:: Contest.settings.shortest_turn]


def test_a_loser_waits_twice_as_long_each_time_but_not_for_ever():
    waits = turns(lambda _: {"a": 2, "b": 1}, 70).split("b")
    assert list(map(len, waits[:7])) == [1, 2, 4, 8, 16, 16, 16]


def test_the_lead_passes_to_the_move_that_has_begun_to_pay():
    played = turns(lambda turn: {"a": float(turn < 20), "b": 0.0, "c": 0.1}, 100)
    assert played[:20].count("a") >= 12
    assert played[60:].count("c") >= 32


def test_gains_that_shrink_for_everyone_do_not_unseat_the_leader():
    assert turns(lambda turn: {"a": 0.7**turn, "b": 0.7**turn / 2}, 60).count("b") <= 7


def test_a_head_start_counts_and_a_move_that_may_not_play_does_not():
    assert turns(lambda _: {"a": 2, "b": 1}, 40, {"a": 1, "b": 30}).count("b") > 30
    assert turns(lambda _: {"a": 2, "b": 1}, 5, {"b": 1}) == "bbbbb"


def test_a_parabola_has_a_vertex_and_a_value_unless_it_bends_down():
    assert parabola([(0, 7), (1, 4), (5, 12)]) == pytest.approx((2, 3))
    assert parabola([(0, 0), (1, 4), (5, 0)]) == (np.inf, np.inf)


def run(engine, fun, count, in_flight=1):
    flying = engine.ask_batch(in_flight - 1)
    for _ in range(count):
        flying.append(engine.ask())
        candidate = flying.pop(0)
        engine.tell(candidate, fun(candidate.x))
    return engine.best


def test_sweeps_pay_on_kinks_of_unlike_steepness(monkeypatch):
    def median():
        values = []
        for seed in range(3):
            rng = np.random.default_rng(100 + seed)
            optimum, weights = rng.random(16), 1000 ** rng.random(16)

            def kinked(x, optimum=optimum, weights=weights):
                return float(np.sqrt(weights * np.abs(x - optimum)).sum() ** 2)

            values.append(run(cp.AutoDDS([(0, 1)] * 16, 250, seed=seed), kinked, 250).value)
        return np.median(values)

    swept = median()
    monkeypatch.setattr(PatternSearch, "weight", lambda *_: 0)
    assert swept < median()


class Halfway(Move):
    """A move written as the manual says: it goes half of the way to the box's upper corner."""

    def propose(self, context):
        return self._offer((context.best + self.box.upper) / 2)


def test_a_new_move_is_one_class_and_one_line(monkeypatch):
    def with_it(*moves):
        first = moves[0]
        return Contest(*moves, Halfway((first.archive, first.rng, first.chaos, first.mutation)))

    def needle(x):
        """Only the new move halves every gap at once."""
        return float(1 - x[0]) if np.ptp(x) < 1e-9 else 1 + float(np.sum(np.sin(40 * x) ** 2))

    assert run(cp.AutoDDS([(0, 1)] * 6, 150, seed=0), needle, 150).value == 0.5
    monkeypatch.setattr("chaosplug.engines.auto.Contest", with_it)
    engine = cp.AutoDDS([(0, 1)] * 6, 150, seed=0)
    run(engine, needle, 20)
    assert run(cp.from_json(engine.to_json()), needle, 130).value < 1e-3


@pytest.mark.parametrize("in_flight", [1, 8])
def test_sweeps_reach_a_corner_beyond_the_models_range(in_flight):
    signs, engine = np.resize([1, -1, -1], 120), cp.AutoDDS([(-1, 1)] * 120, 1000, seed=0)
    best = run(engine, lambda x: np.exp(signs @ x / 100), 1000, in_flight)
    assert np.mean(best.x == -signs) > 0.9


def test_with_no_budget_a_short_run_of_many_parameters_beats_random_search():
    ours, random = [], []
    for seed in range(7):
        rng = np.random.default_rng(100 + seed)
        optimum, weights = rng.random(30), np.where(rng.permutation(30) < 3, 1, 0.02)
        engine = cp.AutoDDS([(0, 1)] * 30, seed=seed)
        ours.append(run(engine, lambda x, o=optimum, w=weights: w @ np.abs(x - o), 25).value)
        random.append((np.abs(rng.random((40, 25, 30)) - optimum) @ weights).min(axis=1).mean())
    assert np.mean(ours) < np.mean(random)


def test_under_heavy_noise_cdds_keeps_sampling_round_the_true_optimum():
    errors = []
    for seed in range(9):
        rng = np.random.default_rng(100 + seed)
        optimum, points = rng.uniform(-3, 3, 4), []

        def noisy(x, optimum=optimum, points=points, rng=rng):
            points.append(x)
            return np.sum((x - optimum) ** 2) + 2 * rng.normal()

        run(cp.CDDS([(-5, 5)] * 4, 600, seed=seed), noisy, 600)
        errors.append(np.sum((np.median(points[-150:], axis=0) - optimum) ** 2))
    assert np.median(errors) < 0.5


def test_cdds_does_not_take_a_plateau_or_a_steep_floor_for_noise():
    for fun in lambda x: np.floor(x @ x), lambda x: 1e6 * np.abs(x - 1.3).sum():
        engine = cp.CDDS([(-5, 5)] * 3, 1500, seed=0)
        run(engine, fun, 1500)
        (handler,) = (each for each in engine._strategies if isinstance(each, NoiseHandler))
        assert handler.mean is None
