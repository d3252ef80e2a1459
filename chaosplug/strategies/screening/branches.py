"""Giving the options of a choice that are not in the lead a chance to be tuned."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.draws import Draws
from chaosplug.surrogates.archive import Archive

Option: TypeAlias = tuple[int, int]
"""A choice's coordinate, and the index of one of its options."""

_PLAIN = 0.1  # the share of steps for choices that switch nothing on or off
_LEAST, _MOST = 0.25, 0.65  # that for a switch, before and after its leading option is tuned
_TUNED = 12  # results for each parameter


def other_option(archive: Archive, values: Array, draws: Draws) -> Option | None:
    """Now and then, return an option that is due another try.

    The model that is best once tuned often looks worst untuned, and the other models' results say
    nothing about that.
    """
    box = archive.box
    if not box.categorical.any():
        return None
    draw = draws.uniform() - _PLAIN
    if draw > _MOST * box.conditional:
        return None
    leader = archive.points[values.argmin()]
    sizes = {}  # for each option of each choice of the kind drawn, how many coordinates matter
    for j in np.flatnonzero(box.categorical & box.active(leader)).tolist():
        variants = np.tile(leader, (int(box.levels[j]), 1))
        variants[:, j] = np.arange(len(variants))
        active = box.active(variants)
        if (active != active[0]).any() == (draw > 0):
            sizes[j] = active.sum(axis=1)
    if not sizes:
        return None
    j = list(sizes)[draws.below(len(sizes))]
    size, leading = sizes[j], int(leader[j])
    used = box.active(archive.points)[:, j]
    options = archive.points[used, j].astype(int)
    tries = np.bincount(options, minlength=len(size))
    if draw > _LEAST + (_MOST - _LEAST) * tries[leading] / (_TUNED * size[leading]):
        return None
    bests = np.full(len(size), np.inf)
    np.minimum.at(bests, options, values[used])
    # Tries go by how much there is to tune, and more of them to the options that do well.
    due = np.sqrt(size / (1 + bests.argsort().argsort())) / (tries + 0.1)
    due *= (size > 1) | (tries == 0)
    due[leading] = 0
    return (j, int((due * (1 + draws.rng.random(len(due)))).argmax())) if due.any() else None
