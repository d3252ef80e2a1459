"""Print win rates by hypervolume, after making whichever runs are asked for and not on disk.

A win rate is the chance that a run of one solver ends better than a run of another on the same
problem, ties halved, averaged over problems.
"""

import argparse
import time

import numpy as np

import chaosplug as cp
from benchmarks.fronts import runs
from benchmarks.fronts.problems import SUITES
from benchmarks.fronts.solvers import SOLVERS
from benchmarks.win_rate import win_rate


def print_table(split, suite, ours):
    cases = list(runs.load(split, suite).values())
    names = [name for name in SOLVERS if cases and all(name in case for case in cases)]
    if ours not in names:
        return

    def column(name, kept):
        return [np.array(case[name])[:, kept] for case in cases]

    contests = {"win rate": (runs.FULL,) * 2, "with half": (runs.HALF, runs.FULL)}
    if suite == "tuning":
        contests["on logarithms"] = (runs.LOGARITHMS,) * 2
    print(f"\n{suite}: {ours} on {len(cases)} problems")
    print("| against | runs each | hypervolume | seconds |", " | ".join(contests), "|")
    for name in names:
        volume = np.mean([max(np.median(scores), 0) for scores in column(name, runs.FULL)])
        seconds = np.mean([times.mean() for times in column(name, runs.SECONDS)])
        rates = [  # a higher hypervolume wins, so the two change places
            f"{np.mean([*map(win_rate, column(name, theirs), column(ours, mine))]):.2f}"
            for mine, theirs in contests.values()
        ]
        count = min(len(case[name]) for case in cases)
        print(f"| {name} | {count} | {volume:.3f} | {seconds:.2f} |", " | ".join(rates), "|")


def print_cost(method, objectives, dim=20, stops=(500, 1000, 2000, 4000)):
    centres = np.random.default_rng(0).random((objectives, dim))
    engine = cp.ENGINES[method]([(0, 1)] * dim, seed=0, direction=["minimize"] * objectives)
    for stop in stops:
        count, started = stop - engine.evaluations, time.process_time()
        for _ in range(count):
            candidate = engine.ask()
            engine.tell(candidate, ((candidate.x - centres) ** 2).sum(axis=1))
        each = 1e3 * (time.process_time() - started) / count
        print(f"up to {stop}: {each:.1f} ms an evaluation, front of {len(engine.front)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "development"], default="report")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--run", nargs="+", choices=SOLVERS, default=[], help="solvers to run")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--fresh", action="store_true", help="replace those solvers' runs")
    parser.add_argument("--cost", type=int, metavar="OBJECTIVES", help="time AutoDDS at D=20")
    args = parser.parse_args()
    if args.cost:
        print_cost("auto", args.cost)
        return
    for suite in args.suites:
        for solver in args.run:
            runs.complete(args.split, suite, solver, args.seeds, args.fresh)
        print_table(args.split, suite, "AutoDDSSampler" if suite == "tuning" else "auto")


if __name__ == "__main__":
    main()
