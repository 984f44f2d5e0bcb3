"""What `auto` does, in order."""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.restarts import bayesian_then_ipop, ipop
from optide_engine.local import brent_step
from optide_engine.local.minimum import LocalResult, local_search
from optide_engine.local.multistart import evolve_and_polish, multistart
from optide_engine.portfolio import methods, noise, structure
from optide_engine.portfolio.schedule import Schedule
from optide_engine.sampling import initial_sample
from optide_engine.surrogate import bayesian
from optide_engine.unit_cube import UnitCube

# Evaluations per variable.
_MOST_FOR_MODEL = 150
_LEAST_FOR_SMALL_RESTARTS = 300
_LEAST_FOR_EVOLUTION = 2_000
_LAST_LOCAL_SEARCH = 25

# Shares of the budget.
_MODEL_FIRST = 0.4
_MOST_FOR_GROUPS = 0.05
_BEFORE_EVOLUTION = 0.25
_EVOLUTION = 0.45

# Iterations of a local search.
_SHORT_SEARCH = 4
_USEFUL_SEARCH = 12
_ROOM_FOR_LINES = 25

_LONG_WAY = 0.08


def follow(cube: UnitCube) -> None:
    """Search until `Search` raises."""
    search = cube.search
    warm = search.initial_count > 0 or search.best_position is not None
    points, fitness = initial_sample(cube)
    if search.noisy:
        noise.search_noisy(cube, points, fitness)
    schedule = Schedule(cube)
    _begin_global_search(cube, schedule, points, fitness)
    start = cube.best
    first = _first_local_search(cube, schedule, points, fitness)
    # A local search that goes a long way shows that gradients guide across the whole cube.
    guided = np.sqrt(np.mean((first.position - start) ** 2)) > _LONG_WAY
    if warm or (guided and first.factor is not None):
        schedule.add(methods.cma_after_local_search(cube, first), 2.0)
    share = 2.0 if cube.constrained else 1.0 if guided else 0.1
    # A local search cannot be paused, and with useless gradients it would use up a small budget.
    wait = 0 if math.isfinite(first.fitness) else _MOST_FOR_MODEL * search.dimension
    schedule.add(multistart(cube), share, wait)
    if search.budget >= _LEAST_FOR_SMALL_RESTARTS * search.dimension:
        schedule.add(methods.small_cma_restarts(cube), 0.3)
    if search.budget >= _LEAST_FOR_EVOLUTION * search.dimension:
        schedule.run(_BEFORE_EVOLUTION * search.budget)
        evolve_and_polish(cube, int(min(_EVOLUTION * search.budget, 0.9 * search.remaining)))
    schedule.run(max(search.budget - _LAST_LOCAL_SEARCH * search.dimension, 0.8 * search.budget))
    if cube.best_fitness < first.fitness and _affords_iterations(cube, _SHORT_SEARCH):
        local_search(cube, cube.best)
    schedule.run(math.inf)


def _affords_iterations(cube: UnitCube, iterations: int) -> bool:
    cost = cube.whole_batch(cube.dimension) + cube.whole_batch(2)
    return cube.search.remaining >= iterations * cost


def _begin_global_search(
    cube: UnitCube, schedule: Schedule, points: Floats, fitness: Floats
) -> None:
    """Bayesian optimization leads on a small budget, and runs first if a variable is discrete."""
    budget = cube.search.budget
    if budget > _MOST_FOR_MODEL * cube.dimension or not bayesian.suits(cube):
        schedule.add(ipop(cube), 1.0)
        return
    schedule.add(bayesian_then_ipop(cube, points, fitness), 1.0)
    if cube.has_discrete:
        head_start = min(bayesian.MOST_EVALUATIONS, _MODEL_FIRST * budget)
        schedule.run(head_start if _affords_iterations(cube, _USEFUL_SEARCH) else math.inf)


def _first_local_search(
    cube: UnitCube, schedule: Schedule, points: Floats, fitness: Floats
) -> LocalResult:
    """Run it if gradients mean anything, and schedule a search by groups if there are any."""
    if cube.constrained or cube.has_discrete:
        return local_search(cube, cube.best)
    first, dimension = LocalResult(cube.best, math.inf), cube.dimension
    if not _affords_iterations(cube, _SHORT_SEARCH if bayesian.suits(cube) else 1):
        return first
    smooth = structure.is_smooth(cube, points, fitness)
    room = dimension <= brent_step.MOST_VARIABLES and _affords_iterations(cube, _ROOM_FOR_LINES)
    separable = room and structure.is_separable(cube, points, fitness)
    if smooth:
        first = local_search(cube, cube.best, _SHORT_SEARCH if separable else None)
    if separable:
        turns = brent_step.repeated_line_searches(cube, np.eye(dimension))
        next(turns)
        schedule.add(turns, 1.0)
    elif smooth and structure.cost_of_groups(dimension) < _MOST_FOR_GROUPS * cube.search.budget:
        groups = structure.find_groups(cube, cube.best)
        if len(groups) > 1:
            schedule.add(methods.search_by_groups(cube, groups), 2.0)
    return first
