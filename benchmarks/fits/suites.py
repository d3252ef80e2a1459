"""Which problems are developed on and which reported on, and how a run is scored."""

from functools import cache, partial

import numpy as np

from benchmarks.fits import curves, designs
from benchmarks.fits.hydrology import aquifer, catchment

BUDGETS = (5, 10, 20, 50)  # evaluations a parameter
FIT_TARGETS = (1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
CONSTRAINED_TARGETS = np.geomspace(1, 1e-4, 9)


def _catchments(*cases):
    return {case: partial(catchment, *case.split()) for case in cases}


def _named(make, names):
    return {name: partial(make, name) for name in names.split()}


_HELD_OUT = ("gr4j small", "hymod fulda", "hbv fulda", "tank small", "xinanjiang fulda")
SUITES = {
    "dev-catchments": _catchments(
        "hymod small", "gr4j fulda", "hbv small", "tank fulda", "xinanjiang small", "hbv small log"
    ),
    "dev-curves": {
        **_named(curves.nist, "Misra1a Chwirut1 Thurber MGH09 Rat43 ENSO MGH17"),
        "theophylline": curves.theophylline,
        "indometacin": partial(
            curves.two_compartments, "datasets", "Indometh", "time", [(0.01, 10)] * 4
        ),
    },
    "dev-synthetic": {
        "aquifer": partial(aquifer, 3),
        "circuit": curves.circuit,
        "reactions": curves.reactions,
        **_named(curves.MORE_WILD.get, " ".join(curves.MORE_WILD)),
    },
    "dev-spoiled": _catchments("hymod small rounded", "hbv small crashes"),
    "dev-hard": {
        **_named(curves.nist, "MGH10 Lanczos3"),
        "lynx": partial(curves.periods, "lynx", 2, 3, 40),
        **_catchments("2-hymod small", "3-gr4j small"),
    },
    "hard": {
        **_named(curves.nist, "Bennett5 Gauss3"),
        "sunspots": partial(curves.periods, "sunspot.year", 1, 4, 30),
        **_catchments("4-hymod small"),
    },
    "dev-constraints": {name: partial(designs.DESIGNS.get, name) for name in designs.DESIGNS},
    "catchments": _catchments(*_HELD_OUT, "zones small"),
    "rounded": _catchments(*(f"{case} rounded" for case in _HELD_OUT[:4])),
    "curves": {
        **_named(curves.nist, "Hahn1 Kirby2 Eckerle4 Rat42 Roszman1"),
        "crash helmet": curves.crash_helmet,
        "cefamandole": partial(
            curves.two_compartments, "nlme", "Cefamandole", "Time", [(1, 1e3), (1e-3, 0.5)] * 2
        ),
    },
    "constraints": _named(designs.from_pymoo, "G1 G4 G6 G7 G8 G9 G10 G16 G18 G19 G24"),
}
_MAKERS = {name: make for suite in SUITES.values() for name, make in suite.items()}


@cache
def problem(name, seed=0):
    return _MAKERS[name](seed) if name in curves.NIST else _MAKERS[name]()


def score(values, least, constrained):
    """Return the share of targets that each value reaches; they are errors relative to `least`."""
    targets = CONSTRAINED_TARGETS if constrained else FIT_TARGETS
    errors = (np.array(values, dtype=float) - least) / abs(least)  # None, for no result, is NaN
    return (errors[..., None] <= targets).mean(axis=-1)
