"""A table of published and measured means, and its Markdown."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.stats import mannwhitneyu, rankdata

from benchmarks.reproduce.agreement import FAR, GRADES, MATCH, NEAR, PUBLISHED, grade
from benchmarks.reproduce.runs import Run

_QUICK_BUDGET = 2000
_FEWEST_TO_TEST = 4  # with fewer runs, the rank-sum test cannot reach 5%
_MARKS = {None: "{}", MATCH: "{}", NEAR: "*{}*", FAR: "**{}**"}


@dataclass(frozen=True)
class Column:
    """One method's figures, as a cell of "published / ours / shifted".

    Attributes:
        published: Whether to show the paper's figure. A name picks another than the method's.
        graded: False where the figure is graded in another column.
        shifts: Run with the optimum in its place (False), shifted (True) or both.
    """

    method: str
    budget: int
    published: bool | str = True
    graded: bool = True
    shifts: tuple = (False, True)
    variant: str = "paper"
    options: tuple = ()
    name: str = ""

    @property
    def label(self):
        return self.name or "default " * (self.variant != "paper") + self.method.upper()

    def run(self, problem, budget, seed, shifted):
        return Run(self.method, problem, budget, seed, shifted, self.variant, self.options)


@dataclass(frozen=True)
class Table:
    """Problems down the side, methods across.

    Attributes:
        sources: The names of its figures in the folder `published`.
        usual: The problems that are run without `--full`; None for all.
        runs, paper_runs: Runs a cell here, and in the paper.
        compare: Pairs of column indices for the rank-sum test.
        ranked: Whether to end on each column's mean rank.
    """

    title: str
    sources: tuple
    problems: dict
    columns: list
    runs: int
    paper_runs: int
    usual: tuple | None = None
    compare: tuple = ()
    ranked: bool = False
    digits: int = 3

    def plan(self, mode, runs=None):
        """Return the runs of each cell, keyed by (problem, column index, shifted)."""
        names = list(PUBLISHED[self.sources[0]] if self.sources else self.problems)
        if mode != "full":
            names = list(self.usual or names)[: 2 if mode == "quick" else None]
        runs = runs or {"quick": 2, "usual": self.runs, "full": self.paper_runs}[mode]
        cells = {}
        for name in names:
            problem = self.problems[name]
            for index, column in enumerate(self.columns):
                budget = min(column.budget, _QUICK_BUDGET) if mode == "quick" else column.budget
                for shifted in column.shifts:
                    if problem.shiftable or not shifted:
                        cells[name, index, shifted] = [
                            column.run(problem, budget, seed, shifted) for seed in range(runs)
                        ]
        return cells

    def figure(self, name, index):
        """Return a cell's published (mean, deviation), if it has one."""
        column = self.columns[index]
        key = column.method if column.published is True else column.published
        found = (PUBLISHED[source][name].get(key) for source in self.sources)
        return next(filter(None, found), None)

    def grades(self, cells, results):
        """Count the grades of the cells that have a published figure."""
        return Counter(
            self._grade(name, index, [results[run] for run in runs])
            for (name, index, shifted), runs in cells.items()
            if not shifted and self.columns[index].graded and self.figure(name, index)
        )

    def markdown(self, cells, results):
        values = {cell: [results[run] for run in runs] for cell, runs in cells.items()}
        names = list(dict.fromkeys(name for name, _, _ in cells))
        budgets = {index: runs[0].budget for (_, index, _), runs in cells.items()}
        shown = {(index, shifted) for _, index, shifted in cells}
        shifts = [
            [shifted for shifted in column.shifts if (index, shifted) in shown]
            for index, column in enumerate(self.columns)
        ]
        labels = [column.label for column in self.columns]
        header = [""] + [self._heading(i, budgets[i], shifts[i]) for i in range(len(shifts))]
        count = len(next(iter(cells.values())))
        compare = self.compare if count >= _FEWEST_TO_TEST else ()
        header += [f"{labels[a]} against {labels[b]}" for a, b in compare]
        rows = [
            [name]
            + [self._cell(name, index, shifts[index], values) for index in range(len(shifts))]
            + [
                " / ".join(
                    verdict(values.get((name, a, shifted)), values.get((name, b, shifted)))
                    for shifted in shifts[a]
                    if shifted in shifts[b]
                )
                for a, b in compare
            ]
            for name in names
        ]
        if self.ranked:
            rows.append(["Mean rank", *self._ranks(names, values), *[""] * len(compare)])
        note = f"Means of {count} runs" + f" (the paper: {self.paper_runs})" * bool(self.sources)
        listed = len(PUBLISHED[self.sources[0]] if self.sources else self.problems)
        note += f", on {len(names)} of {listed} problems."
        if grades := self.grades(cells, results):
            note += "".join(f" {each}: {grades[each]}." for each in GRADES)
        return f"{note}\n\n{grid(header, rows)}"

    def _grade(self, name, index, values):
        return grade(self.figure(name, index), self.paper_runs, values, self.problems[name].least)

    def _heading(self, index, budget, shifts):
        column = self.columns[index]
        parts = ["published"] * bool(column.published)
        parts += ["shifted" if shifted else "ours" for shifted in shifts]
        return f"{column.label}, {budget:,}: {' / '.join(parts)}"

    def _cell(self, name, index, shifts, values):
        figure = self.figure(name, index)
        parts = [number(float(figure[0]), self.digits)] if figure else []
        for shifted in shifts:
            found = values.get((name, index, shifted))
            mark = _MARKS[self._grade(name, index, found) if figure and not shifted else None]
            parts.append(mark.format(number(np.mean(found), self.digits)) if found else "none")
        return " / ".join(parts)

    def _ranks(self, names, values):
        """Rank the published columns by their means on each problem: the paper's, then ours."""
        indices = [index for index, column in enumerate(self.columns) if column.published]
        means = [
            [[float(self.figure(name, i)[0]) for i in indices] for name in names],
            [[np.mean(values[name, i, False]) for i in indices] for name in names],
        ]
        theirs, ours = rankdata(means, axis=2).mean(axis=1)
        texts = {i: f"{a:.1f} / {b:.1f}" for i, a, b in zip(indices, theirs, ours, strict=True)}
        return [texts.get(index, "") for index in range(len(self.columns))]


def number(value, digits):
    if 10**digits <= abs(value) < 1e4:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{float(mantissa):.{min(digits, 3)}g}e{int(exponent)}" if exponent else mantissa


def verdict(ours, theirs):
    """The two-sided Wilcoxon rank-sum test at 5%."""
    if ours is None or theirs is None:
        return "none"
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < 0.05:
        return "="
    return "better" if test.statistic < len(ours) * len(theirs) / 2 else "worse"


def grid(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
