"""Each solver, as a function that spends a problem's budget on `fun`."""

import warnings
from functools import partial

import numpy as np

import chaosplug as cp

POPULATION = 20


def engine(method, problem, fun, seed):
    direction = ["minimize"] * problem.objectives
    search = cp.ENGINES[method](problem.space, problem.budget, seed=seed, direction=direction)
    while not search.done:
        candidate = search.ask()
        search.tell(candidate, *fun(candidate.x))


def evolution(name, problem, fun, seed):
    from pymoo.algorithms.moo import nsga2, sms
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    low, high = np.transpose(problem.space).astype(float)
    limits = len(problem.fun((low + high) / 2)[1])

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = fun(x)

    wrapped = Wrapped(
        n_var=len(low), n_obj=problem.objectives, n_ieq_constr=limits, xl=low, xu=high
    )
    algorithm = {"NSGA-II": nsga2.NSGA2, "SMS-EMOA": sms.SMSEMOA}[name](pop_size=POPULATION)
    minimize(wrapped, algorithm, ("n_eval", problem.budget), seed=seed)


def study(name, problem, fun, seed):
    """No sampler is told the length of the study."""
    import optuna

    import chaosplug_optuna

    def suggest(trial, key, parameter):
        if isinstance(parameter, cp.Choice):
            return trial.suggest_categorical(key, range(int(parameter.high) + 1))
        number = trial.suggest_int if isinstance(parameter, cp.Int) else trial.suggest_float
        return number(key, parameter.low, parameter.high)

    def objective(trial):
        x = [suggest(trial, *named) for named in zip(space.names, space.parameters, strict=True)]
        return fun(np.array(x, dtype=float))[0]

    space = cp.Space(problem.space)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = (getattr(optuna.samplers, name, None) or getattr(chaosplug_optuna, name))(
            seed=seed
        )
        directions = ["minimize"] * problem.objectives
        optuna.create_study(sampler=sampler, directions=directions).optimize(
            objective, problem.budget
        )


SOLVERS = {
    **{method: partial(engine, method) for method in ("auto", "cdds", "pa-dds")},
    **{name: partial(evolution, name) for name in ("NSGA-II", "SMS-EMOA")},
    **{name: partial(study, name) for name in ("TPESampler", "GPSampler", "AutoDDSSampler")},
}
