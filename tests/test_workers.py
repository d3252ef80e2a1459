"""An engine knows how many evaluations run at once, whoever drives it."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import chaosplug as cp

BOX = [(0, 1)] * 2


@pytest.mark.parametrize("stored", [False, True])
def test_minimize_tells_the_engine(tmp_path, stored):
    def workers(**how):
        store = tmp_path / "s" if stored else None
        budgets.append(budgets[-1] + 6)
        fun = (lambda rows: rows[:, 0]) if "vectorized" in how else (lambda x: x[0])
        return cp.minimize(fun, BOX, budgets[-1], "dds", store=store, **how).engine.workers

    budgets = [0]
    with ThreadPoolExecutor(4) as threads:
        assert workers(executor=threads) == 4
        assert workers(executor=threads, workers=2) == 2
    assert (workers(), workers(workers=3), workers(vectorized=True, batch_size=5)) == (1, 3, 5)


@pytest.mark.parametrize("wrong", [0, -1, 1.5, "2", True])
def test_the_number_is_checked(tmp_path, wrong):
    refused = pytest.raises((TypeError, ValueError), match="workers")
    with refused:
        cp.DDS(BOX, workers=wrong)
    with refused:
        Newer(BOX, workers=wrong)
    with refused:
        cp.DDS(BOX).workers = wrong
    with refused:
        cp.DurableEngine(tmp_path / "s", BOX, workers=wrong)
    assert not (tmp_path / "s").exists()
    with cp.DurableEngine(tmp_path / "s", BOX) as engine, refused:
        engine.workers = wrong


class Newer(cp.DDS):
    def __init__(self, space, budget=None, **common):
        super().__init__(space, budget, **common)


@pytest.mark.parametrize("kind", [*cp.ENGINES.values(), Newer])
def test_it_is_saved(kind):
    engine = cp.from_json(kind(BOX, workers=3).to_json())
    assert engine.workers == 3
    for workers in (5, None):
        engine.workers = workers
        assert cp.from_json(engine.to_json()).workers == workers


@pytest.mark.parametrize("method", ["auto", Newer])
def test_it_is_no_part_of_a_stores_identity(tmp_path, method):
    for given, expected in ((3, 3), (None, 3), (5, 5)):
        with cp.DurableEngine(tmp_path / "s", BOX, 9, method, workers=given) as engine:
            engine.tell(engine.ask(), 1.0)
            assert engine.workers == expected
    result = cp.minimize(lambda x: 1, BOX, 9, method, store=tmp_path / "s", workers=2)
    assert (result.nfev, result.engine.workers) == (9, 2)


def test_a_number_that_a_users_engine_sets_itself_is_left_alone():
    class Stated(Newer):
        def __init__(self, *arguments, **common):
            super().__init__(*arguments, **common)
            self.workers = 7

    result = cp.minimize(lambda x: 1, BOX, 4, Stated, workers=2)
    assert (result.engine.workers, result.engine._run_record.workers) == (7, 2)


class Hive(cp.Engine):
    """It has an attribute of that name, with a meaning of its own."""

    def __init__(self, space, budget=None, **common):
        self.workers = ["scout"]
        super().__init__(space, budget, **common)

    def _propose(self):
        self.workers.append("forager")
        return self.box.sample(self.rng), None

    def _learn(self, point, score, note):
        pass


class Colony(Hive):
    """And this has an option."""

    def __init__(self, space, budget=None, *, workers=0.5, **common):
        super().__init__(space, budget, **common)
        self.workers = [workers]


def test_an_older_engine_keeps_its_own_attribute(tmp_path):
    for store in (None, tmp_path / "s"):
        engine = cp.minimize(lambda x: 1, BOX, 2, Hive, workers=2, store=store).engine
        assert cp.from_json(engine.to_json()).workers == ["scout", "forager", "forager"]


def test_an_older_engine_keeps_its_own_option(tmp_path):
    assert cp.from_json(Colony(BOX, workers=0.25).to_json()).workers == [0.25]
    with cp.DurableEngine(tmp_path / "s", BOX, 9, Colony, workers=0.25) as engine:
        engine.ask()
        assert engine.workers == [0.25, "forager"]
    with pytest.raises(ValueError, match="workers"):
        cp.DurableEngine(tmp_path / "s", BOX, 9, Colony, workers=0.75)
