"""Measure one part and print its table. Results are cached, so it resumes."""

import argparse
import json

import numpy as np

from benchmarks.uncertainty import bands, coverage, posteriors, problems

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", choices=["coverage", "posteriors", "bands"])
parser.add_argument("--suite", choices=["test", "development"], default="test")
parser.add_argument("--seeds", type=int, help="default: 100 for coverage, and else 3")
parser.add_argument("--again", nargs="*", default=[], help="measure anew what has these words")
options = parser.parse_args()
path = posteriors.CACHE / f"{options.part}.json"
path.parent.mkdir(parents=True, exist_ok=True)
known = json.loads(path.read_text()) if path.exists() else {}
known = {key: known[key] for key in known if not any(word in key for word in options.again)}


def cached(key, measure, *arguments):
    if key not in known:
        known[key] = {name: float(value) for name, value in measure(*arguments).items()}
        path.write_text(json.dumps(known))
    return known[key]


def row(*cells):
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def heading(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def coverage_table(repeats):
    heading("Model", *coverage.KINDS)
    table = []
    for name, problem in coverage.SUITES[options.suite].items():
        table.append(
            [
                [
                    *cached(
                        f"{name} {k} {repeats}", coverage.measure, name, problem, k, repeats
                    ).values()
                ]
                for k in coverage.KINDS
            ]
        )
        row(name, *(f"{held:.2f}, {width:.2f}" for held, width, *_ in table[-1]))
    row("mean", *(f"{held:.2f}, {width:.2f}" for held, width, *_ in np.mean(table, axis=0)))
    row("with independent errors assumed", *(f"{c[3]:.2f}" for c in np.mean(table, axis=0)))
    print(f"no interval: {np.mean(table, axis=(0, 1))[2]:.3f}")
    for model in ("gr4j", "hymod"):
        print(model, "year by year:", cached(f"{model} years", coverage.year_by_year, model))


def posterior_table(seeds):
    heading("Problem", "D", "Between chains", *posteriors.SAMPLERS, "Agreement", "Enough", "Leads")
    table = []
    for name in problems.SUITES[options.suite]:
        results = [
            [cached(f"{name} {own} {s}", posteriors.measure, name, own, s) for s in range(seeds)]
            for own in posteriors.SAMPLERS
        ]
        chains = posteriors.references(name)
        distances = [np.mean([result["distance"] for result in own]) for own in results]
        share, enough = (np.mean([own[key] for own in results[0]]) for key in ("share", "enough"))
        leads = np.mean([own["leads"] > 0 for own in results[0]])
        table.append([posteriors.distance(*chains), *distances, share, enough, leads])
        row(name, chains.shape[2], *table[-1])
    row("mean", "", *np.mean(table, axis=0))
    row("median", "", *np.median(table, axis=0))


def band_table(seeds):
    table = []
    for model, name in bands.SUITES[options.suite]:
        found = [cached(f"{model} {name} {s}", bands.measure, model, name, s) for s in range(seeds)]
        if not table:
            heading("Model", "Catchment", *found[0])
        table.append(np.mean([[*own.values()] for own in found], axis=0))
        row(model, name, *table[-1])
    row("mean", "", *np.mean(table, axis=0))


if options.part == "coverage":
    coverage_table(options.seeds or 100)
else:
    (posterior_table if options.part == "posteriors" else band_table)(options.seeds or 3)
