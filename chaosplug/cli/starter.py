"""`init`: a problem and a model to start from."""

from __future__ import annotations

import json
import os
import warnings
from argparse import Namespace
from pathlib import Path

from chaosplug._base.errors import InputError
from chaosplug._base.platforms import shown_command
from chaosplug.simulator.pest.checks import check_contents, check_honoured, is_regularised, notes_on
from chaosplug.simulator.pest.control import read_control_file

_PROBLEM = """\
# Try one run with `chaosplug check problem.toml`, then search with `chaosplug run problem.toml`.
budget = 100             # evaluations, failures included; raise it later to continue
seed = 1                 # the same seed gives the same run
# method = "dds"         # the engine; the default is "auto"
# direction = "maximize"

[parameters]
amplitude = { low = 0, high = 10, start = 1 }
decay = { low = 0.01, high = 10, log = true }
cycles = { low = 1, high = 5, type = "int" }
wave = { choices = ["sine", "cosine"] }
# half_life = { expr = "log(2) / decay" }   # derived; a template can also hold {{1 / decay}}

# [[constraints]]        # a point that breaks it is never run
# expr = "amplitude * decay"
# at_most = 20

[simulator]
command = ["python3", "model.py", "{{wave}}"]   # no shell: each word is one argument
directory = "model"                             # copied for each evaluation
templates = { "params.tpl" = "params.txt" }     # filled in inside each copy
timeout = 60                                    # seconds; then the model is killed

[objective]              # left out: the last number that the model prints
file = "summary.txt"
pattern = 'RMSE\\s*=\\s*(\\S+)'
# Or, in place of those two lines, compare series:
# metric = "nse"         # or "kge", "rmse"
# warmup = 365
# validation = { start = 2016-01-01 }   # scored apart from the objective
# observed = { file = "flow.csv", column = "Q", date = "Date" }
# simulated = { file = "out.csv", column = "Q", date = "Date" }
"""
_FOR_PEST = """\
pest = {pest}
budget = 300             # model runs, failures included; raise it later to continue
seed = 1                 # the same seed gives the same run

# [simulator]
# timeout = 600          # seconds; then the model is killed
"""
_TEMPLATE = """\
amplitude {{amplitude}}
decay     {{decay:12.5e}}
cycles    {{cycles}}
"""
_MODEL = '''\
"""Stands in for your model: the truth is amplitude 3, decay 2, and 2 cycles of a cosine."""

import math
import sys

with open("params.txt") as file:
    params = {name: float(value) for name, value in map(str.split, file)}
wave = {"sine": math.sin, "cosine": math.cos}[sys.argv[1]]

errors = []
for step in range(100):
    t = step / 100
    observed = 3 * math.exp(-2 * t) + math.cos(2 * math.pi * 2 * t)
    trend = params["amplitude"] * math.exp(-params["decay"] * t)
    errors.append(trend + wave(2 * math.pi * params["cycles"] * t) - observed)

with open("summary.txt", "w") as file:
    file.write(f"RMSE = {math.sqrt(sum(error**2 for error in errors) / len(errors))}\\n")
'''


def _for_control_file(path: Path, problem: Path) -> str:
    control = read_control_file(path)
    check_honoured(control, as_estimation=is_regularised(control))
    check_contents(control)
    try:
        name = Path(os.path.relpath(path.parent.resolve() / path.name, problem.parent.resolve()))
    except ValueError:  # it is on another drive
        name = path.resolve()
    value = json.dumps(name.as_posix(), ensure_ascii=False)
    if is_regularised(control):
        value = f'{{ file = {value}, mode = "estimation" }}   # the weights stay as they are'
        warnings.warn(next(notes_on(control)), stacklevel=1)
    return _FOR_PEST.format(pest=value)


def init(options: Namespace) -> None:
    if options.pest is not None:
        problem = (options.folder or options.pest.parent) / f"{options.pest.stem}.toml"
        files = {problem: _for_control_file(options.pest, problem)}
    else:
        folder = options.folder or Path()
        problem = folder / "problem.toml"
        files = {
            problem: _PROBLEM,
            folder / "params.tpl": _TEMPLATE,
            folder / "model" / "model.py": _MODEL,
        }
    for path in files:
        if path.exists():
            raise InputError(f"{path} already exists; name another folder: chaosplug init DIR")
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(f"wrote {path}")
    print(f"next: {shown_command(['chaosplug', 'check', str(problem)])}")
