"""`plot`: what goes into the picture."""

from __future__ import annotations

import warnings
from argparse import Namespace
from pathlib import Path

from chaosplug._base.errors import InputError
from chaosplug.cli.best_run import series_in
from chaosplug.cli.exports import bands_of
from chaosplug.cli.front_picture import front_figure
from chaosplug.cli.picture import run_figure, save_figure
from chaosplug.cli.reports import check_output, contents_of, store_path
from chaosplug.simulator.running.kept_runs import KeptRuns
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.store.fit_report import stored_metric, stored_uncertainty
from chaosplug.store.rows import Record
from chaosplug.store.sqlite_file import Store


def plot(options: Namespace) -> None:
    contents = contents_of(options.file)
    definition, best = contents.definition, contents.best
    results = [record for record in contents.results if record.status != "refunded"]
    if best is None:
        raise InputError(f"{options.file}: there is no successful evaluation to plot yet")
    output = options.output or options.file.with_suffix(".bands.png" if options.bands else ".png")
    check_output(output, options.file)
    if options.bands:
        from chaosplug.cli.band_picture import band_figure

        figure = band_figure(bands_of(options.file, options.level), options.level)
    elif len(contents.objectives) > 1:
        figure = front_figure(contents)
    else:
        with Store(store_path(options.file)) as store:
            report = stored_uncertainty(store)
        figure = run_figure(results, best, definition, *_best_fit(options.file, best), report)
    save_figure(figure, output)
    print(output)


def _best_fit(file: Path, best: Record) -> tuple[str, list[tuple[Pairing, Pairs]]]:
    """What the objective is called and, if it compares series, those of the best run."""
    path = store_path(file)
    with Store(path) as store:
        metric = stored_metric(store)
    folder = KeptRuns(path).folder_of(best.id)
    if metric and folder and path != file:
        try:
            objective, pairs = series_in(folder, file)
            return objective.label, list(zip(objective.series, pairs, strict=True))
        except InputError as error:
            warnings.warn(f"the series are left out of the picture: {error}", stacklevel=1)
    return metric.upper() if metric else "value", []
