"""Which real runs to make for a posterior, round by round.

Each round emulates the residuals from all runs so far, draws members from the emulated posterior,
and plans runs: most where the emulator is in doubt, some where it hints at another basin, and some
of members, as a check. The last quarter are all checks.

It follows local approximation MCMC (Conrad et al. 2016,
doi:10.1080/01621459.2015.1096787), but has one global emulator, refines it in batches, and is
not exact in the limit: it says instead how well the checks agreed.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chaosplug._base.arrays import Array
from chaosplug._base.errors import InputError
from chaosplug.analysis.layout import Layout
from chaosplug.analysis.posterior.coordinates import Coordinates
from chaosplug.analysis.posterior.density import Allowed
from chaosplug.analysis.posterior.learning import MEMBERS, Lesson
from chaosplug.analysis.posterior.opening import forgotten_basins, probes, spans
from chaosplug.analysis.posterior.records import Belief, Evidence, Sample
from chaosplug.analysis.retention import Fit
from chaosplug.core.box import Box
from chaosplug.core.outcome import Outcome

_MOST_CHECKS = 200
_MOST_KEPT, _KEPT_BYTES = 1200, 256 * 2**20
_ROUNDS = 10
_HUGE = 1e50


@dataclass(frozen=True)
class Search:
    """What a posterior starts from.

    Attributes:
        fits: The search's results, with the residuals that are still kept.
        sign: -1 if their values were maximised.
        arrange: Gives the layout of so many residuals.
    """

    box: Box
    fits: Sequence[Fit]
    sign: float = 1.0
    arrange: Callable[[int], Layout] = Layout.even
    allowed: Allowed | None = None


class Sampler:
    """Everything that it decides follows from `seed`, `samples` and `belief`.

    Attributes:
        samples: Those that have been asked for, by id.
        planned: The rest of this round's.
        on_round: Hears of each new belief and plan, with the ids whose residuals were let go.
    """

    def __init__(self, search: Search, runs: int, errors: str, seed: int) -> None:
        self.search, self.runs, self.workers = search, runs, 1
        self.samples: dict[int, Sample] = {}
        self.planned: list[Sample] = []
        self.belief = Belief()
        self.on_round: Callable[[list[int]], None] = lambda dropped: None
        self._errors, self._seed = errors, seed
        fits = sorted(search.fits, key=lambda fit: fit[1].score(search.sign))
        if not fits or not fits[0][1].values or fits[0][1].violation:
            raise InputError("the search has no feasible result to start from; run it for longer")
        self.best, best = fits[0]
        self.coordinates = Coordinates(search.box, self.best)
        if not self.coordinates.dim:
            raise InputError("there is no real or integer parameter to sample")
        self._fits = [fit for fit in fits if self.coordinates.holds(fit[0])]
        self.basis = errors, tuple(self.best.tolist())
        self.count = None if best.residuals is None else self._checked(len(best.residuals))

    @property
    def results(self) -> int:
        return sum(sample.outcome is not None for sample in self.samples.values())

    @property
    def failures(self) -> int:
        return sum(not s.outcome.values for s in self.samples.values() if s.outcome)

    def resume(self, samples: list[Sample], belief: Belief, planned: list[Sample]) -> None:
        self.samples, self.belief = {sample.id: sample for sample in samples}, belief
        if belief.basis == self.basis:
            self.planned = [sample for sample in planned if sample.id not in self.samples]
        kept = [s.outcome.residuals for s in samples if s.outcome]
        self.count = self.count or next((len(own) for own in kept if own is not None), None)

    def repeat_best(self) -> None:
        """Make the next run the search's best."""
        self.planned[:1] = [own._replace(purpose="best", x=self.best) for own in self.planned[:1]]

    def ask(self) -> Sample:
        if not self.planned:
            self._next_round(max(self.runs - len(self.samples), 1))
        sample = self.planned.pop(0)
        self.samples[sample.id] = sample
        return sample

    def tell(self, id: int, outcome: Outcome, x: Array | None = None) -> Sample:
        """`x` is the point that really ran, if it was not quite the sample."""
        sample, residuals = self.samples[id], outcome.residuals
        if outcome.values and (residuals is None or np.abs(residuals).max() > _HUGE):
            outcome = Outcome(error="its residuals are missing or too large")
        elif residuals is not None:
            self.count = self.count or self._checked(len(residuals))
            if len(residuals) != self.count:
                message = f"{len(residuals)} residuals came, and the fit had {self.count}"
                if sample.purpose == "best":
                    raise InputError(f"{message}; give the function that was fitted")
                outcome = Outcome(error=message)
        self.samples[id] = sample._replace(outcome=outcome, x=sample.x if x is None else x)
        return self.samples[id]

    def conclude(self) -> None:
        """Bring the members up to date with every result."""
        if (self.belief.results, self.belief.basis) != (self.results, self.basis):
            self._next_round(0)

    def _checked(self, count: int) -> int:
        if count <= self.coordinates.dim:
            raise InputError(
                f"a posterior needs more residuals than parameters, to tell the errors' size, and"
                f" here are {count} for {self.coordinates.dim}; give one for each observation,"
                " or fix or tie some parameters. The prior is flat, so it cannot stand in for data"
            )
        return count

    def _next_round(self, remaining: int) -> None:
        is_new = self.belief.basis != self.basis
        if self.belief.basis[1] != self.basis[1]:  # the old members may hold other choices
            self.belief = Belief(self.belief.round)
        self.belief = self.belief._replace(round=self.belief.round + 1, basis=self.basis)
        rng = np.random.default_rng([self._seed, self.belief.round])
        dropped, lesson = self._let_go(), self._lesson(rng)
        if lesson is not None:
            lesson.draw(last=not remaining)
            self.belief = lesson.belief(self._checks(), self.results)
        if remaining:
            self._plan(lesson, remaining, is_new, rng)
        self.on_round(dropped)

    def _plan(
        self, lesson: Lesson | None, remaining: int, is_new: bool, rng: np.random.Generator
    ) -> None:
        coordinates = self.coordinates
        plan = [("best", self.best, 0.0)] * self._lacks_best()
        opening = self._revisits(rng)[: remaining // 4] if is_new else coordinates.of([])
        if lesson is None:
            count = max(coordinates.dim + 1, self.workers - len(plan))
            around = probes(coordinates.of([self.best])[0], coordinates.strides, count, rng)
            opening = np.vstack([around, opening])
        plan += [("learn", x, 0.0) for x in coordinates.xs(opening)]
        if lesson is not None:
            to_learn, to_check = self._sizes(remaining - len(plan))
            running = coordinates.of([s.x for s in self.samples.values() if s.outcome is None])
            checks = lesson.to_check(to_check)
            learnt = lesson.to_learn_from(to_learn, np.vstack([running, checks]))
            for purpose, rows in (("learn", learnt), ("check", checks)):
                logs = lesson.density.log_likelihood(rows).tolist()
                plan += zip([purpose] * len(rows), coordinates.xs(rows), logs, strict=True)
        first, number = max(self.samples, default=-1) + 1, self.belief.round
        self.planned = [Sample(first + k, number, *own) for k, own in enumerate(plan[:remaining])]

    def _sizes(self, remaining: int) -> tuple[int, int]:
        """Return how many runs to learn from and to check. The early rounds are short."""
        final = self._final_checks(self.runs)
        size = min(self.coordinates.dim + 4 + len(self.samples) // 3, self.runs // _ROUNDS)
        size = max(size, self.coordinates.dim + 1, self.workers)
        if remaining <= final:
            return 0, max(min(remaining, MEMBERS), 0)
        size = min(size, remaining, MEMBERS)
        to_learn = min(size - size // 4, remaining - final)
        if remaining - size < final:
            size = min(max(remaining - final, self.workers), size)
        return to_learn, size - to_learn

    @staticmethod
    def _final_checks(runs: int) -> int:
        return min(max(runs // 4, min(runs // 2, 24)), _MOST_CHECKS)

    def _lacks_best(self) -> bool:
        """It is run again for its series, and to see that the model is the one that was fitted."""
        repeats = [s.outcome for s in self.samples.values() if self._repeats_best(s)]
        return len(repeats) < 3 and not any(own is None or own.values for own in repeats)

    def _repeats_best(self, sample: Sample) -> bool:
        return sample.purpose == "best" and np.array_equal(sample.x, self.best)

    def _revisits(self, rng: np.random.Generator) -> Array:
        feasible = [fit for fit in self._fits if fit[1].values and not fit[1].violation]
        inputs = self.coordinates.of([x for x, _ in feasible])
        remembered = np.array([outcome.residuals is not None for _, outcome in feasible])
        rows = [inputs[:0]]
        for centre in inputs[forgotten_basins(inputs, remembered)]:
            rows += [centre[None], probes(centre, self.coordinates.strides, len(centre), rng)]
        return np.vstack(rows)

    def _told(self) -> list[Sample]:
        return [s for s in self.samples.values() if s.outcome and self.coordinates.holds(s.x)]

    def _checks(self) -> list[Sample]:
        checks = [sample for sample in self._told() if sample.purpose == "check"]
        return checks[-max(self._final_checks(self.results), 1) :]

    def _room(self) -> int:
        """Return how many runs the model takes."""
        fitting = _KEPT_BYTES // (8 * (self.count or 1))
        return max(min(_MOST_KEPT, fitting), 4 * self.coordinates.dim)

    def _let_go(self) -> list[int]:
        """Drop the residuals of the oldest runs that there is no room for."""
        kept = [s for s in self.samples.values() if s.outcome and s.outcome.residuals is not None]
        dropped = [s for s in kept[: -self._room() * 3 // 4] if not self._repeats_best(s)]
        for sample in dropped:
            assert sample.outcome is not None
            self.samples[sample.id] = sample._replace(outcome=sample.outcome.without_residuals())
        return [sample.id for sample in dropped]

    def _lesson(self, rng: np.random.Generator) -> Lesson | None:
        """Return None while the runs are too few to model."""
        told = [(sample.x, sample.outcome) for sample in self._told() if sample.outcome]
        own = self._usable(told)
        earlier = self._usable(self._fits)[: max(self._room() - len(own), 0)]
        runs = own + (earlier if self._is_same_model() else [])
        feasible = [run for run in runs if not run[1].violation]
        if not feasible or self.count is None:
            return None
        best = min(feasible, key=lambda run: float(np.linalg.norm(np.asarray(run[1].residuals))))
        runs = [best, *(run for run in runs if run is not best)]
        xs, layout = [x for x, _ in runs], self.search.arrange(self.count)
        inputs = self.coordinates.of(xs)
        if len(runs) < self.coordinates.dim + 2 or not spans(inputs - inputs[0]):
            return None
        residuals = np.array([outcome.residuals for _, outcome in runs])
        steady = layout.steadied(residuals, residuals[0])
        infeasible = np.array([outcome.violation > 0 for _, outcome in runs])
        failed = [x for x, outcome in [*self._fits, *told] if not outcome.values][-_MOST_KEPT:]
        evidence = Evidence(xs, steady, infeasible, failed, layout)
        allowed = self.search.allowed
        return Lesson(self.coordinates, evidence, self._errors, allowed, self.belief, rng)

    def _usable(self, fits: Sequence[Fit]) -> list[Fit]:
        return [
            fit
            for fit in fits
            if (residuals := fit[1].residuals) is not None
            and len(residuals) == self.count
            and np.abs(residuals).max() <= _HUGE
        ]

    def _is_same_model(self) -> bool:
        then = self._fits[0][1].residuals
        repeats = (s.outcome for s in self.samples.values() if self._repeats_best(s))
        now = next((own.residuals for own in repeats if own and own.values), None)
        if now is None or then is None or np.linalg.norm(now - then) <= 0.1 * np.linalg.norm(then):
            return True
        warnings.warn(
            "the best point now gives other residuals than it did in the search, so the search's"
            " runs are set aside; is the model random, or has it changed?",
            stacklevel=1,
        )
        return False
