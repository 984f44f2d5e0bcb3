"""The search for noisy values: a Gaussian process smooths them, then CMA-ES averages them."""

from typing import NoReturn

from optide_engine.arrays import Floats
from optide_engine.cma.restarts import first_population_size, strategy_for_budget
from optide_engine.cma.strategy import DEFAULT_SIGMA, CmaEs
from optide_engine.outcomes import INFEASIBLE
from optide_engine.sampling import best_of
from optide_engine.surrogate import bayesian
from optide_engine.unit_cube import MOST_COORDINATES, UnitCube

_MOST_MODELLED_PER_VARIABLE = 100
_WIDENING = 4.0  # Steps shrink by chance once noise hides the slope, and longer ones show it again.


def search_noisy(cube: UnitCube, points: Floats, fitness: Floats) -> NoReturn:
    """Start from an evaluated sample, and go on until `Search` raises."""
    search, start, sigma = cube.search, points[fitness.argmin()], DEFAULT_SIGMA
    scarce = search.budget <= _MOST_MODELLED_PER_VARIABLE * search.dimension
    if scarce and bayesian.suits(cube):
        optimizer = bayesian.BayesianOptimizer(cube, points, fitness)
        while optimizer.evaluations < bayesian.MOST_EVALUATIONS:
            optimizer.step()
        start, sigma = optimizer.incumbent, DEFAULT_SIGMA / 2
    while True:
        _run_with_growing_population(
            strategy_for_budget(cube, start, sigma, first_population_size(cube))
        )
        start, sigma = best_of(cube, len(points)), DEFAULT_SIGMA


def _run_with_growing_population(strategy: CmaEs) -> None:
    """Grow and widen whenever noise hides all progress, until the distribution collapses."""
    search = strategy.cube.search
    window, waited = 5 + search.dimension, 0
    while not strategy.degenerate:
        strategy.step()
        waited += 1
        room = min(search.horizon / (2 * window), MOST_COORDINATES / search.dimension)
        if waited < 2 * window or not strategy.stagnates(window):
            continue
        if min(strategy.fitness, search.best_fitness) > INFEASIBLE:
            return  # The constraints are flat here, and averaging would not show the way.
        if 2 * strategy.population_size <= room:
            strategy.resize(2 * strategy.population_size)
            strategy.widen(_WIDENING)
            waited = 0
