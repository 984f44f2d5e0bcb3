"""Runs of CMA-ES that are sized by the budget and can be paused.

IPOP-CMA-ES is from Auger and Hansen, "A Restart CMA Evolution Strategy with Increasing Population
Size", 2005.
"""

import math

from optide_engine.arrays import Floats
from optide_engine.cma.asynchronous import AsynchronousCmaEs, AsynchronousLqCmaEs
from optide_engine.cma.lq import LqCmaEs
from optide_engine.cma.parameters import default_population_size
from optide_engine.cma.strategy import DEFAULT_SIGMA, CmaEs
from optide_engine.local.minimum import local_search
from optide_engine.sampling import best_of
from optide_engine.surrogate import bayesian
from optide_engine.unit_cube import MOST_COORDINATES, Turns, UnitCube

_MOST_FOR_LQ_PER_VARIABLE = 300


def strategy_kind(cube: UnitCube, with_model: bool) -> type[CmaEs]:
    if with_model and LqCmaEs.suits(cube):
        return AsynchronousLqCmaEs if cube.search.dispatcher else LqCmaEs
    return AsynchronousCmaEs if cube.search.dispatcher else CmaEs


def strategy_for_budget(
    cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
) -> CmaEs:
    """lq-CMA-ES where evaluations are few enough to be worth its model's time, or else CMA-ES."""
    scarce = cube.search.budget <= _MOST_FOR_LQ_PER_VARIABLE * cube.dimension * cube.evaluators
    return strategy_kind(cube, scarce)(cube, mean, sigma, population_size)


def first_population_size(cube: UnitCube) -> int:
    """The default population, or up to four times that if the budget has room."""
    least = default_population_size(cube.dimension)
    return max(least, min(4 * least, cube.search.budget // (30 * cube.dimension + 100)))


def single_run(
    cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int = 0
) -> Turns:
    """One run, finished by a local search if it found the best point."""
    population_size = population_size or default_population_size(cube.dimension)
    strategy = strategy_for_budget(cube, mean, sigma, population_size)
    while not strategy.should_stop(cube.best_fitness):
        strategy.step()
        yield None
    if strategy.fitness <= cube.best_fitness:
        local_search(cube, strategy.best)
    yield strategy.best


def ipop(cube: UnitCube) -> Turns:
    """IPOP-CMA-ES over the whole cube. The population doubles while the budget has room."""
    dimension, search = cube.dimension, cube.search
    least, size = default_population_size(dimension), first_population_size(cube)
    while True:
        yield from single_run(cube, best_of(cube, least), DEFAULT_SIGMA, size)
        affordable = min(search.horizon // (60 + 6 * dimension), MOST_COORDINATES // dimension)
        size = max(least, min(2 * size, affordable))


def bayesian_then_ipop(
    cube: UnitCube, points: Floats, fitness: Floats, largest_budget: float = math.inf
) -> Turns:
    """Bayesian optimization from an evaluated sample, CMA-ES from its result, and IPOP-CMA-ES.

    If the budget is extended beyond `largest_budget`, the first gives way to the last.
    """
    optimizer = bayesian.BayesianOptimizer(cube, points, fitness)
    while optimizer.evaluations < bayesian.MOST_EVALUATIONS:
        if cube.search.budget > largest_budget:
            break
        optimizer.step()
        yield None
    else:
        yield from single_run(cube, optimizer.incumbent, DEFAULT_SIGMA / 2)
    yield from ipop(cube)
