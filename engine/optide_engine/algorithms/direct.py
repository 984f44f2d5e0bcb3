"""DIRECT, by SciPy: trisect every rectangle that some Lipschitz constant would make the best."""

from dataclasses import dataclass

import numpy as np

from optide_engine.algorithms.base import Algorithm
from optide_engine.arrays import Floats
from optide_engine.outcomes import INFEASIBLE
from optide_engine.parameters import parameter
from optide_engine.search import Search

# SciPy sets its tables aside before it starts, so a pass is bounded whatever the budget.
_MOST_RECTANGLES = 1_000_000
_MOST_COORDINATES = 10_000_000
_MOST_ITERATIONS = 100_000
_FAILED = 1e160  # Above every infeasible fitness, and finite, as slopes are taken between values.


@dataclass(frozen=True)
class DirectParameters:
    epsilon: float = parameter(
        1e-4,
        "The least relative gain that a rectangle must promise to be divided.",
        minimum=0,
        maximum=1,
    )
    locally_biased: bool = parameter(False, "Use Gablonsky and Kelley's DIRECT-L.")
    offset_free: bool = parameter(
        True,
        "Measure values from the first one, so that adding a constant changes nothing. "
        "As published, they are measured from 0.",
    )


def direct(search: Search, p: DirectParameters) -> None:
    if search.best_position is None or search.initial_count:
        divide(search, p, search.lower, search.upper)
    # DIRECT ends when its tables fill or too many rectangles tie, and would only repeat itself.
    while True:
        best = search.best_position
        centre = search.sample(1)[0] if best is None else best
        below, above = search.rng.random((2, search.dimension))
        lower = centre - below * (centre - search.lower)
        divide(search, p, lower, centre + above * (search.upper - centre))


def divide(search: Search, p: DirectParameters, lower: Floats, upper: Floats) -> None:
    """One pass of DIRECT over this box."""
    import scipy.optimize

    function = _UnitFunction(search, lower, upper, p.offset_free)
    result = scipy.optimize.direct(
        function,
        [(0.0, 1.0)] * search.dimension,
        eps=p.epsilon,
        maxfun=_rectangles(search.dimension, search.horizon),
        maxiter=_MOST_ITERATIONS,
        locally_biased=p.locally_biased,
        vol_tol=0,
        len_tol=0,
    )
    if function.ending:
        raise function.ending
    if not function.calls:
        raise MemoryError(f"DIRECT could not start: {result.message}")


class _UnitFunction:
    """The fitness over the unit cube, one point at a time."""

    def __init__(self, search: Search, lower: Floats, upper: Floats, offset_free: bool) -> None:
        self.calls = 0
        self.ending: BaseException | None = None
        self._search, self._lower, self._width = search, lower, upper - lower
        self._origin: float | None = None if offset_free else 0.0

    def __call__(self, unit: Floats) -> float:
        self.calls += 1
        if not self.ending:
            try:
                return self._value(unit)
            except BaseException as ending:
                self.ending = ending
        # SciPy never frees its tables if one of its first 2 D + 1 calls raises, so those pass.
        if self.calls > 2 * len(unit) + 1:
            raise self.ending
        return float(self.calls)

    def _value(self, unit: Floats) -> float:
        fitness = float(self._search.evaluate((self._lower + unit * self._width)[np.newaxis])[0])
        if fitness > INFEASIBLE:
            return min(fitness, _FAILED)
        if self._origin is None:
            self._origin = fitness
        return fitness - self._origin


def _rectangles(dimension: int, budget: int = _MOST_RECTANGLES) -> int:
    """How many a pass may hold: always enough for its first division."""
    return max(2 * dimension + 2, min(budget, _MOST_RECTANGLES, _MOST_COORDINATES // dimension))


ALGORITHM = Algorithm(
    direct,
    DirectParameters,
    "Deterministic division of the box into rectangles, one point at a time (SciPy's DIRECT).",
    'Jones, Perttunen and Stuckman, "Lipschitzian Optimization without the Lipschitz Constant", '
    "1993",
    coordinates=lambda _, dimension: _rectangles(dimension) * dimension,
)
