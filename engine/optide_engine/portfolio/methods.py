"""The ways in which only `auto` starts and combines the methods."""

import itertools

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.restarts import single_run
from optide_engine.cma.strategy import DEFAULT_SIGMA, MOST_CORRELATED
from optide_engine.local.brent_step import repeated_line_searches
from optide_engine.local.minimum import LocalResult, local_search
from optide_engine.local.quasi_newton import QuasiNewton
from optide_engine.operators import success_rate
from optide_engine.sampling import START_DRAWS, best_of
from optide_engine.unit_cube import Subspace, Turns, UnitCube

_SIGMA_AFTER_LOCAL_SEARCH = 0.01
_LEAST_AXIS_RATIO = 1e-2


def cma_after_local_search(cube: UnitCube, result: LocalResult) -> Turns:
    """CMA-ES from where a local search met a kink, with its inverse Hessian as the covariance."""
    sigma: float | Floats = _SIGMA_AFTER_LOCAL_SEARCH
    if result.factor is not None and cube.dimension <= MOST_CORRELATED:
        axes, lengths, _ = np.linalg.svd(result.factor)
        sigma = sigma * axes * np.maximum(lengths / lengths[0], _LEAST_AXIS_RATIO)
    yield from single_run(cube, result.position, sigma)


def small_cma_restarts(cube: UnitCube) -> Turns:
    """Small runs of CMA-ES with random step sizes, from the best point and random ones in turn."""
    for run in itertools.count():
        start = best_of(cube, START_DRAWS) if run % 2 else cube.best
        yield from single_run(cube, start, DEFAULT_SIGMA * 10 ** cube.rng.uniform(-1.5, -0.3))


def search_by_groups(cube: UnitCube, groups: list[Floats]) -> Turns:
    """Search each group of a partially separable function alone, with the others at their best."""
    singles, larger = [g for g in groups if len(g) == 1], [g for g in groups if len(g) > 1]
    lines = repeated_line_searches(cube, np.vstack(singles)) if singles else itertools.repeat(None)
    for turn in itertools.count(1):
        next(lines)
        for group in larger:
            _search_group(cube, group, effort=min(turn, 4) * len(group))
        if larger:
            local_search(cube, cube.best)
        yield cube.best


def _search_group(cube: UnitCube, group: Floats, effort: int) -> None:
    # The subspace covers the cube's projection on these directions, but for its far corners.
    middle = cube.best + (0.5 - cube.best) @ group.T @ group
    edges = 1.5 * group
    subspace = Subspace(cube, middle - edges.sum(axis=0) / 2, edges)
    QuasiNewton(subspace, success_rate.evolve(subspace, 10 * effort, 300 * effort)).run(100)
