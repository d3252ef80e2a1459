"""Many runs of the published CDDS at once, so that they share numpy's cost per call.

A run takes 21 evaluations an iteration, and up to 6.3 million in all. The engine makes each run's
start; the iterations here draw from its generator in its order, so they end on the very value that
the engine would. A test holds them to that.
"""

from collections import defaultdict

import numpy as np

import chaosplug as cp
from chaosplug.operators.mutation import DDSMutation, selection_probability

STARTS, PROBES, R, BETA = 100, 20, 0.2, 1e-5
_OPTIONS = {"chaotic_map", "chaotic_init", "gaussian_mutation", "chaotic_search"}


def budget(iterations, probes=PROBES):
    return STARTS + (1 + probes) * iterations


def probes(run):
    return PROBES * dict(run.options).get("chaotic_search", True)


def suits(run):
    """Whether this is the published CDDS, with its full start and whole iterations."""
    published = run.method == "cdds" and run.variant == "paper"
    whole = run.budget >= 20 * STARTS and (run.budget - STARTS) % (1 + probes(run)) == 0
    return published and whole and dict(run.options).keys() <= _OPTIONS


def best_values(runs):
    """Return each run's best value. They must share their budget, dimension and `probes`."""
    batch = _Batch(runs)
    iterations = (runs[0].budget - STARTS) // (1 + probes(runs[0]))
    with np.errstate(all="ignore"):
        for iteration in range(1, iterations + 1):
            batch.iterate(selection_probability(iteration, iterations))
    return batch.values.tolist()


def _rows_by(keys):
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return {key: np.array(each) for key, each in rows.items()}


class _Batch:
    def __init__(self, runs):
        self.objectives, bounds = [], {}
        for problem, rows in _rows_by(run.problem for run in runs).items():
            instances = [(runs[row].seed, runs[row].shifted) for row in rows]
            bounds[problem], objective = problem.build_rows(instances)
            self.objectives.append((rows, objective))
        options = [dict(run.options) for run in runs]
        engines = [
            cp.CDDS(bounds[run.problem], run.budget, seed=run.seed, variant="paper", **own)
            for run, own in zip(runs, options, strict=True)
        ]
        for _ in range(STARTS):
            candidates = [engine.ask() for engine in engines]
            values = self.evaluate(np.array([candidate.x for candidate in candidates]))
            for engine, candidate, value in zip(engines, candidates, values, strict=True):
                engine.tell(candidate, value)
        self.best = np.array([engine.best.x for engine in engines])
        self.values = np.array([engine.best.value for engine in engines])
        self.lower, self.upper = np.transpose([bounds[run.problem] for run in runs], (2, 0, 1))
        self.lower, self.upper = self.lower.astype(float), self.upper.astype(float)
        self.width = self.upper - self.lower
        self.rngs = [engine.rng for engine in engines]
        self.mutations = [DDSMutation(engine.box, engine.rng) for engine in engines]
        self.gaussian = np.array([[own.get("gaussian_mutation", True)] for own in options])
        self.probes = probes(runs[0])
        maps = _rows_by(cp.MAPS[own.get("chaotic_map", "neuron")] for own in options)
        self.maps = list(maps.items()) if self.probes else []

    def evaluate(self, points):
        if len(self.objectives) == 1:
            return self.objectives[0][1](points)
        values = np.empty(len(points))
        for rows, objective in self.objectives:
            values[rows] = objective(points[rows])
        return values

    def iterate(self, probability):
        starts = [self._restart(*group) for group in self.maps]
        deviations = R * np.where(self.gaussian, self.best, self.width)
        moves = zip(self.mutations, self.best, deviations, strict=True)
        self._offer(np.array([each.mutate(x, probability, size) for each, x, size in moves]))
        steps = np.empty((self.probes, *self.best.shape))
        for (chaotic_map, rows), start in zip(self.maps, starts, strict=True):
            unit = self._orbits(chaotic_map, rows, start)
            steps[:, rows] = BETA * (self.lower[rows] + self.width[rows] * unit)
        for step in steps:
            self._offer(np.minimum(np.maximum(self.best + step, self.lower), self.upper))

    def _offer(self, points):
        values = self.evaluate(points)
        kept = values <= self.values
        np.copyto(self.best, points, where=kept[:, None])
        np.copyto(self.values, values, where=kept)

    def _restart(self, chaotic_map, rows):
        """`ChaosStream.restart`: states by variable, run and coordinate."""
        shape = 1 + len(chaotic_map.start), self.best.shape[1]
        drawn = np.array([self.rngs[row].random(shape) for row in rows]).swapaxes(0, 1)
        low, high = chaotic_map.start.T[..., None, None]
        state = low + (high - low) * drawn[1:]
        state[0] = drawn[0]
        return state

    def _orbits(self, chaotic_map, rows, state):
        """`ChaosStream.take`. Most maps seldom lose an orbit, so first try without looking."""
        states = [np.full_like(state, np.nan), state]
        for _ in range(self.probes):
            states.append(_step(chaotic_map, states[-1]))
        path = np.array(states).swapaxes(0, 1)
        outputs = path[0, 2:]
        if not _alive(chaotic_map, path[:, :-2], path[:, 1:-1], path[:, 2:]).all():
            outputs = self._mended_orbits(chaotic_map, rows, state)
        low, high = chaotic_map.range
        return np.minimum(np.maximum((outputs - low) / (high - low), 0.0), 1.0)

    def _mended_orbits(self, chaotic_map, rows, state):
        """Each run's lost orbits are drawn again from its own generator."""
        first, last = chaotic_map.start.T[..., None]
        before, outputs = np.nan, []
        for _ in range(self.probes):
            new = _step(chaotic_map, state)
            lost = ~_alive(chaotic_map, before, state, new)
            if lost.any():
                counts = zip(rows, np.count_nonzero(lost, axis=1).tolist(), strict=True)
                drawn = [self.rngs[row].random((len(new), n)) for row, n in counts if n]
                new[:, lost] = first + (last - first) * np.concatenate(drawn, axis=1)
            before, state = state, new
            outputs.append(new[0])
        return np.array(outputs)


def _step(chaotic_map, state):
    if len(state) == 1:
        return chaotic_map.step(state[0])[None]
    return np.array(chaotic_map.step(state))


def _alive(chaotic_map, before, state, new):
    low, high = chaotic_map.valid
    return ((new != state) & (new != before)).any(0) & (new[0] > low) & (new[0] < high)
