"""Each sampler gets a counted problem, a fit that has been paid for, and a seed."""

import contextlib
import io
from functools import partial

import numpy as np
from scipy.special import ndtr

import chaosplug as cp


def log_densities(problem, xs):
    """The prior is flat in the box, and the errors' size has been integrated out."""
    logs = np.full(len(xs), -np.inf)
    if (inside := ((xs >= problem.lower) & (xs <= problem.upper)).all(axis=1)).any():
        rows = np.array([problem(x) for x in xs[inside]])
        logs[inside] = np.fmax(-rows.shape[1] / 2 * np.log((rows**2).sum(axis=1)), -np.inf)
    return logs


def log_density(problem, x):
    return log_densities(problem, x[None])[0]


def ours(problem, fit, seed, errors="independent", workers=1):
    sampler = cp.PosteriorSampler(
        problem.problem.bounds, problem.budget, fit=fit, seed=seed, errors=errors, workers=workers
    )
    for spent in range(0, problem.budget, workers):
        for candidate in sampler.ask_batch(min(workers, problem.budget - spent)):
            sampler.tell(candidate, problem(candidate.x))
    return sampler.result()


def jacobian(problem, x):
    steps = np.diag(1e-6 * (problem.upper - problem.lower) * np.where(x < problem.upper, 1, -1))
    base = problem(x)
    return np.column_stack([(problem(x + step) - base) / step.sum() for step in steps])


def linearised(problem, fit, seed):
    """A normal distribution from finite differences, with draws outside the box put on its edge."""
    slopes, width = jacobian(problem, fit.x), problem.upper - problem.lower
    precision = (slopes * width).T @ (slopes * width) * (len(slopes) - problem.dim) / fit.fun
    amounts, axes = np.linalg.eigh(precision + 12 * np.eye(problem.dim))
    noise = np.random.default_rng(seed).standard_normal((2000, problem.dim))
    return np.clip(
        fit.x + width * (noise / np.sqrt(amounts) @ axes.T), problem.lower, problem.upper
    )


def smoother(problem, fit, seed, rounds):
    """ES-MDA (Emerick and Reynolds 2013, doi:10.1016/j.cageo.2012.03.011), with falling inflation.

    It moves normal scores, so its prior is the flat one. The fit tells it the errors' size.
    """
    rng, size = np.random.default_rng(seed), problem.budget // rounds
    variance = fit.fun / (len(fit.residuals) - problem.dim)
    scores, inflations = rng.standard_normal((size, problem.dim)), 2.0 ** -np.arange(rounds)
    for inflation in inflations * (1 / inflations).sum():
        xs = problem.lower + (problem.upper - problem.lower) * ndtr(scores)
        rows = np.nan_to_num([problem(x) for x in xs])
        a, b = ((own - own.mean(axis=0)) / np.sqrt(size - 1) for own in (scores, rows))
        noise = np.sqrt(inflation * variance) * rng.standard_normal(rows.shape)
        gain = np.linalg.solve(b.T @ b + inflation * variance * np.eye(rows.shape[1]), b.T @ a)
        scores = scores - (rows + noise) @ gain
    return problem.lower + (problem.upper - problem.lower) * ndtr(scores)


def emcee_chain(problem, starts, steps, seed, moves=None):
    """Return the second half of the chain. Proposals outside the box cost no run."""
    import emcee

    density = partial(log_densities, problem)
    sampler = emcee.EnsembleSampler(*starts.shape, density, moves=moves, vectorize=True)
    state = emcee.State(starts, random_state=np.random.RandomState(seed).get_state())
    for _ in sampler.sample(state, iterations=steps, skip_initial_state_check=True):
        if len(problem.values) + len(starts) > problem.budget:
            break
    return sampler.get_chain(discard=sampler.iteration // 2, flat=True)


def ball(problem, centres, rng):
    """Return walkers close to these points, folded into the box."""
    width = problem.upper - problem.lower
    shares = (centres - problem.lower) / width + 1e-3 * rng.standard_normal(centres.shape)
    return problem.lower + width * (1 - np.abs(1 - np.abs(shares)))


def emcee_from_fit(problem, fit, seed):
    starts = ball(problem, np.tile(fit.x, (4 * problem.dim, 1)), np.random.default_rng(seed))
    return emcee_chain(problem, starts, problem.budget, seed)


def dream(problem, fit, seed):
    """SPOTPY's, with its seven chains and Metropolis's rule, never stopped early."""
    import spotpy

    class Setup:
        def __init__(self):
            ends = zip(problem.lower, problem.upper, strict=True)
            self.priors = [
                spotpy.parameter.Uniform(f"x{j}", low, high, minbound=low, maxbound=high)
                for j, (low, high) in enumerate(ends)
            ]

        def parameters(self):
            return spotpy.parameter.generate(self.priors)

        def simulation(self, x):
            return [log_density(problem, np.array(list(x)))]

        def evaluation(self):
            return [0.0]

        def objectivefunction(self, simulation, evaluation):
            return simulation[0]

    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        sampler = spotpy.algorithms.dream(
            Setup(), dbformat="ram", save_sim=False, random_state=seed
        )
        sampler.sample(problem.budget - 7, convergence_limit=0, acceptance_test_option=2)
    length = min(sampler.nChainruns)
    return sampler.bestpar[:, length // 2 : length].reshape(-1, problem.dim)
