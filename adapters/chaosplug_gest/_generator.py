"""Any engine as a gest-api generator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gest_api import generator as standard
from gest_api.vocs import VOCS

from chaosplug import Engine
from chaosplug._base.checks import check_integer
from chaosplug.engines import engine_class
from chaosplug.interop.hosts import check_engine, drawn_seed
from chaosplug.interop.unbounded import OpenSearch
from chaosplug_gest._fields import Variables, check_outputs, outcome_of

_HOST_DECIDES = {
    "x0": "give the variables a default_value instead",
    "direction": 'give each objective as "MINIMIZE" or "MAXIMIZE" instead',
}


class Generator(standard.Generator):  # type: ignore[misc]  # gest-api ships no types
    """Runs a chaosplug engine, a user's own included, as a generator.

    Args:
        vocs: The problem. Its variables' default values are evaluated first.
        budget: The evaluations to plan for. The host decides when to stop, and may ask on.
        seed: One seed gives one run, if results come in the same order.
        engine: A name in `chaosplug.ENGINES`, or an `Engine` class.
        residuals: The observable that holds the residuals of a fit, as an array.
        **options: Passed to the engine, such as `workers=32`.
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        budget: int | None = None,
        seed: int | None = None,
        *,
        engine: str | type[Engine] = "auto",
        residuals: str | None = None,
        **options: Any,
    ) -> None:
        self.vocs, self._residuals = vocs, residuals
        super().__init__(vocs)
        self._variables = variables = Variables(vocs.variables)
        self._search = OpenSearch(
            check_engine(engine_class(engine), options, "gest-api", _HOST_DECIDES),
            *(variables.axes, budget, drawn_seed(seed), options),
            from_start=variables.has_defaults,
            objectives=len(vocs.objectives),
        )
        self._earlier_ids = self._last_ticket = 0  # an id is a ticket plus the first of these

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not isinstance(vocs, VOCS):
            raise TypeError(f"vocs must be a gest_api.vocs.VOCS, not {type(vocs).__name__}")
        check_outputs(vocs, self._residuals)

    @property
    def engine(self) -> Engine:
        """The engine at work, to inspect. It minimises, so a maximised objective is negated."""
        return self._search.engine

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return exactly so many points; by default one for each of the `workers`, or one."""
        search = self._search
        wanted = (self.engine.workers or 1) if num_points is None else num_points
        at_once = check_integer("num_points", wanted, 0) + len(search.pending)
        # Points that a host has lost stay pending, so they are left to the engine's own estimate.
        search.workers = at_once if at_once > 1 and not search.pending else None
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        points = []
        for _ in range(wanted):
            self._last_ticket, x = search.ask()
            id = self._earlier_ids + self._last_ticket
            points.append(self._variables.write(x) | constants | {"_id": id})
        return points

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take in all of the results or, if one is invalid, none. NaN is a failure.

        Before the first suggestion they are an earlier run's, and may have any ids.
        """
        search, variables = self._search, self._variables
        read = [
            (self._id(each), variables.read(each), outcome_of(each, self.vocs, self._residuals))
            for each in results
        ]
        for id, x, outcome in read:
            if not self._last_ticket:
                self._earlier_ids = max(self._earlier_ids, id or 0)
            same = (ticket for ticket, asked in search.pending.items() if np.array_equal(asked, x))
            ticket = next(same, 0) if id is None else id - self._earlier_ids
            if ticket in search.pending:
                search.tell(ticket, x, outcome)
            else:
                search.add(x, outcome, counted=False)

    def add_data(self, data: Any) -> None:
        """Take in the data frame that Xopt starts with."""
        self.ingest(data.to_dict(orient="records"))

    def _id(self, result: Mapping[str, Any]) -> int | None:
        id = result.get("_id")
        if id is None or id != id:  # a data frame has NaN where a row had none
            return None
        if self._last_ticket and id not in range(self._earlier_ids + self._last_ticket + 1):
            raise ValueError(f"_id {id} is unknown to this generator; leave it out of other data")
        return int(id)
