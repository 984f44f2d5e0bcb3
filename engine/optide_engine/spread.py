"""How far a run's outcomes have ranged, which shows when its best point means little."""

import math
from collections.abc import Iterator

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.linear.constraints import TINY
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.penalty import SMALLEST_PENALTY
from optide_engine.problem import DEFAULT_EQUALITY_TOLERANCE, Problem

_LOOSE = 1e-3  # A point that misses an equality by this share of its range has not really met it.


class Spread:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._value, self._ties = math.nan, 0
        self._values_differ = problem.space.size == 1
        self._equalities: Floats = np.empty((2, 0))
        """The least and the greatest of each."""
        self._watches_equalities = problem.equality_tolerance == DEFAULT_EQUALITY_TOLERANCE

    def observe(self, outcomes: Outcomes) -> None:
        if not self._values_differ and len(values := outcomes.values[outcomes.succeeded]):
            self._values_differ = bool((values != (self._value if self._ties else values[0])).any())
            self._value, self._ties = float(values[0]), self._ties + len(values)
        if self._watches_equalities and outcomes.equalities.size:
            self._observe_equalities(outcomes)

    def _observe_equalities(self, outcomes: Outcomes) -> None:
        table = outcomes.equalities
        if table.shape[1] == self._equalities.shape[1]:
            table = np.vstack([self._equalities, table])
        elif self._equalities.size and not outcomes.succeeded.any():
            return
        self._equalities = np.array([np.fmin.reduce(table), np.fmax.reduce(table)])
        self._watches_equalities = not (np.abs(self._equalities).max(axis=0) >= TINY).all()

    def doubts(self, best: Outcome) -> Iterator[str]:
        # A constant is a fair objective for someone who only wants a feasible point.
        is_constrained = best.constrained or self._problem.linear_constraints
        is_meant = is_constrained and abs(self._value) < SMALLEST_PENALTY
        if self._ties > 1 and not (self._values_differ or is_meant):
            yield (
                f"Every value was {self._value:g}, so the best point is no better than any other. "
                "If that is a penalty, no allowed point was found: give one in initial_points, or "
                "a constraint that says how far off a point is."
            )
        if self._watches_equalities and (size := self._loose_equality(best)):
            yield (
                f"An equality stayed within ±{size:.2g} at every point, so the default "
                f"equality_tolerance of {DEFAULT_EQUALITY_TOLERANCE:g} lets points pass that do "
                f"not meet it, such as the best. Set equality_tolerance to about {1e-4 * size:.0e}."
            )

    def _loose_equality(self, best: Outcome) -> float:
        """The size of an equality that the best point meets only by a tolerance too wide for it."""
        lowest, highest = self._equalities
        if len(lowest) != len(best.equalities):
            return 0.0
        sizes, misses = np.maximum(-lowest, highest), np.abs(best.equalities)
        # Stated ones are repaired before they are seen, so all that they show is rounding.
        stated = sum(each.advisory for each in self._problem.linear_constraints)
        sizes[sizes.argsort()[:stated]] = np.inf
        is_loose = (sizes < TINY) & (lowest < highest) & (misses > _LOOSE * sizes)
        is_met = (misses <= DEFAULT_EQUALITY_TOLERANCE).all()
        return float(sizes[is_loose].min()) if is_met and is_loose.any() else 0.0
