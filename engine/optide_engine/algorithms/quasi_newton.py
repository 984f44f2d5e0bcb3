"""BFGS or SQP from finite differences, with restarts."""

from optide_engine.algorithms.base import Algorithm, ParallelParameters, unit_cube_coordinates
from optide_engine.local.minimum import local_search
from optide_engine.local.multistart import multistart
from optide_engine.sampling import initial_sample
from optide_engine.search import Search
from optide_engine.unit_cube import UnitCube


def quasi_newton(search: Search, p: ParallelParameters) -> None:
    cube = UnitCube(search, p.parallelism)
    initial_sample(cube)
    local_search(cube, cube.best, iterations=search.budget)
    for _ in multistart(cube):
        pass


ALGORITHM = Algorithm(
    quasi_newton,
    ParallelParameters,
    "BFGS from finite differences, or SQP if there are constraints, restarted from random points; "
    "discrete variables move to better neighbours.",
    'Powell, "A Fast Algorithm for Nonlinearly Constrained Optimization Calculations", 1978',
    coordinates=lambda p, dimension: unit_cube_coordinates(p.parallelism, dimension),
)
