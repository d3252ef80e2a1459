"""The search for a front, which AutoDDS and CDDS share."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug.core.context import SearchContext
from chaosplug.strategies.design import InitialDesign
from chaosplug.strategies.opening_round import OpeningRound
from chaosplug.strategies.pareto.acquisition import Acquisition
from chaosplug.strategies.pareto.descents import WeightedDescents
from chaosplug.strategies.pareto.models import LocalModels
from chaosplug.strategies.strategy import Proposal, Resources, Strategy
from chaosplug.surrogates.gaussian_process import GaussianProcess

_LAST = -1e40  # below any improvement


def front_strategies(shared: Resources, r: float = 0.2, size: int | None = None) -> list[Strategy]:
    """Return the strategies for several objectives. `r` is DDS's step, as a share of each range."""
    design = InitialDesign(shared, size or min(max(shared.archive.box.dim, 5), 10), centre=True)
    return [OpeningRound(shared), design, WeightedDescents(shared), ParetoSearch(shared, r)]


@dataclass(frozen=True)
class ParetoSettings:
    steps: int = 80  # the first candidates: DDS steps,
    blends: int = 30  # points on lines through two members,
    anywhere: int = 10  # and uniform ones
    generations: int = 2  # of offspring
    descents: int = 24  # in each
    sharing: int = 150  # from this many results on, a fit serves one step for each objective


class ParetoSearch(Strategy):
    """PA-DDS's steps from the members of the front, with models to choose among many.

    Like GOMORS: Akhtar and Shoemaker (2016), doi:10.1007/s10898-015-0270-y. Departures: each step
    has its own `Acquisition`, and `LocalModels` round the member that it starts from; the models
    are searched by two small generations only. The budget plays no part.
    """

    settings, heeds_constraints = ParetoSettings(), True

    def __init__(self, resources: Resources, r: float) -> None:
        super().__init__(resources)
        owners, additive = self.archive.transform.owners, bool(self.box.discrete.any())
        self._processes = [GaussianProcess(owners, additive=additive) for _ in self.archive.costs.T]
        self._widest = 1.5 * r
        self._chosen: list[Array] = []

    def propose(self, context: SearchContext) -> Proposal:
        self._chosen = self._chosen or self._choose(context.in_flight())
        return self._offer(self._chosen.pop(0))

    def _choose(self, pending: Array) -> list[Array]:
        """Return the next steps. The dearer the models are to fit, the more one fit serves."""
        goal, chosen = Acquisition(self.archive, self.rng), []
        models = LocalModels(self.archive, goal, self._processes, self.rng)
        goal.fantasise(models.costs(pending))
        points, costs, penalties = self._candidates(goal, models)
        shared = min(len(self.archive) / self.settings.sharing, 1)
        for _ in range(1 + int((len(self._processes) - 1) * shared)):
            penalties += 1e3 * models.beside(points, pending)
            best = goal.best(costs, _merits(goal, costs, penalties))
            chosen.append(points[best].copy())
            pending, goal.end = points[[best]], None
            goal.fantasise(costs[[best]])
        return chosen

    def _candidates(self, goal: Acquisition, models: LocalModels) -> tuple[Array, Array, Array]:
        """Return rows of points, their predicted costs and their penalties."""
        points = self._first_generation(goal, models)
        costs, penalties = models.costs(points), models.penalties(points)
        for generation in range(self.settings.generations):
            leaders = points[np.argsort(-_merits(goal, costs, penalties), kind="stable")[:5]]
            offspring = self._steps_of_any_size(np.repeat(leaders, 6, axis=0), self._widest)
            if not self.box.discrete.all():
                start = leaders[0] if generation else self.archive.points[goal.centre]
                offspring = np.vstack([offspring, self._downhill(start, models, goal.end)])
            points = np.vstack([points, offspring])
            costs = np.vstack([costs, models.costs(offspring)])
            penalties = np.append(penalties, models.penalties(offspring))
        return points, costs, penalties

    def _first_generation(self, goal: Acquisition, models: LocalModels) -> Array:
        """Parents are the centre, and members that the models know."""
        box, rng, steps, blends = self.box, self.rng, self.settings.steps, self.settings.blends
        chances = goal.contributions * np.isin(goal.members, models.fitted)
        rows = rng.choice(goal.members, steps + 2 * blends, p=chances / chances.sum())
        rows[: steps + blends : 1 if goal.end is not None else 3] = goal.centre
        parents, starts, ends = np.split(self.archive.points[rows], [steps, steps + blends])
        between = starts + rng.uniform(-0.3, 0.8, (blends, 1)) * (ends - starts)
        crossed = np.where(rng.random(starts.shape) < 0.5, starts, ends)
        between = np.where(box.categorical, crossed, between)
        around = self._steps_of_any_size(parents, self._widest)
        return box.snap_rows(np.vstack([around, between, box.sample(rng, self.settings.anywhere)]))

    def _downhill(self, start: Array, models: LocalModels, end: int | None) -> Array:
        """Steps down blends of the modelled slopes; half favour `end`, if it is given."""
        box, count, objectives = self.box, self.settings.descents, len(self._processes)
        axes = np.diag(box.width)[~box.discrete]
        slopes = models.costs(start + 1e-4 * axes) - models.costs(start[None])
        shares = self.rng.dirichlet(np.ones(objectives), count)
        favoured = 0.3 * shares[::2] + 0.7 / objectives if end is None else np.eye(objectives)[end]
        shares[::2] = favoured
        lengths = self._widest * 10 ** (-1.5 * self.rng.random((count, 1))) * math.sqrt(box.dim) / 2
        return box.snap_rows(start - lengths * _unit_rows(shares @ _unit_rows(slopes.T)) @ axes)


def _merits(goal: Acquisition, costs: Array, penalties: Array) -> Array:
    return np.where(penalties > 0, _LAST * (1 + penalties), goal.improvements(costs))


def _unit_rows(rows: Array) -> Array:
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-307)
    unit: Array = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    return unit
