"""Tables and plots of the runs on disk."""

from collections import defaultdict

import numpy as np

from benchmarks import bbob
from benchmarks.compare import results, suites
from benchmarks.win_rate import win_rate


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(line) + " |\n" for line in lines)


def short(number, digits=3):
    return "" if number is None else f"{number:.{digits}f}".removeprefix("0")


def by_problem(split, suite, solver):
    """Return for each problem a row for each run: the checkpoints, then the time."""
    rows = defaultdict(list)
    for case, row in results.load(split, suite).get(solver, {}).items():
        rows[case.split(":")[0]].append(row)
    return {problem: np.array(runs) for problem, runs in rows.items()}


def bbob_curve(split, suite, solver, functions=bbob.FUNCTIONS):
    """Return the score at each checkpoint; None if a function has not been run."""
    runs = by_problem(split, suite, solver)
    if any(str(function) not in runs for function in functions):
        return None
    return np.mean([bbob.score(runs[str(f)][:, :-1]).mean(axis=0) for f in functions], axis=0)


def bbob_table(split, cells, solvers, functions=bbob.FUNCTIONS):
    rows = []
    for solver in solvers:
        curves = (bbob_curve(split, cell, solver, functions) for cell in cells)
        rows.append([solver, *("" if curve is None else short(curve[-1]) for curve in curves)])
    return table(["", *cells], [row for row in rows if any(row[1:])])


def win_rates(split, suite, solver, rival, checkpoint=-2):
    """Return the win rate on each problem that both have run."""
    ours, theirs = by_problem(split, suite, solver), by_problem(split, suite, rival)
    return {
        problem: win_rate(runs[:, checkpoint], theirs[problem][:, checkpoint])
        for problem, runs in ours.items()
        if problem in theirs
    }


def win_table(split, pairs):
    """A row for each (solver, rival): the mean win rate, its standard error and the problems."""
    early = suites.CHECKPOINTS.tolist().index(0.3)
    columns = {"centre": ("real", -2), "at 30%": ("real", early), "scattered": ("scattered", -2)}
    rows = []
    for solver, rival in pairs:
        row = [f"{solver} against {rival}"]
        for suite, checkpoint in columns.values():
            rates = list(win_rates(split, suite, solver, rival, checkpoint).values())
            error = np.std(rates) / np.sqrt(len(rates)) if rates else None
            row.append(rates and f"{short(np.mean(rates), 2)} ± {short(error, 2)} ({len(rates)})")
        rows += [[cell or "" for cell in row]] if any(row[1:]) else []
    return table(["", *columns], rows)


def problem_table(split, solver, rivals):
    rates = [win_rates(split, "real", solver, rival) for rival in rivals]
    rows = [
        [problem, *(short(column.get(problem), 2) for column in rates)]
        for problem in by_problem(split, "real", solver)
    ]
    return table(["", *rivals], rows)


def plot(split, cells, solvers, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 4, figsize=(13, 6.2), layout="constrained")
    lines = {}
    for cell, axis in zip(cells, axes.flat, strict=True):
        dim, budget = suites.bbob_size(cell)
        for index, solver in enumerate(solvers):
            if (scores := bbob_curve(split, cell, solver)) is not None:
                style = {"color": f"C{index - 1}"} if index else {"color": "k", "lw": 2.5}
                (lines[solver],) = axis.plot(suites.CHECKPOINTS * budget, scores, **style)
        axis.set(title=f"D = {dim}" + (f", {cell}" if cell in suites.DISTORTED else ""), ylim=0)
        axis.grid(alpha=0.3)
    figure.supxlabel("evaluations")
    figure.supylabel("share of targets reached")
    figure.legend(lines.values(), lines, loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)
