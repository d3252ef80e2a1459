"""Made-up tuning tasks with what the tables lack: real numbers, branches, pruning and crashes.

A task's number decides its landscape, and a study's seed only its luck.
"""

import numpy as np
import optuna


class Landscape:
    """A loss from 0 to about 1, shaped like a model's.

    Few parameters matter much, some interact, slopes level off, and past a cliff nothing is learnt.
    """

    def __init__(self, rng, dim, prefix=""):
        self._names = [f"{prefix}x{j}" for j in range(dim)]
        self._whole = rng.random(dim) < 0.25
        self._best = rng.uniform(0.05, 0.95, dim)
        self._mixing = np.eye(dim) + rng.normal(0, 0.6, (dim, dim)) * (
            rng.random((dim, dim)) < 1 / dim
        )
        self._weights = rng.permutation(0.6 ** np.arange(dim) + 0.01)
        self._steepness = np.exp(rng.normal(1, 0.6, (2, dim)))  # below the best, and above it
        self._ripple = rng.normal(0, 12, (4, dim))

    def suggest(self, trial):
        return np.array(
            [
                trial.suggest_int(name, 0, 12) / 12 if whole else trial.suggest_float(name, 0, 1)
                for name, whole in zip(self._names, self._whole, strict=True)
            ]
        )

    def loss(self, x, shift=0.0):
        z = self._mixing @ (x - self._best - shift)
        if z[self._weights.argmax()] > 0.35:
            return 1.0
        z *= np.where(z < 0, *self._steepness)
        rough = 0.004 * np.sin(self._ripple @ x).mean()
        return float(np.tanh(self._weights @ (np.sqrt(z**2 + 0.04) - 0.2)) + rough)

    def __call__(self, trial):
        return self.loss(self.suggest(trial))


def continuous(rng, luck):
    landscape = Landscape(rng, rng.integers(4, 14))
    return lambda trial: landscape(trial) + 0.002 * luck.normal()


def choice_of_model(rng, luck):
    """The better a model can be, the worse it tends to be untuned."""
    count = rng.integers(3, 6)
    models = [Landscape(rng, rng.integers(1, 6), f"m{i}") for i in range(count)]
    floors = rng.permutation(np.linspace(0, 0.15, count))
    ranges = (0.5 - 2.5 * floors) * np.exp(rng.normal(0, 0.5, count))

    def objective(trial):
        i = trial.suggest_categorical("model", range(count))
        return floors[i] + ranges[i] * models[i](trial) + 0.001 * luck.normal()

    return objective


def choice_of_optimiser(rng, luck):
    """Each optimiser moves the best values of the shared parameters, and one has its own."""
    dim = rng.integers(4, 8)
    shared, own = Landscape(rng, dim), Landscape(rng, 2, "own")
    shifts = rng.normal(0, 0.2, (3, dim)) * (rng.random(dim) < 0.5)
    floors = rng.permutation([0, 0.04, 0.08])

    def objective(trial):
        i = trial.suggest_categorical("optimiser", range(3))
        loss = floors[i] + shared.loss(shared.suggest(trial), shifts[i])
        return loss + (0.2 * own(trial) if i == 0 else 0) + 0.002 * luck.normal()

    return objective


def pruned(rng, luck):
    """Noisy learning curves, some of which start slowly and end well."""
    landscape = Landscape(rng, rng.integers(4, 10))
    noise = rng.choice([0.01, 0.03, 0.1])

    def objective(trial):
        x = landscape.suggest(trial)
        level = landscape.loss(x)
        for epoch in range(1, 10):
            loss = level + (0.7 + 0.3 * x[0]) * (1 / epoch - 1 / 9) + noise * luck.normal() / epoch
            trial.report(loss, epoch)
            if epoch < 9 and trial.should_prune():
                raise optuna.TrialPruned
        return loss

    return objective


def crashing(rng, luck):
    """Some trials fail by chance, and all do in a corner, as when memory runs out."""
    landscape = Landscape(rng, rng.integers(4, 10))
    chance = rng.choice([0.1, 0.3, 0.6])

    def objective(trial):
        x = landscape.suggest(trial)
        return np.nan if luck.random() < chance or x[0] + x[1] > 1.4 else landscape.loss(x)

    return objective


KINDS = {
    kind.__name__: kind
    for kind in (continuous, choice_of_model, choice_of_optimiser, pruned, crashing)
}


def task(name, seed):
    """Return the objective and the pruner of a name such as "pruned/3"."""
    kind, number = name.split("/")
    rng = np.random.default_rng([int(number), list(KINDS).index(kind)])
    pruner = optuna.pruners.HyperbandPruner(1, 9) if int(number) % 2 else None
    return KINDS[kind](rng, np.random.default_rng(seed)), pruner
