"""Going from a point to a local minimum, whatever the kinds and the number of the variables."""

import math
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.local.quasi_newton import MOST_VARIABLES, Abandon, QuasiNewton
from optide_engine.unit_cube import Subspace, UnitCube, clip

_BUDGET_SHARE = 0.3
_ENOUGH_ITERATIONS = 120
_BLOCK = 100
_BLOCK_ITERATIONS = 8
_SWEEPS_TO_CATCH_UP = 10
_MOST_NEIGHBOURS = 100
_MOST_REOPTIMIZED = 8
_ITERATIONS_PER_MOVE = 8


class LocalResult(NamedTuple):
    position: Floats
    fitness: float
    factor: Floats | None = None
    """If BFGS ended short of a minimum, the factor of its inverse Hessian."""


def local_search(
    cube: UnitCube,
    start: Floats,
    iterations: int | None = None,
    incumbent: float = math.inf,
    abandon: Abandon | None = None,
) -> LocalResult:
    """Change discrete variables while that helps, and run BFGS or SQP on the continuous ones.

    It gives up once it is unlikely to reach the fitness `incumbent`.
    """
    search, dimension = cube.search, cube.dimension
    allowance = _BUDGET_SHARE * search.budget
    if iterations is None:
        iterations = max(_ENOUGH_ITERATIONS, int(min(allowance / (dimension + 2), 30 * dimension)))
    if not cube.has_discrete:
        return _continuous_search(cube, start, iterations, incumbent, abandon)
    # Without constraints, other methods are as good at mixed variables and must get their turn.
    until = math.inf if cube.constrained else search.spent + allowance
    current = _continuous_search(cube, start, _ITERATIONS_PER_MOVE, incumbent)
    while search.spent < until and (moved := _discrete_move(cube, current, until)):
        current = min(
            moved,
            _continuous_search(cube, moved.position, _ITERATIONS_PER_MOVE, incumbent),
            key=_fitness,
        )
    iterations = min(iterations, int(allowance / (dimension + 2)))
    return min(
        current, _continuous_search(cube, current.position, iterations, incumbent), key=_fitness
    )


def _fitness(result: LocalResult) -> float:
    return result.fitness


def _continuous_search(
    cube: UnitCube, start: Floats, iterations: int, incumbent: float, abandon: Abandon | None = None
) -> LocalResult:
    """Along the continuous variables only; by block coordinate descent if there are many."""
    free = np.flatnonzero(~cube.discrete)
    if not len(free):
        return LocalResult(start, float(cube.evaluate(start[None])[0]))
    if len(free) == cube.dimension <= MOST_VARIABLES:
        run = QuasiNewton(cube, start).run(iterations, incumbent, abandon)
        kinked = not run.converged and np.isfinite(run.factor).all()
        return LocalResult(run.position, run.fitness, run.factor if kinked else None)
    if len(free) * cube.dimension <= MOST_VARIABLES**2:
        return _block_search(cube, start, free, iterations, incumbent)
    current = LocalResult(start, math.inf)
    for _ in range(math.ceil(iterations / _BLOCK_ITERATIONS)):
        before = current.fitness
        affordable = int(0.9 * cube.search.horizon / len(free))
        each = max(1, min(iterations, _BLOCK_ITERATIONS, affordable))
        for block in np.array_split(cube.rng.permutation(free), math.ceil(len(free) / _BLOCK)):
            current = _block_search(cube, current.position, block, each, math.inf)
        if not before - current.fitness > max(0, current.fitness - incumbent) / _SWEEPS_TO_CATCH_UP:
            break
    return current


def _block_search(
    cube: UnitCube, start: Floats, block: Integers, iterations: int, incumbent: float
) -> LocalResult:
    axes = np.isin(np.arange(len(start)), block)
    subspace = Subspace.along(cube, start, axes)
    run = QuasiNewton(subspace, start[axes]).run(iterations, incumbent)
    return LocalResult(subspace.embed(run.position), run.fitness)


def _discrete_move(cube: UnitCube, current: LocalResult, until: float) -> LocalResult | None:
    """A better point that differs in a discrete variable, if one is found."""
    neighbours = _neighbours(cube, current.position)
    if not len(neighbours):
        return None
    fitness = cube.evaluate(neighbours)
    order = fitness.argsort(kind="stable")
    origin = cube.snap(current.position[None])[0]
    if fitness[order[0]] < current.fitness:
        best = LocalResult(neighbours[order[0]], float(fitness[order[0]]))
        return _pattern_move(
            cube, origin, neighbours[order[fitness[order] < current.fitness]], best
        )
    if cube.discrete.all():
        return None
    # A neighbour may be better only once the continuous variables have followed it.
    for neighbour in neighbours[order[:_MOST_REOPTIMIZED]]:
        move = np.where(cube.discrete, neighbour - origin, 0.0)
        moved = _reoptimize(cube, current, move, until)
        if moved is not current:
            return moved
    return None


def _reoptimize(cube: UnitCube, current: LocalResult, move: Floats, until: float) -> LocalResult:
    """Make the move and let the continuous variables follow; double it while that helps."""
    while cube.search.spent < until:
        start = clip(cube.snap(current.position[None])[0] + move)
        result = _continuous_search(cube, start, _ITERATIONS_PER_MOVE, current.fitness)
        if not result.fitness < current.fitness:
            break
        current, move = result, np.where(cube.search.space.categorical, 0.0, 2 * move)
        if not move.any():
            break
    return current


def _neighbours(cube: UnitCube, position: Floats) -> Floats:
    """The next value up and down of each integer, and each category's alternatives."""
    origin, spacing = cube.snap(position[None])[0], cube.spacing(position)
    categorical = cube.search.space.categorical
    changes = []
    for axis in cube.rng.permutation(np.flatnonzero(cube.discrete))[:_MOST_NEIGHBOURS]:
        if categorical[axis]:
            count = round(1 / float(spacing[axis]))
            others = 1 + cube.rng.choice(count - 1, min(count - 1, _MOST_NEIGHBOURS), False)
            values = (origin[axis] + others / count) % 1
        else:
            values = origin[axis] + spacing[axis] * np.array([-1.1, 1])
        changes += [(axis, value) for value in values if 0 <= value <= 1]
    rows = np.tile(origin, (min(len(changes), 2 * _MOST_NEIGHBOURS), 1))
    for row, (axis, value) in zip(rows, changes, strict=False):
        row[axis] = value
    return cube.snap(rows)


def _pattern_move(cube: UnitCube, origin: Floats, better: Floats, best: LocalResult) -> LocalResult:
    """Make all the helpful changes at once, and the integers' changes many times over."""
    moves = better - origin
    together = moves[(moves != 0).argmax(axis=0), np.arange(len(origin))]
    ordered = ~cube.search.space.categorical
    for move in (together, moves[0]):
        stride = 1.0
        while stride < 2**53:
            strides = stride * 2.0 ** np.arange(min(cube.whole_batch(3), 16))
            points = clip(origin + np.where(ordered, strides[:, None], 1.0) * move)
            fitness = cube.evaluate(points)
            row = fitness.argmin()
            if fitness[row] >= best.fitness:
                break
            best, stride = LocalResult(points[row], float(fitness[row])), 2 * strides[-1]
            if row < len(points) - 1:
                break
    return best
