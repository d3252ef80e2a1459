"""`run`: we drive, with progress on standard error and a clean stop on Ctrl-C."""

from __future__ import annotations

import shutil
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

from chaosplug._base.platforms import spare_address_space, stop_signals
from chaosplug.cli.reports import summary
from chaosplug.core.engine import record_of
from chaosplug.driving.stopping import BUDGET_SPENT
from chaosplug.simulator.calibration import calibrate
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.store.fit_report import stored_uncertainty
from chaosplug.store.sqlite_file import Store
from chaosplug.store.status import status_of
from chaosplug.store.stored_run import StoredRun

_LOG_SECONDS = 10


class _Progress:
    """A bar in a terminal; in a log file, a line now and then."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: tqdm[Any] | None = None
        self._logged = -float("inf")

    def __call__(self, run: StoredRun) -> None:
        if self._quiet:
            return
        totals = run.totals()
        if self._bar is None:
            self._began, self._first = time.monotonic(), totals.evaluations
            self._bar = tqdm(
                total=max(totals.budget, totals.evaluations) if totals.budget else None,
                initial=totals.evaluations,
                bar_format="{bar:20} {desc}",
                disable=None,
                # tqdm shows nothing in a terminal that reports no size, as in some containers.
                ncols=(shutil.get_terminal_size().columns or 80) - 1,
                nrows=24,
            )
            if self._bar.disable:  # a log's first line can wait for the first result
                return
        now = time.monotonic()
        line = f"{totals.evaluations}/{totals.budget or 'any'} evaluations, {totals.failed} failed"
        if found := record_of(run.engine()).headline():
            line += f", {found}"
        if totals.budget and (spent := totals.evaluations - self._first):
            left = max(0, totals.budget - totals.evaluations) * (now - self._began) / spent
            line += f", {tqdm.format_interval(left)} left"
        with suppress(OSError):  # a closed terminal or a full log must not end the run
            if not self._bar.disable:
                self._bar.set_description_str(line, refresh=False)
                self._bar.update(totals.evaluations - self._bar.n)
            elif now - self._logged >= _LOG_SECONDS or totals.done:
                self._logged = now
                print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[list[int]]:
    """Turn signals into a request to stop, so that none lands in the middle of a step."""
    heard: list[int] = []

    def hear(number: int, frame: object) -> None:
        heard.append(number)
        if len(heard) == 1:  # a second could arrive while the event's lock is held
            stop.set()

    numbers = stop_signals() if threading.current_thread() is threading.main_thread() else []
    former = {number: signal.signal(number, hear) for number in numbers}
    try:
        yield heard
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


def run(options: Namespace) -> int:
    problem = load_problem(options.file)
    spare_address_space()
    stop, progress = threading.Event(), _Progress(options.quiet)
    with stopping_on_signals(stop) as heard:
        try:
            reason = calibrate(
                problem,
                stop,
                progress,
                workers=options.workers,
                scheduler=options.scheduler,
                keep_values=options.keep_values,
            )
        finally:
            progress.close()
    with Store(problem.store) as store:
        print(summary(status_of(store), store.path, stored_uncertainty(store)))
    if reason != BUDGET_SPENT and not heard:
        print(f"stopped: {reason}")
    if heard:
        print("chaosplug: interrupted; run the same command to resume", file=sys.stderr)
    return 128 + heard[0] if heard else 0
