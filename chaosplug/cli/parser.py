"""The command line's words and flags."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from chaosplug import __version__
from chaosplug._base.platforms import usable_cores
from chaosplug.simulator.limits import ASK_LIMIT, WORKER_LIMIT

# argparse knows -1.5 for a number, but takes -1e-3, -1.5D+02 and -inf for flags.
_NEGATIVE = re.compile(r"-(?:[.,]?\d|inf|nan)", re.IGNORECASE)


def _count(most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"it must be from 1 to {most:,}, not {text!r}")
        return int(text)

    return read


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="chaosplug",
        description="Calibrate or optimise an external model. Every result is saved at once.",
        epilog="Begin with: chaosplug init demo && chaosplug check demo/problem.toml",
    )
    parser.add_argument("--version", action="version", version=f"chaosplug {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, does: str, file: str | None) -> argparse.ArgumentParser:
        # An abbreviated flag would stop working when a later release adds a similar one.
        sub = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        sub.set_defaults(module=module)
        if file:
            sub.add_argument("file", metavar="FILE", type=Path, help=file)
        return sub

    problem, either = "the problem file", "the problem file, or a store"
    errors = (
        "auto allows for errors that are correlated or uneven (default: as last sampled, or auto)"
    )
    init = command("init", "starter", "write a small example problem and model", None)
    init.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=None)
    init.add_argument(
        "--pest", metavar="PST", type=Path, help="write a problem file for this PEST control file"
    )

    check = command("check", "trial", "run the model once and show each step", problem)
    run = command("run", "driving", "run the calibration, or resume it", problem)
    sample = command("sample", "driving", "sample the parameters' posterior, or resume", problem)
    sample.add_argument(
        "--runs",
        metavar="N",
        type=_count(10**6),
        help="model runs in all, earlier ones included (default: as before, or 100 a parameter)",
    )
    for sub in (check, run, sample):
        purpose = "workers for the time estimate" if sub is check else "parallel evaluations"
        sub.add_argument(
            "--workers",
            metavar="N",
            type=lambda text: -1 if text == "-1" else _count(WORKER_LIMIT)(text),
            help=f"{purpose}, or -1 for one on each core (default: 1, or one for each thread of a"
            " cluster)",
        )
        sub.add_argument("--scheduler", metavar="ADDRESS", help="evaluate on this Dask cluster")
    run.add_argument(
        "--keep-values",
        action="store_true",
        help="keep the stored values and resume, although the objective has changed",
    )
    for sub in (run, sample):
        sub.add_argument("--quiet", action="store_true", help="show no progress")

    ask = command("ask", "exchange", "print candidates, one JSON line each", problem)
    ask.add_argument("-n", type=_count(ASK_LIMIT), default=1, help="how many (default: 1)")
    ask.add_argument(
        "--within-budget",
        action="store_true",
        help="exit with code 3 instead of going past the budget",
    )
    ask.add_argument(
        "--resume",
        action="store_true",
        help="first repeat the candidates that were asked for and never told",
    )

    tell = command("tell", "exchange", "record a candidate's result", problem)
    tell.add_argument("id", metavar="ID", type=int)
    tell.add_argument(
        "values", metavar="VALUE", nargs="*", help="one for each objective; NaN and ***** fail"
    )
    tell.add_argument("--failed", action="store_true", help="record a failed evaluation")
    tell.add_argument("--reason", metavar="TEXT", help="why it failed")
    tell.add_argument(
        "--discard", action="store_true", help="drop a candidate that was not run, at no cost"
    )
    tell.add_argument(
        "--constraint",
        "--constraints",
        metavar="C",
        nargs="+",
        action="extend",
        help="constraint values; the point is feasible if all are at most 0",
    )
    fit = tell.add_mutually_exclusive_group()
    fit.add_argument(
        "--residuals",
        metavar="R",
        nargs="+",
        action="extend",
        help="residuals of a fit, whose sum of squares falls as the value improves",
    )
    fit.add_argument(
        "--residuals-file", metavar="PATH", type=Path, help="read the residuals from a file"
    )

    add = command("add", "warm_start", "add results from earlier work, as a warm start", problem)
    add.add_argument("table", metavar="RESULTS", type=Path, help="a CSV file, such as an export")
    add.add_argument(
        "--column", action="append", help="each objective's column (default: value, or its name)"
    )
    add.add_argument("--decimal", choices=".,", metavar="MARK", help="the decimal mark, . or ,")
    add.add_argument("--skip-outside", action="store_true", help="skip points out of bounds")

    command("serve", "serving", "ask and tell as JSON lines on standard input and output", problem)

    status = command(
        "status", "reports", "show the progress, the best result and its uncertainty", either
    )
    status.add_argument("--json", action="store_true", help="as one line of JSON")
    for sub in (sample, status):
        sub.add_argument("--errors", choices=("auto", "independent"), help=errors)

    export = command("export", "exports", "print the results, members or bands as CSV", either)
    table = export.add_mutually_exclusive_group()
    table.add_argument("--members", action="store_true", help="the members that `sample` drew")
    table.add_argument("--bands", action="store_true", help="the bands of series and forecasts")
    table.add_argument("--par", action="store_true", help="the best run, as a PEST parameter file")
    export.add_argument("-o", "--output", type=Path, help="write this file instead")

    plot = command("plot", "plotting", "draw the convergence and the parameters", either)
    plot.add_argument("-o", "--output", type=Path, help="a .png, .svg or .pdf (default: FILE.png)")
    plot.add_argument(
        "--bands", action="store_true", help="draw the series' bands, in FILE.bands.png"
    )

    report = command("report", "page", "write one HTML page about the run", either)
    report.add_argument("-o", "--output", type=Path, help="the file (default: FILE.html)")
    report.set_defaults(bands=True)
    for sub in (export, plot, report):
        sub.add_argument("--level", type=float, help="the share that bands hold (default: 0.9)")

    if arguments[:1] and arguments[0] == "tell":
        arguments = [f" {word}" if _NEGATIVE.match(word) else word for word in arguments]
    options = parser.parse_args(arguments)
    if hasattr(options, "level"):
        if options.level is not None and not options.bands:
            parser.error("--level is for --bands; add that, or leave it out")
        options.level = 0.9 if options.level is None else options.level
    if getattr(options, "workers", None) == -1:
        options.workers = None if options.scheduler else min(usable_cores(), WORKER_LIMIT)
    return options
