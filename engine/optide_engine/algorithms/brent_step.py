"""Global line searches along all the variables at once, each time through the best point."""

import numpy as np

from optide_engine.algorithms.base import (
    Algorithm,
    ParallelParameters,
    unit_cube_coordinates,
)
from optide_engine.local.brent_step import MOST_POINTS_PER_LINE, repeated_line_searches
from optide_engine.sampling import initial_sample
from optide_engine.search import Search
from optide_engine.unit_cube import UnitCube


def brent_step(search: Search, p: ParallelParameters) -> None:
    cube = UnitCube(search, p.parallelism)
    initial_sample(cube)
    for _ in repeated_line_searches(cube, np.eye(search.dimension)):
        pass


ALGORITHM = Algorithm(
    brent_step,
    ParallelParameters,
    "Searches each variable's whole range by itself, then descends; for objectives that are sums "
    "of one term per variable.",
    'Baudiš and Pošík, "Global Line Search Algorithm Hybridized with Quadratic Interpolation and '
    'Its Extension to Separable Functions", 2015',
    coordinates=lambda p, dimension: unit_cube_coordinates(
        MOST_POINTS_PER_LINE * dimension + p.parallelism, dimension
    ),
)
