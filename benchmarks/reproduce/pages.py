"""Putting results into the manual, between a `<!-- name -->` and the next `<!-- end -->`."""

import re
from collections import Counter
from pathlib import Path

from benchmarks.reproduce.agreement import GRADES
from benchmarks.reproduce.table import grid

VERDICTS = Path(__file__).parents[2] / "docs" / "benchmarks" / "reproduction.md"
LONG_TABLES = VERDICTS.with_name("reproduction-tables.md")


def anchor(title):
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def score(done):
    """Return a paper's counts of grades, given (table, cells, results) for each of its tables."""
    rows, total = [], Counter()
    for table, cells, results in done:
        grades = table.grades(cells, results)
        link = f"[{table.title}]({LONG_TABLES.name}#{anchor(table.title)})"
        rows.append([link, str(len(next(iter(cells.values())))), *_counts(grades)])
        total += grades
    if len(rows) > 1:
        rows.append(["All", "", *_counts(total)])
    return grid(["", "Runs a cell", "Cells", *GRADES], rows)


def _counts(grades):
    return [str(grades.total()), *(str(grades[each]) for each in GRADES)]


def write(page, name, text):
    slot = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = slot.subn(lambda at: f"{at[1]}{text}\n{at[2]}", page.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} must have one <!-- {name} --> to hold these results")
    page.write_text(filled, "utf-8")
