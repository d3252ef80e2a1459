"""The best run's series, read again from its files."""

from __future__ import annotations

from pathlib import Path

from chaosplug._base.errors import InputError
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.scoring.comparison import Comparison
from chaosplug.simulator.series.pairs import Pairs


def series_in(folder: Path, file: Path) -> tuple[Comparison, list[Pairs]]:
    """Return the problem file's objective, and each of its series as the run's folder has it."""
    objective = load_model(load_problem(file)).objectives.each[0]
    if not isinstance(objective, Comparison):
        raise InputError(f"{file} no longer compares any")
    return objective, [
        pairing.pair(seen, made, []) for pairing, seen, made in objective.read(folder)
    ]
