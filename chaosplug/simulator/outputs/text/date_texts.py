"""Dates written as text. What one cell leaves open, the column as a whole settles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chaosplug._base.arrays import Array
from chaosplug._base.errors import shorten
from chaosplug.simulator.outputs.text import dates
from chaosplug.simulator.outputs.text.shapes import (
    Cells,
    Shape,
    as_cells,
    shapes_of,
    slices,
    text_of,
)
from chaosplug.simulator.series import timeline as timelines
from chaosplug.simulator.series.date_fields import (
    DateError,
    Fields,
    full_year,
    seconds_from,
    timeline_from,
)
from chaosplug.simulator.series.timeline import DATES, DAY, Timeline

_DIGITS = ("Y", "m", "d", "j", "a", "b", "days", "H", "M", "S", "f", "zh", "zm")
_FORMAT_FIX = 'give its layout, such as date_format = "%d/%m/%Y"'


def joined_cells(parts: Sequence[Cells], layout: str | None) -> Cells:
    cells = parts[0]
    if len(parts) > 1:
        first = [text_of(part[0]) for part in parts]
        if ":" in "".join(first[:2]) and dates.joined(first, layout) == " ".join(first):
            cells = _side_by_side(parts)
        else:
            rows = zip(*(part.tolist() for part in parts), strict=True)
            cells = as_cells([dates.joined([*map(text_of, row)], layout) for row in rows])
    if not layout and cells.view(np.uint8).max() > 127:
        cells = as_cells([dates.in_ascii(text_of(cell)) for cell in cells.tolist()])
    return cells


def _side_by_side(parts: Sequence[Cells]) -> Cells:
    """Join cells with blanks. Short ones are padded, which the patterns allow for."""
    codes = np.zeros((len(parts[0]), sum(part.itemsize + 1 for part in parts) - 1), np.uint8)
    left = 0
    for part in parts:
        codes[:, left : left + part.itemsize] = part.view(np.uint8).reshape(len(part), -1)
        left += part.itemsize + 1
    np.maximum(codes, ord(" "), out=codes)
    return codes.view(f"S{codes.shape[1]}")[:, 0]


class DateTexts:
    """Reads dates that stand in one cell each."""

    def __init__(self, cells: Cells, layout: str | None) -> None:
        self._cells, self._layout = cells, layout
        self._proof: dict[bool, int] = {}  # a row that has the day first, and one the month
        self._open: int | None = None  # a row that reads both ways

    def read(self) -> Timeline:
        if not dates.patterns_for(self._layout):
            return self._by_strptime(self._layout or "")
        timeline, wrong = self._read(day_first=True)
        if len(self._proof) == 2:
            day, month = self._text(self._proof[True]), self._text(self._proof[False])
            mixed = f"{day!r} has the day first and {month!r} the month"
            raise DateError(max(self._proof.values()), f"{mixed}; write all the dates one way")
        if False in self._proof:
            del timeline
            timeline, wrong = self._read(day_first=False)
        if wrong is not None:
            raise self._no_date(wrong)
        if not self._proof and self._open is not None:
            raise self._ambiguous(self._open)
        return timeline

    def _read(self, *, day_first: bool) -> tuple[Timeline, int | None]:
        times, offsets = np.empty(len(self._cells)), None
        written: set[str] = set()
        wrong, ends_days, style = [], False, None
        for piece in slices(len(times)):
            for shape in shapes_of(self._cells[piece]):
                rows = np.arange(piece.start, piece.stop)[shape.rows]
                fields = self._fields(shape, rows, day_first)
                own = (
                    "Y" in fields,
                    bool(fields.keys() & {"m", "j"}) or "Y" in fields,
                    "z" in fields,
                )
                if own != (style := style or own):
                    message = f"{self._text(rows[0])!r} is not written like the first date"
                    raise DateError(rows[0], f"{message}, {self._text(0)!r}")
                times[rows], valid = seconds_from(fields)
                if "z" in fields:
                    offsets = np.zeros(len(times)) if offsets is None else offsets
                    offsets[rows] = fields["z"]
                wrong += rows[~np.broadcast_to(valid, len(rows))][:1].tolist()
                written |= fields.keys()
                ends_days |= bool(np.any(fields.get("H") == 24))
        return timeline_from(times, written, offsets, ends_days), min(wrong, default=None)

    def _fields(self, shape: Shape, rows: NDArray[np.intp], day_first: bool) -> Fields:
        text = shape.example.rstrip()
        match = dates.match_date(text, self._layout)
        if match is None:
            raise self._no_date(rows[0])
        found = {name: value for name, value in match.groupdict().items() if value}
        names = [name for name in _DIGITS if name in found]
        spans = (range(*(len(text[:end].encode()) for end in match.span(name))) for name in names)
        fields: Fields = dict(zip(names, shape.read(*spans), strict=True))
        if len(found.get("Y", "")) == 2:
            fields["Y"] = full_year(fields["Y"])
        if "name" in found:
            fields["m"] = dates.month_of(match)
        if "a" in fields:
            self._weigh(fields["a"], fields["b"], rows, found["mark"])
            fields["d"], fields["m"] = (fields[name] for name in ("ab" if day_first else "ba"))
        if "f" in fields:
            fields["S"] = fields.get("S", 0) + fields["f"] / 10 ** len(found["f"])
        if "p" in found and "H" in fields:
            fields["H"] = fields["H"] % 12 + 12 * (found["p"].upper() == "PM")
        if "zone" in found:
            fields["z"] = dates.ZONES[found["zone"].lower()] * 3600
        elif "sign" in found:
            fields["z"] = (fields["zh"] * 60 + fields.get("zm", 0)) * int(f"{found['sign']}60")
        return fields

    def _weigh(self, first: Array, second: Array, rows: NDArray[np.intp], mark: str) -> None:
        """Note what these dates show about the order of day and month."""
        for day_first, shows in ((True, first > 12), (False, (second > 12) & (first <= 12))):
            if shows.any():
                self._proof.setdefault(day_first, int(rows[shows.argmax()]))
        # With points, the day comes first wherever they are used.
        if self._open is None and mark != "." and (first != second).any():
            self._open = int(rows[(first != second).argmax()])

    def _by_strptime(self, layout: str) -> Timeline:
        times = np.empty(len(self._cells))
        for row in range(len(times)):
            if (moment := dates.by_strptime(self._text(row), layout)) is None:
                raise self._no_date(row)
            times[row] = timelines.seconds_of(moment)
        timeline = Timeline(times, DATES)
        return timeline if (times % DAY).any() else replace(timeline, detail=timelines.DAYS)

    def _text(self, row: int) -> str:
        return text_of(self._cells[row]).strip()

    def _no_date(self, row: int) -> DateError:
        fix = f"it does not fit date_format = {self._layout!r}" if self._layout else _FORMAT_FIX
        return DateError(row, f"{shorten(self._text(row))!r} is not a date; {fix}")

    def _ambiguous(self, row: int) -> DateError:
        cell = self._text(row)
        match = dates.match_date(cell, None)
        assert match
        found = match.groupdict()
        mark = found["mark"]
        rest = f"{mark}%{'Y' if len(found['Y']) == 4 else 'y'}" if found.get("Y") else ""
        rest += ("", " %H:%M", " %H:%M:%S")[min(cell.count(":"), 2)] + ".%f" * bool(found["f"])
        rest = rest.replace("%H", "%I") + " %p" if found["p"] else rest
        return DateError(
            row,
            f"{cell!r} is ambiguous: no date shows whether the day or the month comes first; set"
            f' date_format = "%d{mark}%m{rest}" or "%m{mark}%d{rest}"',
        )
