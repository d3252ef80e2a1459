"""A study that the first release pickled names classes that are no more."""

import pickle

import optuna

from chaosplug_optuna import AutoDDSSampler

RETIRED = [
    ("chaosplug.moves.local", "LocalSearch"),
    ("chaosplug.moves.separable", "_Profile"),
    ("chaosplug.operators.screening", "_GPScreening"),
]


def test_it_loads_and_goes_on_from_its_trials():
    def objective(trial):
        return trial.suggest_float("x", -5, 5) ** 2

    study = optuna.create_study(sampler=AutoDDSSampler(seed=0))
    study.optimize(objective, 8)
    del study.sampler._constraints_func
    study.sampler._searches[study.study_name] = [f"part {n}" for n in range(len(RETIRED))]
    data = pickle.dumps(study, protocol=0)
    for n, (module, name) in enumerate(RETIRED):
        assert f"Vpart {n}\n".encode() in data
        data = data.replace(f"Vpart {n}\n".encode(), f"c{module}\n{name}\n)R".encode())

    loaded = pickle.loads(data)
    loaded.optimize(objective, 4)
    assert loaded.trials[:8] == study.trials
    assert len({trial.params["x"] for trial in loaded.trials}) == 12
