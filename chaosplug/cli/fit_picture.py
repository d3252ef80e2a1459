"""The best run's series beside its observations."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, DateFormatter
from matplotlib.figure import SubFigure

from chaosplug._base.errors import InputError
from chaosplug.cli.style import BEST, DOTS, INK, VALIDATION, label_text
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.timeline import ELAPSED, YEARLESS

_KEYS_DRAWN = 10


def plot_fit(panel: SubFigure, pairing: Pairing, pairs: Pairs, *, alone: bool) -> None:
    """Draw it against time. With keys, also draw simulated against observed."""
    observed = pairs.observed
    if observed.keys and observed.timeline:
        axes, last = panel.subplots(1, 2, width_ratios=[2.3, 1])
    else:
        axes = last = panel.subplots()
    if observed.timeline or not observed.keys:
        _against_time(axes, pairing, pairs)
    if observed.keys:
        _against_observed(last, pairs)
    parts = []
    for title, period in ((pairing.label, ~pairs.validating), ("validation", pairs.validating)):
        if (rows := pairs.counted & period).any():
            with suppress(InputError):
                parts.append(f"{title} {pairing.fit(pairs, rows, []).value:.4g}")
    parts += [f"weight {pairing.weight:g}"] * (not alone)
    axes.set_title(f"{label_text(pairing.name, 70)}: {', '.join(parts)}", loc="left", fontsize=9)
    for each in (axes, last):
        each.spines[["top", "right"]].set_visible(False)
        each.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=7, labelspacing=0.2
        )


def _against_time(axes: Axes, pairing: Pairing, pairs: Pairs) -> None:
    observed, timeline = pairs.observed, pairs.observed.timeline
    times: Any = np.arange(len(observed.values)) + 1
    if timeline and timeline.has_dates:
        times = (timeline.times * 1000).astype("datetime64[ms]")
    elif timeline:
        times = timeline.times / (3600 if timeline.kind == ELAPSED else 1)
        axes.set_xlabel("hours" if timeline.kind == ELAPSED else "")
    spans = [own.start + np.flatnonzero(pairs.counted[own]) for own in observed.by_key()]
    drawn = [slice(rows[0], rows[-1] + 1) for rows in spans if len(rows)]
    style: dict[str, Any] = {"linewidth": 0.9, "markersize": 3}
    for place, rows in enumerate(drawn[:_KEYS_DRAWN]):
        seen, made = (
            np.where(pairs.counted[rows], observed.values[rows], np.nan),
            pairs.simulated[rows],
        )
        for side, marker in ((-1, "v"), (1, "^")) if observed.censored is not None else ():
            if (limits := np.asarray(observed.censored)[rows] == side).any():
                look: dict[str, Any] = {
                    "color": INK,
                    "fillstyle": "none",
                    "label": "limit" * (not place),
                }
                axes.plot(times[rows][limits], seen[limits], marker, **look)
                seen[limits] = np.nan
        if observed.keys:
            axes.plot(times[rows], seen, "o", color=f"C{place}", markersize=2.5)
            name = label_text(observed.keys.of(rows.start), 14)
            axes.plot(times[rows], made, color=f"C{place}", label=f" {name}", **style)
            continue
        # A line cannot show an observation that has a gap on both sides.
        gaps = np.pad(np.isnan(seen), 1, constant_values=True)
        dots = (gaps[:-2] & gaps[2:]) | (len(seen) < 60)
        axes.plot(times[rows], seen, "o-", markevery=dots, color=INK, label="observed", **style)
        axes.plot(times[rows], made, color=BEST, alpha=0.85, label="best run", **style)
    if len(drawn) > _KEYS_DRAWN:
        axes.set_title(f"{_KEYS_DRAWN} of {len(drawn)} keys", loc="right", fontsize=9)
    if pairing.window.validation and timeline:
        apart = times[pairs.counted & pairs.validating & pairing.window.validation.holds(timeline)]
        if len(apart):
            axes.axvspan(
                apart.min(), apart.max(), color=VALIDATION, alpha=0.15, lw=0, label="validation"
            )
    if timeline and timeline.has_dates:
        dated = ConciseDateFormatter(axes.xaxis.get_major_locator())
        yearless = DateFormatter("%d %b\n%H:%M")
        axes.xaxis.set_major_formatter(yearless if timeline.kind == YEARLESS else dated)
    if pairing.transform == "log" and observed.values[pairs.counted].min() > 0:
        axes.set_yscale("log")
    axes.margins(x=0.01)


def _against_observed(axes: Axes, pairs: Pairs) -> None:
    seen = pairs.observed.values
    for name, period, colour in (
        ("calibration", ~pairs.validating, DOTS),
        ("validation", pairs.validating, VALIDATION),
    ):
        if (rows := pairs.counted & period).any():
            style: dict[str, Any] = {"markersize": 3, "mew": 0, "rasterized": rows.sum() > 5000}
            axes.plot(seen[rows], pairs.simulated[rows], "o", color=colour, label=name, **style)
    axes.axline((seen[pairs.counted][0],) * 2, slope=1, color=INK, linewidth=0.6)
    axes.set(xlabel="observed", ylabel="best run")
