"""The published figures, and the rule that says whether ours agree with them."""

import math
import tomllib
from decimal import Decimal
from pathlib import Path
from statistics import fmean

PUBLISHED = {
    source: rows
    for path in sorted(Path(__file__).with_name("published").glob("*.toml"))
    # Decimal keeps the printed digits, which say how a figure was rounded.
    for source, rows in tomllib.loads(path.read_text(), parse_float=Decimal).items()
}
GRADES = MATCH, NEAR, FAR = "Match", "Near", "Far"
_NEGLIGIBLE = 1e-20


def grade(figure, paper_runs, values, least=0.0):
    """Judge our runs' `values` against a published (mean, deviation).

    A match passes two tests, and a near cell one. The means are within three standard errors, which
    take the paper's deviation for both, so that our own scatter cannot excuse a miss. And they are
    within a factor of 3, measured from the function's `least` value, so that the paper's cannot.
    """
    printed, deviation = figure
    rounding = 0.5 * 10.0 ** printed.as_tuple().exponent if isinstance(printed, Decimal) else 0
    theirs, ours = float(printed) - least, fmean(values) - least
    gap = abs(ours - theirs) - rounding
    smaller, larger = sorted([abs(ours), abs(theirs)])
    error = float(deviation) * math.sqrt(1 / len(values) + 1 / paper_runs)
    in_error = gap <= 3 * error < math.inf
    in_factor = gap <= 0 or larger < _NEGLIGIBLE or (ours * theirs > 0 and larger <= 3 * smaller)
    return GRADES[2 - in_error - in_factor]
