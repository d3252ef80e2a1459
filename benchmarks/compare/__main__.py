"""Compare chaosplug with its rivals: `python -m benchmarks.compare`.

It prints the tables of docs/benchmarks/single-objective.md from the runs on disk. `--run` adds to
those first.
"""

import argparse
import os

# Before numpy loads: runs are spread over the cores, so each gets one thread.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from benchmarks import bbob
from benchmarks.compare import report, results, solvers, suites

CELLS = [*suites.BBOB, *suites.DISTORTED]
OURS = ["auto", "auto in_flight=8", "dds-pobl", "cdds", "dycors"]


def show(args):
    split, everyone = args.split, [*OURS, *solvers.RIVALS]
    print(report.win_table(split, [("auto", rival) for rival in everyone[1:]]))
    print(report.problem_table(split, "auto", [*OURS[2:4], "SPOTPY DDS", "pySOT DYCORS"]))
    print(report.bbob_table(split, CELLS, everyone))
    print("Without the five separable functions:\n")
    print(report.bbob_table(split, CELLS, everyone, bbob.FUNCTIONS[5:]))
    if args.plot:
        report.plot(split, CELLS, ["auto", "cdds", *solvers.RIVALS], args.plot)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "development"], default="report")
    parser.add_argument("--run", nargs="*", metavar="SOLVER", help="by default, AutoDDS")
    parser.add_argument("--suites", nargs="+", choices=suites.SUITES, default=suites.SUITES)
    parser.add_argument("--runs", type=int, help="of each problem: 7, or on BBOB 3")
    parser.add_argument("--longest", type=int, help="leave out real problems of more evaluations")
    parser.add_argument("--fresh", action="store_true", help="drop these solvers' stored runs")
    parser.add_argument("--plot", metavar="PNG", help="draw targets against evaluations")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    if args.run is not None:
        for suite in args.suites:
            cases = suites.cases(suite, args.split, args.runs, args.longest)
            for solver in args.run or ["auto"]:
                results.complete(args.split, suite, solver, cases, args.jobs, args.fresh)
    show(args)


if __name__ == "__main__":
    main()
