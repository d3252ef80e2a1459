"""Simulated time. The mean run takes one round."""

import heapq
import math
from itertools import count

import numpy as np

from benchmarks.fits.problem import Spent


class Cluster:
    """Workers that evaluate a task, and note when each result comes.

    Attributes:
        spread: The deviation of the run times' logarithms. At 0, work is done in batches.
        history: (time, merit) for each evaluation that ends by the deadline.
    """

    def __init__(self, task, workers, spread, rounds, seed):
        self.task, self.workers, self.spread, self.rounds = task, workers, spread, rounds
        self.budget, self.history = workers * rounds, []
        self._rng = np.random.default_rng(seed)

    def duration(self):
        return math.exp(self.spread * self._rng.standard_normal() - self.spread**2 / 2)

    def evaluate(self, x, ends):
        if ends > self.rounds:
            raise Spent
        told, merit = self.task.evaluate(x)
        self.history.append((ends, merit))
        return told

    def in_batch(self, points, start, workers):
        """Return the results of points that share some workers, and when the last one ends."""
        free, results = [start] * workers, []
        for x in points:
            ends = heapq.heappop(free) + self.duration()
            heapq.heappush(free, ends)
            results.append(self.evaluate(x, ends) if ends <= self.rounds else None)
        if max(free) > self.rounds:
            raise Spent
        return results, max(free)

    def drive(self, engine):
        """Refill each worker as it ends, or all of them once a round."""
        now, running, order = 0.0, [], count()
        while not engine.done:
            wanted = min(self.workers, self.budget - engine.evaluations) - len(running)
            for candidate in engine.ask_batch(wanted):
                heapq.heappush(running, (now + self.duration(), next(order), candidate))
            now = running[0][0]
            while running and running[0][0] == now:
                candidate = heapq.heappop(running)[2]
                engine.tell(candidate, **self.evaluate(candidate.x, now))
