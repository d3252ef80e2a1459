"""Compare the samplers: `python -m benchmarks.tuning`.

It runs whatever is not on disk, then prints the tables of docs/benchmarks/tuning.md.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before numpy loads

from benchmarks.tuning import report, studies

OURS = ["AutoDDSSampler", "CDDSSampler"]
# Studies of each task. GPSampler takes up to a minute and a half over one.
SEEDS = {
    "tables": {**dict.fromkeys(OURS, 15), "TPESampler": 15, "GPSampler": 10},
    "emulated": {**dict.fromkeys(OURS, 5), "TPESampler": 5, "GPSampler": 3},
    "batches": {**dict.fromkeys(OURS, 3), "TPESampler": 3},
    "made-up": {**dict.fromkeys(OURS, 3), "TPESampler": 4},
    "models": {**dict.fromkeys(OURS, 10), "TPESampler": 10, "GPSampler": 10, "CmaEsSampler": 10},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "development"], default="report")
    parser.add_argument("--suites", nargs="+", choices=studies.SUITES, default=studies.SUITES)
    parser.add_argument("--only", nargs="+", metavar="SAMPLER", help="run no other sampler")
    parser.add_argument("--fresh", action="store_true", help="run our own samplers again")
    args = parser.parse_args()
    for suite in args.suites:
        stored = studies.Stored(suite, args.split)
        for sampler, seeds in SEEDS[suite].items():
            if not args.only or sampler in args.only:
                if args.fresh and sampler in OURS:
                    stored.rows.pop(sampler, None)
                stored.complete(sampler, seeds)
        print(f"{suite}\n\n{report.table(stored, OURS)}")


if __name__ == "__main__":
    main()
