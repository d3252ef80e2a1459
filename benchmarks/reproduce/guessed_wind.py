"""A guess at the program behind Tang's (2023) wind tables, which its equations do not give."""

import numpy as np

import chaosplug as cp


class GuessedCFDBWDO(cp.CFDBWDO):
    """Parcels start at the centre, have a speed limit, and are sorted without their velocities."""

    def __init__(self, *args, **options):
        super().__init__(*args, max_velocity=0.3, **options)
        self._last_order = np.arange(self.population_size)

    def _start(self):
        box = self.box
        return box.lower + box.width * self.rng.uniform(0.495, 0.505, box.dim)

    def _breed(self):
        order = self._order()
        self._velocities[order] = self._velocities[self._last_order]
        self._last_order = order
        return super()._breed()
