"""Local searches from many starts."""

import numpy as np

from optide_engine.local.minimum import local_search
from optide_engine.operators import success_rate
from optide_engine.sampling import START_DRAWS, best_of
from optide_engine.unit_cube import MOST_COORDINATES, Turns, UnitCube

_SAME_POINT = 1e-6
_ENOUGH_AGREEING = 5
_QUICK_ITERATIONS = 5
_GLOBAL_SHARE, _GLOBAL_GENERATIONS = 0.97, 12
_LARGEST_POPULATION = 1_000


def multistart(cube: UnitCube) -> Turns:
    """From random starts, each given up once it is unlikely to beat the best.

    When several in a row run straight to the best point, it is as exact as it gets and its basin
    fills the cube. Only a global search can still find anything, and that takes few, large batches.
    """
    agreeing = 0
    while True:
        incumbent, best = cube.best_fitness, cube.best
        iterations = _QUICK_ITERATIONS if 0 < agreeing < _ENOUGH_AGREEING else None
        end = local_search(cube, best_of(cube, START_DRAWS), iterations, incumbent).position
        is_best = np.abs(end - best).max() < _SAME_POINT and not cube.has_discrete
        agreeing = agreeing + 1 if is_best else 0
        if agreeing == _ENOUGH_AGREEING:
            budget = int(_GLOBAL_SHARE * cube.search.horizon)
            evolve_and_polish(cube, budget, least_size=budget // _GLOBAL_GENERATIONS)
        if not 0 < agreeing < _ENOUGH_AGREEING:
            yield end


def evolve_and_polish(cube: UnitCube, budget: int, least_size: int = 0) -> None:
    """One run of L-SRTDE, and a local search from its result."""
    least_size = min(least_size, _LARGEST_POPULATION, MOST_COORDINATES // cube.dimension)
    size = max(least_size, success_rate.default_size(cube.dimension, budget))
    best = success_rate.evolve(cube, size, budget)
    local_search(cube, best, incumbent=cube.best_fitness)
