"""Works out a define-by-run search space from the trials that have used it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from chaosplug import Space, Stateful
from chaosplug_optuna._distributions import (
    are_compatible,
    nearest,
    rescaled,
    to_engine,
    to_optuna,
    to_parameter,
)
from chaosplug_optuna._ranges import Range

_MOST_BRANCHES = 32  # a parameter with more values is not taken for a switch
_DROPPED_AFTER = 3  # completed trials in a row that lack a name, with no switch to explain it


class Structure(Stateful):
    """Every parameter seen so far, which of them switch others on and off, and which have gone.

    Attributes:
        distributions: The range to search for each name, in the order first seen.
        ranges: What is known of each of those.
        relative: The names whose range varies. The engine searches the position in the range.
        changed: Whether the space differs from the one that `space` last returned.
        since: The number of the last trial that brought a name in.
    """

    def __init__(self) -> None:
        self.distributions: dict[str, BaseDistribution] = {}
        self.changed = False
        self.since = 0
        self.ranges: dict[str, Range] = {}
        self.relative: set[str] = set()
        # For each value of each switch: the names always beside it, and those ever beside it.
        self._branches: dict[str, dict[int, tuple[frozenset[str], frozenset[str]]]] = {}
        self._always_beside: dict[str, frozenset[str]] = {}
        self._when: dict[str, tuple[str, list[int]]] = {}
        self._absent: dict[str, int] = {}  # from this many trials in a row, for no known reason
        self._longest_absence: dict[str, int] = {}  # of those that it came back from
        self._dropped: dict[str, int] = {}  # each with the number of the trial that showed it
        self._held: dict[str, tuple[Any, ...]] = {}  # each with its value, once that is known
        self._last_two: tuple[Mapping[str, Any], Mapping[str, Any]] = {}, {}
        self._plain = False  # whether the last trial completed with every name, none a switch
        self._searched: dict[str, BaseDistribution] = {}

    def see(self, trial: FrozenTrial, whole: bool, own: bool) -> None:
        """Learn from a finished trial.

        Args:
            whole: It asked for all that it needed.
            own: This process sampled it.
        """
        # Most trials are like the last, and with no switch in the space they show nothing new.
        usual = self._plain and trial.distributions == self.distributions
        for name, distribution in () if usual else trial.distributions.items():
            new = name not in self.distributions
            self.see_range(name, distribution, own)
            if name in self._dropped:
                # One that is back at once was never dropped.
                new = trial.number - self._dropped.pop(name) > _DROPPED_AFTER
                self.changed = True
            if new and name in self.distributions:
                self.since = max(self.since, trial.number)
            if name in self._absent:
                longest = self._longest_absence.get(name, 0)
                self._longest_absence[name] = max(longest, self._absent.pop(name))
        if whole and not usual:
            self._see_branch(trial.params)
            self._see_absences(trial)
        if not usual:
            self._plain = (
                whole
                and trial.distributions == self.distributions
                and not any(map(self._values, self.distributions))
                and all(each.is_steady() for each in self.ranges.values())
            )
        self._last_two = self._last_two[1], trial.params

    def hold(self, names: Set[str]) -> None:
        """Hear which names something else decides. Two trials that agree show their values."""
        if not names and not self._held:
            return
        before, last = self._last_two
        held = {name: self._held.get(name, ()) for name in names}
        for name in names & last.keys():
            if held[name] != (last[name],):
                held[name] = (last[name],) if name in before and before[name] == last[name] else ()
        if held != self._held:
            self._held, self.changed = held, True

    def is_settled(self, name: str) -> bool:
        """Whether a value will do before the objective has said what it asks for."""
        return self.ranges[name].confirmed and name not in self.relative

    def is_current(self, trial: FrozenTrial) -> bool:
        """Whether the objective could still give this trial's result."""
        params = trial.params
        return self._dropped.keys().isdisjoint(params) and all(
            params[name] in value for name, value in self._held.items() if value and name in params
        )

    def lacks_option(self, params: Mapping[str, Any]) -> bool:
        """Whether the space has one of these names, but nothing near its value."""
        shared = params.keys() & self._searched.keys()
        return any(nearest(self._searched[name], params[name]) is None for name in shared)

    def searched(
        self, params: Mapping[str, Any], ranges: Mapping[str, BaseDistribution], clip: bool = False
    ) -> dict[str, Any]:
        """Return those of a trial's parameters that `space` has, as an engine takes them.

        Args:
            ranges: The trial's own distributions, as far as they are known.
            clip: Take the nearest value for one that is outside the space, where ValueError is due.
        """
        found = {}
        for name in filter(self._searched.__contains__, params):
            known, own, value = self._searched[name], ranges.get(name), params[name]
            if name not in self.relative or (own and not are_compatible(own, known)):
                found[name] = nearest(known, value) if clip else to_engine(known, value)
            elif own and not own.single():
                found[name] = rescaled(value, own, known)
        return {name: value for name, value in found.items() if value is not None}

    def see_range(self, name: str, distribution: BaseDistribution, own: bool) -> None:
        if name not in self.ranges:
            if to_parameter(distribution) is None:
                return
            self.ranges[name] = Range(distribution)
        known, before = self.ranges[name], self.distributions.get(name)
        varied = known.varies
        known.see(distribution, own)
        self.distributions[name] = now = known.searched
        self.changed |= now != before or varied != known.varies
        if before and name in self._branches and not are_compatible(before, now):
            self._branches[name] = {
                to_engine(now, value): names
                for index, names in self._branches[name].items()
                if (value := to_optuna(before, index)) in self._values(name, external=True)
            }

    def _see_branch(self, params: Mapping[str, Any]) -> None:
        """Note which parameters a completed trial used."""
        names = frozenset(params)
        news = False
        for name in params:
            beside = self._always_beside.get(name)
            if beside is None or not beside <= names:
                self._always_beside[name] = names if beside is None else beside & names
                news = True
            if params[name] in self._values(name, external=True):
                branches = self._branches.setdefault(name, {})
                value = to_engine(self.distributions[name], params[name])
                always, ever = branches.get(value, (names, frozenset()))
                if not (always <= names <= ever):
                    branches[value] = always & names, ever | names
                    news = True
        if news and (when := self._conditions()) != self._when:
            self._when = when
            self.changed = True

    def _see_absences(self, trial: FrozenTrial) -> None:
        """Take a name for dropped when it stays away for far longer than it ever has.

        If that is wrong, the name comes back when the best trial that used it is run again.
        """
        missing = self.distributions.keys() - trial.params.keys()
        for name in missing - self._dropped.keys() - self._when.keys():
            self._absent[name] = self._absent.get(name, 0) + 1
            if self._absent[name] >= max(_DROPPED_AFTER, 4 * self._longest_absence.get(name, 0)):
                self._dropped[name] = trial.number
                self.changed = True

    def space(self) -> Space | None:
        """Return the parameters that are left to search, if there are any."""
        self.changed = False
        self._when = self._conditions()
        self._searched, when, off = {}, {}, set(self._dropped)
        for name, known in self.distributions.items():
            rule = self._when.get(name)
            while rule and rule[0] not in self._searched:  # a held switch passes its own rule on
                parent, values = rule
                if parent in off or not self._may_be(parent, values):
                    off.add(name)
                rule = self._when.get(parent)
            if name not in off and name not in self._held:
                self._searched[name] = known
                if rule:
                    when[name] = rule
        switches = {parent for parent, _ in self._when.values()}
        self.relative = {name for name in self._searched if self.ranges[name].varies} - switches
        parameters = {name: to_parameter(known) for name, known in self._searched.items()}
        return Space(parameters, when=when) if parameters else None

    def _may_be(self, switch: str, values: list[int]) -> bool:
        known = self.distributions[switch]
        return all(nearest(known, value) in values for value in self._held.get(switch, ()))

    def _values(self, name: str, external: bool = False) -> Any:
        """The values of a possible switch; none for any other parameter."""
        known = self.distributions.get(name)
        if isinstance(known, CategoricalDistribution):
            return known.choices if external else range(len(known.choices))
        if isinstance(known, IntDistribution) and known.high - known.low < _MOST_BRANCHES:
            return range(known.low, known.high + 1, known.step)
        return ()

    def _conditions(self) -> dict[str, tuple[str, list[int]]]:
        """For each name, the simplest earlier switch whose value tells whether it is used."""
        when = {}
        names = list(self.distributions)
        for position, child in enumerate(names):
            rules = []
            earlier = set(names[:position]) - self._dropped.keys()
            for parent in self._always_beside.get(child, frozenset()) & earlier:
                branches = self._branches.get(parent, {})
                off = {value for value, (_, ever) in branches.items() if child not in ever}
                on = {value for value, (always, _) in branches.items() if child in always}
                if len(on) + len(off) == len(branches) and on:
                    values = self._values(parent)
                    # A value not seen yet may use the child.
                    used = [value for value in values if value not in off]
                    if off or parent in when:
                        rules.append((not off, len(values), names.index(parent), parent, used))
            if rules:
                when[child] = min(rules)[3:]
        return when
