"""`export`: the results, the members or the bands as CSV, or the best run for PEST."""

from __future__ import annotations

import csv
import io
import math
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import TextIO

from chaosplug._base.errors import InputError, printable
from chaosplug.cli.reports import check_output, contents_of, store_path
from chaosplug.simulator.pest.parameter_file import parameter_file
from chaosplug.simulator.problem.document import is_a_store
from chaosplug.simulator.problem.pest_key import check_meanings
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.store.history_csv import as_text, heading_of, write_history
from chaosplug.store.posterior_report import SeriesBand, stored_bands, stored_posterior
from chaosplug.store.sample_rows import SampleRows
from chaosplug.store.sqlite_file import Store

_BAND_COLUMNS = (
    *("series", "key", "time", "period", "observed", "simulated"),
    *("lower", "upper", "parameter_lower", "parameter_upper"),
)


def export(options: Namespace) -> None:
    table = io.StringIO(newline="")
    if options.members:
        _write_members(options.file, table)
    elif options.par:
        table.write(_best_for_pest(options.file, options.output))
    elif options.bands:
        _write_bands(bands_of(options.file, options.level), table)
    else:
        contents = contents_of(options.file)
        names, front = list(contents.definition["parameters"]), {r.id for r in contents.winners}
        write_history(contents.results, names, contents.objectives, front, table)
    if options.output is not None:
        check_output(options.output, options.file)
        # Without a byte-order mark, Excel reads UTF-8 in the local code page. PEST takes none.
        encoding, newline = ("utf-8", None) if options.par else ("utf-8-sig", "")
        options.output.write_text(table.getvalue(), encoding=encoding, newline=newline)
    elif sys.stdout.isatty():
        sys.stdout.write(printable(table.getvalue().replace("\r\n", "\n")))
    else:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        sys.stdout.write(table.getvalue())


def _best_for_pest(file: Path, output: Path | None) -> str:
    if is_a_store(file) or (control := load_problem(file).pest) is None:
        raise InputError(f'--par needs a problem file with pest = "model.pst", and {file} is none')
    if output is not None and output.resolve() == control.path.resolve():
        raise InputError(f"--output would overwrite {output}; choose another name")
    if (best := contents_of(file).best) is None:
        raise InputError(f"no run has succeeded yet; first: chaosplug run {file}")
    with Store(store_path(file)) as store:
        check_meanings(control, store)
    return parameter_file(control, best.params)


def _sampled(file: Path) -> Store:
    if (path := store_path(file)).exists():
        store = Store(path)
        if store.started() and (draws := stored_posterior(store)) is not None:
            if not draws.enough:
                warnings.warn(str(draws.agreement), stacklevel=1)
            return store
        store.close()
    raise InputError(f"{file} has no members yet; `chaosplug sample` draws them, after `run`")


def _write_members(file: Path, table: TextIO) -> None:
    with _sampled(file) as store, store.transaction(write=False):
        members = SampleRows(store).member_params()
    writer = csv.writer(table)
    writer.writerow(["id", *map(heading_of, members[0])])
    writer.writerows([id, *map(as_text, own.values())] for id, own in enumerate(members))


def bands_of(file: Path, level: float) -> list[SeriesBand]:
    with _sampled(file) as store:
        if bands := stored_bands(store, level):
            return bands
    raise InputError(
        f"{store.path} has no simulated series of members. Bands need a problem file that compares"
        " series, and more runs of `chaosplug sample`; in Python, use chaosplug.bands"
    )


def _write_bands(bands: list[SeriesBand], table: TextIO) -> None:
    writer = csv.writer(table)
    writer.writerow(_BAND_COLUMNS)
    for own in bands:
        columns = (column.tolist() for column in (own.observed, own.simulated, *own.band))
        for row, *numbers in zip(own.rows, *columns, strict=True):
            labels = as_text(row.series), as_text(row.key), _time(row.time), as_text(row.period)
            writer.writerow([*labels, *("" if math.isnan(n) else repr(n) for n in numbers)])


def _time(text: str) -> str:
    """A time that is a negative number stays a number."""
    try:
        return text if math.isfinite(float(text)) else as_text(text)
    except ValueError:
        return as_text(text)
