"""Each solver is given residuals that count their own calls, and starts at 0."""

import numpy as np

import chaosplug as cp
from chaosplug.strategies.trust_region.anchored import AnchoredDescent


def auto(residuals, dim, budget, seed, workers=1, anchored=True):
    engine = cp.AutoDDS([(-2, 2)] * dim, budget, seed=seed, x0=np.zeros(dim), workers=workers)
    if not anchored:
        strategies = vars(engine)["_strategies"]
        strategies[:] = [own for own in strategies if not isinstance(own, AnchoredDescent)]
    while engine.evaluations < budget:
        for candidate in engine.ask_batch(min(workers, budget - engine.evaluations)):
            own = residuals(candidate.x)
            engine.tell(candidate, own @ own, residuals=own)


def smoother(residuals, dim, budget, seed, rounds=5):
    """An ensemble smoother with multiple data assimilation. It is told the prior and the noise."""
    rng, count = np.random.default_rng(seed), (budget - 1) // rounds
    residuals(np.zeros(dim))
    members = np.clip(0.8 * rng.standard_normal((count, dim)), -2, 2)
    for _ in range(rounds):
        outputs = np.array([residuals(x) for x in members])
        members = members[worked := ~np.isnan(outputs).any(axis=1)]
        outputs, inflation = outputs[worked], (rounds - 1) * (len(members) - 1)
        spread, moves = outputs - outputs.mean(axis=0), members - members.mean(axis=0)
        noisy = outputs + np.sqrt(rounds - 1) * rng.standard_normal(outputs.shape)
        gain = np.linalg.solve(spread @ spread.T + inflation * np.eye(len(members)), moves)
        members = np.clip(members - noisy @ spread.T @ gain, -2, 2)


SOLVERS = {
    "AutoDDS": auto,
    "AutoDDS, batches of 8": lambda *given: auto(*given, workers=8),
    "AutoDDS without the anchored descent": lambda *given: auto(*given, anchored=False),
    "Ensemble smoother, 5 rounds": smoother,
}
