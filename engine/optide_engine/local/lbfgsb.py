"""SciPy's L-BFGS-B from one point, made invariant to units, offset and scale."""

import contextlib
import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.local.differences import Differences, comparable
from optide_engine.search import Search

# SciPy's 10 corrections forget too soon for an ill-conditioned valley.
_OPTIONS = {"maxcor": 30, "ftol": 0.0, "gtol": 0.0}
_FIRST_STEP = 0.01


class _Finished(Exception):
    """Ends SciPy's loop, which would test its own limit only between line searches."""


def lbfgsb(
    search: Search, start: Floats, fitness: float, most_gradients: int = 200
) -> tuple[Floats, float]:
    """Run L-BFGS-B on the continuous variables, and return its best position and fitness.

    That is the start unless something was strictly better. A gradient is one batch of 2D + 1.
    """
    from scipy.optimize import Bounds, minimize

    objective = _ScaledObjective(search, start, fitness, most_gradients)
    lowest, highest = objective.limits
    if len(lowest) and math.isfinite(fitness):
        with contextlib.suppress(_Finished):
            minimize(
                objective,
                np.zeros(len(lowest)),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(lowest, highest),
                options=_OPTIONS,
            )
    return objective.best_position, objective.best_fitness


class _ScaledObjective:
    """What SciPy sees: 0 at the origin, with a gradient of norm 1, in hundredths of the box."""

    def __init__(self, search: Search, start: Floats, fitness: float, most_gradients: int) -> None:
        self.best_position, self.best_fitness = start.copy(), fitness
        self._start, self._start_fitness = start.copy(), fitness
        self._differences = differences = Differences(search)
        self._origin, self._unit = start[differences.axes], _FIRST_STEP * differences.width
        self.limits = (np.array([differences.lower, differences.upper]) - self._origin) / self._unit
        self._gradients_left = most_gradients
        self._scale = 0.0
        self._lowest_seen: tuple[Floats, float, Floats] | None = None

    def __call__(self, offset: Floats) -> tuple[float, Floats]:
        if not self._gradients_left or not np.isfinite(offset).all():
            raise _Finished
        self._gradients_left -= 1
        position = self._position(offset)
        fitness, raw_gradient = self._differences.central(position)
        if fitness < self.best_fitness:
            self.best_position, self.best_fitness = position, fitness
        if not comparable(fitness, self.best_fitness):
            return self._barrier(offset)
        gradient = raw_gradient * self._unit
        self._scale = self._scale or math.hypot(*gradient)
        # From an infeasible start, the first feasible point ends the search: its scale is another.
        if not 0 < self._scale < math.inf or not comparable(fitness, self._start_fitness):
            raise _Finished
        value, gradient = (fitness - self._start_fitness) / self._scale, gradient / self._scale
        if self._lowest_seen is None or value < self._lowest_seen[1]:
            self._lowest_seen = offset.copy(), value, gradient
        return value, gradient

    def _position(self, offset: Floats) -> Floats:
        differences = self._differences
        moved = np.maximum(self._origin + offset * self._unit, differences.lower)
        position = self._start.copy()
        position[differences.axes] = np.minimum(moved, differences.upper)
        return position

    def _barrier(self, offset: Floats) -> tuple[float, Floats]:
        """Show a failed or infeasible point as a rise, so that the line search steps back."""
        if self._lowest_seen is None:
            raise _Finished
        origin, value, gradient = self._lowest_seen
        return value + abs(float(gradient @ (offset - origin))), -gradient
