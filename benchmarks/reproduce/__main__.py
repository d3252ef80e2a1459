"""Run the five papers' tables again and print them as Markdown.

Finished runs are remembered, so an interrupted or repeated command does only what is missing.
"""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: one core for each worker

from benchmarks.reproduce import pages
from benchmarks.reproduce.runs import complete
from benchmarks.reproduce.tables import PAPERS, TABLES

CACHE = Path(__file__).parents[1] / "cache" / "reproduce"


def _count(text):
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def _arguments():
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    size = parser.add_mutually_exclusive_group()
    for mode, text in [
        ("quick", "two problems a table and small budgets: a check that it all runs"),
        ("full", "every problem, with the papers' run counts: days of CPU time"),
    ]:
        size.add_argument(f"--{mode}", dest="mode", action="store_const", const=mode, help=text)
    parser.add_argument("--runs", type=_count, help="runs a cell")
    parser.add_argument("--workers", type=_count, default=os.cpu_count(), help="default: all cores")
    parser.add_argument("--cache", type=Path, default=CACHE, help="where runs are remembered")
    parser.add_argument(
        "--write", action="store_true", help="update the manual, with all of each paper's tables"
    )
    parser.set_defaults(mode="usual")
    args = parser.parse_args()
    if unknown := [name for name in args.tables if name not in TABLES]:
        parser.error(f"no table is called {unknown[0]!r}; choose from {', '.join(TABLES)}")
    if args.write and args.mode == "quick":
        parser.error("--write needs real budgets, not --quick")
    return args


def main():
    args = _arguments()
    names = args.tables or list(TABLES)
    if args.write:  # a paper's score counts all its tables
        related = [name for paper in PAPERS.values() if paper.keys() & names for name in paper]
        names = list(dict.fromkeys(related + names))
    done = {}
    for name in names:
        table = TABLES[name]
        cells = table.plan(args.mode, args.runs)
        runs = [run for cell in cells.values() for run in cell]
        results = complete(runs, args.cache, args.workers, name)
        done[name], text = (table, cells, results), table.markdown(cells, results)
        print(f"\n## {name}\n\n{text}", flush=True)
        if args.write:
            pages.write(pages.LONG_TABLES, name, text)
    for paper, tables in PAPERS.items():
        if scored := [done[name] for name in tables if name in done]:
            text = pages.score(scored)
            print(f"\n{text}")
            if args.write:
                pages.write(pages.VERDICTS, paper, text)


if __name__ == "__main__":
    main()
