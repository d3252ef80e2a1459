"""Draw two of the pictures in docs/images: `python -m benchmarks.engine_figures`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import chaosplug as cp
from benchmarks.engines import BOX, BUDGET, FLOOR, bowl
from benchmarks.reproduce.problems import XU

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SEEDS = 9
FAMILIES = [
    ["dds", "cdds", "dds-pobl"],
    ["coa", "dcoa", "pcoa"],
    ["pso", "dcs-pso", "dsa", "cdsa"],
    ["ss", "gsa", "ssgsa"],
    ["wdo", "fdbwdo", "cfdbwdo"],
]
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]


def awkward_bowl(seed):
    objective = bowl(seed)
    return BOX, lambda x: objective(x) - FLOOR


def rastrigin(seed):
    return replace(XU["Rastrigin"], dim=10).build(seed, shifted=True)


def median_curve(method, problem):
    runs = []
    for seed in range(SEEDS):
        bounds, objective = problem(seed)
        if method == "random":
            runs.append(
                objective(np.random.default_rng(seed).uniform(*bounds.T, (BUDGET, len(bounds))))
            )
        else:
            history = cp.minimize(objective, bounds, BUDGET, method, seed=seed).history
            runs.append([evaluation.value for evaluation in history])
    return np.median(np.minimum.accumulate(runs, axis=1), axis=0)


def convergence():
    figure = Figure(figsize=(12, 6), layout="constrained")
    rows = figure.subplots(2, len(FAMILIES), sharex=True, sharey="row")
    problems = [("6-D bowl", awkward_bowl, 1e-13, 5), ("10-D Rastrigin", rastrigin, 0.1, 300)]
    steps = np.arange(1, BUDGET + 1)
    for row, (title, problem, low, high) in zip(rows, problems, strict=True):
        random = median_curve("random", problem)
        row[0].set(ylabel=f"{title}: median error", yscale="log", ylim=(low, high))
        for axes, family in zip(row, FAMILIES, strict=True):
            for method, colour in zip(family, COLOURS, strict=False):
                curve = np.maximum(median_curve(method, problem), low / 10)
                axes.plot(steps, curve, color=colour, label=method)
            axes.plot(steps, random, color="0.5", linestyle=":", label="random search")
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    for axes in rows[1]:
        axes.legend(loc="lower left", frameon=False, fontsize=9)
        axes.set_xlabel("evaluations")
    return figure


def maps():
    names = [name for name, entry in cp.MAPS.items() if name == entry.name]
    figure = Figure(figsize=(11, 6.8), layout="constrained")
    grid = figure.subplots(4, 7).ravel()
    for axes, name in zip(grid, names, strict=False):
        values = cp.ChaosStream(name, 200, 0).take(60)
        density, edges = np.histogram(values, bins=20, range=(0, 1), density=True)
        axes.stairs(density / 5, edges, fill=True, color=COLOURS[1], alpha=0.35)
        axes.plot(values[:-1, :25], values[1:, :25], ".", color=COLOURS[0], markersize=1)
        axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
        axes.set_title(name, fontsize=10)
    for axes in grid[len(names) :]:
        axes.remove()
    key = "Dots: each value (across) and the next (up).\nBars: how often values occur."
    figure.text(0.79, 0.12, key, ha="center", va="center", fontsize=11)
    return figure


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    convergence().savefig(IMAGES / "engines-convergence.png", dpi=100)
    maps().savefig(IMAGES / "maps.png", dpi=100)
