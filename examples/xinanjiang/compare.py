"""Calibrate with DDS, DDS-POBL, CDDS and AutoDDS through `chaosplug run`, and compare them.

Run fetch_data.py first. Everything goes into the folder `comparison`. Stop it when you like:
started again, it resumes.
"""

import argparse
import csv
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from chaosplug.simulator import DurableEngine, nse

HERE = Path(__file__).parent
FOLDER = HERE / "comparison"
NAMES = {"dds": "DDS", "dds-pobl": "DDS-POBL", "cdds": "CDDS", "auto": "AutoDDS"}
COLOURS = {"dds": "#4477aa", "dds-pobl": "#228833", "cdds": "#ccbb44", "auto": "#cc3311"}
TEST_YEAR = np.datetime64("2016-01-01")


class Calibration(NamedTuple):
    best_so_far: np.ndarray
    flow: np.ndarray


def column(path: Path, name: str, delimiter: str = ",") -> list[str]:
    with path.open() as file:
        return [row[name] for row in csv.DictReader(file, delimiter=delimiter)]


def calibrate(method: str, seed: int) -> Calibration:
    text = (HERE / "problem.toml").read_text()
    text = re.sub(r"(?m)^method = .*", f'method = "{method}"', text)
    text = re.sub(r"(?m)^seed = .*", f"seed = {seed}", text)
    text = re.sub(r'"(model|params\.tpl|observed\.csv)"', r'"../\1"', text)
    problem = FOLDER / f"{method}-{seed}.toml"
    problem.write_text(text)
    command = [sys.executable, "-m", "chaosplug", "run", problem]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with DurableEngine(problem.with_suffix(".sqlite")) as run:
        values = np.array([entry.value for entry in run.history()], dtype=float)
    flow = column(problem.with_suffix(".runs") / "best" / "simulated.csv", "flow")
    return Calibration(np.fmax.accumulate(values), np.array(flow, dtype=float))


def draw(runs: dict[str, list[Calibration]], days: np.ndarray, observed: np.ndarray) -> Figure:
    figure = Figure((10, 6.5), layout="constrained")
    flows, search = figure.subplots(2, 1)
    measured = ~np.isnan(observed)
    flows.fill_between(
        days[measured], observed[measured], fc="#d4d4d4", ec="#555555", lw=0.5, label="observed"
    )
    for method, calibrations in runs.items():
        style = {"color": COLOURS[method], "label": NAMES[method]}
        ranked = sorted(calibrations, key=lambda calibration: calibration.best_so_far[-1])
        flows.plot(days[measured], ranked[len(ranked) // 2].flow[measured], lw=0.7, **style)
        curves = np.array([calibration.best_so_far for calibration in calibrations])
        spent = np.arange(curves.shape[1]) + 1
        search.plot(spent, np.median(curves, axis=0), **style)
        search.fill_between(
            spent, curves.min(0), curves.max(0), color=COLOURS[method], alpha=0.12, lw=0
        )
    flows.axvline(TEST_YEAR, color="black", lw=0.8, linestyle="--")
    flows.text(
        TEST_YEAR,
        0.97,
        "  not used in calibration",
        va="top",
        transform=flows.get_xaxis_transform(),
    )
    flows.set_title("Daily flow, from each method's median run", loc="left")
    flows.set(ylabel="flow (l/s)", ylim=(0, 1.2 * np.nanmax(observed)))
    flows.legend(ncols=5, loc="upper left", frameon=False)
    search.set_title(f"Best NSE so far: median and range of {len(curves)} seeds", loc="left")
    search.set(xlabel="evaluations", ylabel="NSE, 2013 to 2015", ylim=(0.3, 0.72))
    search.legend(loc="lower right", frameon=False)
    for axes in (flows, search):
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(1, parser.parse_args().seeds + 1)
    FOLDER.mkdir(exist_ok=True)
    days = np.array(column(HERE / "model" / "forcing.csv", "date"), dtype="datetime64[D]")
    observed = np.array(column(HERE / "observed.csv", "Discharge[ls-1]", ";"), dtype=float)
    runs = {method: [calibrate(method, seed) for seed in seeds] for method in COLOURS}

    kept_back = days >= TEST_YEAR
    print("| method | NSE after a third of the budget | at the end | in 2016 |\n|---|---|---|---|")
    for method, calibrations in runs.items():
        early = [curve[len(curve) // 3 - 1] for curve, _ in calibrations]
        fitted = [curve[-1] for curve, _ in calibrations]
        tested = [nse(observed[kept_back], flow[kept_back]) for _, flow in calibrations]
        columns = early, fitted, tested
        cells = [f"{np.median(v):.3f} ({min(v):.3f} to {max(v):.3f})" for v in columns]
        print(f"| {NAMES[method]} | {' | '.join(cells)} |")
    draw(runs, days, observed).savefig(FOLDER / "xinanjiang.png", dpi=110)
    print(f"wrote {FOLDER / 'xinanjiang.png'}")


if __name__ == "__main__":
    main()
