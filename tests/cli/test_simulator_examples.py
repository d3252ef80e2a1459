import json
import math
import random
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chaosplug as cp
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model

EXAMPLES = Path(__file__).parents[2] / "examples"


def copy(name, budget):
    ignored = shutil.ignore_patterns("*.sqlite", "*.runs", "comparison")
    shutil.copytree(EXAMPLES / name, ".", dirs_exist_ok=True, ignore=ignored)
    text = Path("problem.toml").read_text()
    Path("problem.toml").write_text(re.sub(r"budget = \d+", f"budget = {budget}", text))


def test_the_manuals_problem_file_is_valid(project):
    page = (EXAMPLES.parent / "docs" / "problem-file.md").read_text()
    Path("p.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    Path("model").mkdir()
    Path("params.tpl").write_text("{{cmax:10.4f}} {{stores}} {{routing}} {{area}}")
    assert load_model(load_problem(Path("p.toml"))).notes == []


def test_shell(project):
    copy("shell", 3)
    assert "3 of 3 evaluations" in subprocess.check_output(["sh", "calibrate.sh"], text=True)
    for row in project.history(file="problem.toml"):
        r, h = float(row["radius"]), float(row["height"])
        assert float(row["value"]) == pytest.approx(2 * math.pi * r * (r + h))
        assert float(row["constraint_1"]) == pytest.approx(1000 - math.pi * r * r * h)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c(project):
    copy("c", 20)
    subprocess.run(["cc", "-Wall", "-Werror", "cooling.c", "-o", "cooling", "-lm"], check=True)
    status = json.loads(subprocess.check_output(["./cooling"]))
    assert (status["evaluations"], status["failed"], status["pending"]) == (20, 0, 0)
    p, minutes = status["best"]["params"], np.arange(60)
    fitted = p["ambient"] + (p["initial"] - p["ambient"]) * np.exp(-p["rate"] * minutes)
    errors = fitted - 20 - 70 * np.exp(-0.05 * minutes)
    assert status["best"]["value"] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_xinanjiang_on_the_real_catchment(project):
    copy("xinanjiang", 4)
    subprocess.run([sys.executable, "fetch_data.py"], check=True)
    table = subprocess.check_output([sys.executable, "compare.py", "--seeds", "1"], text=True)
    assert [line.split("|")[1].strip() for line in table.splitlines()[2:6]] == [
        "DDS",
        "DDS-POBL",
        "CDDS",
        "AutoDDS",
    ]
    assert Path("comparison/xinanjiang.png").exists()
    seen = np.loadtxt("observed.csv", delimiter=";", skiprows=1, usecols=3)[366:1461]
    best = "comparison/dds-1.runs/best/simulated.csv"
    made = np.loadtxt(best, delimiter=",", skiprows=1, usecols=1)[366:1461]
    efficiency = 1 - ((made - seen) ** 2).sum() / ((seen - seen.mean()) ** 2).sum()
    assert project.status(file="comparison/dds-1.toml")["best"]["value"] == pytest.approx(
        efficiency
    )
    project("plot", "-o", "fit.svg", file="comparison/dds-1.toml")
    assert "observed" in Path("fit.svg").read_text()


@pytest.mark.parametrize("seed", range(5))
def test_xinanjiang_conserves_water(seed):
    model = runpy.run_path(str(EXAMPLES / "xinanjiang" / "model" / "xinanjiang.py"))
    space = load_problem(EXAMPLES / "xinanjiang" / "problem.toml").space
    catchment, weather = (
        model["Catchment"](cp.DDS(space, seed=seed).ask().params),
        random.Random(seed),
    )
    pervious = 1 - catchment.p["IMP"]
    balance = pervious * sum(catchment.soil)
    for day in range(20_000):  # the long calm at the end drains everything but the soil
        rain, demand = (weather.expovariate(0.1), weather.uniform(0, 20)) if day < 300 else (0, 0)
        before, net_rain = sum(catchment.soil), rain - catchment.p["K"] * demand
        outflow = catchment.step(rain, demand)
        assert outflow >= -1e-9
        evaporated = pervious * (before - sum(catchment.soil)) if net_rain < 0 else 0
        balance += max(0, net_rain) - evaporated - outflow
    assert balance == pytest.approx(pervious * sum(catchment.soil), abs=1e-3)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice: apt install ngspice")
def test_ngspice_fits_a_circuit_on_its_own_time_steps(project):
    copy("ngspice", 60)
    assert "80 observations" in project("check", file="problem.toml").out
    project("run", file="problem.toml")
    best = project.status(file="problem.toml")["best"]
    found = [best["params"][name] for name in ("R", "L", "step")]
    assert found == pytest.approx([47, 0.01, 5], rel=0.03)  # what the trace was made from
    times, volts = np.loadtxt("problem.runs/best/out.txt", skiprows=1).T
    seconds, seen = np.loadtxt("scope.csv", delimiter=",", skiprows=2).T
    assert np.diff(times).max() > 100 * np.diff(times).min()
    errors = np.interp(seconds, times, volts) - seen
    assert best["value"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert max(float(row["damping"]) for row in project.history(file="problem.toml")) <= 1 + 1e-14


@pytest.mark.skipif(not shutil.which("mf6"), reason="needs MODFLOW 6: conda-forge's modflow6")
def test_modflow_is_fitted_to_wells_and_a_stream(project):
    copy("modflow", 30)
    assert project("check", file="problem.toml").err == ""
    project("run", file="problem.toml")
    best = project.status(file="problem.toml")["best"]
    assert [*best["params"].values()] == pytest.approx([2, 20, 0.12, 0.25, 0.5], rel=0.1)

    def simulated(name):  # each row is for the day that has just ended
        table = pd.read_csv(f"problem.runs/best/{name}.csv")
        return table.set_axis(pd.Timestamp("2019-12-30") + pd.to_timedelta(table.time, "D"))

    wells, gauge = (pd.read_csv(name, parse_dates=["date"]) for name in ("wells.csv", "gauge.csv"))
    heads = simulated("heads").stack()[list(zip(wells.date, wells.well.str.upper(), strict=True))]
    flows = -simulated("stream").OUTLET[gauge.date].values / 86.4
    errors = np.r_[
        (heads.values - wells["head"]) / wells.error, (flows / gauge.litres_per_second - 1) / 0.05
    ]
    later = np.r_[wells.date, gauge.date] >= np.datetime64("2022")
    expected = [(errors[rows] ** 2).sum() for rows in (~later, later)]
    assert [best["value"], best["validation"]] == pytest.approx(expected)
    project("plot", "-o", "fit.svg", file="problem.toml")
    assert "Ridge" in Path("fit.svg").read_text()

    solver = Path("model/valley.ims")
    solver.write_text(solver.read_text().replace("OUTER_MAXIMUM  100", "OUTER_MAXIMUM  2"))
    assert "convergence failure" in project("check", file="problem.toml", code=1).err
