"""What `check` says of a comparison: what was paired with what, and whether that looks wrong."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.text.columns import quote
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.scoring.metrics import pbias
from chaosplug.simulator.scoring.pairing import Pairing
from chaosplug.simulator.scoring.phi import Phi
from chaosplug.simulator.series.pairs import Pairs
from chaosplug.simulator.series.series import Series
from chaosplug.simulator.series.stamps import fits_far_better

_FEWEST = 6  # pairs, below which anything fits by chance
_FAR_BETTER = 2  # times smaller a root mean square error
_UNITS = {
    0.3048: "feet to metres",
    0.028316847: "cubic feet to cubic metres",
    25.4: "inches to millimetres",
    2.54: "inches to centimetres",
    0.70307: "psi to metres of water",
    86400: "days to seconds",
    3600: "hours to seconds",
    24: "days to hours",
    60: "minutes to seconds",
}


def explain(
    comparison: Comparison, folder: Path, notes: list[str]
) -> Iterator[tuple[str, list[str]]]:
    """Yield each series' name and what there is to say of it."""
    for pairing, observed, simulated in comparison.read(folder):
        pairs = pairing.pair(observed, simulated, [])
        lines = [_read(observed), _read(simulated), _matched(pairing, pairs)]
        lines += _examples(pairing, pairs, simulated, folder)
        lines += _scores(pairing, pairs, len(comparison.series) > 1)
        if not isinstance(comparison, Phi):  # a control file has none of the keys that would help
            notes += (f"{pairing.name}: {text}" for text in _better_fits(pairing, pairs, simulated))
        yield pairing.name, lines


def _read(series: Series) -> str:
    places, count = np.asarray(series.places), len(series.values)
    where = f"{series.unit}s {places.min()} to {places.max()}"
    return f"{series.name}: {series.about}, " + (
        f"{count:,} values in {where}" if count > 1 else "one value"
    )


def _matched(pairing: Pairing, pairs: Pairs) -> str:
    observed, rows = pairs.observed, np.flatnonzero(pairs.counted)
    line = f"{len(rows):,} observations in {observed.name} matched"
    if observed.keys:
        line += f", of {len(np.unique(observed.keys.codes[rows])):,} keys"
    if timeline := observed.timeline:
        line += f", from {timeline.take(rows).span()}"
    line += ", row by row" * (not timeline and not observed.keys)
    line += f", with align = {pairing.simulated.align!r}" * bool(pairing.simulated.align)
    if observed.censored is not None:
        line += f"; {np.count_nonzero(observed.censored[rows]):,} are limits"
    return line


def _examples(pairing: Pairing, pairs: Pairs, simulated: Series, folder: Path) -> Iterator[str]:
    observed, rows, source = pairs.observed, np.flatnonzero(pairs.counted), pairing.simulated
    errors = np.abs(pairs.compared() - observed.values)[rows]
    errors /= 1 if observed.sigma is None else observed.sigma[rows]
    worst = [("worst", place) for place in np.argsort(-errors, kind="stable")[:3] if errors[place]]
    for title, place in [("first", 0), ("last", -1)][: len(rows)] + worst * (len(rows) > 2):
        row = int(rows[place])
        side = "" if observed.censored is None else ("", ">", "<")[observed.censored[row]]
        yield (
            f"{title:5} {observed.label(row)}: observed {side}{observed.values[row]:.6g}"
            f" ({observed.place(row)}), simulated {pairs.simulated[row]:.6g}"
            f" ({simulated.unit} {pairs.places[row]})"
        )
        if source.format == "text":
            yield f"      | {quote(folder / source.file, source, int(pairs.places[row]))}"


def _scores(pairing: Pairing, pairs: Pairs, weighted: bool) -> Iterator[str]:
    for title, period in (("", ~pairs.validating), ("validation: ", pairs.validating)):
        if (rows := pairs.counted & period).any():
            seen, made = pairs.observed.values[rows], pairs.compared()[rows]
            line = f"{title}mean observed {seen.mean():.5g}, simulated {made.mean():.5g}"
            with suppress(InputError):
                line += f"; {pairing.label} {pairing.fit(pairs, rows, []).value:.6g}"
            if pairing.metric == "pbias" and not pairing.transform and seen.sum():
                line += f" (PBIAS {pbias(seen, made):+.4g}%; above 0 the simulation is too high)"
            yield line + f", weight {pairing.weight:g}" * weighted


def _better_fits(pairing: Pairing, pairs: Pairs, simulated: Series) -> Iterator[str]:
    """A model that is not yet calibrated may explain these too, so they are only notes."""
    observed, rows = pairs.observed, pairs.counted
    if observed.censored is not None:
        rows = rows & (observed.censored == 0)
    seen, made = observed.values[rows], pairs.simulated[rows]
    if len(seen) < _FEWEST or not (error := _size(made - seen)) > 1e-6 * _size(seen):
        return

    def gain(other: Array) -> str:
        return f"the RMSE would be {_size(other - seen):.3g}, not {error:.3g}"

    with np.errstate(all="ignore"):
        for way, shifted in _shifted(pairing, pairs, simulated):
            other = shifted[rows]
            inner = ~np.isnan(other)
            before, after = (values[inner] - seen[inner] for values in (made, other))
            if inner.sum() >= _FEWEST - 1 and fits_far_better(after, before, _FAR_BETTER):
                yield (
                    f"the simulated values fit far better if shifted one step {way}; check the"
                    " times, `first` and `stamp`"
                )
                return
        factor, apart = float(seen @ made / (made @ made)), float(np.mean(seen - made))
        name = _unit(factor)
        scaled, plain = np.abs(factor * made - seen), np.abs(made - seen)
        closer = all(_FAR_BETTER * size(scaled) < size(plain) for size in (_size, np.median))
        alike = not seen.std() or np.corrcoef(seen, made)[0, 1] ** 2 > 0.4
        if closer and alike and (name or not 1 / 3 < factor < 3):
            stated = f"factor = {factor * pairing.simulated.factor:.4g}{name}"
            yield f"in another unit, with {stated} in `simulated`, {gain(factor * made)}"
        if abs(abs(apart) - 273.15) < 15 and 10 * np.std(seen - made) < error:
            kelvin = np.copysign(273.15, apart)
            yield f"in another unit, with add = {kelvin:g} in `simulated`, {gain(made + kelvin)}"


def _shifted(pairing: Pairing, pairs: Pairs, simulated: Series) -> Iterator[tuple[str, Array]]:
    """By a step of the model, and by one of the observations."""
    if pairs.observed.keys and not pairs.observed.timeline:
        return
    for way, by in (("later", 1), ("earlier", -1)):
        yield way, _rolled(pairs.simulated, pairs.observed, by)
        moved = _rolled(simulated.values, simulated, by)
        moved = np.where(np.isnan(moved), simulated.values, moved)
        with suppress(InputError):
            yield (
                way,
                pairing.pair(
                    pairs.observed, replace(simulated, values=moved, no_data=None), []
                ).simulated,
            )


def _rolled(values: Array, series: Series, by: int) -> Array:
    rolled = np.roll(values, by)
    for rows in series.by_key():
        rolled[rows][::by][:1] = np.nan  # what came round from the other end
    return rolled


def _unit(factor: float) -> str:
    for known, name in _UNITS.items():
        for value, text in ((known, name), (1 / known, " to ".join(name.split(" to ")[::-1]))):
            if abs(factor / value - 1) < 0.03:
                return f" ({value:.6g} is {text})"
    return ""


def _size(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))
