"""AutoDDS's own time and saved state with residuals: `python -m benchmarks.fits.cost`."""

import time

import numpy as np

import chaosplug as cp

CASES = [(5, 100, 500), (20, 3000, 1000), (20, 100_000, 400), (200, 3000, 500)]


def measure(dim, count, budget):
    """Return milliseconds of processor time an evaluation, and kilobytes saved: half way, last."""
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((count, dim)) / np.sqrt(dim)
    observed = np.tanh(mixing @ rng.uniform(-2, 2, dim)) + 0.1 * rng.standard_normal(count)
    engine, spent, sizes = cp.AutoDDS([(-3, 4)] * dim, budget, seed=0), 0.0, []
    while not engine.done:
        started = time.process_time()
        candidate = engine.ask()
        spent += time.process_time() - started
        residuals = np.tanh(mixing @ candidate.x) - observed
        value = residuals @ residuals
        started = time.process_time()
        engine.tell(candidate, value, residuals=residuals)
        spent += time.process_time() - started
        if engine.evaluations in (budget // 2, budget):
            sizes.append(len(engine.to_json()) / 1000)
    return 1000 * spent / budget, *sizes


if __name__ == "__main__":
    print("| parameters | residuals | evaluations | ms each | kB saved half way | at the end |")
    print("|---" * 6 + "|")
    for case in CASES:
        print("| {} | {:,} | {:,} | {:.1f} | {:,.0f} | {:,.0f} |".format(*case, *measure(*case)))
