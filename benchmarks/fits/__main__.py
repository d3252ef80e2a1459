"""Print the tables of docs/benchmarks/least-squares.md: `python -m benchmarks.fits [TABLE ...]`.

Runs that are on disk are not made again. After changing an engine, name it with `--fresh`.
"""

import argparse

import numpy as np

from benchmarks.fits import runs, suites

FITTERS = ["auto", "auto, 8 in flight", "DFO-LS", "least_squares"]
SUM_ONLY = [f"{method}, sum only" for method in ("auto", "cdds", "dds-pobl", "dds", "dycors")]
CONSTRAINED = ["auto", "auto, 8 in flight", "COBYLA", "COBYQA", "SLSQP"]
TABLES = {
    "fits": (["catchments", "curves"], FITTERS),
    "catchments": (["catchments"], FITTERS + SUM_ONLY),
    "rounded": (["rounded"], ["auto", *FITTERS[2:], "least_squares, wide steps", *SUM_ONLY]),
    "constraints": (["constraints"], CONSTRAINED),
    "dev-fits": (["dev-catchments", "dev-curves", "dev-synthetic", "dev-spoiled"], FITTERS),
    "dev-hard": (["dev-hard"], FITTERS),
    "dev-constraints": (["dev-constraints"], CONSTRAINED),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--fresh", nargs="+", default=[], metavar="SOLVER")
    parser.add_argument("--each", action="store_true", help="also print each problem's scores")
    options = parser.parse_args()
    tables = options.tables or [name for name in TABLES if not name.startswith("dev-")]
    found = {}  # all runs come first, since any may lower a least value
    for table in tables:
        for suite in TABLES[table][0]:
            for solver in TABLES[table][1]:
                if (suite, solver) not in found:
                    fresh = solver in options.fresh
                    found[suite, solver] = runs.results(suite, solver, options.seeds, fresh)
    for table in tables:
        print(f"\n| {table} | {' | '.join(map(str, suites.BUDGETS))} | mean |\n{'|---' * 6}|")
        for solver in TABLES[table][1]:
            each = {n: r for suite in TABLES[table][0] for n, r in found[suite, solver].items()}
            scores = runs.scores(each)
            print(_row(solver, scores.mean(axis=0)))
            if options.each:
                print(*map(_row, each, scores), sep="\n")


def _row(label, scores):
    return f"| {label} | {' | '.join(f'{score:.2f}' for score in [*scores, np.mean(scores)])} |"


if __name__ == "__main__":
    main()
