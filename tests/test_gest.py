"""The gest-api generator, by itself and in libEnsemble."""

import copy
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

import chaosplug as cp
from chaosplug_gest import Generator

PLAIN = {"variables": {"x": [-5, 5], "y": [-5, 5]}, "objectives": {"f": "MINIMIZE"}}


def bowl(point):
    return {"f": (point["x"] - 1) ** 2 + (point["y"] + 2) ** 2}


def driven(generator, simulate, rounds, size=4):
    results = []
    for _ in range(rounds):
        results += [point | simulate(point) for point in generator.suggest(size)]
        generator.ingest(results[: -size - 1 : -1])
    return results


@pytest.mark.parametrize("engine", cp.ENGINES)
def test_every_engine_gives_as_many_points_as_are_asked_for_past_its_budget(engine):
    generator = Generator(VOCS(**PLAIN), budget=10, seed=0, engine=engine)
    results = driven(generator, bowl, 5)
    assert len({result["_id"] for result in results}) == generator.engine.evaluations == 20


def test_every_kind_of_field():
    whole = ContinuousVariable(domain=[0, 9], dtype=int, default_value=7)
    vocs = VOCS(
        variables={"x": [-5, 5], "n": whole, "size": {64, 8, 16}, "kind": {"a", "b", "c"}},
        objectives={"gain": "MAXIMIZE"},
        constraints={"c": ["GREATER_THAN", 2], "d": ["LESS_THAN", 4], "e": ["BOUNDS", 8, 16]},
        constants={"mesh": "fine"},
    )

    def simulate(p):
        gain = p["n"] + p["size"] / 8 + (p["kind"] == "b") - p["x"] ** 2
        return {"gain": gain, "c": p["x"], "d": p["n"], "e": p["size"]}

    results = driven(Generator(vocs, budget=200, seed=0), simulate, 50)
    assert (results[0]["n"], results[0]["mesh"]) == (7, "fine")
    feasible = [r for r in results if all(c.check(r[n]) for n, c in vocs.constraints.items())]
    best = max(feasible, key=lambda result: result["gain"])
    assert [best[name] for name in ("n", "size", "kind")] == [3, 16, "b"]
    assert best["x"] == pytest.approx(2, abs=0.05)


def test_residuals_in_an_observable_and_two_objectives():
    def fit(p):
        residuals = np.array([10 * (p["y"] - p["x"] ** 2), 1 - p["x"]])
        return {"f": residuals @ residuals, "r": residuals, "g": p["x"]}

    vocs = VOCS(**PLAIN, observables={"r": (float, 2)})
    assert min(r["f"] for r in driven(Generator(vocs, 60, 0, residuals="r"), fit, 15)) < 1e-8
    both = VOCS(**PLAIN | {"objectives": {"f": "MINIMIZE", "g": "MAXIMIZE"}})
    driven(generator := Generator(both, 60, 0), fit, 15)
    assert len(generator.engine.front) > 3


def test_results_without_an_id_are_matched_by_their_point():
    generator = Generator(VOCS(**PLAIN), seed=0)
    points = generator.suggest(3)
    generator.ingest([{"x": p["x"], "y": p["y"], "f": np.nan, "note": "?"} for p in points])
    assert (generator.engine.pending, generator.engine.failures) == ([], 3)


def test_an_earlier_run_is_learnt_from_and_keeps_its_ids():
    earlier = driven(Generator(VOCS(**PLAIN), 40, 0), bowl, 10)
    generator = copy.deepcopy(Generator(VOCS(**PLAIN), 40, 1))
    generator.add_data(pd.DataFrame([*earlier, {"x": 9, "y": 0, "f": 68}]))
    assert generator.engine.best.value == min(result["f"] for result in earlier)
    assert [result["_id"] for result in driven(generator, bowl, 1)] == [41, 42, 43, 44]
    assert generator.engine.evaluations == 4


@pytest.mark.parametrize(
    ("change", "message"), [({"_id": 99}, "unknown"), ({"f": "high"}, "f must be one number")]
)
def test_a_bad_result_is_refused_with_its_whole_batch(change, message):
    generator = Generator(VOCS(**PLAIN), seed=0)
    good, bad = (point | bowl(point) for point in generator.suggest(2))
    with pytest.raises(ValueError, match=message):
        generator.ingest([good, bad | change])
    assert generator.engine.evaluations == 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"variables": {"x": "contextual"}}, "contextual"),
        ({"variables": {}}, "no variables"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], default_value=2)}}, "default_value"),
        ({"objectives": {"f": "EXPLORE"}}, "does not explore"),
        ({"objectives": {}}, "no objectives"),
    ],
)
def test_a_problem_that_no_engine_can_take_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Generator(VOCS(**PLAIN | fields))


ENSEMBLE = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from chaosplug_gest import Generator

def simulate(point):
    return {"f": (point["x"] - 1) ** 2 + (point["y"] + 2) ** 2, "c": point["x"]}

def history(earlier):
    vocs = VOCS(**%r, constraints={"c": ["GREATER_THAN", 2]})
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=3, comms="local", gen_on_manager=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(
            generator=Generator(vocs, 60, 0),
            vocs=vocs,
            initial_batch_size=3,
            inputs=[] if earlier is None else ["x", "y", "f", "c", "_id"],
        ),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=60 if earlier is None else 9),
        H0=earlier,
    )
    rows = ensemble.run()[0]
    return rows[rows["sim_ended"]]

if __name__ == "__main__":
    first = history(None)
    first["gen_informed"] = True
    rows = history(first)
    print(json.dumps([rows[name].tolist() for name in ("f", "c", "_id")]))
"""


def test_in_libensemble_with_local_workers_and_a_restart(tmp_path):
    (tmp_path / "ensemble.py").write_text(ENSEMBLE % PLAIN)
    command = [sys.executable, "ensemble.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    values, limits, ids = np.array(json.loads(run.stdout.splitlines()[-1]))
    assert len(set(ids)) == len(ids) == 69
    assert values[limits > 2].min() == pytest.approx(1, abs=0.01)
