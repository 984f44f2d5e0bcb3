"""Gradients from finite differences, each asked for as one batch."""

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.outcomes import FAILED, INFEASIBLE
from optide_engine.search import Search

_STEP = 1e-7


def comparable(fitness: Floats | float, reference: float) -> Flags:
    """Whether subtracting means anything: both are feasible, infeasible or failed alike."""
    alike = (fitness > INFEASIBLE) == (reference > INFEASIBLE)
    alike &= (fitness > FAILED) == (reference > FAILED)
    return np.asarray(np.isfinite(fitness) & np.isfinite(reference) & alike)


class Differences:
    """Derivatives along the continuous variables, per unit of position. It stays in the box."""

    def __init__(self, search: Search) -> None:
        self.axes = np.flatnonzero(~search.space.discrete)
        self.lower, self.upper = search.lower[self.axes], search.upper[self.axes]
        self.width = search.width[self.axes]
        self._search = search
        self._rows = np.arange(len(self.axes))
        # In a narrow box far from 0, a fixed share of the width would round to no step at all.
        coarsest = np.spacing(np.maximum(np.abs(self.lower), np.abs(self.upper)))
        self._step = np.maximum(_STEP * self.width, 4 * coarsest)

    def central(self, position: Floats) -> tuple[float, Floats]:
        """The fitness and the gradient, from 2D + 1 points.

        Beside a bound, a failed point or the edge of the feasible set, a difference is one-sided.
        """
        count, here = len(self.axes), position[self.axes]
        ends = np.array(
            [np.minimum(here + self._step, self.upper), np.maximum(here - self._step, self.lower)]
        )
        batch = np.repeat(position[None], 2 * count + 1, axis=0)
        batch[1 + self._rows, self.axes] = ends[0]
        batch[1 + count + self._rows, self.axes] = ends[1]
        values = self._search.evaluate(batch)
        fitness, sides = float(values[0]), values[1:].reshape(2, count)
        usable = comparable(sides, fitness)
        if not usable.all():
            sides, ends = np.where(usable, sides, fitness), np.where(usable, ends, here)
        return fitness, _quotients(sides[0] - sides[1], ends[0] - ends[1])

    def forward(self, position: Floats, fitness: float) -> Floats:
        """The gradient at a point of known fitness, from D more; backward at an upper bound."""
        here = position[self.axes]
        ends = np.where(here + self._step <= self.upper, here + self._step, here - self._step)
        batch = np.repeat(position[None], len(self.axes), axis=0)
        batch[self._rows, self.axes] = ends
        values = self._search.evaluate(batch)
        return _quotients(np.where(comparable(values, fitness), values - fitness, 0.0), ends - here)


def _quotients(df: Floats, dx: Floats) -> Floats:
    quotients = df / dx
    return np.where(np.isfinite(quotients), quotients, 0.0)
