"""What it costs to read a model's output, beside `pandas.read_csv` on the same file.

    python -m benchmarks.reading [--rows 100000 1000000] [--only NAME ...]

Each time is the least CPU time of three. A first reading works out the layout and the dates,
which later ones remember. "Scored" is a later one that also matches an observation to every row
and gives NSE and its residuals. Memory is the peak of a first reading as `tracemalloc` sees it,
numpy's arrays included. The exit status is 1 if a later reading takes more than 3 times pandas'
time, or if the memory is more than 3 times the file's size.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.source import Filter, Source
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.objectives import Objectives
from chaosplug.simulator.scoring.pairing import Pairing

TARGET = 3
BLANKS = {"sep": r"\s+"}
REACH = (Filter("unit", ranges=((2, 2),)),)

# For each kind of file: its header, the format of a row, pandas' options, and what is read.
FILES = {
    "dated CSV": ("date,P,Q,E", "{d} {t},{a:.2f},{q:.4f},{b:.4f}", {}, "Q", ("date",)),
    "steps, short": ("step,Q", "{n},{q:.3f}", {}, "Q", ("step",)),
    "all 17 digits": ("t,Q", "{x!r},{q!r}", {}, "Q", ("t",)),
    "one column": ("Q", "{q:.4f}", {}, "Q", ()),
    "one column, 17 digits": ("Q", "{q!r}", {}, "Q", ()),
    "numpy.savetxt": ("# t Q", "{x:.18e} {q:.18e}", {"sep": " "}, 2, (1,)),
    "R, quoted": ('"","date","Q"', '"{n}","{d} {t}",{q:.6g}', {}, "Q", ("date",)),
    "decimal commas": ("date;Q", "{d} {t};{c}", {"sep": ";", "decimal": ","}, "Q", ("date",)),
    "date in parts": ("y m d h Q", "{p} {q:9.3f}", BLANKS, 5, (1, 2, 3, 4)),
    "report": ("Date Time Flow Depth", "  {d} {t} {q:10.3f} {a:9.3f}", BLANKS, 3, (1, 2)),
    "exponents": ("time v", " {x:.8e}  {q:.8e} ", BLANKS, "v", ("time",)),
    "long table": ("day unit Q P", "{k} {u} {q:.4E} {a:.4E}", BLANKS, "Q", ("day",), REACH),
    "20 columns": ("step Q" + " x" * 18, "{n} {q:.3f}" + " 1.25" * 18, BLANKS, 2, (1,)),
}


def write(path, header, row, rows):
    """Write hourly rows. The values repeat after 10,000, which spares time and helps no reader."""
    draws = np.random.default_rng(0).gamma(2, 5, (10_000, 3)).tolist()
    hours = (np.datetime64("1900-01-01T00:00:00") + np.arange(rows) * 3600).astype(str).tolist()
    with path.open("w") as file:
        print(header, file=file)
        for n, hour in enumerate(hours):
            q, a, b = draws[n % len(draws)]
            fields = {"n": n, "x": n / 24, "k": n // 10, "u": n % 10, "q": q, "a": a, "b": b}
            if "{c}" in row:
                fields["c"] = f"{q:.2f}".replace(".", ",")
            if "{p}" in row:
                fields["p"] = f"{hour[:4]} {int(hour[5:7]):2} {int(hour[8:10]):2} {n % 24:2}"
            file.write(row.format(d=hour[:10], t=hour[11:], **fields) + "\n")


def seconds(action, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def peak(action):
    tracemalloc.start()
    action()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def measure(folder, name, rows):
    header, row, options, column, date, *where = FILES[name]
    path = folder / f"{name}-{rows}.txt"
    write(path, header, row, rows)
    source = Source(path.name, column, date, where=where[0] if where else ())
    read = partial(read_series, path, source)
    strangers = (replace(source, file=f"{path.name} {n}") for n in count())

    def read_afresh():
        return read_series(path, next(strangers))

    objectives = Objectives([Comparison((Pairing(name, "nse", source, source, read()),))], [])

    def score():
        return objectives.score(objectives.read(folder, b"", []), []).outcome.value

    assert score() == 1
    pandas, size = seconds(partial(pd.read_csv, path, **options)), path.stat().st_size
    ratios = [seconds(action) / pandas for action in (read_afresh, read, score)]
    ratios.append(peak(read_afresh) / size)
    path.unlink()
    figures = " | ".join(f"{ratio:.1f}" for ratio in ratios)
    print(f"| {name} | {rows:,} | {size / 2**20:.1f} | {pandas * 1000:.0f} | {figures} |")
    return max(ratios[1], ratios[3]) <= TARGET


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", choices=FILES, default=list(FILES))
    options = parser.parse_args()
    print(f"numpy {np.__version__}, pandas {pd.__version__}\n")
    print("| File | Rows | MB | pandas, ms | First | Later | Scored | Memory |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        met = [measure(Path(folder), name, rows) for rows in options.rows for name in options.only]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
