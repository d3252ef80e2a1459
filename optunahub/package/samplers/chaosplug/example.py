from pathlib import Path

import optuna

import optunahub

registry = Path(__file__).resolve().parents[2]
module = optunahub.load_local_module("samplers/chaosplug", registry_root=str(registry))


def objective(trial):
    rate = trial.suggest_float("rate", 1e-5, 1, log=True)
    depth = trial.suggest_int("depth", 1, 12)
    return abs(rate - 0.01) + abs(depth - 8) / 10


study = optuna.create_study(sampler=module.AutoDDSSampler(seed=0))
study.optimize(objective, n_trials=50)
print(study.best_params)
