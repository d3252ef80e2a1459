"""What a strategy or a setting is worth: `python -m benchmarks.ablation CHANGE ... --on SUITE ...`.

A change is a strategy's class, which is then switched off, or `Class.setting=value`.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before numpy loads

from ast import literal_eval
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.ablation import suites
from benchmarks.win_rate import win_rate
from chaosplug._base.codec import class_named
from chaosplug.strategies.contest import Move


def apply(change):
    if change is None:
        return
    name, _, setting = change.partition(".")
    cls = class_named(name)
    if setting:
        field, _, value = setting.partition("=")
        cls.settings = replace(cls.settings, **{field: literal_eval(value)})
    elif issubclass(cls, Move):
        cls.weight = lambda *_: 0
    else:
        cls.propose = lambda *_: None


def measure(change, suite, times, jobs):
    """Return the runs' figures by case, seed and checkpoint."""
    seeds, cases = suites.SUITES[suite]
    runs = [(suite, case, seed) for case in range(len(cases)) for seed in range(times * seeds)]
    with ProcessPoolExecutor(jobs, initializer=apply, initargs=(change,)) as pool:
        figures = list(pool.map(suites.run, *zip(*runs, strict=True)))
    return np.reshape(figures, (len(cases), times * seeds, -1))


def worth(suite, whole, changed):
    """Return how much better the whole does, with the standard error over the problems."""
    if "bbob" in suite:
        each, style = (changed - whole).mean(axis=(1, 2)), "+.3f"
    else:
        pairs = zip(whole.transpose(0, 2, 1), changed.transpose(0, 2, 1), strict=True)
        each, style = [np.mean(list(map(win_rate, *pair))) for pair in pairs], ".2f"
    return f"{np.mean(each):{style}} ± {np.std(each) / np.sqrt(len(each)):{style.lstrip('+')}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="+", metavar="CHANGE")
    parser.add_argument("--on", nargs="+", choices=suites.SUITES, required=True)
    parser.add_argument("--times", type=int, default=1, help="multiplies the number of seeds")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    for suite in args.on:
        whole = measure(None, suite, args.times, args.jobs)
        for change in args.changes:
            changed = measure(change, suite, args.times, args.jobs)
            print(f"| `{change}` | `{suite}` | {worth(suite, whole, changed)} |", flush=True)


if __name__ == "__main__":
    main()
