"""The range to search for one name, whose trials need not agree on it."""

from __future__ import annotations

from collections import deque

from optuna.distributions import BaseDistribution, FloatDistribution

from chaosplug import Stateful
from chaosplug_optuna._distributions import are_compatible, hull, to_parameter

_BRIEF = 5  # trials; a range that lasts longer may be one that the user edited
_NARROWED_AFTER = 3  # trials in a row
_SETTLED_AFTER = 30  # the same, for a range that was varying


class Range(Stateful):
    """It widens at once, and narrows when the user has evidently narrowed it for good.

    Attributes:
        searched: It holds the values of recent trials.
        varies: Whether the objective itself chooses among ranges, as it may for each model.
        confirmed: Whether the objective has asked for one like it in this process. Other trials
            may have been added from a study with other options, or another scale.
    """

    def __init__(self, first: BaseDistribution) -> None:
        self.searched = self._latest = first
        self.varies = self.confirmed = False
        self._run, self._brief_runs, self._patience = 0, 0, 1
        self._earlier: deque[BaseDistribution] = deque(maxlen=8)

    def see(self, distribution: BaseDistribution, own: bool) -> None:
        """Hear of a trial's distribution. It is our `own` if this process sampled the trial."""
        if not are_compatible(self.searched, distribution):
            if (self.confirmed and not own) or to_parameter(distribution) is None:
                return
            Range.__init__(self, distribution)
        self.confirmed |= own
        if distribution != self._latest:
            self._end_run(distribution)
        self._run += 1
        if distribution == self.searched and not self.varies:
            return
        if self._run >= self._patience * (_SETTLED_AFTER if self.varies else _NARROWED_AFTER):
            self._patience *= 2  # so that a wrong guess is made less and less often
            self.searched, self.varies = distribution, False
        elif not (self.varies and _is_real(self.searched)):  # any real range has every position
            wider = hull(self.searched, distribution)
            self.searched = self.searched if to_parameter(wider) is None else wider

    def is_steady(self) -> bool:
        """Return whether more trials with the range that is searched would show nothing new."""
        return self.confirmed and not self.varies and self._run >= _BRIEF

    def _end_run(self, following: BaseDistribution) -> None:
        if self._run < _BRIEF:
            self._brief_runs += 1
            self.varies |= self._brief_runs > 1 or following in self._earlier
        self._earlier.append(self._latest)
        self._latest, self._run = following, 0


def _is_real(distribution: BaseDistribution) -> bool:
    real = isinstance(distribution, FloatDistribution) and distribution.step is None
    return real and not distribution.single()
