"""Print the tables of docs/benchmarks/wide.md: `python -m benchmarks.wide`."""

import argparse

import numpy as np

from benchmarks.wide.problems import PROBLEMS
from benchmarks.wide.solvers import SOLVERS


def measure(solver, name, seed, share):
    """Return the best run's sum of squares over the start's, and how far idle parameters moved."""
    problem, runs = PROBLEMS[name](np.random.default_rng(seed)), []

    def counted(x):
        own = problem.residuals(x)
        runs.append((np.nan_to_num(own @ own, nan=np.inf), np.array(x)))
        return own

    SOLVERS[solver](counted, problem.dim, budget := int(share * problem.dim), seed)
    assert len(runs) <= budget
    squares, x = min(runs, key=lambda run: run[0])
    return squares / runs[0][0], np.sqrt(np.mean(x[problem.idle] ** 2)) if len(
        problem.idle
    ) else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="from 100; those below are for tuning")
    parser.add_argument(
        "--shares", type=float, nargs="+", default=[0.4, 0.9], help="of dim, as runs"
    )
    options = parser.parse_args()
    for share in options.shares:
        print(f"\n| {share} runs a parameter | {' | '.join(PROBLEMS)} |")
        print("|---" * (1 + len(PROBLEMS)) + "|")
        for solver in SOLVERS:
            cells = []
            for name in PROBLEMS:
                found = [measure(solver, name, 100 + n, share) for n in range(options.seeds)]
                left, moved = zip(*found, strict=True)
                percent = 100 * np.median(left)
                cell = f"{float(f'{percent:.2g}'):g}" if percent >= 0.01 else "< 0.01"
                cells.append(cell if moved[0] is None else f"{cell} ({np.median(moved):.2f})")
            print(f"| {solver} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
