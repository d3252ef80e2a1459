"""Win rates of the studies on disk."""

import numpy as np

from benchmarks.win_rate import win_rate


def table(stored, ours):
    """Return a row for each of our samplers against each rival, and a column for each family.

    A last line has the times, which docs/benchmarks/overhead.md quotes.
    """
    rows = {
        sampler: found
        for sampler, found in stored.rows.items()
        if all(found.get(name) for name in stored.tasks)
    }
    families = np.array([name.split("/")[0] for name in stored.tasks])
    columns = list(dict.fromkeys(families))
    measures = ["all", "early", *["mean"] * (stored.suite == "tables")]
    lines = [["", "against", *measures, *columns]]
    lines.append(["---"] * len(lines[0]))
    for rival in [sampler for sampler in rows if sampler not in ours]:
        for sampler in [sampler for sampler in ours if sampler in rows]:
            early, final, *mean, _ = np.transpose(
                [win_rate(rows[sampler][name], rows[rival][name]) for name in stored.tasks]
            )
            rates = [each.mean() for each in (final, early, *mean)]
            rates += [final[families == column].mean() for column in columns]
            cells = [f"{rate:.2f}".removeprefix("0") for rate in rates]
            lines.append([sampler, rival, f"**{cells[0]}**", *cells[1:]])
    grid = "".join("| " + " | ".join(line) + " |\n" for line in lines)
    times = ", ".join(f"{sampler} {_milliseconds(found):.1f}" for sampler, found in rows.items())
    return f"{grid}\nms per trial: {times}\n"


def _milliseconds(studies):
    return np.mean([row[-1] for rows in studies.values() for row in rows])
